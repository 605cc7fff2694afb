"""The stretch of an envelope that is fitted: after the drive's drop, and above the noise floor.

The finder of ring-downs tells where the drive ends and where it comes back. In log P, where P is
the squared amplitude, most of the time between them is a straight line and then a floor. What
stands above that line at first is the drop, as the drive's feed-through ends.
"""

import math
from dataclasses import dataclass, replace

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
from analysis.modes.envelope.sweep import refreshed_length
from analysis.modes.ring_downs.find import Span, best_of, find_in_powers
from analysis.modes.ring_downs.levels import SPIKE_POINTS

MOST_POINTS = 4096  # A longer record is averaged down to so many, to find its ring-downs.
FEWEST_SAMPLES = 6  # A level, a rate and the noise about them need so many samples.
FEWEST_ON_FLOOR = 16  # Fewer samples do not measure a floor.
FLOOR_POINTS = 800  # The floor is averaged down to so many points, to measure its error.
LEAST_DROP = math.log(2)  # The drop is nearly over when log P is so close to the line.
LOG_PER_DB = math.log(10) / 10
# The record is on its floor when its mean power from there on is this many times the line's. A
# decay that only slows down stays closer to the line.
FLOOR_OVER_LINE = 10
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
    ring_downs: int = 1  # how many the record holds, of which this is the best


def find_in_envelope(powers: Floats) -> list[Span]:
    """Return every ring-down in `powers`, which are n squared amplitudes, counted in samples."""
    size = refreshed_length(powers)
    means, length = block_means(powers[:size], MOST_POINTS)
    return [span.scaled(length, size) for span in find_in_powers(means, steady_drive=False)]


def find_free_decay(powers: Floats) -> FreeDecay:
    """Return where the best free decay lies in `powers`, which are n positive squared amplitudes.

    Raises FitError if there is none, or if it is too short to fit.
    """
    spans = find_in_envelope(powers)
    if not spans:
        raise FitError(NO_DECAY)
    return replace(free_decay_in(powers, best_of(spans)), ring_downs=len(spans))


def free_decay_in(powers: Floats, span: Span) -> FreeDecay:
    """Return the stretch to fit, and the noise floor, of the ring-down that `span` marks."""
    despiked = ndimage.median_filter(powers[span.start : span.stop], SPIKE_POINTS, mode="nearest")
    logs = np.log(despiked)
    slope = -span.fall.speed * LOG_PER_DB
    line = slope * np.arange(len(logs))
    line += np.median((logs - line)[: span.fall.length])
    drop = _drop_length((logs - line)[: span.fall.length])

    last = len(logs)
    floor = None
    mean_from_here = np.cumsum(despiked[::-1])[::-1] / np.arange(len(logs), 0, -1)
    on_floor = np.log(mean_from_here / FLOOR_OVER_LINE) > line
    if on_floor[:-FEWEST_ON_FLOOR].any():
        floor = _floor(powers, span.start + int(on_floor.argmax()), span.stop)
        above_floor = ABOVE_RAW_NOISE if floor.is_raw_noise else ABOVE_SMOOTH_FLOOR
        near_floor = int(np.count_nonzero(line > math.log(above_floor * floor.power)))
        shortest = max(round(LEAST_FALL / -slope), FEWEST_SAMPLES)
        last = min(max(near_floor, drop + shortest), last)
    last += span.start
    first = _after_transient(powers, span.start + drop, last)
    if last - first < FEWEST_SAMPLES:
        raise FitError(
            f"The free decay lasts under {FEWEST_SAMPLES} samples, which is too few to fit. "
            "Sample it faster."
        )
    return FreeDecay(span.start, first, last, floor)


def _drop_length(excess: Floats) -> int:
    """Return how many samples the drop takes, given the `excess` of log P over the decay's line."""
    if excess[0] < LEAST_DROP:
        return 0
    return int(np.argmax(excess < LEAST_DROP))


def _floor(powers: Floats, reaches_floor: int, end: int) -> Floor:
    """Return the noise floor, from the later three quarters of the samples between two indices."""
    samples = slice(reaches_floor + (end - reaches_floor) // 4, end)
    tail = powers[samples]
    means, _ = block_means(tail, FLOOR_POINTS)
    sd = math.sqrt(slow_variance(means - means.mean(), 1) / len(means))
    level = float(tail.mean())
    is_raw_noise = bool(tail.var() > RAW_NOISE_VARIANCE * level**2)
    return Floor(level, sd, is_raw_noise, samples)


def _after_transient(powers: Floats, first: int, last: int) -> int:
    """Return the index of the first sample after the transient at the start of `first:last`.

    One pass searches only a quarter of the stretch. If the transient fills that, another follows.
    """
    for _ in range(TRANSIENT_PASSES):
        if last - first < 2 * TRANSIENT_BLOCKS:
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
