"""From a file's channels to one array; or to an error that names what would settle it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.channel import Axis, Channel, InDecibels
from labapp.storage.readers.labels import DECIBELS, name_and_unit
from labapp.storage.readers.over_range import clear_of_over_range
from labapp.storage.readers.rates import at_rate, at_times
from labapp.storage.readers.recording import Recording, Request
from labapp.storage.readers.timing import GLANCE
from labapp.units import nearest

RAGGED = 0.02  # the share of the rows, at the ends, that a channel may leave empty
RAGGED_ROWS = 3  # and as many as it may in any case
SAME_DURATION = 1e-4  # relative: what rounding may leave between two columns of times
SAME_NORM = 0.1  # of its variation: more than rounding, and far less than any signal would differ
LISTED = 8  # channels in a message


def assemble(path: Path, channels: list[Channel], request: Request) -> Recording:
    if request.rate_hz is not None and not 0 < request.rate_hz < math.inf:
        raise LabError(f"The sample rate must be above 0 Hz, not {request.rate_hz}.")
    channels = _chosen(path, channels, request)
    if channels[0].cut_short:
        channels = _whole_part(path, channels, request)
    if len({(len(one.values), one.rate and one.rate.hz) for one in channels}) > 1:
        raise _unlike(path, channels)
    first, rows = channels[0], _filled_rows(path, channels)
    axis = _common_axis(path, channels, rows)
    recording = Recording(
        np.stack([one.values[rows] for one in channels], axis=1),
        0.0,
        tuple(one.name for one in channels),
        tuple(dict.fromkeys(doubt for one in channels for doubt in one.doubts)),
        units=tuple(one.unit for one in channels),
        tuning=first.tuning,
    )
    if axis is None or len(recording.samples) < 2:
        recording = at_rate(path, recording, first.rate, request.rate_hz)
    else:
        recording = at_times(path, recording, axis, first.rate, request)
    if first.from_cells and not request.over_range:
        return clear_of_over_range(path, recording, request)
    return recording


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


def _chosen(path: Path, channels: list[Channel], request: Request) -> list[Channel]:
    channels = [channel for channel in channels if len(channel.values)]
    if not channels:
        raise LabError(f"{path} is empty: it holds no samples.")
    names = _distinct([channel.name for channel in channels])
    every = [replace(one, name=name) for one, name in zip(channels, names, strict=True)]
    chosen = [every[k] for k in choose_channels(names, request.channels)]
    if request.channels is None:
        chosen = _without_magnitude(chosen)
    if not request.decibels:
        _check_linear(path, chosen, every)
    if request.channels is None and len({one.record for one in chosen}) > 1:
        raise _choice(path, "recordings or arrays that may not belong together", chosen)
    return chosen


def _without_magnitude(channels: list[Channel]) -> list[Channel]:
    """A phone saves √(x² + y² + z²) too. That is rectified, and would add modes of its own."""
    if len(channels) < 3 or len({len(one.values) for one in channels}) > 1:
        return channels
    values = np.nan_to_num(np.array([one.values[:GLANCE] for one in channels], complex))
    squares = np.abs(values) ** 2
    for k, channel in enumerate(channels):
        norm = np.sqrt(np.delete(squares, k, axis=0).sum(axis=0))
        if np.linalg.norm(values[k] - norm) < SAME_NORM * np.linalg.norm(norm - norm.mean()):
            doubt = f'"{channel.name}" is the magnitude of the other channels, and is left out.'
            others = (one for one in channels if one is not channel)
            return [replace(one, doubts=(*one.doubts, doubt)) for one in others]
    return channels


def _check_linear(path: Path, chosen: list[Channel], every: list[Channel]) -> None:
    if levels := [one for one in chosen if DECIBELS.fullmatch(one.unit)]:
        linear = [one for one in every if not DECIBELS.fullmatch(one.unit)]
        other = f", or choose another, such as {_option(linear)}" if linear else ""
        raise InDecibels(
            f'{path}: channel "{levels[0].name}" is on a dB scale, which has lost the sign of each '
            f"sample. Save it on a linear scale{other}."
        )


def _whole_part(path: Path, channels: list[Channel], request: Request) -> list[Channel]:
    whole, rate = min(len(one.values) for one in channels), channels[0].rate
    if request.stop_s is None:
        give = f"Give --stop {whole / rate.hz:.9g} to use" if rate else "Set --stop to use"
        raise LabError(f"{path} is truncated. {give} its first {whole} samples.")
    return [replace(one, values=one.values[:whole]) for one in channels]


def _filled_rows(path: Path, channels: list[Channel]) -> slice:
    """Without the few rows at either end that an oscilloscope leaves partly empty."""
    spans = {_span(channel) for channel in channels}
    first, last = max(span[0] for span in spans), min(span[1] for span in spans)
    count = max(span[1] for span in spans) - min(span[0] for span in spans)
    if last <= first or count - (last - first) > max(RAGGED * count, RAGGED_ROWS):
        raise _unlike(path, channels)
    return slice(first, last)


def _span(channel: Channel) -> tuple[int, int]:
    if not channel.from_cells:
        return 0, len(channel.values)
    filled = np.flatnonzero(~np.isnan(channel.values))
    return (int(filled[0]), int(filled[-1]) + 1) if len(filled) else (0, len(channel.values))


def _common_axis(path: Path, channels: list[Channel], rows: slice) -> Axis | None:
    first = channels[0].axis
    if not all(_same_steps(first, one.axis, rows) for one in channels):
        raise _unlike(path, channels)
    return first and replace(first, values=first.values[rows])


def _same_steps(axis: Axis | None, other: Axis | None, rows: slice) -> bool:
    if axis is None or other is None:
        return axis is other
    mine, theirs = (np.ptp(one.values[rows]) * (one.unit_s or 1) for one in (axis, other))
    return bool(np.isclose(mine, theirs, rtol=SAME_DURATION, atol=0, equal_nan=True))


def _unlike(path: Path, channels: list[Channel]) -> LabError:
    return _choice(path, "channels of different lengths or rates", channels)


def _choice(path: Path, what: str, channels: list[Channel]) -> LabError:
    kinds = [
        f'"{one.name}" has {np.count_nonzero(one.values == one.values)} samples'
        + (f" at {hertz:.6g} Hz" if (hertz := _rough_rate(one)) else "")
        for one in channels[:LISTED]
    ]
    return LabError(
        f"{path} holds {what}: {'; '.join(kinds)}. Choose among them by name or by number from 1, "
        f"such as {_option(channels)}."
    )


def _rough_rate(channel: Channel) -> float | None:
    if channel.axis and channel.axis.unit_s:
        times = channel.axis.values[np.isfinite(channel.axis.values)].astype(float)
        if len(times) > 1 and np.ptp(times):
            return float((len(times) - 1) / (np.ptp(times) * channel.axis.unit_s))
    return channel.rate.hz if channel.rate else None


def _option(channels: list[Channel]) -> str:
    """It chooses the first of the longest, with those that surely go with it."""
    best = max(channels, key=lambda one: np.diff(_span(one))[0])
    names = ",".join(
        one.name
        for one in channels
        if (one.record, one.rate, _span(one)) == (best.record, best.rate, _span(best))
        and _same_steps(best.axis, one.axis, slice(*_span(best)))
    )
    return f"--channels {names}" if re.fullmatch(r"[\w.,/]+", names) else f'--channels "{names}"'


def _distinct(names: list[str]) -> list[str]:
    """A channel with no name, or with another's, is known by its number. Commas part a list, and
    a name must go between quotes on a command line."""
    names = [" ".join(re.sub(r'[,"\x00-\x1f]', " ", name).split())[:100].strip() for name in names]
    uses = Counter(names)
    return [
        name if name and uses[name] == 1 else f"{name} {number}".strip()
        for number, name in enumerate(names, 1)
    ]
