"""Rows that are not one sample each: channels on alternate lines, and min/max pairs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.channel import Axis, Channel
from labapp.storage.readers.labels import CHANNEL_WORD, squeezed
from labapp.storage.readers.statements import Statements
from labapp.storage.readers.timing import Floats, rows_per_time

FEWEST_PAIRS = 16  # for their order to be no accident: one chance in 30,000
MOST_IN_TURN = 8  # channels; more rows than this to one time are a coarse clock's
PAIRS_DOUBT = (
    "The file holds min/max pairs (peak detection), and the middle of each pair is taken as a "
    "sample. That distorts high modes: record plain samples if you can."
)
PEAK_DOUBT = "The header mentions peak detection, whose min/max pairs would distort high modes."
EXTREME = re.compile(r"(?<![^\W_])(min|max)(?:imum)?(?![^\W_])", re.IGNORECASE)


def rearranged(path: Path, channels: list[Channel], said: Statements) -> list[Channel]:
    """The channels as they were recorded."""
    if len(channels) == 1:
        channels = _parted(path, channels[0], said)
    elif said.alternate and (said.channel_count or 0) > len(channels):
        raise _unsure(path, "on alternate lines")
    for channel in channels:
        _check_not_labels(path, channel)
    return [_unpaired(path, channel, said) for channel in _extremes_joined(channels)]


def _check_not_labels(path: Path, column: Channel) -> None:
    """A column that says of each row which channel it belongs to."""
    named = CHANNEL_WORD.fullmatch(squeezed(column.name))
    rows = rows_per_time(column.axis.values) if column.axis else 1
    for count in range(2, MOST_IN_TURN + 1) if named else [rows]:
        first, values = column.values[:count], column.values
        if 1 < len(set(first)) == count < len(values) and np.array_equal(
            values[count:], values[:-count]
        ):
            raise LabError(
                f'{path} has {count} channels on alternate lines, as its column "{column.name}" '
                "shows. Save it with a column for each channel."
            )


def _parted(path: Path, channel: Channel, said: Statements) -> list[Channel]:
    count = said.channel_count
    # One column that has a name or times of its own may be all that was saved of several.
    lacks_columns = count and not channel.axis and (not channel.name or "channels" in channel.name)
    if count == 1 or not (said.alternate or said.in_turn or lacks_columns):
        return [channel]
    if not (said.alternate and count) or len(channel.values) % count:
        raise _unsure(path, "on alternate lines" if said.alternate else "in one column")
    axis = _every(count, channel.axis)
    return [
        replace(channel, name="", values=channel.values[k::count], axis=axis) for k in range(count)
    ]


def _unsure(path: Path, how: str) -> LabError:
    return LabError(
        f"{path} has several channels {how}, by its header, and it is unsure which rows belong to "
        "which. Save it with a column for each channel, or correct the header."
    )


def _extremes_joined(channels: list[Channel]) -> list[Channel]:
    """Columns such as "C1 min" and "C1 max" are one channel."""
    joined: list[Channel] = []
    for channel in channels:
        stem = _without_extreme(channel)
        if stem is not None and joined and _without_extreme(joined[-1]) == stem:
            middle = (joined.pop().values + channel.values) / 2
            channel = replace(channel, name=stem, values=middle, doubts=(PAIRS_DOUBT,))
        joined.append(channel)
    return joined


def _without_extreme(channel: Channel) -> str | None:
    label = f"{channel.name} min" if channel.unit == "min" else channel.name
    return EXTREME.sub("", label).strip(" _-()[]") if EXTREME.search(label) else None


def _unpaired(path: Path, channel: Channel, said: Statements) -> Channel:
    rows = rows_per_time(channel.axis.values) if channel.axis else 1
    if not (said.pairs or 1 < rows <= MOST_IN_TURN) or PAIRS_DOUBT in channel.doubts:
        return channel
    pairs = channel.values[: len(channel.values) // 2 * 2].reshape(-1, 2)
    ordered = rows <= 2 and _are_ordered(pairs[:, 1] - pairs[:, 0])
    if not (ordered or (said.pairs and rows == 2)):
        return replace(channel, doubts=(*channel.doubts, _doubt(said, rows)))
    if channel.axis is None or not channel.axis.is_time:
        raise LabError(
            f"{path} holds min/max pairs (peak detection), and no times to show whether its rate "
            "counts rows or pairs. Save it with a column of times, or as plain samples."
        )
    axis = replace(channel.axis, values=channel.axis.values[: pairs.size : 2])
    doubts = (*channel.doubts, PAIRS_DOUBT)
    return replace(channel, values=pairs.mean(axis=1), rate=None, axis=axis, doubts=doubts)


def _doubt(said: Statements, rows: int) -> str:
    if said.pairs:
        return PEAK_DOUBT
    return (
        f"Each time stands on {rows} rows, which is put down to rounding. If they are min/max "
        "pairs or channels on alternate lines, the result is wrong: save a column for each."
    )


def _are_ordered(rises: Floats) -> bool:
    rises = rises[np.isfinite(rises) & (rises != 0)]
    return len(rises) >= FEWEST_PAIRS and bool((rises > 0).all() or (rises < 0).all())


def _every(count: int, axis: Axis | None) -> Axis | None:
    return axis and replace(axis, values=axis.values[::count])
