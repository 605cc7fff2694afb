"""Every ring-down in a power against time.

The record is cut wherever a strike or a drive raises its level (`rises.py`). A rise that is gone
again far sooner than the resonator could lose it is a burst, and makes no cut. In each piece the
free decay starts after the strike or the drive (`start.py`), and runs until the next cut.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from analysis.arrays import Floats
from analysis.modes.ring_downs.levels import (
    HALF_POWER_DB,
    Fall,
    ceiling_of,
    fall_of,
    levels_of,
    time_above,
)
from analysis.modes.ring_downs.rises import RISE_PER_SHORTFALL, Rise, find_rises
from analysis.modes.ring_downs.start import FEWEST_POINTS, end_of_drive, peak_of_strike

# The ring-downs of one resonator fall at speeds within this factor of each other, even though each
# may hold other modes or reach other amplitudes.
SAME_RESONATOR = 5
LIFETIME_DB = 8.686  # The level falls by so much in one lifetime.


@dataclass(frozen=True, kw_only=True)
class Span:
    """This tells where one ring-down lies, by the indices of the points that were searched."""

    onset: int  # where the strike or the drive first reaches half of the power at `start`
    start: int  # the first point of the free decay, or of the drop that ends a drive
    stop: int  # one past its last point, which is before the next strike or drive
    fall: Fall

    def scaled(self, length: int, size: int) -> "Span":
        """Return the span in samples, if each point stands for `length` of the record's `size`."""
        is_last = (self.stop + 1) * length > size
        stop = size if is_last else self.stop * length
        return replace(self, onset=self.onset * length, start=self.start * length, stop=stop)


def find_in_powers(powers: Floats, *, steady_drive: bool = True) -> list[Span]:
    """Return every ring-down, in order of time. The list is empty if the power nowhere falls.

    powers: shape (n,), evenly spaced in time and in any unit. A few thousand points are best.
    steady_drive: whether only a steady level counts as a drive. An instrument's envelope also
        shows a drive that is being tuned, and a sudden drop at its end.
    """
    levels = levels_of(powers)
    rises = find_rises(levels)
    spans = _pieces(powers, levels, rises, steady_drive)
    speed = best_of(spans).fall.speed
    lasting = []
    for rise, span in zip(rises, spans[1:], strict=True):
        if length := _burst_length(levels[rise.foot : span.stop], rise, speed):
            levels[rise.foot : rise.foot + length] = levels[rise.foot]
        else:
            lasting.append(rise)
    if len(lasting) < len(rises):
        spans = _pieces(powers, levels, lasting, steady_drive)

    best = best_of(spans)
    if not best.fall.speed:
        return []
    # No rise vouches for the first piece, so its fall must be as high as a rise would have to be.
    first = levels[spans[0].start : spans[0].stop]
    if spans[0] is not best and np.ptp(first) < RISE_PER_SHORTFALL * (levels.max() - first[0]):
        spans = spans[1:]
    return [span for span in spans if span is best or _rings_like(span.fall, best.fall)]


def best_of(spans: list[Span]) -> Span:
    """Return the ring-down that tells most: the one that decays furthest and for longest."""
    return max(spans, key=lambda span: (span.fall.speed > 0, span.fall.area))


def start_of_decay(powers: Floats) -> int:
    """Return the first point of the free decay, in `powers` that hold one ring-down at most."""
    spans = find_in_powers(powers)
    return spans[0].start if spans else 0


def _pieces(powers: Floats, levels: Floats, rises: list[Rise], steady_drive: bool) -> list[Span]:
    """Return the decay before the first of the `rises`, and the one after each of them."""
    spans: list[Span] = []
    for first, next_foot in pairwise([0, *(rise.foot for rise in rises), len(powers)]):
        stop = max(next_foot, first + 1)
        piece = slice(first, stop)
        if drive_end := end_of_drive(levels[piece], steady=steady_drive):
            start = min(first + drive_end + 1, stop - 1)
        else:
            start = first + peak_of_strike(powers[piece], levels[piece], struck=len(spans) > 0)
        onset = first + int(np.argmax(levels[piece] > levels[start] - HALF_POWER_DB))
        spans.append(Span(onset=onset, start=start, stop=stop, fall=fall_of(levels[start:stop])))
    return spans


def _burst_length(levels: Floats, rise: Rise, speed: float) -> int:
    """Return how many points a rise lasts if it is a burst, and otherwise 0.

    A burst is over within a lifetime, and ends faster than a free decay could.

    levels: in dB, from the foot of the `rise` until the next one.
    speed: that of the resonator's free decay, in dB per point.
    """
    ceiling = ceiling_of(levels)
    upper = time_above(ceiling, rise.base_db + rise.height_db * 2 / 3)
    lower = time_above(ceiling, rise.base_db + rise.height_db / 3)
    ends_fast = rise.height_db / 3 > SAME_RESONATOR * speed * (lower - upper)
    if lower == len(ceiling) or not ends_fast or speed * lower > LIFETIME_DB:
        return 0
    return lower + (lower - upper) + 1


def _rings_like(fall: Fall, best: Fall) -> bool:
    """Return whether a fall is long enough to be fitted, and about as fast as the `best` one."""
    is_long = fall.length >= FEWEST_POINTS // 2 and fall.speed * fall.length >= HALF_POWER_DB / 2
    return is_long and best.speed / SAME_RESONATOR < fall.speed < best.speed * SAME_RESONATOR
