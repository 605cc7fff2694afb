"""What can be said against a fitted mode."""

from types import MappingProxyType

FLAG_MEANINGS = MappingProxyType(
    {
        "split": "Both polarisations were resolved. The frequency is midway between them.",
        "glide": "The pitch fell or rose with the amplitude. The frequency is where it settles.",
        "drift": "The pitch drifts. The frequency is that at the start.",
        "line_removed": "A steady interference line beside the mode was fitted and removed.",
        "tone_removed": "A decaying tone that is not the string's was removed from beside it.",
        "step": "The amplitude jumps, as after a knock. The rate is that on either side.",
        "amplitude_dependent": "The decay slows as it goes. The rate is that at small amplitude.",
        "ambient_drive": "Something keeps shaking the string. The error bar is widened.",
        "non_exponential": "The envelope is not one exponential. The error bar is widened.",
        "phase_misfit": "No model follows the phase. The frequency's error bar is widened.",
        "barely_decayed": "The amplitude fell by under 10 %. Record for longer.",
        "lone_peak": "No other mode and no given fundamental confirms the mode's number.",
        "cut_off": "The ringing stops abruptly. Did the string break? Fit only up to there.",
        "off_series": "It lies off the series of the other modes, and may not be the string's.",
        "growing": "The amplitude grows. Was the drive still on?",
        "imprecise": "The decay rate is uncertain by more than 20 %.",
        "no_decay": "No decay shows, so the rate has only an upper bound. Record for longer.",
        "dead_channel": "A channel shows no motion. Check that detector, or fit without it.",
        "short_lived": "The mode dies within a few periods of the fundamental.",
        "slow_filter": "The decay may be that of the instrument's filter, which is as slow. Widen "
        "it.",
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
        "no_decay",
        "dead_channel",
        "short_lived",
        "slow_filter",
        "clipped",
        "outside_calibration",
        "uncalibrated",
    }
)
