"""The stretch of an envelope that is fitted: after the drive's drop, and above the noise floor.

The finder of ring-downs tells where the drive ends and where it comes back. In decibels, the time
between them holds a drop (`drop.py`), a straight line, and then a floor (`floor.py`).
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.errors import FitError
from analysis.modes.envelope.drop import after_transient, drop_length
from analysis.modes.envelope.floor import Floor, keeps_falling, measure_floor, reaches_floor
from analysis.modes.envelope.noise import block_means
from analysis.modes.envelope.sweep import refreshed_length
from analysis.modes.ring_downs.find import (
    FINER,
    LIFETIME_DB,
    Span,
    best_of,
    find_in_powers,
    is_unresolved,
)
from analysis.modes.ring_downs.levels import levels_of

MOST_POINTS = 4096  # A longer record is averaged down to so many, to find its ring-downs.
# An envelope is of one mode, whose ring-downs fall at speeds within this factor of each other. Any
# other fall is a drive that is being tuned.
SAME_MODE = 1.5
FEWEST_SAMPLES = 6  # A level, a rate and the noise about them need so many samples.
# This is the message of every FitError that finds no free decay.
NO_DECAY = (
    "No free decay stands above the noise. Is the record an amplitude, on this scale, and with "
    f"{FEWEST_SAMPLES} samples or more in its decay?"
)


@dataclass(frozen=True)
class FreeDecay:
    """This tells where the free decay lies in a record, by the indices of its samples."""

    first: int  # the first sample after the transient that follows the drive
    last: int  # one past the last sample that is fitted
    floor: Floor | None  # None if the record ends above the noise floor
    span: Span  # the whole ring-down, from the end of its drive
    ring_downs: int  # how many the record holds, of which this is the best


def find_in_envelope(powers: Floats) -> list[Span]:
    """Return every ring-down in `powers`, which are n squared amplitudes, counted in samples."""
    size = refreshed_length(powers)
    for points in (MOST_POINTS, FINER * MOST_POINTS):
        means, length = block_means(powers[:size], points)
        found = find_in_powers(means, steady_drive=False)
        if length == 1 or not is_unresolved(found):
            break
    spans = [span.scaled(length, size) for span in found]
    speed = best_of(spans).fall.speed if spans else 0.0
    return [span for span in spans if speed / SAME_MODE < span.fall.speed < speed * SAME_MODE]


def find_free_decay(powers: Floats) -> FreeDecay:
    """Return where the best free decay lies in `powers`, which are n positive squared amplitudes.

    Raises FitError if there is none, or if it is too short to fit.
    """
    spans = find_in_envelope(powers)
    if not spans:
        raise FitError(NO_DECAY)
    span = best_of(spans)
    last, floor = _end_and_floor(powers, span)
    first = after_transient(powers, after_drop(powers, span), last, LIFETIME_DB / span.fall.speed)
    if last - first < FEWEST_SAMPLES:
        raise FitError(
            f"The free decay lasts under {FEWEST_SAMPLES} samples, which is too few to fit. "
            "Sample it faster."
        )
    return FreeDecay(first, last, floor, span, len(spans))


def after_drop(powers: Floats, span: Span) -> int:
    """Return the index of the first sample after the drop, in the ring-down that `span` marks."""
    return span.start + drop_length(levels_of(powers[span.start : span.stop]), span.fall)


def _end_and_floor(powers: Floats, span: Span) -> tuple[int, Floor | None]:
    """Return the index after the last sample to fit, and the floor if the ring-down reaches one."""
    levels = levels_of(powers[span.start : span.stop])
    line = span.fall.line(len(levels))
    drop = drop_length(levels, span.fall)
    on_floor = reaches_floor(levels, line, max(drop, span.fall.length // 2))
    if on_floor is None:
        return span.stop, None
    floor = measure_floor(powers, span.start + on_floor, span.stop)
    above_floor = int(np.count_nonzero(line > floor.lowest_fitted_db))
    # One lifetime is fitted, however near the floor it is.
    shortest = max(round(LIFETIME_DB / span.fall.speed), FEWEST_SAMPLES)
    length = min(max(above_floor, drop + shortest), len(levels))
    if keeps_falling(levels[(length + len(levels)) // 2 :], span.fall.speed):
        return span.stop, None
    return span.start + length, floor
