"""What can be said against a fitted mode, and the one sentence of advice that follows from it."""

from types import MappingProxyType

FLAG_MEANINGS = MappingProxyType(
    {
        "split": "Both polarisations were resolved. The frequency is midway between them.",
        "glide": "The pitch fell or rose with the amplitude. The frequency is where it settles.",
        "drift": "The pitch drifts. The frequency is that at the start.",
        "line_removed": "A steady interference line beside the mode was fitted and removed.",
        "tone_removed": "A decaying tone that is no part of the mode was removed from beside it.",
        "step": "The amplitude jumps, as after a knock. The rate is that on either side.",
        "amplitude_dependent": "The decay slows as it goes. The rate is that at small amplitude.",
        "dry_friction": "Dry friction takes a fixed amplitude each second. The rate is the viscous "
        "part.",
        "quadratic_damping": "Drag adds a rate in proportion to the amplitude. The rate is the "
        "viscous part.",
        "sticks": "Dry friction stops the motion within the record. The fit ends there.",
        "overlapped": "The peak lies among others that overlap it, and may be several modes.",
        "ambient_drive": "Something keeps driving the mode. The error bar is widened.",
        "non_exponential": "The envelope is not one exponential. The error bar is widened.",
        "hidden_beat": "One channel may hide a slow beat. The error bar is widened.",
        "phase_misfit": "No model follows the phase. The frequency's error bar is widened.",
        "barely_decayed": "The amplitude fell by under 10 %. Record for longer.",
        "lone_peak": "No other mode and no given fundamental confirms the mode's number.",
        "cut_off": "The ringing stops abruptly. Did it break or get touched? Fit only up to there.",
        "off_series": "It lies off the series of the other modes, and may not be the string's.",
        "no_series": "The record's strongest peaks form no series, so it may hold no string.",
        "distortion": "The sensor's harmonics or sum tones of stronger modes outweigh it.",
        "automatic_gain": "The noise rises as the note dies, as it does under an automatic gain.",
        "growing": "The amplitude grows. Was the drive still on?",
        "imprecise": "The decay rate is uncertain by more than 20 %.",
        "no_decay": "No decay shows, so the rate has only an upper bound. Record for longer.",
        "dead_channel": "A channel shows no motion. Check that detector, or fit without it.",
        "short_lived": "The mode dies within a few periods of the fundamental.",
        "slow_filter": "The decay may be that of the instrument's filter, which is as slow. Widen "
        "it.",
        "clipped": "Samples hit the end of the input range. Lower the amplitude or the gain.",
        "outside_calibration": "The motion left the calibrated range. Lower the drive.",
        "uncalibrated": "Detector volts were fitted as if they were displacement.",
    }
)

# With one of these flags, neither the number nor its error bar should be trusted. A mode gets the
# advice of the first that it has, so a cause stands before the flags that it brings with it.
ADVICE_IF_UNUSABLE = {
    "dead_channel": "A channel shows no motion, so check that detector or fit without it.",
    "clipped": "The signal is clipped, so lower the amplitude or the gain.",
    "outside_calibration": "The motion left the calibrated range, so lower the drive.",
    "uncalibrated": "These are detector volts, so calibrate the detectors and fit again.",
    "automatic_gain": "The noise rises as the note dies, so switch off the recorder's automatic "
    "gain.",
    "no_series": "The peaks form no series, so if this is no string, fit it with --series none.",
    "slow_filter": "The instrument's filter is as slow as this decay, so widen it.",
    "distortion": "The sensor's distortion outweighs this mode, so excite the others more gently.",
    "off_series": "This peak lies off the series of the other modes, and may not be the string's.",
    "overlapped": "This peak overlaps others, so it may be several modes and its rate is rough.",
    "cut_off": "The ringing stops abruptly, so look for the cause, and fit only up to there.",
    "growing": "The amplitude grows, so check that the drive was off.",
    "short_lived": "The mode dies within a few periods of the fundamental, too soon to be fitted.",
    "no_decay": "No decay shows, so record for longer.",
}
UNRELIABLE = frozenset({*ADVICE_IF_UNUSABLE, "imprecise"})

# Where another term outweighs the viscous one, the advice names it, even for a good mode.
ADVICE_IF_NOT_VISCOUS = (
    "Most of the damping in this record is {cause}, so the decay rate and Q are those of the "
    "viscous part alone."
)

# These say why a mode is imprecise or only approximate. Again the first that it has is given.
ADVICE_IF_INEXACT = {
    "ambient_drive": "Something keeps driving the mode, so isolate the rig or drive harder.",
    "barely_decayed": "The amplitude hardly fell, so record for longer.",
    "non_exponential": "The envelope beats or bends, so average several ring-downs.",
    "hidden_beat": "One channel may hide a slow beat, so average several ring-downs.",
}
ADVICE_IF_WEAK = "Noise limits this rate, so excite the mode more or record for longer."

# A good mode's rate is known to this share, about what a gauge or a gas's viscosity is known to.
GOOD_PRECISION = 0.02
GOOD_MISFIT = 0.05  # Its envelope keeps within this share of the fit. More shows by eye in a plot.
