"""Arrays in, frozen results out. The string models are in `analysis.physics`."""

from analysis.errors import FitError
from analysis.modes.fit import fit_modes
from analysis.modes.flags import FLAG_MEANINGS
from analysis.modes.result import MissingMode, Mode, ModeFit, Polarisation, Trace

__all__ = [
    "FLAG_MEANINGS",
    "FitError",
    "MissingMode",
    "Mode",
    "ModeFit",
    "Polarisation",
    "Trace",
    "fit_modes",
]
