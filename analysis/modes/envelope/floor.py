"""The noise floor on which an envelope's decay ends. P is the squared amplitude."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.modes.envelope.noise import block_means, slow_variance
from analysis.modes.ring_downs.find import SAME_RESONATOR

FEWEST_ON_FLOOR = 16  # Fewer samples do not measure a floor.
FLOOR_POINTS = 800  # The floor is averaged down to so many points, to measure its error.
# The record is on its floor when its mean power from there on is so far above the line. A decay
# that only slows down stays closer.
FLOOR_OVER_LINE_DB = 10
STRAIGHT_FALL = 20  # A second decay falls by so many times its scatter. No floor wanders so evenly.
# A floor is raw noise if var P / (mean P)² exceeds this. That ratio is 1 for noise alone, and far
# less if the noise is averaged or the floor is steady.
RAW_NOISE_VARIANCE = 0.6
# The fit ends where the ringing's power is this many times that of a floor of raw noise, which
# adds to the power exactly.
ABOVE_RAW_NOISE = 1
# How a smooth floor adds is not known, so the fit ends at this many times its power.
ABOVE_SMOOTH_FLOOR = 4


@dataclass(frozen=True)
class Floor:
    """This is the noise floor on which a record ends, with any steady leak of the drive in it."""

    power: float  # the mean of P
    sd: float  # the standard deviation of that mean
    is_raw_noise: bool  # Otherwise the floor is smooth: it is averaged noise, or a steady leak.
    samples: slice  # where it was measured

    @property
    def lowest_fitted_db(self) -> float:
        """Return the level of the ringing down to which it is fitted."""
        above = ABOVE_RAW_NOISE if self.is_raw_noise else ABOVE_SMOOTH_FLOOR
        return 10 * math.log10(above * self.power)


def reaches_floor(levels: Floats, line: Floats, earliest: int) -> int | None:
    """Return the index from which the `levels` stay far above the `line`, or None if there is none.

    It is not before `earliest`, and leaves enough samples to measure a floor.
    """
    powers = 10 ** (levels / 10)
    mean_from_here = np.cumsum(powers[::-1])[::-1] / np.arange(len(powers), 0, -1)
    on_floor = 10 * np.log10(mean_from_here) > line + FLOOR_OVER_LINE_DB
    candidates = np.flatnonzero(on_floor[earliest:-FEWEST_ON_FLOOR])
    return earliest + int(candidates[0]) if len(candidates) else None


def keeps_falling(levels: Floats, speed: float) -> bool:
    """Return whether the last `levels` are a second decay, after one of this `speed`."""
    if len(levels) < FEWEST_ON_FLOOR:
        return False
    x = np.arange(len(levels))
    line = np.polyfit(x, levels, 1)
    is_straight = -line[0] * len(levels) > STRAIGHT_FALL * np.std(levels - np.polyval(line, x))
    return bool(is_straight and -line[0] > speed / SAME_RESONATOR)


def measure_floor(powers: Floats, first: int, end: int) -> Floor:
    """Return the noise floor, from the later three quarters of the samples between two indices."""
    samples = slice(first + (end - first) // 4, end)
    tail = powers[samples]
    means, _ = block_means(tail, FLOOR_POINTS)
    sd = math.sqrt(slow_variance(means - means.mean(), 1) / len(means))
    level = float(tail.mean())
    is_raw_noise = bool(tail.var() > RAW_NOISE_VARIANCE * level**2)
    return Floor(level, sd, is_raw_noise, samples)
