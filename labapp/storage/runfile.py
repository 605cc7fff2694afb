"""The run file: one HDF5 file per shot, never changed once written. See docs/files.md."""

import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pydantic import ValidationError

import calibration
from analysis.physics import Wire
from labapp.errors import LabError
from labapp.storage.checksum import is_intact, with_checksum
from labapp.storage.files import check_readable, user_path, write_whole
from labapp.storage.run import Run, RunInfo
from labapp.storage.subprocess_reader import MAX_VALUES, read_in_subprocess

FORMAT = "labapp run"
VERSION = 2
MAX_BYTES = 2_100_000_000
GROUPS = ("wire", "uncertainty")  # stored flat, as wire_length_m and the like


def save_run(run: Run, path: str | os.PathLike[str]) -> Path:
    """Write a run file, making its folder if need be. An existing file is never replaced."""
    target = user_path(path)
    if target.exists():
        raise LabError(f"{target} already exists, and a run is never overwritten.")
    # Built in memory, because HDF5 cannot be trusted to survive a full disk.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.attrs.update(format=FORMAT, format_version=_version_for(run), **_attributes(run.info))
        file.attrs["samples_crc32"] = zlib.crc32(np.ascontiguousarray(run.samples).data)
        file["samples"] = run.samples
        start = file["samples"].id.get_offset() or 0
        file["scaling"] = run.scaling
        if run.calibration is not None:
            file["calibration"] = calibration.dumps(run.calibration)
    target.parent.mkdir(parents=True, exist_ok=True)
    write_whole(target, with_checksum(image.getvalue(), start, start + run.samples.nbytes))
    return target


def load_run(path: str | os.PathLike[str]) -> Run:
    """Read a run file whole, and check its samples against their checksum."""
    return run_from_bytes(None, user_path(path))


def run_from_bytes(content: bytes | None, path: Path) -> Run:
    """The same, from a file's content if `read_bytes` has read it already."""
    with _opened(path, content) as (file, info):
        stored = file["samples"]
        if stored.size > MAX_VALUES:
            raise LabError(f"{path} holds more than the limit of {MAX_VALUES:,} values.")
        samples, scaling = stored[()], np.array(file["scaling"], dtype=float)
        if zlib.crc32(samples) != file.attrs["samples_crc32"]:
            raise ValueError("the samples do not match their checksum")
        if not (samples.ndim == scaling.ndim == 2 and samples.shape[1] == len(scaling)):
            raise ValueError("the samples and their scaling do not match")
        text = file["calibration"][()] if "calibration" in file else None
        return Run(info, samples, scaling, calibration.loads(text) if text else None)


def load_info(path: str | os.PathLike[str]) -> RunInfo:
    """Read a run file's information without its samples."""
    with _opened(user_path(path)) as (_, info):
        return info


def read_bytes(path: Path) -> bytes:
    """A run file's content, once it is known to be safe to open."""
    _vet(path)
    return path.read_bytes()


def _vet(path: Path) -> bool:
    """Whether it is as it was written. If not, it may be damaged: a subprocess tries it."""
    check_readable(path, MAX_BYTES)
    with path.open("rb") as file:
        intact = is_intact(file)
    if not intact:
        read_in_subprocess(path, "hdf5")
    return intact


@contextmanager
def _opened(path: Path, content: bytes | None = None) -> Iterator[tuple[Any, RunInfo]]:
    try:
        intact = _vet(path) if content is None else is_intact(io.BytesIO(content))
        source = path if content is None else io.BytesIO(content)
        with h5py.File(source, "r", locking=False) as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise LabError(f"{path} is an HDF5 file, but not a labapp run. Import it.")
            if file.attrs["format_version"] > VERSION:
                raise LabError(f"{path} was written by a newer labapp. Update labapp to read it.")
            info = _info(file)
            altered = {} if intact else {"flags": (*info.flags, "altered")}
            yield file, info.model_copy(update=altered)
    except PermissionError:
        raise LabError(f"{path} cannot be read: permission denied.") from None
    except ValidationError as error:
        field = error.errors()[0]["loc"][0]
        raise LabError(f"{path} is damaged: its {field} is missing or impossible.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise LabError(f"{path} is truncated, damaged or not a run file: {error}") from None


def _version_for(run: Run) -> int:
    """The oldest that holds it, so that an older labapp opens what it can, and misreads nothing."""
    info, one_axis = run.info, run.calibration is not None and run.calibration.axes == 1
    return (
        VERSION if info.clip_counts or info.linear_sensor or one_axis or not info.is_string else 1
    )


def _attributes(info: RunInfo) -> dict[str, Any]:
    """Plain numbers and strings that any HDF5 reader understands. What is unknown is left out."""
    fields = info.model_dump(mode="json", exclude_none=True)
    for group in GROUPS:
        fields |= {f"{group}_{name}": value for name, value in fields.pop(group).items()}
    return {name: _storable(value) for name, value in fields.items() if value != []}


def _storable(value: Any) -> Any:
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, list):
        return [_storable(item) for item in value]
    if isinstance(value, str):  # HDF5 refuses NUL; no text may cost a run
        return value.replace("\0", "\N{SYMBOL FOR NULL}").encode(errors="replace").decode()
    return value


def _info(file: Any) -> RunInfo:
    fields = {
        name: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for name, value in file.attrs.items()
    }
    for group in GROUPS:
        members = [name for name in fields if name.startswith(f"{group}_")]
        fields[group] = {name.removeprefix(f"{group}_"): fields[name] for name in members}
    info = RunInfo.model_validate(fields)
    if "known_wire" not in fields and info.kind == "imported" and info.wire == Wire():
        return info.model_copy(update={"known_wire": False})  # from before that was recorded
    return info
