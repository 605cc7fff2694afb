"""Every ring-down in a power against time.

The record is cut wherever a strike or a drive raises its level (`rises.py`). A rise that is gone
again far sooner than the resonator could lose it is a burst, and makes no cut. In each piece the
free decay starts after the strike or the drive (`start.py`), and runs until the next cut.
"""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

import numpy as np

from analysis.arrays import Floats
from analysis.modes.ring_downs.levels import (
    HALF_POWER_DB,
    NOISE_DEVIATIONS,
    Fall,
    fall_of,
    lasting,
    levels_of,
    scatter_of,
)
from analysis.modes.ring_downs.rises import (
    LEAST_RISE_DB,
    Rise,
    are_chance,
    find_rises,
    is_high_enough,
)
from analysis.modes.ring_downs.start import (
    FEWEST_POINTS,
    end_of_drive,
    end_of_weaker_drive,
    peak_of_strike,
)

# The ring-downs of one resonator fall at speeds within this factor of each other, even though each
# may hold other modes or reach other amplitudes.
SAME_RESONATOR = 5
SOFT_DB = 10.0  # A level this far below the loudest is no drive that has come back.
CREST_QUANTILE = 0.9  # This quantile of some levels stands for their crests.
NOISE_POINTS = 60  # The scatter after a rise is measured over so many points.
# A record whose falls have fewer points than this is searched again, with so many times as many.
RESOLVED_POINTS, FINER = 24, 16
DOUBLE_MERIT_DB = 20.0  # A fall that starts this much louder is as good as one of twice the area.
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
        old = self.fall
        fall = Fall(old.area * length, old.length * length, old.level_db, old.speed / length)
        return Span(onset=self.onset * length, start=self.start * length, stop=stop, fall=fall)


def find_in_powers(powers: Floats, *, steady_drive: bool = True) -> list[Span]:
    """Return every ring-down, in order of time. The list is empty if the power nowhere falls.

    powers: shape (n,), evenly spaced in time and in any unit. A few thousand points are best.
    steady_drive: whether only a steady level counts as a drive. An instrument's envelope also
        shows a drive that is being tuned, and a sudden drop at its end.
    """
    levels = levels_of(powers)
    rises = find_rises(levels)
    spans = _pieces(powers, levels, rises, steady_drive)
    # A burst, a fade or a beat may spoil the speed of any one piece.
    large = best_of(spans).fall.area / SAME_RESONATOR
    speed = median_low([s.fall.speed for s in spans if s.fall.speed and s.fall.area > large] or [0])
    if (kept := _without_bursts(levels, rises, speed)) != rises:
        rises, spans = kept, _pieces(powers, levels, kept, steady_drive)

    # A rise that no ring-down follows may be a drive that comes back. If it is soft, it is noise.
    best = best_of(spans).fall
    loudest = lasting(levels).max()
    kept = [
        rise
        for rise, span in zip(rises, spans[1:], strict=True)
        if _rings_like(span.fall, best) or levels[rise.top] > loudest - SOFT_DB
    ]
    if steady_drive and kept and are_chance(kept, levels):
        kept = []
    if kept != rises:
        spans = _pieces(powers, levels, kept, steady_drive)
    return _ring_downs_among(spans, levels)


def _ring_downs_among(spans: list[Span], levels: Floats) -> list[Span]:
    """Return the best of the pieces into which the `levels` were cut, and those like it."""
    best = best_of(spans)
    if not best.fall.speed:
        return []
    # No rise vouches for the first piece, so its fall must be as high as a rise would have to be.
    first = levels[spans[0].start : spans[0].stop]
    first_is_high = is_high_enough(
        np.median(first[-FEWEST_POINTS:]), first[0], lasting(levels).max()
    )
    others = spans if first_is_high or spans[0] is best else spans[1:]
    return [span for span in others if span is best or _rings_like(span.fall, best.fall)]


def best_of(spans: list[Span]) -> Span:
    """Return the ring-down that tells most, as it is loud and decays far and for long."""

    def merit(span: Span) -> tuple[bool, float]:
        loudness = 2 ** (span.fall.level_db / DOUBLE_MERIT_DB)
        return span.fall.speed > 0, span.fall.area * loudness

    return max(spans, key=merit)


def is_unresolved(spans: list[Span]) -> bool:
    """Return whether ring-downs may be too brief for the points in which these were found."""
    return all(span.fall.length < RESOLVED_POINTS for span in spans)


def advice_on(count: int) -> str | None:
    """Return the advice on a record with so many ring-downs, or None for just one."""
    if count < 2:
        return None
    return (
        f"The record holds {count} ring-downs, and only the best is fitted. --each fits them all."
    )


def start_of_decay(powers: Floats) -> int:
    """Return the first point of the best free decay in `powers`, or 0 if there is none."""
    spans = find_in_powers(powers)
    return best_of(spans).start if spans else 0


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
        if not steady_drive:
            start = min(start + end_of_weaker_drive(levels[start:stop]), stop - 1)
        onset = first + int(np.argmax(levels[piece] > levels[start] - HALF_POWER_DB))
        spans.append(Span(onset=onset, start=start, stop=stop, fall=fall_of(levels[start:stop])))
    return spans


def _without_bursts(levels: Floats, rises: list[Rise], speed: float) -> list[Rise]:
    """Return those of the `rises` that last, and flatten the bursts among the others in `levels`.

    `speed` is that of the resonator's free decay, in dB per point.
    """
    lifetime = min(LIFETIME_DB / speed, len(levels)) if speed else len(levels)
    # Noise, ripple and a dropout do not move the median over a tenth of a lifetime.
    width = max(round(lifetime / 10), 1)
    loudest = lasting(levels).max()
    kept = []
    for rise in rises:
        before = levels[max(rise.foot + 1 - width, 0) : rise.foot + 1]
        base_db = np.median(before)
        if length := _burst_length(levels[rise.foot :] - base_db, rise, lifetime):
            end = min(rise.foot + length, len(levels) - 1)
            after_db = np.median(levels[end : end + width])
            # A loud click or a brief drive is no mere burst if it leaves the resonator ringing.
            if levels[rise.top] > loudest - SOFT_DB and after_db > before.max() + LEAST_RISE_DB:
                kept.append(rise)
            else:
                levels[rise.foot + 1 : end] = after_db
            continue
        before_the_top = levels[max(rise.top - width, rise.foot + 1) :][:width]
        top_db = max(np.median(before_the_top), np.median(levels[rise.top :][:width]))
        # Where the signal fades in and out, its true level is that of its crests.
        crests_db = np.quantile(before, CREST_QUANTILE)
        # A rumble swings as much after a rise as in it, but a ringing is smooth.
        noise_db = NOISE_DEVIATIONS * scatter_of(levels[rise.top :][:NOISE_POINTS])
        if is_high_enough(crests_db, top_db, loudest) and top_db - base_db > noise_db:
            kept.append(rise)
    return kept


def _burst_length(heights: Floats, rise: Rise, lifetime: float) -> int:
    """Return how many points a rise lasts if it is a burst, and otherwise 0.

    A burst is over within a lifetime, and ends faster than a free decay could.

    heights: the level from the foot of the `rise` on, in dB over that before it.
    lifetime: the resonator's, in points.
    """
    top = rise.top - rise.foot
    third_db = heights[top] / 3
    raised = np.flatnonzero(heights[: round(2 * lifetime) + top + 1] > third_db)
    if third_db <= 0:
        return 0
    # The rise is over when the level stays down for as long as it was up.
    gaps = np.diff(raised, append=np.inf)
    end = int(raised[np.argmax((gaps > raised) & (raised >= top))]) + 1
    ending = end - 1 - int(np.flatnonzero(heights[:end] > 2 * third_db)[-1])
    free_third = third_db / LIFETIME_DB * lifetime  # A free decay takes so long to lose a third.
    is_fast = ending < free_third / SAME_RESONATOR or end < free_third / 2
    is_over = end < min(lifetime, len(heights))
    return end + ending + 1 if is_fast and is_over else 0


def _rings_like(fall: Fall, best: Fall) -> bool:
    """Return whether a fall is long enough to be fitted, and about as fast as the `best` one."""
    is_long = fall.length >= FEWEST_POINTS // 2 and fall.speed * fall.length >= HALF_POWER_DB / 2
    return is_long and best.speed / SAME_RESONATOR < fall.speed < best.speed * SAME_RESONATOR
