"""Rows that are not one sample each: channels on alternate lines, and min/max pairs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.channel import Axis, Channel
from labapp.storage.readers.statements import Statements

FEWEST_PAIRS = 16  # for their order to be no accident: one chance in 30,000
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
    return [_unpaired(path, channel, said) for channel in _extremes_joined(channels)]


def _parted(path: Path, channel: Channel, said: Statements) -> list[Channel]:
    count = said.channel_count
    if count == 1 or not (said.alternate or said.in_turn or (count and not channel.axis)):
        return [channel]
    if not (said.alternate and count) or len(channel.values) % count:
        how = "on alternate lines" if said.alternate else "in one column"
        raise LabError(
            f"{path} has several channels {how}, by its header, and it is unsure which rows "
            "belong to which. Save it with a column for each channel."
        )
    axis = _every(count, channel.axis)
    return [
        replace(channel, name="", values=channel.values[k::count], axis=axis) for k in range(count)
    ]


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
    doubled = channel.axis is not None and _is_doubled(channel.axis)
    if not (said.pairs or doubled) or PAIRS_DOUBT in channel.doubts:
        return channel
    pairs = channel.values[: len(channel.values) // 2 * 2].reshape(-1, 2)
    if not (_are_ordered(pairs[:, 1] - pairs[:, 0]) or (said.pairs and doubled)):
        return replace(channel, doubts=(*channel.doubts, _doubt(said)))
    if not (channel.axis and channel.axis.is_time):
        raise LabError(
            f"{path} holds min/max pairs (peak detection), and no times to show whether its rate "
            "counts rows or pairs. Save it with a column of times, or as plain samples."
        )
    axis = replace(channel.axis, values=channel.axis.values[: pairs.size : 2])
    doubts = (*channel.doubts, PAIRS_DOUBT)
    return replace(channel, values=pairs.mean(axis=1), rate=None, axis=axis, doubts=doubts)


def _doubt(said: Statements) -> str:
    if said.pairs:
        return PEAK_DOUBT
    return (
        "Each time stands on two rows, which is put down to rounding. If they are min/max pairs or "
        "two channels on alternate lines, the result is wrong: save a column for each."
    )


def _is_doubled(axis: Axis) -> bool:
    steps = np.diff(axis.values)
    return len(steps) > FEWEST_PAIRS and not steps[::2].any() and bool(steps[1::2].all())


def _are_ordered(rises: np.ndarray) -> bool:
    rises = rises[np.isfinite(rises) & (rises != 0)]
    return len(rises) >= FEWEST_PAIRS and bool((rises > 0).all() or (rises < 0).all())


def _every(count: int, axis: Axis | None) -> Axis | None:
    return axis and replace(axis, values=axis.values[::count])
