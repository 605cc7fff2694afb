"""Channels among named arrays, as MATLAB, NumPy and HDF5 hold them. A dot in a name marks a struct
or a group."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.readers.channel import Axis, Channel, Rate
from labapp.storage.readers.columns import Column, axis_of, best_axis, channels_in, is_chunk
from labapp.storage.readers.labels import (
    are_one_recording,
    mentions_time,
    name_and_unit,
    plain,
    run_of,
    squeezed,
    words,
)
from labapp.storage.readers.stated_rate import INTERVAL, rate_from_variable, stated_tick_s

MAX_CHANNELS = 256  # in one matrix
SETTINGS = 100  # a vector that is this many times shorter than the longest is a list of settings
SAME_RATE = 1e-4  # relative: what rounding may leave between two statements of one rate
Arrays = dict[str, NDArray[Any]]


def channels_among(
    path: Path, variables: Arrays, units: dict[str, str] | None = None, together: bool = False
) -> list[Channel]:
    """`together`: they are the columns of one table, whatever their names."""
    arrays = {name: np.squeeze(a) for name, a in variables.items() if a.dtype.kind in "iufc"}
    scalars = {name: float(array.real) for name, array in arrays.items() if array.size == 1}
    texts = _texts(variables)
    units = {name: (units or {}).get(name) or _unit_beside(name, texts) for name in arrays}
    rates = {
        name: rate
        for name, value in scalars.items()
        if (rate := rate_from_variable(_leaf(name), value, units.get(name, "")))
    }
    columns = {name: _column(name, a, units.get(name, "")) for name, a in _long(arrays).items()}
    axes = {name: _in_ticks(axis, scalars) for name, axis in _axes(columns).items()}
    signals = {
        name: column
        for name, column in columns.items()
        if name not in axes and not (column.values.ndim == 1 and is_chunk(column))
    }
    if not signals:
        raise LabError(
            f"{path} holds no samples as a vector or a matrix of numbers. Objects such as tables "
            "are not read: save their columns as plain arrays."
        )
    together = together or _belong_together(signals)
    return [
        replace(channel, rate=_rate_of(name, rates), record="" if together else name)
        for name, column in signals.items()
        for channel in _channels(path, name, column, axes)
    ]


def channels_in_matrix(columns: NDArray[Any]) -> list[Channel]:
    """From (columns, samples), which have no names."""
    table = [Column(values, leads=k == 0) for k, values in enumerate(columns)]
    return list(channels_in(table).values())


def as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _texts(variables: Arrays) -> dict[str, str]:
    return {
        name: as_text(a.item())
        for name, a in variables.items()
        if a.dtype.kind in "USO" and a.size == 1
    }


def _unit_beside(name: str, texts: dict[str, str]) -> str:
    """From a variable such as dt_unit; or, for times and their interval, time_unit."""
    stems = [squeezed(_leaf(name))]
    if mentions_time(_leaf(name)) or re.fullmatch(INTERVAL, plain(_leaf(name))):
        stems += ["time", "t", "horizontal"]
    for stem in stems:
        keys = [key for key in texts if squeezed(_leaf(key)) in (f"{stem}unit", f"{stem}units")]
        if nearest := _nearest(name, keys):
            return texts[nearest[0]].strip()
    return ""


def _long(arrays: Arrays) -> Arrays:
    shaped = {name: a for name, a in arrays.items() if a.ndim in (1, 2) and a.size}
    longest = max((max(array.shape) for array in shaped.values()), default=0)
    return {name: a for name, a in shaped.items() if max(a.shape) >= longest // SETTINGS}


def _column(name: str, array: NDArray[Any], unit: str) -> Column:
    word, own_unit = name_and_unit(_leaf(name))
    return Column(array, word, own_unit or plain(unit), leads=mentions_time(word))


def _axes(columns: dict[str, Column]) -> dict[str, Axis]:
    vectors = {name: column for name, column in columns.items() if column.values.ndim == 1}
    axes = {name: axis for name, column in vectors.items() if (axis := axis_of(column))}
    if len(axes) == len(columns):  # a ramp by itself numbers nothing, so it was measured
        return {name: axis for name, axis in axes.items() if axis.is_time and len(columns) > 1}
    return axes


def _in_ticks(axis: Axis, scalars: dict[str, float]) -> Axis:
    if axis.unit_s or not axis.is_time or np.any(axis.values % 1):
        return axis
    listing = "\n".join(f"{_leaf(name)}\t{value:.16e}" for name, value in scalars.items())
    return replace(axis, unit_s=stated_tick_s(listing))


def _belong_together(names: Iterable[str]) -> bool:
    """As channels do by their names, or as the elements of one struct array or cell array."""
    names = list(names)
    one_array = len({re.sub(r"\.\d+(?=\.|$)", ".", name, count=1) for name in names}) == 1
    return are_one_recording(names) or (one_array and len(set(map(run_of, names))) == 1)


def _channels(path: Path, name: str, column: Column, axes: dict[str, Axis]) -> list[Channel]:
    array = column.values
    rows = np.atleast_2d(array.T if array.ndim == 2 and len(array) >= array.shape[1] else array)
    if len(rows) > MAX_CHANNELS:
        raise LabError(f'{path}: "{name}" has shape {array.shape}, which is too many channels.')
    axis = _axis_for(name, {n: a for n, a in axes.items() if len(a.values) == rows.shape[1]})
    found = channels_in_matrix(rows) if len(rows) > 1 else [Channel("", rows[0])]
    return [
        replace(
            channel,
            name=f"{name} {number}" if len(found) > 1 else name,
            axis=axis or channel.axis,
            unit=column.unit,
        )
        for number, channel in enumerate(found, 1)
    ]


def _axis_for(name: str, axes: dict[str, Axis]) -> Axis | None:
    """None if several would do, and differ."""
    timed = {other: axis for other, axis in axes.items() if axis.is_time} or axes
    nearest = [timed[other] for other in _nearest(name, timed)]
    if not nearest:
        return None
    best = best_axis(nearest)
    rivals = [axis for axis in nearest if bool(axis.unit_s) == bool(best.unit_s)]
    durations = [np.ptp(axis.values.astype(float)) * (axis.unit_s or 1) for axis in rivals]
    return best if len(rivals) == 1 or _agree(durations) else None


def _rate_of(name: str, rates: dict[str, Rate]) -> Rate | None:
    nearest = [rates[other] for other in _nearest(name, rates)]
    return nearest[0] if nearest and _agree([rate.hz for rate in nearest]) else None


def _agree(values: list[float]) -> bool:
    return bool(np.allclose(values, values[0], rtol=SAME_RATE, atol=0))


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _nearest(name: str, others: Iterable[str]) -> list[str]:
    """Those in the same struct, or else in the closest that holds it, or else the only one. Among
    them, t2 goes with x2."""
    others = list(others)
    around = [one for one in others if f"{name}.".startswith(one.removesuffix(_leaf(one)))]
    if not around:
        return others if len(others) == 1 else []
    depth = max(one.count(".") for one in around)
    closest, own = [one for one in around if one.count(".") == depth], set(words(_leaf(name)))
    return [one for one in closest if own & set(words(_leaf(one)))] or closest
