"""What comes between the drive's end and the free decay of an envelope.

The level drops as the drive's feed-through ends, and the instrument's filter draws that out. Most
of the drop stands well above the decay's straight line. The rest shows only against the noise.
"""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.modes.envelope.noise import SPIKE_WINDOW, interpolated_over, measure_noise, spikes
from analysis.modes.ring_downs.levels import HALF_POWER_DB, Fall

# What is left of the drop fades as it began, and is given so many times as long again.
DROP_MARGIN = 3
NULL_SHARE = 0.1  # A null in this share of the fall belongs to the drop. No margin is longer.
# A block at the start is a transient if it lies so many standard deviations off the later decay.
TRANSIENT_DEVIATIONS = 5
TRANSIENT_BLOCKS = 8  # That decay is extrapolated back from so many blocks of the same length.
# The transient is sought at most so many times.
TRANSIENT_PASSES = 2
# A transient fades and does not end, so this many times the time for which it shows is left out.
TRANSIENT_MARGIN = 1.5


def drop_length(levels: Floats, fall: Fall) -> int:
    """Return how many samples the drop takes, before the `levels` in dB join their `fall`."""
    excess = (levels - fall.line(len(levels)))[: fall.length]
    # Where the feed-through opposes the ringing, the drop passes through a null.
    early = excess[: math.ceil(NULL_SHARE * len(excess))]
    after_null = int(np.flatnonzero(early < -2 * HALF_POWER_DB).max(initial=0))
    joins = after_null + int(np.argmax(np.abs(excess[after_null:]) < HALF_POWER_DB))
    dropping = np.count_nonzero(levels[:joins] < levels[0] - HALF_POWER_DB)
    return joins + min(DROP_MARGIN * int(dropping), len(early))


def after_transient(powers: Floats, first: int, last: int, lifetime: float) -> int:
    """Return the index of the first sample after the transient at the start of `first:last`.

    One pass searches only a quarter of the stretch. If the transient fills that, another follows.
    What outlasts the decay's `lifetime`, in samples, is no transient but a part of the decay.
    """
    start = first
    for _ in range(TRANSIENT_PASSES):
        if last - start < 2 * TRANSIENT_BLOCKS:
            break
        searched = (last - start) // 4
        skipped = _transient_length(powers[start:last])
        start += skipped
        if skipped < searched:
            break
    return start if start - first < lifetime else first


def _transient_length(powers: Floats) -> int:
    """Return how many samples the drop and the filter's transient take at the start of `powers`.

    The first quarter is cut into blocks of growing length. Each is compared with a parabola in
    log P through the blocks that follow it, and the last one that departs ends the transient.
    """
    spoilt = spikes(powers)
    spoilt[:SPIKE_WINDOW] = False  # The drop itself looks like a spike.
    powers = interpolated_over(powers, spoilt)
    noise = measure_noise(powers[len(powers) // 4 :])
    transient_end = 0
    start = 0
    length = 1
    while (stop := start + length) <= len(powers) // 4:
        # The nearest blocks follow a curved decay best, but may lie in the drop themselves. So a
        # longer run, of a third of the stretch, is tried too.
        short_run = min(TRANSIENT_BLOCKS + 1, (len(powers) - start) // length)
        long_run = max(short_run, len(powers) // 3 // length)
        for count in (short_run, long_run):
            blocks = powers[start : start + count * length].reshape(count, length)
            logs = np.log(blocks).mean(axis=1)
            means = blocks.mean(axis=1)
            variances = 4 * noise.variance(means) / length / means
            variances[0] = 4 * noise.of_mean(means, length)[0] / means[0]
            if _deviations_of_first(logs, variances) > TRANSIENT_DEVIATIONS:
                transient_end = stop
        start = stop
        length = max(stop // 2, 1)
    return math.ceil(TRANSIENT_MARGIN * transient_end)


def _deviations_of_first(values: Floats, variances: Floats) -> float:
    """Return how many standard deviations the first value lies off a parabola through the rest.

    The `values` are evenly spaced, and `variances` holds the variance of each.
    """
    later_sd = np.sqrt(variances[1:])
    design = np.vander(np.arange(1, len(values)), 3) / later_sd[:, None]
    weights = np.linalg.pinv(design)[-1]  # These give the parabola's value at index 0.
    expected = weights @ (values[1:] / later_sd)
    difference_sd = math.sqrt(variances[0] + weights @ weights)
    return float(abs(values[0] - expected) / difference_sd)
