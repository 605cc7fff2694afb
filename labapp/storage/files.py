"""Reading any file with care, and writing one so that it is whole or absent."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from labapp.errors import LabError
from labapp.storage.encoding import Encoding, encoding_of

JUDGED_BYTES = 1 << 18  # of a long file, which holds any header


def user_path(path: str | os.PathLike[str]) -> Path:
    """A path as a user gives it, where ~ means home. A name such as ~old.h5 stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111  # Path's own raises an error for that


def check_readable(path: Path, max_bytes: int) -> None:
    """Refuse, with the reason, what is missing, empty, not a file, or too large."""
    if not path.exists():
        raise LabError(f"{path} does not exist.")
    if not path.is_file():
        raise LabError(f"{path} is {'a folder, not a file' if path.is_dir() else 'not a file'}.")
    size = path.stat().st_size
    if size == 0:
        raise LabError(f"{path} is empty.")
    if size > max_bytes:
        raise LabError(f"{path} is {size / 1e6:.0f} MB, past the limit of {max_bytes / 1e6:g} MB.")


def read_text(path: Path, max_bytes: int) -> str:
    """Text however Windows, a spreadsheet or an instrument saved it, with plain line ends."""
    return read_text_and_encoding(path, max_bytes)[0]


def read_text_and_encoding(path: Path, max_bytes: int) -> tuple[str, Encoding]:
    check_readable(path, max_bytes)
    content = path.read_bytes()
    encoding = encoding_of(content)
    text = content.decode(encoding.name, encoding.errors).rstrip("\0\x1a")
    if "\0" in text:
        raise LabError(f"{path} is not a text file, or it is damaged.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding


def open_text(path: Path) -> TextIO:
    """The same for a file too large to hold. Its encoding is judged from its beginning."""
    with path.open("rb") as file:
        start = file.read(JUDGED_BYTES)
    encoding = encoding_of(start)
    return path.open(encoding=encoding.name, errors=encoding.errors)


def part_of(path: Path) -> Path:
    """Where a file is written before it takes its own name."""
    return path.with_name(path.name + ".part")


def write_whole(path: Path, content: bytes | memoryview) -> None:
    """Write beside `path`, flush to the disk, read back, and only then take the name."""
    part = part_of(path)
    try:
        with part.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if part.read_bytes() != content:
            raise LabError(f"{path} did not read back as it was written. Check the disk.")
        rename(part, path)
    except BaseException:
        with suppress(OSError):  # whatever held the file may hold it still
            part.unlink(missing_ok=True)
        raise


def rename(source: Path, target: Path) -> None:
    """Rename durably. On Windows a virus scanner may hold a new file for a moment."""
    for wait_s in (0.05, 0.1, 0.2, 0.5, 1.0, None):
        try:
            source.replace(target)
            break
        except PermissionError:
            if wait_s is None:
                raise
            time.sleep(wait_s)
    try:
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError:
        pass  # Windows and some network drives cannot flush a folder
