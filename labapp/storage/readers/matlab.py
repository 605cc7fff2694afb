"""MATLAB's files: versions 4 to 7 through SciPy, and 7.3, which is HDF5."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.readers.channel import Channel, damage_reported
from labapp.storage.readers.hdf5 import holds_numbers, is_stored_here, loaded, member
from labapp.storage.readers.variables import as_text, channels_among
from labapp.storage.subprocess_reader import MAX_VALUES, read_in_subprocess
from labapp.storage.subprocess_tasks import DEEPEST, LONGEST_WORD, MOST_ELEMENTS, TOO_LARGE


def read(path: Path) -> list[Channel]:
    with damage_reported(path, "a MATLAB file"):
        variables = _version_7_3(path) if h5py.is_hdf5(path) else _older(path)
    return channels_among(path, variables)


def _older(path: Path) -> dict[str, NDArray[Any]]:
    """Wholly in the other process: SciPy may survive a damaged file once, and crash the next
    time."""
    with tempfile.TemporaryDirectory() as folder:
        converted = str(Path(folder, "arrays.npz"))
        names, problem = read_in_subprocess(path, "matlab", converted)
        if problem == TOO_LARGE:
            raise LabError(f"{path} holds too many values, past the limit of {MAX_VALUES:,}.")
        if problem:
            raise ValueError(problem)
        with np.load(converted, allow_pickle=False) as arrays:
            return {name: arrays[f"arr_{k}"] for k, name in enumerate(names)}


def _version_7_3(path: Path) -> dict[str, NDArray[Any]]:
    read_in_subprocess(path, "hdf5")
    with h5py.File(path, "r", locking=False) as file:
        seen: set[Any] = set()
        named = (name for name in file if not name.startswith("#"))
        found = [pair for name in named for pair in _arrays_in(name, member(file, name), seen)]
        arrays = {name: array.T for name, array in loaded(path, dict(found)).items()}
        words = [name for name, item in found if _is_word(item)]
        return arrays | {name: np.array("".join(map(chr, arrays[name].ravel()))) for name in words}


def _arrays_in(name: str, item: Any, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """The datasets of numbers, named as those of the older versions are: rec.2.v for rec(2).v."""
    if item is None or item.id in seen or name.count(".") > DEEPEST:
        return
    seen.add(item.id)
    if isinstance(item, h5py.Group):
        for field in item:
            child = member(item, field)
            if _is_references(child) and not _class_of(child):  # a field of a struct array
                for k, element in enumerate(_elements(child), 1):
                    yield from _arrays_in(f"{name}.{k}.{field}", element, seen)
            elif "MATLAB_sparse" not in item.attrs:
                yield from _arrays_in(f"{name}.{field}", child, seen)
    elif _is_references(item):  # a cell array
        for k, element in enumerate(_elements(item), 1):
            yield from _arrays_in(f"{name}.{k}", element, seen)
    elif holds_numbers(item) and (_is_plain(item) or _is_word(item)):
        yield name, item


def _is_plain(dataset: Any) -> bool:
    """Text, objects and empty arrays are stored as numbers too."""
    numeric = re.fullmatch(r"|double|single|u?int\d+", _class_of(dataset))
    return bool(numeric) and "MATLAB_empty" not in dataset.attrs


def _is_word(dataset: Any) -> bool:
    is_text = _class_of(dataset) == "char" and dataset.dtype == np.uint16
    return is_text and dataset.size <= LONGEST_WORD


def _is_references(item: Any) -> bool:
    return is_stored_here(item) and h5py.check_ref_dtype(item.dtype) is not None


def _elements(references: Any) -> list[Any]:
    if references.size > MOST_ELEMENTS:
        return []  # a list of small things, and not of records
    return [references.file[one] if one else None for one in np.ravel(references[()])]


def _class_of(item: Any) -> str:
    return as_text(item.attrs.get("MATLAB_class", ""))
