"""HDF5 files that are not runs: their datasets, with a rate from a scalar or an attribute."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.checksum import is_intact
from labapp.storage.readers.channel import Channel, check_size, damage_reported
from labapp.storage.readers.variables import as_text, channels_among
from labapp.storage.runfile import FORMAT
from labapp.storage.subprocess_reader import read_in_subprocess
from labapp.storage.subprocess_tasks import LONGEST_WORD, unpacked_values

SUFFIXES = (".h5", ".hdf5", ".hdf")
COMPLEX = ("real", "imag")  # as MATLAB stores them


def is_run_file(path: Path) -> bool:
    """One that is missing or damaged counts too, so that the runs' reader says what is wrong."""
    if path.suffix.lower() not in SUFFIXES:
        return False
    with suppress(OSError, LabError):
        if not path.is_file():
            return True
        with path.open("rb") as file:
            if is_intact(file):
                return True
        found, problem = read_in_subprocess(path, "attributes")
        return bool(problem) or FORMAT in found or "samples_crc32" in found
    return True


def read(path: Path) -> list[Channel]:
    read_in_subprocess(path, "hdf5")
    with damage_reported(path, "an HDF5 file"), h5py.File(path, "r", locking=False) as file:
        if str(file.attrs.get("format")) == FORMAT:
            raise LabError(f"{path} is a run. Give its name the suffix .h5, to read it as one.")
        items = {"": file}
        file.visititems(lambda name, item: items.update({name.replace("/", "."): item}))
        arrays = loaded(path, {name: item for name, item in items.items() if holds_numbers(item)})
        units = {name: _unit_of(item) for name, item in items.items()}
        arrays |= {name: np.asarray(item[()]) for name, item in items.items() if _is_word(item)}
        for name, item in items.items():
            arrays = _scalar_attributes(name, item) | arrays
    return channels_among(path, arrays, units)


def member(group: Any, name: str) -> Any:
    """None for a link, which may lead to another file. Other files are never opened."""
    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def is_stored_here(item: Any) -> bool:
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        return False
    return not (item.external or item.is_virtual)


def holds_numbers(item: Any) -> bool:
    return is_stored_here(item) and (item.dtype.kind in "iufc" or bool(item.dtype.names))


def loaded(path: Path, datasets: dict[str, Any]) -> dict[str, NDArray[Any]]:
    """Their values, if all together are within the limit. A table gives each of its columns."""
    check_size(path, sum(map(unpacked_values, datasets.values())))
    arrays = {}
    for name, dataset in datasets.items():
        array = np.asarray(dataset[()])
        if array.dtype.names == COMPLEX:
            arrays[name] = array["real"] + 1j * array["imag"]
        elif array.dtype.names:
            arrays |= {f"{name}.{field}": array[field] for field in array.dtype.names}
        else:
            arrays[name] = array
    return arrays


def _is_word(item: Any) -> bool:
    is_small = is_stored_here(item) and item.size == 1 and item.dtype.itemsize <= LONGEST_WORD
    return is_small and h5py.check_string_dtype(item.dtype) is not None


def _unit_of(item: Any) -> str:
    key = next((key for key in item.attrs if key.lower() in ("unit", "units")), None)
    return as_text(np.ravel(item.attrs[key])[0]) if key and np.size(item.attrs[key]) else ""


def _scalar_attributes(owner: str, item: Any) -> dict[str, NDArray[Any]]:
    scalars = {}
    for key in item.attrs:
        with suppress(OSError, TypeError):  # of a type that h5py does not read
            if (value := np.asarray(item.attrs[key])).size == 1:
                scalars[f"{owner}.{key.replace('.', ' ')}".removeprefix(".")] = value
    return scalars
