"""Arrays in, frozen results out. The string models are in `analysis.physics`."""

from analysis.errors import FitError
from analysis.expfit.fit import fit_exponentials
from analysis.expfit.methods import METHODS
from analysis.expfit.result import ExponentialFit, Term
from analysis.modes.crosscheck import CrossCheck, cross_check
from analysis.modes.fit import fit_modes
from analysis.modes.judge.flags import FLAG_MEANINGS
from analysis.modes.result import (
    MissingMode,
    Mode,
    ModeFit,
    OtherPeak,
    Polarisation,
    Stretch,
    Trace,
)

__all__ = [
    "FLAG_MEANINGS",
    "METHODS",
    "CrossCheck",
    "ExponentialFit",
    "FitError",
    "MissingMode",
    "Mode",
    "ModeFit",
    "OtherPeak",
    "Polarisation",
    "Stretch",
    "Term",
    "Trace",
    "cross_check",
    "fit_exponentials",
    "fit_modes",
]
