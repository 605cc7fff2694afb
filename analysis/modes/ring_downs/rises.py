"""Where a strike or a drive raises the level, as opposed to a beat or the noise.

A beat climbs out of its null no faster than it fell into it, and each crest is lower than the last.
A strike lifts the level at once. A drive takes longer, but at first it still rings the resonator up
faster than that had decayed, and it brings the level back to where it was.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.modes.ring_downs.levels import HALF_POWER_DB, lasting

LEAST_RISE_DB = 4.0  # A smaller rise is a knock or a ripple, and the decay goes on through it.
# A rise whose top is some way below the record's loudest must be this share of that way high.
# So a soft pluck counts if it comes out of silence, and a knock on a faded ringing does not.
RISE_PER_SHORTFALL = 0.6
# A rise is sudden if the level had been under its half height for so many times as long as it then
# takes to reach three quarters. A beat gives 6 at most.
SUDDEN = 12
# A drive rings a resonator up at least this many times as fast as it had decayed, in one of these
# parts of the rise. A beat gives 1 at most.
RING_UP_SPEED = 1.5
RING_UP_PARTS = ((1 / 8, 1 / 2), (1 / 2, 3 / 4))
LEAST_RING_UP_DB = 8.0  # In a smaller rise, the two speeds differ too little.
# Beats give a ring-down a few crests near its top. Noise has far more than so
# many for each one that is sudden by chance.
MOST_SWINGS_PER_RISE = 6
LONGEST_WAIT = 4096  # A rise is compared with at most so many points, which bounds the work.
DROPOUT_POINTS = 4  # The level vanishes within so many points, when samples are lost.


@dataclass(frozen=True)
class Rise:
    """This is one rise of the level, by the indices of its points."""

    foot: int  # the last point that the strike or the drive has not yet reached
    top: int


def find_rises(levels: Floats) -> list[Rise]:
    """Return the rises that a strike, a drive or a burst has made in the `levels`, in dB."""
    rises: list[Rise] = []
    loudest = lasting(levels).max()
    for trough, crest in _swings(levels):
        if not is_high_enough(levels[trough], levels[crest], loudest):
            continue
        first = max(rises[-1].top if rises else 0, trough - LONGEST_WAIT)
        swing = _Swing(levels[first : crest + 1], trough - first)
        if (swing.is_sudden() or swing.is_ring_up()) and not swing.is_dropout():
            rises.append(Rise(first + swing.foot(), crest))
    return rises


def is_high_enough(base_db: float, top_db: float, loudest_db: float) -> bool:
    """Return whether a rise from one level to another may be a new ring-down's."""
    return bool(top_db - base_db >= max(LEAST_RISE_DB, RISE_PER_SHORTFALL * (loudest_db - top_db)))


def are_chance(rises: list[Rise], levels: Floats) -> bool:
    """Return whether the `levels` swing up as high so often that these `rises` are only noise."""
    typical_db = np.median([levels[rise.top] for rise in rises])
    as_high = sum(levels[crest] > typical_db - LEAST_RISE_DB for _, crest in _swings(levels))
    return bool(as_high > MOST_SWINGS_PER_RISE * (len(rises) + 1))


def _swings(levels: Floats) -> list[tuple[int, int]]:
    """Return the indices of each trough and of the crest that follows it.

    The level moves by `LEAST_RISE_DB` or more from each of them to the next.
    """
    values = levels.tolist()
    swings = []
    trough = crest = 0
    rising = False
    for k, value in enumerate(values):
        if rising:
            if value > values[crest]:
                crest = k
            elif value < values[crest] - LEAST_RISE_DB:
                swings.append((trough, crest))
                trough, rising = k, False
        elif value <= values[trough]:
            trough = k
        elif value > values[trough] + LEAST_RISE_DB:
            crest, rising = k, True
    return [*swings, (trough, crest)] if rising else swings


class _Swing:
    """This is the level from the top of the last rise to a crest, and the trough before that crest.

    Heights are given as shares of the rise from the trough to the crest.
    """

    def __init__(self, levels: Floats, trough: int) -> None:
        self.levels = levels
        self.trough = trough
        self.height_db = levels[-1] - levels[trough]
        self.shares = (levels - levels[trough]) / self.height_db

    def left(self, share: float) -> int:
        """Return the last point before the trough at which the level was above `share`, or 0."""
        return int(np.flatnonzero(self.shares[: self.trough] > share).max(initial=0))

    def regained(self, share: float) -> int:
        """Return the first point after the trough at which the level is above `share`."""
        return self.trough + int(np.argmax(self.shares[self.trough :] > share))

    def rise_time(self, low: float, high: float) -> int:
        """Return how many points the level takes to rise from the share `low` to `high`."""
        end = self.regained(high)
        return end - int(np.flatnonzero(self.shares[:end] <= low)[-1])

    def is_sudden(self) -> bool:
        """Return whether the rise is far quicker than the wait for it."""
        wait = self.regained(1 / 2) - self.left(1 / 2)
        return wait > SUDDEN * self.rise_time(1 / 2, 3 / 4)

    def is_ring_up(self) -> bool:
        """Return whether the level regains its last top, and starts back faster than it fell."""
        shortfall_db = self.levels[: self.trough + 1].max() - self.levels[-1]
        if shortfall_db > HALF_POWER_DB or self.height_db < LEAST_RING_UP_DB:
            return False
        for low, high in RING_UP_PARTS:
            # The points are counted, since noise moves the moment at which a level is crossed.
            is_within = (low < self.shares) & (self.shares <= high)
            falling = np.count_nonzero(is_within[self.left(high) : self.trough])
            rising = np.count_nonzero(is_within[self.trough :])
            if falling > RING_UP_SPEED * (rising + 1):
                return True
        return False

    def is_dropout(self) -> bool:
        """Return whether the level only returns to where it was, before it vanished abruptly."""
        vanished = self.left(1 / 2)
        gap = self.regained(1 / 2) - vanished
        if vanished < gap or self.left(1 / 4) - self.left(3 / 4) > DROPOUT_POINTS:
            return False
        before_db = np.median(self.levels[vanished - gap : vanished + 1])
        return bool(abs(self.levels[-1] - before_db) < HALF_POWER_DB)

    def foot(self) -> int:
        """Return the last point before the rise.

        Noise hides where it begins, so that is reckoned back from its middle.
        """
        foot = self.regained(1 / 2) - self.rise_time(1 / 2, 3 / 4) - 1
        lowest_quarter = np.flatnonzero(self.shares[: self.regained(1 / 2)] <= 1 / 4)
        return max(min(foot, int(lowest_quarter[-1])), 0)
