"""Where the free decay starts and ends, judged from each band's power in each segment.

It starts when the attack of the strike is over. It ends before the level falls far faster than it
has so far, and for good: under a hand on the string, a fade-out or a noise gate. Such a fall may
take the whole record with it, or one mode alone.
"""

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats, Indices

SMOOTHING = 5  # A running median over so many segments is deaf to a spike, which fills two.
STRIKE_RISE = 10  # A strike raises the power by this factor or more. A beat or a knock does less.
NEAR_THE_PEAK = 0.8  # The attack is nearly over at this share of the highest power.
LATEST_STRIKE = 0.9  # A mode that peaks after this share of the record is growing, and not struck.
STEADY_SEGMENTS = 30  # So many segments show how the level usually changes from one to the next.
ATTACK_DEVIATIONS = 5  # While it rises by so many deviations more than that, the attack goes on.
SD_PER_MEDIAN_DEVIATION = 1.48  # This holds for a normal distribution.

LEAST_POWER = 3  # Below this many times the noise's power, a level means nothing.
FALL = np.log(16)  # An ending takes the power down by 12 dB or more,
FALL_SPEED = 2.5  # this many times as fast as the decay before it,
DECAY_OVER_FALL = 2  # which has lasted this many times as long as the fall does.
FEWEST_SEGMENTS = 8  # Fewer give no slope to compare the fall with.
KNEE_ROUNDS = 3  # The slope before the knee is steepened by the ending, until the knee is found.
KNEE_SPEED = 1.25  # The ending begins where the level first falls this much faster than before.


def start_of_decay(powers: Floats) -> int:
    """Return the first segment after the strike's attack, or 0 if the record rings from its start.

    powers: shape (segments,), the power of all the modes together.
    """
    smooth = ndimage.median_filter(powers, SMOOTHING, mode="nearest")
    first = int(np.argmax(smooth >= NEAR_THE_PEAK * smooth.max()))
    is_struck = smooth.max() >= STRIKE_RISE * smooth[: first + 1].min()
    if is_struck and smooth.argmax() <= LATEST_STRIKE * len(powers):
        first += int(np.argmax(np.diff(powers[first:]) <= 0))
    else:
        first = 0
    rises = np.diff(np.log(powers[first : first + STEADY_SEGMENTS] + 1e-100))
    if len(rises) < FEWEST_SEGMENTS:
        return first
    rises -= np.median(rises)
    sd = SD_PER_MEDIAN_DEVIATION * np.median(np.abs(rises))
    return first + int(np.argmax(rises <= ATTACK_DEVIATIONS * sd))


def ends_of_decays(powers: Floats) -> Indices:
    """Return how many segments of each band hold its free decay.

    powers: shape (bands, segments), over the power of the noise.
    """
    return _ends(np.log(_smoothed(powers)))


def end_of_record(powers: Floats) -> int:
    """Return how many segments hold the free decay of all the modes together.

    powers: shape (bands, segments), over the power of the noise.
    """
    total = LEAST_POWER + (_smoothed(powers) - LEAST_POWER).sum(axis=0, keepdims=True)
    return int(_ends(np.log(total))[0])


def _smoothed(powers: Floats) -> Floats:
    return np.maximum(ndimage.median_filter(powers, (1, SMOOTHING), mode="nearest"), LEAST_POWER)


def _ends(levels: Floats) -> Indices:
    """Return where each row of log powers begins to end, or its length if it never does."""
    rows, count = levels.shape
    elapsed, slopes, fall_times = np.arange(count), _slopes_so_far(levels), _fall_times(levels)
    # The start of a beat may be flat, so its first flank is compared with the whole decay too.
    last_audible = (elapsed * (levels > np.log(LEAST_POWER) + FALL / 2)).max(axis=1)
    steeper_slopes = np.minimum(slopes, slopes[np.arange(rows), last_audible, None])
    is_ending = FALL / fall_times > FALL_SPEED * -steeper_slopes
    is_ending &= elapsed >= np.maximum(DECAY_OVER_FALL * fall_times, FEWEST_SEGMENTS)

    ends = np.full(rows, count)
    for row in np.flatnonzero(is_ending.any(axis=1)):
        fall = int(is_ending[row].argmax())
        ends[row] = _knee(levels[row, : fall + int(fall_times[row, fall])], fall)
    return ends


def _slopes_so_far(levels: Floats) -> Floats:
    """Return the slope of the straight line through the levels from the first to each segment."""
    k = np.arange(levels.shape[1])
    covariance = np.cumsum(k * levels, axis=1) - k / 2 * np.cumsum(levels, axis=1)
    return covariance / np.maximum(k * (k + 1) * (k + 2) / 12, 1e-9)


def _fall_times(levels: Floats) -> Floats:
    """Return how many segments it takes, from each one, until the level is FALL lower for good.

    It is infinite unless that fall comes near the final level. After any other, the ringing goes
    on, as it does after the flank of a beat.
    """
    highest_to_come = np.maximum.accumulate(levels[:, ::-1], axis=1)[:, ::-1]
    bottoms = np.array([np.searchsorted(-row, FALL - row) for row in highest_to_come])
    count = levels.shape[1]
    first_near_the_end = (highest_to_come > levels[:, -1:] + FALL).sum(axis=1, keepdims=True)
    is_last = (first_near_the_end <= bottoms) & (bottoms < count)
    return np.where(is_last, bottoms - np.arange(count), np.inf)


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
