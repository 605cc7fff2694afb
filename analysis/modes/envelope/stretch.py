"""The stretch of an envelope that is fitted: after the drive's drop, and above the noise floor.

The finder of ring-downs tells where the drive ends and where it comes back. In decibels, most of
 the time between them is a straight line and then a floor. What
stands above that line at first is the drop, as the drive's feed-through ends.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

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
from analysis.modes.ring_downs.find import (
    LIFETIME_DB,
    SAME_RESONATOR,
    Span,
    best_of,
    find_in_powers,
)
from analysis.modes.ring_downs.levels import HALF_POWER_DB, levels_of

MOST_POINTS = 4096  # A longer record is averaged down to so many, to find its ring-downs.
# An envelope is of one mode, whose ring-downs fall at speeds within this factor of each other. Any
# other fall is a drive that is being tuned.
SAME_MODE = 1.5
FEWEST_SAMPLES = 6  # A level, a rate and the noise about them need so many samples.
FEWEST_ON_FLOOR = 16  # Fewer samples do not measure a floor.
FLOOR_POINTS = 800  # The floor is averaged down to so many points, to measure its error.
# What is left of the drop fades as it began, and is given so many times as long again.
DROP_MARGIN = 3
NULL_SHARE = 0.1  # A null in this share of the fall belongs to the drop. No margin is longer.
# The record is on its floor when its mean power from there on is so far above the line. A decay
# that only slows down stays closer.
FLOOR_OVER_LINE_DB = 10
STRAIGHT_FALL = 20  # A second decay falls by so many times its scatter. No floor wanders so evenly.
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

    first: int  # the first sample after the transient that follows the drive
    last: int  # one past the last sample that is fitted
    floor: Floor | None  # None if the record ends above the noise floor
    ring_downs: int = 1  # how many the record holds, of which this is the best


def find_in_envelope(powers: Floats) -> list[Span]:
    """Return every ring-down in `powers`, which are n squared amplitudes, counted in samples."""
    size = refreshed_length(powers)
    means, length = block_means(powers[:size], MOST_POINTS)
    spans = [span.scaled(length, size) for span in find_in_powers(means, steady_drive=False)]
    speed = best_of(spans).fall.speed if spans else 0.0
    return [span for span in spans if speed / SAME_MODE < span.fall.speed < speed * SAME_MODE]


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
    levels = levels_of(powers[span.start : span.stop])
    line: Floats = -span.fall.speed * np.arange(len(levels), dtype=float)
    line += np.median((levels - line)[: span.fall.length])
    drop = _drop_length(levels[: span.fall.length], line[: span.fall.length])
    reaches_floor = _reaches_floor(levels, line, max(drop, span.fall.length // 2))

    last = len(levels)
    floor = None
    if reaches_floor is not None:
        floor = _floor(powers, span.start + reaches_floor, span.stop)
        above_floor = ABOVE_RAW_NOISE if floor.is_raw_noise else ABOVE_SMOOTH_FLOOR
        near_floor = np.flatnonzero(line > 10 * math.log10(above_floor * floor.power))
        shortest = max(round(LIFETIME_DB / span.fall.speed), FEWEST_SAMPLES)
        last = min(max(int(near_floor.max(initial=0)) + 1, drop + shortest), last)
        if _keeps_falling(levels[(last + len(levels)) // 2 :], span.fall.speed):
            floor, last = None, len(levels)
    last += span.start
    first = _after_transient(powers, span.start + drop, last)
    if last - first < FEWEST_SAMPLES:
        raise FitError(
            f"The free decay lasts under {FEWEST_SAMPLES} samples, which is too few to fit. "
            "Sample it faster."
        )
    return FreeDecay(first, last, floor)


def _drop_length(levels: Floats, line: Floats) -> int:
    """Return how many samples the drop takes, before the `levels` join the decay's `line`."""
    excess = levels - line
    # Where the feed-through opposes the ringing, the drop passes through a null.
    early = excess[: math.ceil(NULL_SHARE * len(excess))]
    after_null = int(np.flatnonzero(early < -2 * HALF_POWER_DB).max(initial=0))
    joins = after_null + int(np.argmax(np.abs(excess[after_null:]) < HALF_POWER_DB))
    dropping = np.count_nonzero(levels[:joins] < levels[0] - HALF_POWER_DB)
    return joins + min(DROP_MARGIN * int(dropping), len(early))


def _reaches_floor(levels: Floats, line: Floats, earliest: int) -> int | None:
    """Return the index from which the `levels` stay far above the `line`, or None if there is none.

    It is not before `earliest`, and leaves enough samples to measure a floor.
    """
    powers = 10 ** (levels / 10)
    mean_from_here = np.cumsum(powers[::-1])[::-1] / np.arange(len(powers), 0, -1)
    on_floor = 10 * np.log10(mean_from_here) > line + FLOOR_OVER_LINE_DB
    candidates = np.flatnonzero(on_floor[earliest:-FEWEST_ON_FLOOR])
    return earliest + int(candidates[0]) if len(candidates) else None


def _keeps_falling(levels: Floats, speed: float) -> bool:
    """Return whether the last `levels` are a second decay, after one of this `speed`."""
    if len(levels) < FEWEST_ON_FLOOR:
        return False
    x = np.arange(len(levels))
    line = np.polyfit(x, levels, 1)
    is_straight = -line[0] * len(levels) > STRAIGHT_FALL * np.std(levels - np.polyval(line, x))
    return bool(is_straight and -line[0] > speed / SAME_RESONATOR)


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
