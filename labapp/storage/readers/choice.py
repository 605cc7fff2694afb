"""From a file's channels to one array; or to an error that names what would settle it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.channel import Axis, Channel
from labapp.storage.readers.labels import name_and_unit
from labapp.storage.readers.rates import at_rate, at_times
from labapp.storage.readers.recording import Recording, Request
from labapp.units import nearest

RAGGED = 0.02  # the share of the rows, at the ends, that a channel may leave empty


def assemble(path: Path, channels: list[Channel], request: Request) -> Recording:
    if request.rate_hz is not None and not 0 < request.rate_hz < math.inf:
        raise LabError(f"The sample rate must be above 0 Hz, not {request.rate_hz}.")
    channels = [channel for channel in channels if len(channel.values)]
    if not channels:
        raise LabError(f"{path} is empty: it holds no samples.")
    names = _distinct([channel.name for channel in channels])
    chosen = choose_channels(names, request.channels)
    channels = [replace(channels[k], name=names[k]) for k in chosen]
    if channels[0].cut_short:
        whole = min(len(one.values) for one in channels)
        if request.stop_s is None:
            raise LabError(f"{path} is truncated. Give --stop to use its first {whole} samples.")
        channels = [replace(one, values=one.values[:whole]) for one in channels]
    if len({(len(one.values), one.rate and one.rate.hz) for one in channels}) > 1:
        raise _unlike(path, channels)

    first, rows = channels[0], _filled_rows(path, channels)
    axes = {id(one.axis): one.axis for one in channels}.values()
    axis = first.axis and replace(first.axis, values=first.axis.values[rows])
    if axis and any(not other or not _same_steps(axis, other, rows) for other in axes):
        raise _unlike(path, channels)
    samples = np.stack([one.values[rows] for one in channels], axis=1)
    recording = Recording(samples, 0.0, tuple(one.name for one in channels))
    if axis is None or len(samples) < 2:
        return at_rate(path, recording, first.rate, request.rate_hz)
    return at_times(path, recording, axis, first.rate, request)


def choose_channels(names: Sequence[str], wanted: Sequence[str] | None) -> list[int]:
    """The columns for channels given by name, or by number from 1."""
    if wanted is None:
        return list(range(len(names)))
    folded = [name.casefold() for name in names]
    columns = []
    for name in (str(name).strip() for name in wanted):
        loosely = [k for k in (name.casefold(), name_and_unit(name)[0].casefold()) if k in folded]
        if name in names or loosely:
            columns.append(names.index(name) if name in names else folded.index(loosely[0]))
        elif name.isdecimal() and 1 <= int(name) <= len(names):
            columns.append(int(name) - 1)
        else:
            raise LabError(f'There is no channel "{name}". {nearest(name, names)}')
    if not columns or len(set(columns)) < len(columns):
        raise LabError("Name each channel to fit once.")
    return columns


def _filled_rows(path: Path, channels: list[Channel]) -> slice:
    """Without the few rows at either end that an oscilloscope leaves partly empty."""
    count = len(channels[0].values)
    first, last = 0, count
    for channel in channels:
        if channel.may_be_ragged:
            filled = np.flatnonzero(~np.isnan(channel.values))
            first, last = max(first, filled[0]), min(last, filled[-1] + 1)
    alone = len(channels) == 1
    if last <= first or (not alone and count - (last - first) > max(RAGGED * count, 3)):
        spans = {tuple(np.flatnonzero(~np.isnan(one.values))[[0, -1]]) for one in channels}
        if len(spans) > 1:
            raise _unlike(path, channels)
    return slice(first, last)


def _same_steps(axis: Axis, other: Axis, rows: slice) -> bool:
    mine, theirs = axis.values * (axis.unit_s or 1), other.values[rows] * (other.unit_s or 1)
    return bool(np.allclose(np.ptp(mine), np.ptp(theirs), rtol=1e-4, atol=0, equal_nan=True))


def _unlike(path: Path, channels: list[Channel]) -> LabError:
    kinds = [
        f'"{one.name}" has {np.count_nonzero(one.values == one.values)} samples'
        + (f" at {one.rate.hz:.9g} Hz" if one.rate else "")
        for one in channels[:8]
    ]
    return LabError(
        f"{path} holds channels of different lengths or rates: {'; '.join(kinds)}. "
        "Choose among them with --channels, by name or by number from 1."
    )


def _distinct(names: list[str]) -> list[str]:
    """A channel with no name, or with another's, is known by its number. Commas part a list."""
    names = [" ".join(re.sub(r"[,\x00-\x1f]", " ", name).split())[:100] for name in names]
    uses = Counter(names)
    return [
        name if name and uses[name] == 1 else f"{name} {number}".strip()
        for number, name in enumerate(names, 1)
    ]
