"""Channels among named arrays, as MATLAB and NumPy save them. A dot in a name marks a struct."""

from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.readers.channel import Axis, Channel
from labapp.storage.readers.labels import SECONDS, TIME, name_and_unit, rate_from_variable, squeezed
from labapp.storage.readers.timing import is_ramp

T = TypeVar("T")
MAX_CHANNELS = 256  # in one matrix


def channels_among(path: Path, variables: dict[str, NDArray[Any]]) -> list[Channel]:
    arrays = {name: np.squeeze(a) for name, a in variables.items() if a.dtype.kind in "iufc"}
    rates = {
        name: rate
        for name, array in arrays.items()
        if array.size == 1 and (rate := rate_from_variable(_leaf(name), float(array.real)))
    }
    # Short vectors beside a record are its settings.
    least = max(max((max(a.shape) for a in arrays.values() if a.ndim), default=0) // 100, 2)
    arrays = {
        n: a for n, a in arrays.items() if a.ndim in (1, 2) and max(a.shape) >= least and a.size
    }
    axes = {}
    for name, array in arrays.items():
        word, unit = name_and_unit(_leaf(name))
        if array.ndim == 1 and array.dtype.kind != "c" and TIME.fullmatch(squeezed(word)):
            axes[name] = Axis(array, SECONDS.get(unit), is_time=True)

    channels = []
    for name, array in ((name, array) for name, array in arrays.items() if name not in axes):
        columns = np.atleast_2d(
            array.T if array.ndim == 2 and len(array) >= array.shape[1] else array
        )
        if len(columns) > MAX_CHANNELS:
            raise LabError(f'{path}: "{name}" has shape {array.shape}, which is too many channels.')
        axis = _nearest(name, {n: a for n, a in axes.items() if len(a.values) == columns.shape[1]})
        if (
            not axis
            and len(columns) > 1
            and array.dtype.kind != "c"
            and is_ramp(columns[0].astype(float))
        ):
            axis, columns = Axis(columns[0]), columns[1:]
        for number, column in enumerate(columns, 1):
            label = f"{name} {number}" if len(columns) > 1 else name
            channels.append(Channel(label, column, _nearest(name, rates), axis))
    return channels


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _nearest(name: str, others: dict[str, T]) -> T | None:
    """The one in the same struct, or else in the closest that holds it, or else the only one."""
    around = [other for other in others if name.startswith(other[: -len(_leaf(other))])]
    choices = sorted(around, key=lambda other: -other.count(".")) or [*others] * (len(others) == 1)
    return others[choices[0]] if choices else None
