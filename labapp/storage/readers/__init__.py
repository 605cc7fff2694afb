"""Recordings from other programs. Each reader returns a file's channels, to be chosen among."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.files import check_readable
from labapp.storage.readers import arrays, audio, hdf5, matlab, tdms, text, workbook
from labapp.storage.readers.channel import Channel, NoRecording
from labapp.storage.readers.choice import assemble
from labapp.storage.readers.columns import Column, axis_of
from labapp.storage.readers.hdf5 import is_run_file
from labapp.storage.readers.kinds import check_not_foreign, suffix_by_content
from labapp.storage.readers.recording import Recording, Request
from labapp.storage.runfile import MAX_BYTES

__all__ = [
    "SUFFIXES",
    "Recording",
    "Request",
    "is_no_recording",
    "is_run_file",
    "read_columns",
    "read_recording",
]

Reader = Callable[[Path], list[Channel]]
READERS: dict[str, Reader] = {
    **dict.fromkeys(
        (".wav", ".flac", ".aiff", ".aif", ".aifc", ".ogg", ".oga", ".opus", ".mp3"), audio.read
    ),
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
    ".mat": matlab.read,
    ".tdms": tdms.read,
    **dict.fromkeys(hdf5.SUFFIXES, hdf5.read),
    **dict.fromkeys(workbook.SUFFIXES, text.read_workbook),
    **dict.fromkeys((".lvm", ".csv", ".tsv", ".txt", ".dat", ".asc", ".prn"), text.read),
}
SUFFIXES = tuple(READERS)


def read_recording(path: Path, request: Request | None = None) -> Recording:
    with np.errstate(all="ignore"):  # a damaged number can be of any size
        channels = _reader(path)(path)
        if len(channels) == 1 and _is_only_time(channels[0]):
            raise LabError(
                f'{path} holds times, "{channels[0].name}", but no signal to go with them.'
            )
        return assemble(path, channels, request or Request())


def read_columns(
    path: Path, wanted: Sequence[str] | None = None, decibels: bool = False
) -> NDArray[Any]:
    """A file's channels as (n, channels), whatever it says or omits about time."""
    return read_timeless(path, wanted, decibels).samples


def read_timeless(
    path: Path, wanted: Sequence[str] | None = None, decibels: bool = False
) -> Recording:
    """The same with their names, units and doubts. The rate means nothing."""
    with np.errstate(all="ignore"):
        timeless = [replace(channel, rate=None, axis=None) for channel in _reader(path)(path)]
        request = Request(rate_hz=1.0, channels=wanted, over_range=True, decibels=decibels)
        return assemble(path, timeless, request)


def read_times(path: Path) -> NDArray[Any]:
    """In seconds, from a file of times alone. With no unit they are taken to be in seconds."""
    found = read_timeless(path)
    axis = axis_of(Column(found.samples[:, 0], found.channels[0], found.units[0], leads=True))
    unit_s = axis.unit_s if axis else None
    if found.units[0] and not unit_s:
        raise LabError(f'{path} should hold times, but "{found.units[0]}" is no unit of time.')
    return found.samples.squeeze() * (unit_s or 1.0)


def is_no_recording(path: Path) -> bool:
    """Whether it is sound text or a sound workbook that holds no samples, such as notes."""
    try:
        reader = _reader(path)
        if reader is text.read:
            text.check_is_recording(path)
        elif reader is text.read_workbook:
            text.recorded_sheets(path)
    except (LabError, OSError) as error:
        return isinstance(error, NoRecording)
    return False


def _reader(path: Path) -> Reader:
    check_readable(path, MAX_BYTES)
    if reader := READERS.get(suffix_by_content(path)):
        return reader
    check_not_foreign(path)
    raise LabError(
        f"{path} is of no known type. Convert it to CSV or WAV, or to another that labapp reads: "
        f"{', '.join(READERS)}."
    )


def _is_only_time(channel: Channel) -> bool:
    axis = None if channel.axis else axis_of(Column(channel.values, channel.name, channel.unit))
    return axis is not None and axis.is_time
