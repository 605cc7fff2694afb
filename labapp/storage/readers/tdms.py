"""NI's TDMS."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from labapp.storage.readers.channel import Axis, Channel, Rate, check_size, damage_reported
from labapp.storage.readers.columns import Column, axis_of, is_chunk
from labapp.storage.readers.labels import (
    are_one_recording,
    mentions_time,
    name_and_unit,
    plain,
    run_of,
    seconds_in,
)
from labapp.storage.readers.stated_rate import rate_from_variable
from labapp.storage.subprocess_reader import read_in_subprocess


def read(path: Path) -> list[Channel]:
    import nptdms  # late, since nothing else needs it

    nptdms.log.log_manager.set_level(logging.CRITICAL)  # or it prints what we report ourselves
    read_in_subprocess(path, "tdms")
    # Given an open file, it never trusts an index file beside it, which may be stale.
    with damage_reported(path, "a TDMS file"), path.open("rb") as stream:
        file = nptdms.TdmsFile.open(stream)
        groups = [[c for c in group.channels() if len(c)] for group in file.groups()]
        groups = [group for group in groups if group]
        check_size(path, sum(len(channel) for group in groups for channel in group))
        together = are_one_recording(group[0].group_name for group in groups)
        return [
            replace(one, record=one.record if together else group[0].group_name + one.record)
            for group in groups
            for one in _channels(file, group, len(groups) > 1)
        ]


def _channels(file: Any, group: list[Any], qualified: bool) -> list[Channel]:
    columns = [(channel, _column(channel)) for channel in group if channel.dtype.kind in "iufcM"]
    axes = {column: axis for _, column in columns if (axis := axis_of(column))}
    if len(axes) == len(columns):  # a ramp by itself numbers nothing, so it was measured
        axes = {column: axis for column, axis in axes.items() if axis.is_time}
    found = []
    for channel, column in columns:
        if column not in axes and not is_chunk(column):
            rate = _rate(channel.properties, file[channel.group_name].properties, file.properties)
            found.append(
                Channel(
                    f"{channel.group_name}/{channel.name}" if qualified else channel.name,
                    column.values,
                    rate,
                    _own_axis(column, [one for _, one in columns], axes),
                    cut_short=file.file_status.incomplete_final_segment,
                    unit=column.unit,
                    record=run_of(channel.name),
                )
            )
    return found


def _column(channel: Any) -> Column:
    values, (name, unit) = channel[:], name_and_unit(channel.name)
    if values.dtype.kind == "M":
        return Column((values - values[0]) / np.timedelta64(1, "s"), name, "s")
    unit = unit or plain(str(channel.properties.get("unit_string", "")))
    return Column(values, name, unit, leads=mentions_time(name))


def _own_axis(column: Column, group: list[Column], axes: dict[Column, Axis]) -> Axis | None:
    """Of several channels of times, the last before it."""
    timed = [c for c in axes if axes[c].is_time and len(c.values) == len(column.values)]
    before = [c for c in timed if group.index(c) < group.index(column)]
    return axes[before[-1] if before else timed[0]] if timed else None


def _rate(*levels: dict[str, Any]) -> Rate | None:
    """From the waveform's interval, or else from a property such as "Sample Rate"."""
    unit = seconds_in(str(levels[0].get("wf_xunit_string") or "s")) or 0.0
    stated = [("dt", levels[0].get("wf_increment", 0) * unit)]
    stated += [entry for properties in levels for entry in properties.items()]
    rates = (rate_from_variable(k, float(v)) for k, v in stated if isinstance(v, int | float))
    return next(filter(None, rates), None)
