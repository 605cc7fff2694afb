"""Where the free decay ends, judged from each band's power in each segment.

`ring_downs` finds its start, and any strike or drive that ends it. It also ends before the level
falls far faster than it has so far, and for good: under a hand on the string, a fade-out or a noise
gate. Such a fall may take the whole record with it, or one mode alone.
"""

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats, Indices

SMOOTHING = 5  # A running median over so many segments is deaf to a spike, which fills two.

LEAST_POWER = 3  # Below this many times the noise's power, a level means nothing.
# An ending takes the power down by 12 dB to where it stays, or else by 24 dB. The flank of a beat
# may fall 12 dB too, but the ringing then goes on.
FALLS = np.log([16, 256])
AT_REST = np.log(2.5)  # Within 4 dB of the last level, the power is where it stays.
FALL_SPEED = 2.5  # An ending falls this many times as fast as the decay before it,
DECAY_OVER_FALL = 2  # which has lasted this many times as long as the fall does.
FEWEST_SEGMENTS = 8  # Fewer give no slope to compare the fall with.
KNEE_ROUNDS = 3  # The slope before the knee is steepened by the ending, until the knee is found.
KNEE_SPEED = 1.25  # The ending begins where the level first falls this much faster than before.


def ends_of_decays(powers: Floats) -> Indices:
    """Return how many segments of each band hold its free decay.

    powers: shape (bands, segments), over the power of the noise.
    """
    return _ends(np.log(_smoothed(powers)))


def end_of_record(powers: Floats) -> int:
    """Return how many segments hold the free decay of all the modes together.

    powers: shape (bands, segments), over the power of the noise.
    """
    smooth = _smoothed(powers)
    total = LEAST_POWER + (smooth - LEAST_POWER).sum(axis=0)
    loudest = smooth[smooth.sum(axis=1).argmax()]
    of_total, of_loudest = _ends(np.log([total, loudest])).tolist()
    # Hum in the other bands may hide the end of a mode that is most of the ringing.
    is_most = loudest[of_loudest - 1] > total[of_loudest - 1] / 2
    return of_loudest if of_total == len(total) and is_most else of_total


def _smoothed(powers: Floats) -> Floats:
    """Return each band's powers without spikes, and held above the noise."""
    return np.maximum(ndimage.median_filter(powers, (1, SMOOTHING), mode="nearest"), LEAST_POWER)


def _ends(levels: Floats) -> Indices:
    """Return where each row of log powers begins to end, or its length if it never does."""
    rows, count = levels.shape
    elapsed, slopes = np.arange(count), _slopes_so_far(levels)
    # The start of a beat may be flat, so its first flank is compared with the whole decay too.
    last_audible = (elapsed * (levels > np.log(LEAST_POWER) + FALLS[0] / 2)).max(axis=1)
    decay_speeds = -np.minimum(slopes, slopes[np.arange(rows), last_audible, None])

    # The highest level that is still to come falls only when the level falls for good.
    ceilings = np.maximum.accumulate(levels[:, ::-1], axis=1)[:, ::-1]
    bottoms = np.array([np.searchsorted(-row, np.add.outer(FALLS, -row)) for row in ceilings])
    durations = bottoms - elapsed  # These arrays have the shape (rows, 2 falls, segments).
    is_fast = FALLS[:, None] > FALL_SPEED * decay_speeds[:, None] * durations
    is_ending = is_fast & (bottoms < count)
    is_ending &= elapsed >= np.maximum(DECAY_OVER_FALL * durations, FEWEST_SEGMENTS)
    first_at_rest = (ceilings > levels[:, -1:] + AT_REST).sum(axis=1, keepdims=True)
    is_ending[:, 0] &= bottoms[:, 0] >= first_at_rest

    ends = np.full(rows, count)
    for row in np.flatnonzero(is_ending.any(axis=(1, 2))):
        fall = int(is_ending[row].any(axis=0).argmax())
        ends[row] = _knee(levels[row, : bottoms[row, 0, fall]], fall)
    return ends


def _slopes_so_far(levels: Floats) -> Floats:
    """Return the slope of the straight line through the levels from the first to each segment."""
    k = np.arange(levels.shape[1])
    covariance = np.cumsum(k * levels, axis=1) - k / 2 * np.cumsum(levels, axis=1)
    return covariance / np.maximum(k * (k + 1) * (k + 2) / 12, 1e-9)


def _knee(levels: Floats, fall: int) -> int:
    """Return the segment at which an ending begins, given one at which it is under way.

    That is where the level stands highest above a line that is a little steeper than the decay, as
    in Page's cumulative sum. The line is steeper by at least one e-fold in the whole decay, so that
    noise does not move the knee of a slow one.
    """
    knee, k = fall, np.arange(fall // 2, len(levels))
    for _ in range(KNEE_ROUNDS):
        slope = _slopes_so_far(levels[None, knee // 3 : knee + 1])[0, -1]
        knee = int(k[(levels[k] - (KNEE_SPEED * slope - 1 / fall) * k).argmax()])
    return max(knee, FEWEST_SEGMENTS)
