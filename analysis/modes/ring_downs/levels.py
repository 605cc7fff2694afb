"""A record's level in decibels, and the measures of it that the rest of this package shares."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats

SPIKE_POINTS = 5  # A running median over so many points removes a spike, which fills two.
DYNAMIC_RANGE = 1e-30  # A smaller share of the highest power is silence, which has no logarithm.
HALF_POWER_DB = 3.0
# A fall has lasted until it has covered this share of the area between the level and its end.
MOST_OF_THE_AREA = 0.9
SPEED_BLOCKS = 16  # The speed of a fall is measured between the medians of about so many blocks.
SD_PER_MEDIAN_DEVIATION = 1.48  # This holds for a normal distribution.
NOISE_DEVIATIONS = 4  # Noise seldom moves the level by so many of its standard deviations.


@dataclass(frozen=True)
class Fall:
    """This tells how a stretch of the level falls. Bursts, beats and a floor hardly change it."""

    area: float  # between the level and that of the later half, in dB times points
    length: int  # the number of points that hold most of that area
    level_db: float  # at its start, by its straight line
    speed: float  # over that length, in dB per point; 0 if the fall may be noise

    def line(self, count: int) -> Floats:
        """Return the straight line of this fall, in dB, at its first `count` points."""
        return self.level_db - self.speed * np.arange(count, dtype=float)


def levels_of(powers: Floats) -> Floats:
    """Return the level of n powers in dB, without spikes."""
    least = max(DYNAMIC_RANGE * powers.max(), np.finfo(float).tiny)
    despiked = ndimage.median_filter(powers, SPIKE_POINTS, mode="nearest")
    return 10 * np.log10(np.maximum(despiked, least))


def lasting(levels: Floats) -> Floats:
    """Return the levels without any peak as brief as a spike that a window has blurred."""
    return ndimage.grey_opening(levels, SPIKE_POINTS + 2, mode="nearest")


def ceiling_of(levels: Floats) -> Floats:
    """Return the highest level that is still to come, which passes over the nulls of a beat."""
    return np.maximum.accumulate(levels[::-1])[::-1]


def time_above(ceiling: Floats, level: float) -> int:
    """Return for how many points a `ceiling` stays above `level`."""
    return int(np.count_nonzero(ceiling > level))


def scatter_of(levels: Floats) -> float:
    """Return the standard deviation of the levels about a smooth trend, in dB.

    It is taken from second differences across the running median, which smooths shorter ones.
    """
    spaced = levels[::SPIKE_POINTS]
    if len(spaced) < 3:
        return 0.0
    return SD_PER_MEDIAN_DEVIATION * float(np.median(np.abs(np.diff(spaced, 2)))) / 6**0.5


def fall_of(levels: Floats) -> Fall:
    """Return how far, for how long and how fast the `levels` fall from their first point."""
    later = levels[len(levels) // 2 :]
    # A floor may wander, so the level counts only while it is clear of the floor's usual range.
    areas = np.cumsum(levels - np.quantile(later, 3 / 4))
    area = float(areas.max())
    length = int(np.argmax(areas >= MOST_OF_THE_AREA * area)) + 1
    if area <= 0 or length < 2:
        return Fall(0.0, 0, float(levels[0]), 0.0)
    speed = _median_speed(levels[:length])
    noise = scatter_of(levels) * (SPIKE_POINTS * length) ** 0.5  # This is the area's own noise.
    is_clear = speed > 0 and area > NOISE_DEVIATIONS * noise
    level_db = float(np.median(levels[:length] + speed * np.arange(length)))
    return Fall(area, length, level_db, speed if is_clear else 0.0)


def _median_speed(levels: Floats) -> float:
    """Return the median of the speeds between all pairs of blocks, as Theil and Sen do."""
    length = max(len(levels) // SPEED_BLOCKS, 1)
    count = len(levels) // length
    blocks = np.median(levels[: count * length].reshape(count, length), axis=1)
    earlier, later = np.triu_indices(count, 1)
    return float(np.median((blocks[earlier] - blocks[later]) / (later - earlier))) / length
