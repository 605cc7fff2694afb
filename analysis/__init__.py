"""Arrays in, frozen results out. The string models are in `analysis.physics`."""

from analysis.errors import FitError, TooShortForSeries
from analysis.expfit.fit import fit_exponentials
from analysis.expfit.methods import METHODS
from analysis.expfit.result import ExponentialFit, Term
from analysis.modes.crosscheck import CrossCheck, cross_check
from analysis.modes.envelope.fit import EnvelopeResult, fit_envelope
from analysis.modes.envelope.scales import ENVELOPE_SCALES
from analysis.modes.fit import fit_modes
from analysis.modes.judge.flags import FLAG_MEANINGS
from analysis.modes.result import (
    BackbonePoint,
    MissingMode,
    Mode,
    ModeFit,
    OtherPeak,
    Polarisation,
    Stretch,
    Trace,
)
from analysis.modes.ring_downs.record import RingDown, find_ring_downs

__all__ = [
    "ENVELOPE_SCALES",
    "FLAG_MEANINGS",
    "METHODS",
    "BackbonePoint",
    "CrossCheck",
    "EnvelopeResult",
    "ExponentialFit",
    "FitError",
    "MissingMode",
    "Mode",
    "ModeFit",
    "OtherPeak",
    "Polarisation",
    "RingDown",
    "Stretch",
    "Term",
    "TooShortForSeries",
    "Trace",
    "cross_check",
    "find_ring_downs",
    "fit_envelope",
    "fit_exponentials",
    "fit_modes",
]
