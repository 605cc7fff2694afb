"""Finding the free decay: after the drive and the drop at its end, and above the noise floor.

All of it looks at log P, where P is the squared amplitude. A drive is level there, and the free
decay is a straight line. Between them may come a steep drop, as the drive's feed-through ends.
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
    interpolated_over,
    measure_noise,
    slow_variance,
    spikes,
)
from analysis.modes.envelope.scales import FEWEST_SAMPLES
from analysis.modes.ring_downs.find import Span, find_in_powers
from analysis.modes.significance import DEVIATIONS

SMOOTHING = 200  # The running mean of log P spans one part in so many of the record.
SPIKE_SAMPLES = 5  # A running median over so many samples keeps a spike from passing for the drive.
LEVEL_MARGIN = math.log(2)  # Within this much in log P, or 3 dB, the record has reached a level.
# After a fall of this much in log P, or 15 dB, a return to the top is a new drive and not noise.
DEEP_FALL = math.log(30)
LAST_SHARE = 0.1  # The final level is the mean over this last share of the time after the top.
# A floor is raw noise if var P / (mean P)² exceeds this. That ratio is 1 for noise alone, and far
# less if the noise is averaged or the floor is steady.
RAW_NOISE_VARIANCE = 0.6
# A stretch is raw noise if var log P exceeds this. That is π²/6 for noise alone, and under half as
# much if anything rings.
RAW_NOISE_LOG_VARIANCE = 0.8
# The fit ends where the ringing's power is this many times that of a floor of raw noise, which
# adds to the power exactly.
ABOVE_RAW_NOISE = 1
# How a smooth floor adds is not known, so the fit ends at this many times its power.
ABOVE_SMOOTH_FLOOR = 4
LEAST_FALL = 2  # So many e-foldings of the power are fitted, however near the floor they are.
# A block at the start is a transient if it lies so many standard deviations off the later decay.
TRANSIENT_DEVIATIONS = 4
TRANSIENT_BLOCKS = 8  # That decay is extrapolated back from so many blocks of the same length.
# The transient is sought at most so many times. One that outlasts them is a part of the decay.
TRANSIENT_PASSES = 2
# A transient fades and does not end, so this many times the time for which it shows is left out.
TRANSIENT_MARGIN = 1.5
# This is the message of every FitError that finds no free decay.
NO_DECAY = "No free decay stands above the noise. Is the record an amplitude, and on this scale?"


@dataclass(frozen=True)
class Floor:
    """This is the noise floor on which a record ends, with any steady leak of the drive in it."""

    power: float  # the mean of P
    sd: float  # the standard deviation of that mean
    is_raw_noise: bool  # Otherwise the floor is smooth: it is averaged noise, or a steady leak.
    samples: slice  # where it was measured


@dataclass(frozen=True)
class FreeDecay:
    """This tells where the free decay lies in a record, by the indices of its samples."""

    drive_end: int
    first: int  # the first sample after the transient that follows the drive
    last: int  # one past the last sample that is fitted
    floor: Floor | None  # None if the record ends above the noise floor


def find_in_envelope(powers: Floats) -> list[Span]:
    """Return every ring-down in `powers`, which are n squared amplitudes, counted in samples."""
    means, length = block_means(powers, 4096)
    spans = find_in_powers(means, steady_drive=False)
    return [span.scaled(length, len(powers)) for span in spans]


def find_free_decay(powers: Floats) -> FreeDecay:
    """Return where the free decay lies in `powers`, which are n positive squared amplitudes.

    Raises FitError if there is none, or if it is too short to fit.
    """
    width = max(len(powers) // SMOOTHING, 1)
    despiked = ndimage.median_filter(powers, SPIKE_SAMPLES, mode="nearest")
    smoothed = ndimage.uniform_filter1d(np.log(despiked), width, mode="nearest")
    top, end = _largest_fall(smoothed, width)
    if end - top < FEWEST_SAMPLES:
        raise FitError(NO_DECAY)

    leaves_top, reaches_bottom = _ends_of_fall(smoothed, top, end)
    if _keeps_falling(powers, leaves_top, reaches_bottom, end):
        floor = None
        fall_end = end
    else:
        floor = _floor(powers, reaches_bottom, end)
        fall_end = reaches_bottom
    if fall_end - leaves_top < FEWEST_SAMPLES // 2:
        raise FitError(NO_DECAY)

    # The slope of log P per sample is fitted without the first quarter, which may hold the drop.
    later = np.arange(leaves_top + (fall_end - leaves_top) // 4, fall_end)
    slope = float(np.polyfit(later - leaves_top, np.log(despiked[later]), 1)[0])
    if slope >= 0:
        raise FitError(NO_DECAY)
    drive_end = _drive_end(np.log(despiked[:fall_end]), smoothed[:fall_end], slope, width)

    last = end
    if floor is not None:
        # At `reaches_bottom`, the ringing has about the floor's power.
        above_floor = ABOVE_RAW_NOISE if floor.is_raw_noise else ABOVE_SMOOTH_FLOOR
        near_floor = reaches_bottom + round(math.log(above_floor) / slope)
        shortest = max(round(LEAST_FALL / -slope), FEWEST_SAMPLES)
        last = min(max(near_floor, drive_end + shortest), end)
    first = _after_transient(powers, drive_end, last)
    if last - first < FEWEST_SAMPLES:
        raise FitError(
            f"The free decay lasts under {FEWEST_SAMPLES} samples, which is too few to fit. "
            "Sample it faster."
        )
    return FreeDecay(drive_end, first, last, floor)


def _largest_fall(smoothed: Floats, width: int) -> tuple[int, int]:
    """Return the index of the top of the largest fall, and the index at which the search ends.

    The search ends with the record, or where the drive comes on again. `smoothed` is the running
    mean of log P over `width` samples.
    """
    lowest_ahead = np.minimum.accumulate(smoothed[::-1])[::-1]
    top = int(np.argmax(smoothed - lowest_ahead))
    after = smoothed[top:]
    has_fallen = np.minimum.accumulate(after) < after[0] - DEEP_FALL
    driven_again = has_fallen & (after > after[0] - LEVEL_MARGIN)
    if not driven_again.any():
        return top, len(smoothed)
    # Go back down the rise, to the last of the low samples between the two drives.
    between = after[: driven_again.argmax()]
    low = np.flatnonzero(between <= np.quantile(between, 2 * LAST_SHARE))
    return top, top + int(low[-1]) - width


def _ends_of_fall(smoothed: Floats, top: int, end: int) -> tuple[int, int]:
    """Return the indices at which the record leaves its top level, and reaches its final level.

    `smoothed` is the running mean of log P, and `top` and `end` come from `_largest_fall`.
    """
    final_length = math.ceil(LAST_SHARE * (end - top))
    final_level = smoothed[end - final_length : end].mean()
    margin = min(LEVEL_MARGIN, (smoothed[top] - final_level) / 3)
    # Noise crosses a level many times. This sum peaks where the record goes under it for good.
    summed_height = np.cumsum(smoothed[top:end] - (final_level + margin))
    reaches_bottom = top + int(np.argmax(summed_height))
    near_top = np.flatnonzero(smoothed[top : reaches_bottom + 1] >= smoothed[top] - margin)
    leaves_top = top + int(near_top.max(initial=0))
    return leaves_top, reaches_bottom


def _keeps_falling(powers: Floats, leaves_top: int, reaches_bottom: int, end: int) -> bool:
    """Return whether the record from `reaches_bottom` to `end` is more free decay, and no floor.

    The indices are those of `_ends_of_fall`. A stretch that is too short to tell counts as decay.
    """
    remaining = end - reaches_bottom
    if remaining < FEWEST_SAMPLES:
        return True
    tail = powers[reaches_bottom + remaining // 4 : end]
    means, _ = block_means(tail, 4 * SMOOTHING)
    logs = np.log(means)
    x = np.linspace(-1, 1, len(logs))
    parabola = np.polyfit(x, logs, 2)
    curvature, slope, _ = parabola
    scatter = np.log(tail) - np.polyval(parabola, np.linspace(-1, 1, len(tail)))
    if np.var(scatter) > RAW_NOISE_LOG_VARIANCE:
        return False
    slope_sd = math.sqrt(slow_variance(logs - np.polyval(parabola, x), 3) / (x @ x))

    if reaches_bottom - leaves_top > max(remaining / 4, FEWEST_SAMPLES):
        # The fall was slow, and so was the free decay. The tail must be at least half as steep.
        before = np.arange((leaves_top + reaches_bottom) // 2, reaches_bottom)
        slope_per_sample = np.polyfit(before - leaves_top, np.log(powers[before]), 1)[0]
        earlier_slope = slope_per_sample * len(tail) / 2
        return bool(slope < earlier_slope / 2)
    # So quick a fall may have been only the drop. The tail must clearly fall, and not level off.
    final_slope = slope + 2 * curvature
    return bool(slope < -DEVIATIONS * slope_sd and final_slope < slope / 2)


def _floor(powers: Floats, reaches_bottom: int, end: int) -> Floor:
    """Return the noise floor, from the later half of the samples between these two indices."""
    samples = slice((reaches_bottom + end) // 2, end)
    tail = powers[samples]
    means, _ = block_means(tail, 4 * SMOOTHING)
    sd = math.sqrt(slow_variance(means - means.mean(), 1) / len(means))
    level = float(tail.mean())
    is_raw_noise = bool(tail.var() > RAW_NOISE_VARIANCE * level**2)
    return Floor(level, sd, is_raw_noise, samples)


def _drive_end(logs: Floats, smoothed: Floats, slope: float, width: int) -> int:
    """Return the index at which the drive ends.

    The record is tilted so that the drive rises and the decay still falls, and then it peaks there.

    logs: log P, up to the end of the fall.
    smoothed: its running mean over `width` samples.
    slope: that of log P in the free decay, per sample.
    """
    tilt = -slope / 2 * np.arange(len(logs))
    latest = len(logs) - FEWEST_SAMPLES // 2
    estimate = int(np.argmax((smoothed + tilt)[:latest]))
    near = slice(max(estimate - width, 0), estimate + width + 1)
    return near.start + int(np.argmax((logs + tilt)[near]))


def _after_transient(powers: Floats, first: int, last: int) -> int:
    """Return the index of the first sample after the transient at the start of `first:last`.

    One pass searches only a quarter of the stretch. If the transient fills that, another follows.
    """
    for _ in range(TRANSIENT_PASSES):
        if last - first < FEWEST_SAMPLES:
            break
        searched = (last - first) // 4
        skipped = _transient_length(powers[first:last])
        first += skipped
        if skipped < searched:
            break
    return first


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
