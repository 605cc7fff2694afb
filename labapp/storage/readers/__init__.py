"""Recordings from other programs. Each reader takes a path and returns a `Recording`."""

from collections.abc import Callable
from pathlib import Path

from labapp.errors import LabError
from labapp.storage.files import check_readable
from labapp.storage.readers import arrays, audio
from labapp.storage.readers.recording import Recording
from labapp.storage.runfile import MAX_BYTES

__all__ = ["Recording", "is_run_file", "read_recording"]

READERS: dict[str, Callable[[Path], Recording]] = {
    ".wav": audio.read,
    ".flac": audio.read,
    ".npy": arrays.read_npy,
}


def is_run_file(path: Path) -> bool:
    return path.suffix.lower() in (".h5", ".hdf5")


def read_recording(path: Path) -> Recording:
    check_readable(path, MAX_BYTES)
    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise LabError(f"{path} is of no known type. labapp reads .h5, {', '.join(READERS)}.")
    return reader(path)
