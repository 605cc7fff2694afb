"""The part of an analyser's trace that its last sweep has not yet refreshed.

A sweep that is stopped early leaves the rest of an older trace on the screen, and in the file. The
instrument's noise is on everything that it measures, and grows in decibels as the level falls. So
where that noise vanishes from one sample to the next and for good, the measurement has ended.
"""

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats

WINDOW = 8  # The roughness is compared over so many samples on either side.
SMOOTHER = 8  # An old trace is at least this many times as smooth as the measurement.
CALMEST_SHARE = 0.1  # This share of the measurement shows the instrument's own noise.
BELOW_THE_DRIVE = 100  # A sample with this many times less than the highest power is no drive.


def refreshed_length(powers: Floats) -> int:
    """Return how many of the squared amplitudes `powers` come before an old trace, or all."""
    size = len(powers)
    if size < 4 * WINDOW:
        return size
    roughness = np.abs(np.diff(np.log(powers), 3))  # Element k spans the samples k to k + 3.
    windows = np.lib.stride_tricks.sliding_window_view(roughness, WINDOW)
    from_here_on = np.cumsum(roughness[::-1])[::-1] / np.arange(len(roughness), 0, -1)
    after = np.maximum(windows.mean(axis=1), from_here_on[: len(windows)])[WINDOW:]
    before = np.median(windows, axis=1)[:-WINDOW]
    is_edge = before > SMOOTHER * after
    if not is_edge.any():
        return size
    sharpest = int(np.argmax(before / (after + np.finfo(float).eps) * is_edge))
    # The window still looks back past the edge a few samples later, so the first of those counts.
    end = WINDOW + int(np.flatnonzero(~is_edge[:sharpest]).max(initial=-1)) + 1

    # A drive may be rough, and the decay after it clean. So more than a drive must come before.
    if np.count_nonzero(BELOW_THE_DRIVE * powers[:end] < powers.max()) < WINDOW:
        return size
    # A stretch of fading is rough too. So the noise must fall below any that the record has shown.
    noise = roughness * np.sqrt(powers[1:-2])
    earlier = ndimage.uniform_filter1d(noise[:end], WINDOW)
    return end if np.quantile(earlier, CALMEST_SHARE) > SMOOTHER / 2 * noise[end:].mean() else size
