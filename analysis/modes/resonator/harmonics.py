"""The peaks that a stronger mode makes through a nonlinear spring, sensor or encoder."""

import math

import numpy as np

from analysis.arrays import Samples
from analysis.modes.result import Mode, OtherPeak

# A mode may be tuned to a whole multiple of another. So a peak there is a harmonic only if it has
# under this share of the fundamental's amplitude, or decays as that power of the fundamental does.
WEAK_SHARE = 0.05
LARGEST_SHARE = 0.35  # Even a square wave's harmonics have only a third of its fundamental.
SAME_RATE = 0.25  # Two decay rates are the same if they differ by under this share.
WIDER = 2  # A weak harmonic's peak may be up to this many times as wide as it should be.
LOOKED_AT = 4096  # An encoder's step is sought in so many samples.
STEP_TOLERANCE = 0.05  # Samples are whole steps apart if they are within this share of a step.


def is_harmonic(peak: OtherPeak, strong: Mode) -> bool:
    """Return whether a decaying `peak` is a harmonic of the `strong` mode.

    Its peak must lie, to within its half width, at a whole multiple of a frequency through which
    the strong mode's pitch passes.
    """
    assert strong.trace is not None and strong.trace.pitch_hz is not None
    pitches_hz = strong.trace.pitch_hz[strong.trace.kept]
    decay_rate = peak.decay_rate or 0.0
    margin_hz = max(abs(decay_rate), 1 / strong.trace.times_s[-1]) / math.tau
    lowest_order = math.ceil((peak.frequency_hz - margin_hz) / pitches_hz.max())
    order = max(lowest_order, 2)
    if order * pitches_hz.min() > peak.frequency_hz + margin_hz:
        return False
    # A harmonic's peak is as many times as wide as its fundamental's, with all of that one's sweep.
    fastest_rate = max([strong.decay_rate, *(point.decay_rate for point in strong.backbone)])
    widest = order * (fastest_rate + math.tau * np.ptp(pitches_hz))
    is_weak = peak.amplitude < WEAK_SHARE * strong.amplitude and decay_rate < WIDER * widest
    decays_alike = abs(decay_rate - order * strong.decay_rate) < SAME_RATE * decay_rate
    return bool(is_weak or (decays_alike and peak.amplitude < LARGEST_SHARE * strong.amplitude))


def encoder_step(samples: Samples) -> float:
    """Return the step of which `samples` (channels, n) are whole multiples, or 0 if there is none.

    Rounding to a step makes tones of up to half its size, at any multiple of a mode's frequency.
    """
    stride = max(samples.shape[1] // LOOKED_AT, 1)
    steps = []
    for channel in samples[:, ::stride]:
        gaps = np.diff(np.unique(channel)).astype(float)
        in_steps = gaps / gaps.min() if len(gaps) > 1 else np.array([0.5])
        is_whole = np.abs(in_steps - np.rint(in_steps)) < STEP_TOLERANCE
        steps.append(float(gaps.min()) if is_whole.all() else 0.0)
    return min(steps)
