"""The detector's calibration: volts to displacement and back."""

from calibration.background import Background, Line, measure_background
from calibration.errors import CalibrationError
from calibration.file import dumps, load, loads, save
from calibration.fitting import fit
from calibration.result import Calibration, Inversion

__all__ = [
    "Background",
    "Calibration",
    "CalibrationError",
    "Inversion",
    "Line",
    "dumps",
    "fit",
    "load",
    "loads",
    "measure_background",
    "save",
]
