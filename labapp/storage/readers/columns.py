"""Which of a table's columns are signals, and which column of times belongs to each."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labapp.storage.readers.channel import Axis, Channel
from labapp.storage.readers.labels import (
    CHUNK,
    INDEX,
    TIME,
    VOLTS,
    are_one_recording,
    mentions_time,
    run_of,
    seconds_in,
    squeezed,
)
from labapp.storage.readers.timing import GLANCE, are_whole, is_even_ramp, is_ramp

HALF_A_DAY_S = 43_200.0  # after which a clock's face begins again
COUNTING = 0.9  # of an index's steps are 1. The rest are where it begins again, or skips
UNITS_BY_NAME = {"xvalue": 1.0, "millis": 1e-3, "micros": 1e-6}  # LabVIEW's and Arduino's


@dataclass(frozen=True, eq=False)
class Column:
    values: NDArray[Any]
    name: str = ""
    unit: str = ""
    is_clock: bool = False
    leads: bool = False  # whether it stands where times do: first, or after a gap in the table


def channels_in(columns: list[Column], simultaneous: bool = False) -> dict[int, Channel]:
    """The signals, by their places. `simultaneous`: the file shows that all were taken at once,
    even if each has times of its own."""
    axes = _axes(columns)
    chunks = [k for k, column in enumerate(columns) if k not in axes and is_chunk(column)]
    signals = [k for k in range(len(columns)) if k not in axes and k not in chunks]
    if not signals:  # of use only as the times of another file
        signals = [len(columns) - 1]
        axes.pop(signals[0], None)
    own = _axes_of(signals, axes)
    signals = [k for k in signals if not np.isnan(columns[k].values).all()]
    together = simultaneous or (
        are_one_recording(columns[k].name for k in signals)
        and _start_together([axes[place] for place in set(own.values()) if place in axes])
    )
    channels = {}
    for k in signals:
        column, axis = columns[k], axes.get(own[k])
        record = run_of(column.name) + ("" if together else f" at the times of column {own[k]}")
        doubts = () if axis and axis.is_time else _joins([columns[chunk] for chunk in chunks])
        channels[k] = Channel(
            column.name, column.values, axis=axis, unit=column.unit, record=record, doubts=doubts
        )
    return channels


def axis_of(column: Column) -> Axis | None:
    """The column as times or as sample numbers, if it is either."""
    values = column.values
    if values.dtype.kind == "c" or column.unit in VOLTS:
        return None
    if column.is_clock:
        return Axis(_unwrapped(values), 1.0, is_time=True, is_clock=True)
    if _is_time(column):
        unit_s = seconds_in(column.unit) or UNITS_BY_NAME.get(squeezed(column.name))
        return Axis(values, unit_s, is_time=True, strange_unit="" if unit_s else column.unit)
    if is_chunk(column):
        return None
    named = column.unit == "sequence" or bool(INDEX.fullmatch(squeezed(column.name)))
    if _counts(values) or is_even_ramp(values) or ((named or column.leads) and is_ramp(values)):
        return Axis(values)
    return None


def is_chunk(column: Column) -> bool:
    """Whether it numbers the blocks in which the samples were taken or sent."""
    word = squeezed(column.name)
    if not (CHUNK.fullmatch(word) or INDEX.fullmatch(word)) or column.values.dtype.kind == "c":
        return False
    numbers = _finite(column.values)
    steps = np.diff(numbers)
    return are_whole(numbers) and bool(np.all(steps >= 0) and np.any(steps == 0))


def best_axis(axes: list[Axis]) -> Axis:
    """Elapsed time is worth more than a clock, a clock more than ticks, and those than an index."""

    def worth(axis: Axis) -> tuple[bool, ...]:
        values, known = _finite(axis.values), axis.unit_s is not None
        moves = len(values) > 1 and values[0] != values[-1]
        return moves, known and not axis.is_clock, known, axis.is_time, not are_whole(values)

    return max(axes, key=worth)


def _axes(columns: list[Column]) -> dict[int, Axis]:
    axes = {k: axis for k, axis in enumerate(map(axis_of, columns)) if axis}
    last = columns[-1].values
    if not axes and len(columns) > 1 and last.dtype.kind != "c" and is_ramp(last):
        return {len(columns) - 1: Axis(last)}
    return axes


def _is_time(column: Column) -> bool:
    """A T may be a temperature, an (H) horizontal, a (min) a minimum, and a "time trace" a signal:
    for those the values decide."""
    word, unit_s = squeezed(column.name), seconds_in(column.unit)
    if unit_s and (unit_s <= 1 or mentions_time(column.name)):
        return True
    if TIME.fullmatch(word) and (word != "t" or column.leads):
        return True
    if not (unit_s or mentions_time(column.name)):
        return False
    return is_ramp(column.values) or is_ramp(column.values[::-1])


def _counts(values: NDArray[Any]) -> bool:
    numbers = _finite(values[:GLANCE])
    return len(numbers) > 2 and bool(np.mean(np.diff(numbers) == 1) > COUNTING)


def _axes_of(signals: list[int], axes: dict[int, Axis]) -> dict[int, int]:
    """The place of each signal's axis, or -1. Times stand before their signals, unless the table
    both begins with a signal and ends with times."""
    timed = {k: axis for k, axis in axes.items() if axis.is_time}
    timed = timed or {k: axis for k, axis in axes.items() if not _counts(axis.values)} or axes
    stretches = groupby(sorted([*signals, *timed]), key=lambda k: k in timed)
    groups = [list(places) for _, places in stretches]
    if not timed:
        return dict.fromkeys(signals, -1)
    blocks = [number for number, group in enumerate(groups) if group[0] not in timed]
    times_follow = blocks[0] == 0 and blocks[-1] < len(groups) - 1
    own: dict[int, int] = {}
    for number in blocks:
        beside = groups[number + 1 if times_follow or number == 0 else number - 1]
        candidates = {timed[k]: k for k in (timed if len(blocks) == 1 else beside)}
        own |= dict.fromkeys(groups[number], candidates[best_axis(list(candidates))])
    return own


def _start_together(axes: list[Axis]) -> bool:
    """Within a step, as the channels of one converter do."""
    times = [_finite(axis.values) * (axis.unit_s or 1) for axis in axes]
    times = [one for one in times if len(one) > 1]
    steps = [abs(one[-1] - one[0]) / (len(one) - 1) for one in times]
    return len(times) < 2 or bool(np.ptp([one[0] for one in times]) <= min(steps))


def _joins(chunks: list[Column]) -> tuple[str, ...]:
    return tuple(
        f'The column "{chunk.name}" numbers {count} blocks, which are taken to follow on without '
        "a pause: the file has no times to show it."
        for chunk in chunks
        if (count := len(np.unique(_finite(chunk.values)))) > 1
    )


def _unwrapped(clock_s: NDArray[Any]) -> NDArray[Any]:
    """Past midnight; and past one o'clock on a clock with no AM and PM."""
    times, known = clock_s.copy(), np.isfinite(clock_s)
    times[known] = np.unwrap(clock_s[known], period=HALF_A_DAY_S)
    return times


def _finite(values: NDArray[Any]) -> NDArray[np.float64]:
    return values[np.isfinite(values)].astype(float)
