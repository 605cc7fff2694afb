"""What can be said against a fitted mode."""

from types import MappingProxyType

FLAG_MEANINGS = MappingProxyType(
    {
        "split": "Both polarisations were resolved. The frequency is midway between them.",
        "glide": "The pitch fell or rose with the amplitude. The frequency is where it settles.",
        "line_removed": "A steady interference line beside the mode was fitted and removed.",
        "non_exponential": "The envelope is not one exponential. The error bar is widened.",
        "phase_misfit": "The pitch wanders. Its mean is given, with its spread as the error bar.",
        "barely_decayed": "The amplitude fell by under 10 %. Record for longer.",
        "lone_peak": "No other mode and no given fundamental confirms the mode's number.",
        "cut_off": "The ringing stops abruptly. Did the string break? Fit only up to there.",
        "off_series": "It lies off the series of the other modes, and may not be the string's.",
        "growing": "The amplitude grows. Was the drive still on?",
        "imprecise": "The decay rate is uncertain by more than 20 %.",
        "short_lived": "The mode dies within a few periods of the fundamental.",
        "clipped": "Samples hit the end of the input range. Lower the amplitude or the gain.",
        "outside_calibration": "The string left the calibrated range. Lower the drive.",
        "uncalibrated": "Detector volts were fitted as if they were displacement.",
    }
)

# With one of these, neither the number nor its error bar should be trusted.
UNRELIABLE = frozenset(
    {
        "cut_off",
        "off_series",
        "growing",
        "imprecise",
        "short_lived",
        "clipped",
        "outside_calibration",
        "uncalibrated",
    }
)
