"""Finding the free decay: after the drive and the drop at its end, and above the floor.

All of it looks at log P. A drive is level there, a drop is steep, and the free decay is a line.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats
from analysis.errors import FitError
from analysis.modes.envelope.noise import (
    SPIKE_WINDOW,
    block_means,
    measure_noise,
    slow_variance,
    spikes,
    without,
)
from analysis.modes.envelope.scales import FEWEST_SAMPLES
from analysis.modes.significance import DEVIATIONS

SMOOTHING = 200  # a running mean spans one part in this many of the record
SPIKE_SAMPLES = 5  # of a running median, which keeps a spike from passing for the drive
HALF = math.log(2)  # 3 dB
FALLEN = math.log(30)  # 15 dB. A return to the top after this is a new drive, and not noise
LAST_SHARE = 0.1  # of the time after the top, which gives the level at the end
ROUGH_FLOOR = 0.6  # var P / mean² is 1 for noise alone, and far less if it is averaged or steady
ROUGH_LOG = 0.8  # var log P is π²/6 for noise alone, and under half of that if anything rings
# The fit ends where the ringing's power is this many times the floor's. Plain noise adds to the
# power exactly. How a smooth floor adds is not known, so the fit keeps further from it.
ABOVE_ROUGH, ABOVE_SMOOTH = 1, 4
LEAST_FALL = 2  # e-foldings of the power that are fitted, however near the floor they are
EDGE_DEVIATIONS = 4  # by which a piece at the start must stand off the decay behind it
EDGE_BLOCKS = 8  # pieces as long as that one, through which the decay is extrapolated
EDGE_LOOKS = 2  # a transient that outlasts these is a part of the decay
EDGE_MARGIN = 1.5  # times the time for which a transient shows, since it fades and does not end
NO_DECAY = "No free decay stands above the noise. Is the record an amplitude, and on this scale?"


@dataclass(frozen=True)
class Floor:
    power: float
    sd: float
    rough: bool  # it is noise, as it came. Otherwise it is averaged noise, or a steady leak
    samples: slice


@dataclass(frozen=True)
class FreeDecay:
    knee: int  # where the drive ends
    first: int  # and where its transient has
    last: int  # one past the end
    floor: Floor | None  # None if the record ends before it


def find_free_decay(powers: Floats) -> FreeDecay:
    width = max(len(powers) // SMOOTHING, 1)
    despiked = ndimage.median_filter(powers, SPIKE_SAMPLES, mode="nearest")
    logs = ndimage.uniform_filter1d(np.log(despiked), width, mode="nearest")
    top, end = _largest_fall(logs, width)
    if end - top < FEWEST_SAMPLES:
        raise FitError(NO_DECAY)
    final = logs[end - math.ceil(LAST_SHARE * (end - top)) : end].mean()
    margin = min(HALF, (logs[top] - final) / 3)
    # Noise crosses a level many times. This is where the record is under it for good.
    sunk = top + int(np.argmax(np.cumsum(logs[top:end] - (final + margin))))
    left = top + int(np.flatnonzero(logs[top : sunk + 1] >= logs[top] - margin).max(initial=0))
    floor = None if _keeps_falling(powers, left, sunk, end) else _floor(powers, sunk, end)
    falling = end if floor is None else sunk
    if falling - left < FEWEST_SAMPLES // 2:
        raise FitError(NO_DECAY)

    # The first quarter may hold the drop.
    later = np.arange(left + (falling - left) // 4, falling)
    slope = float(np.polyfit(later - left, np.log(despiked[later]), 1)[0])
    if slope >= 0:
        raise FitError(NO_DECAY)
    knee = _knee(np.log(despiked[:falling]), logs[:falling], slope, width)
    last = end
    if floor is not None:
        # At `sunk` the ringing has about the floor's power.
        last = sunk + round(math.log(ABOVE_ROUGH if floor.rough else ABOVE_SMOOTH) / slope)
        last = min(max(last, knee + round(LEAST_FALL / -slope), knee + FEWEST_SAMPLES), end)
    first = _settled(powers, knee, last)
    if last - first < FEWEST_SAMPLES:
        raise FitError(
            f"The free decay lasts under {FEWEST_SAMPLES} samples, which is too few to fit. "
            "Sample it faster."
        )
    return FreeDecay(knee, first, last, floor)


def _largest_fall(logs: Floats, width: int) -> tuple[int, int]:
    """The top of the largest fall; and where the record ends, or the drive comes on again."""
    ahead = np.minimum.accumulate(logs[::-1])[::-1]
    top = int(np.argmax(logs - ahead))
    after = logs[top:]
    lowest = np.minimum.accumulate(after)
    again = (after > after[0] - HALF) & (lowest < after[0] - FALLEN)
    if not again.any():
        return top, len(logs)
    # Back down the rise, to where it left the usual level of the time between.
    between = after[: again.argmax()]
    low = np.flatnonzero(between <= np.quantile(between, 2 * LAST_SHARE))
    return top, top + int(low[-1]) - width


def _keeps_falling(powers: Floats, left: int, sunk: int, end: int) -> bool:
    """Whether what follows `sunk` is more of the free decay, and no floor. The record left its top
    at `left`. If it sank far sooner than it then goes on, that was only the drop."""
    if end - sunk < FEWEST_SAMPLES:
        return True
    tail = powers[sunk + (end - sunk) // 4 : end]
    logs = np.log(block_means(tail, 4 * SMOOTHING)[0])
    x = np.linspace(-1, 1, len(logs))
    bend, slope, _ = curve = np.polyfit(x, logs, 2)
    if np.var(np.log(tail) - np.polyval(curve, np.linspace(-1, 1, len(tail)))) > ROUGH_LOG:
        return False
    slope_sd = math.sqrt(slow_variance(logs - np.polyval(curve, x), 3) / (x @ x))
    if sunk - left > max((end - sunk) / 4, FEWEST_SAMPLES):
        before = np.arange((left + sunk) // 2, sunk)
        earlier = np.polyfit(before - left, np.log(powers[before]), 1)[0] * len(tail) / 2
        return bool(slope < earlier / 2)
    return bool(slope < -DEVIATIONS * slope_sd and slope + 2 * bend < slope / 2)


def _floor(powers: Floats, sunk: int, end: int) -> Floor:
    samples = slice((sunk + end) // 2, end)
    tail = powers[samples]
    means = block_means(tail, 4 * SMOOTHING)[0]
    sd = math.sqrt(slow_variance(means - means.mean(), 1) / len(means))
    level = float(tail.mean())
    return Floor(level, sd, bool(tail.var() > ROUGH_FLOOR * level**2), samples)


def _knee(logs: Floats, smooth: Floats, slope: float, width: int) -> int:
    """Where the drive ends. Tilted by half the decay's slope, the record peaks there."""
    tilt = -slope / 2 * np.arange(len(logs))
    rough = int(np.argmax((smooth + tilt)[: len(logs) - FEWEST_SAMPLES // 2]))
    near = slice(max(rough - width, 0), rough + width + 1)
    return near.start + int(np.argmax((logs + tilt)[near]))


def _settled(powers: Floats, first: int, last: int) -> int:
    """The first sample after the transient. One look reaches only a quarter of the way."""
    for _ in range(EDGE_LOOKS):
        if last - first < FEWEST_SAMPLES:
            break
        reach, skipped = (last - first) // 4, _settling(powers[first:last])
        first += skipped
        if skipped < reach:
            break
    return first


def _settling(powers: Floats) -> int:
    """The samples that the drop and the filter's transient take. Pieces of doubling length are
    each compared with a parabola through what follows, and the last that stands off decides."""
    spoilt = spikes(powers)
    spoilt[:SPIKE_WINDOW] = False  # the drop itself looks like one
    powers = without(powers, spoilt)
    noise = measure_noise(powers[len(powers) // 4 :])
    settled, start, length = 0, 0, 1
    while (stop := start + length) <= len(powers) // 4:
        near = min(EDGE_BLOCKS + 1, (len(powers) - start) // length)
        # The pieces just behind follow a bent decay best, but may lie in the drop themselves.
        for count in (near, max(near, len(powers) // 3 // length)):
            blocks = powers[start : start + count * length].reshape(count, length)
            logs, means = np.log(blocks).mean(axis=1), blocks.mean(axis=1)
            variances = 4 * noise.variance(means) / length / means
            variances[0] = 4 * noise.of_mean(means, length)[0] / means[0]
            if _deviations_of_first(logs, variances) > EDGE_DEVIATIONS:
                settled = stop
        start, length = stop, max(stop // 2, 1)
    return math.ceil(EDGE_MARGIN * settled)


def _deviations_of_first(values: Floats, variances: Floats) -> float:
    design = np.vander(np.arange(1, len(values)), 3) / np.sqrt(variances[1:, None])
    weights = np.linalg.pinv(design)[-1]
    expected = weights @ (values[1:] / np.sqrt(variances[1:]))
    return float(abs(values[0] - expected) / math.sqrt(variances[0] + weights @ weights))
