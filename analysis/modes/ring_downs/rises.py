"""Where a strike or a drive raises the level, as opposed to a beat or the noise.

A strike lifts the level at once. A drive rings a resonator up about as slowly as a beat climbs out
of its null. But the free decay before it was straight in decibels, and a beat falls ever faster.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.modes.ring_downs.levels import HALF_POWER_DB, time_above

LEAST_RISE_DB = 4.0  # A smaller rise is a knock or a ripple, and the decay goes on through it.
# A rise whose top is some way below the record's loudest must be this share of that way high.
# So a soft pluck counts if it comes out of silence, and a knock on a faded ringing does not.
RISE_PER_SHORTFALL = 0.6
# A rise is sudden if the level had been under its half height for so many times as long as it then
# takes to reach three quarters. A beat gives 6 at most.
SUDDEN = 12
# A fall is timed from each of these depths to the next. It is straight if the first step takes at
# most so many times as long as the second. A beat gives 1.4 or more.
DEPTHS_DB = (1, 4, 7)
STRAIGHT = 1.2
SHORTEST_STEP = 4  # A step of fewer points cannot be timed as well as that.


@dataclass(frozen=True)
class Rise:
    """This is one rise of the level, by the indices of its points."""

    foot: int  # the last point that the strike or the drive has not yet reached
    top: int
    base_db: float  # the level from which it rises
    height_db: float


def find_rises(levels: Floats) -> list[Rise]:
    """Return the rises that a strike, a drive or a burst has made in the `levels`, in dB."""
    rises: list[Rise] = []
    loudest = levels.max()
    last_crest = 0
    for trough, crest in _swings(levels):
        base_db = float(levels[trough])
        height_db = float(levels[crest]) - base_db
        if height_db < RISE_PER_SHORTFALL * (loudest - levels[crest]):
            continue
        swing = _Swing(levels[last_crest : crest + 1], trough - last_crest)
        since_last_rise = levels[rises[-1].top if rises else 0 : trough + 1]
        is_drive = _is_driven_again(since_last_rise, levels[crest])
        if (is_drive or swing.is_sudden()) and not swing.is_dropout():
            rises.append(Rise(last_crest + swing.foot(), crest, base_db, height_db))
        last_crest = crest
    return rises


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


def _is_driven_again(before: Floats, crest_db: float) -> bool:
    """Return whether the levels `before` a rise decayed freely, from about the level it regains."""
    top_db = before.max()
    if abs(crest_db - top_db) > HALF_POWER_DB or before[-1] > top_db - DEPTHS_DB[-1]:
        return False
    leaves_top = np.flatnonzero(before > top_db - DEPTHS_DB[0])[-1]
    lowest = np.minimum.accumulate(before[leaves_top:])
    first_step, second_step = np.diff([time_above(lowest, top_db - db) for db in DEPTHS_DB])
    return bool(second_step >= SHORTEST_STEP and first_step < STRAIGHT * second_step)


class _Swing:
    """This is the level from one crest to the next, with the index of the trough between them."""

    def __init__(self, levels: Floats, trough: int) -> None:
        self.levels = levels
        self.trough = trough
        self.shares = (levels - levels[trough]) / (levels[-1] - levels[trough])  # of the rise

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

    def is_dropout(self) -> bool:
        """Return whether the level only returns to where it was, before it vanished as suddenly."""
        before_the_gap = self.left(1 / 4) - self.rise_time(1 / 4, 7 / 8) - 1
        change_db = self.levels[-1] - self.levels[max(before_the_gap, 0)]
        is_quick = self.rise_time(1 / 4, 7 / 8) <= SHORTEST_STEP
        return bool(is_quick and abs(change_db) < HALF_POWER_DB)

    def foot(self) -> int:
        """Return the last point before the rise.

        Noise hides where it begins, so that is reckoned back from its middle.
        """
        foot = self.regained(1 / 2) - self.rise_time(1 / 2, 3 / 4) - 1
        lowest_quarter = np.flatnonzero(self.shares[: self.regained(1 / 2)] <= 1 / 4)
        return max(min(foot, int(lowest_quarter[-1])), 0)
