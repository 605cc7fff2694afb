"""Recordings from other programs. Each reader returns a file's channels, to be chosen among."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.files import check_readable
from labapp.storage.readers import arrays, audio, matlab, tdms, text
from labapp.storage.readers.channel import Channel
from labapp.storage.readers.choice import assemble
from labapp.storage.readers.recording import Recording, Request
from labapp.storage.runfile import MAX_BYTES

__all__ = ["SUFFIXES", "Recording", "Request", "is_run_file", "read_columns", "read_recording"]

Reader = Callable[[Path], list[Channel]]
READERS: dict[str, Reader] = {
    ".wav": audio.read,
    ".flac": audio.read,
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
    ".mat": matlab.read,
    ".tdms": tdms.read,
    **dict.fromkeys((".lvm", ".csv", ".tsv", ".txt", ".dat", ".asc", ".prn"), text.read),
}
SUFFIXES = tuple(READERS)
SIGNATURES = {
    b"RIFF": ".wav",
    b"fLaC": ".flac",
    b"\x93NUMPY": ".npy",
    b"MATLAB ": ".mat",
    b"TDSm": ".tdms",
    b"LabVIEW Measurement": ".lvm",
}


def is_run_file(path: Path) -> bool:
    return path.suffix.lower() in (".h5", ".hdf5")


def read_recording(path: Path, request: Request | None = None) -> Recording:
    with np.errstate(all="ignore"):  # a damaged number can be of any size
        return assemble(path, _channels(path), request or Request())


def read_columns(path: Path, wanted: Sequence[str] | None = None) -> NDArray[Any]:
    """A file's channels as (n, channels), whatever it says or omits about time."""
    with np.errstate(all="ignore"):
        timeless = [replace(channel, rate=None, axis=None) for channel in _channels(path)]
        return assemble(path, timeless, Request(rate_hz=1.0, channels=wanted)).samples


def _channels(path: Path) -> list[Channel]:
    check_readable(path, MAX_BYTES)
    with path.open("rb") as file:
        start = file.read(32)
    marked = (suffix for signature, suffix in SIGNATURES.items() if start.startswith(signature))
    reader = READERS.get(next(marked, path.suffix.lower()))
    if reader is None:
        raise LabError(f"{path} is of no known type. labapp reads .h5, {', '.join(READERS)}.")
    return reader(path)
