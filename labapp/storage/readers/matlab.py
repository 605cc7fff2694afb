"""MATLAB's files: versions 4 to 7 through SciPy, and 7.3, which is HDF5."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy
from numpy.typing import NDArray

from labapp.storage.readers.channel import Channel, check_size, damage_reported
from labapp.storage.readers.variables import channels_among
from labapp.storage.trial import try_elsewhere


def read(path: Path) -> list[Channel]:
    with damage_reported(path, "a MATLAB file"):
        newer = h5py.is_hdf5(path)
        try_elsewhere(path, "hdf5" if newer else "matlab")
        variables = _version_7_3(path) if newer else _older(path)
    return channels_among(path, variables)


def _older(path: Path) -> dict[str, NDArray[Any]]:
    with path.open("rb") as file:
        listed = [entry for entry in scipy.io.whosmat(file) if entry[2] not in ("char", "sparse")]
        check_size(path, sum(math.prod(shape) for _, shape, _ in listed))
        file.seek(0)
        loaded = scipy.io.loadmat(file, variable_names=[name for name, _, _ in listed])
    found = dict(pair for name, _, _ in listed for pair in _flattened(name, loaded[name]))
    check_size(path, sum(array.size for array in found.values()))
    return found


def _flattened(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if not isinstance(value, np.ndarray) or name.count(".") > 8:
        return
    if value.dtype.kind not in "OV":
        yield name, value
        return
    for k, item in enumerate(value.ravel()[:1000], 1):  # a struct, or a cell array
        place = f"{name}.{k}" if value.size > 1 else name
        for field in value.dtype.names or ():
            yield from _flattened(f"{place}.{field}", item[field])
        if not value.dtype.names:
            yield from _flattened(f"{name}.{k}", item)


def _version_7_3(path: Path) -> dict[str, NDArray[Any]]:
    datasets = {}

    def note(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.shape is None:
            return
        elsewhere = item.external or item.is_virtual  # other files are never opened
        numeric = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
        kind = item.attrs.get("MATLAB_class", "double")
        kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
        plain = kind in ("double", "single") or "int" in kind
        if numeric and plain and not elsewhere and "MATLAB_empty" not in item.attrs:
            datasets[name.replace("/", ".")] = item

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(note)
        check_size(path, sum(dataset.size for dataset in datasets.values()))
        arrays = {name: np.asarray(dataset[()]).T for name, dataset in datasets.items()}
    return {n: a["real"] + 1j * a["imag"] if a.dtype.names else a for n, a in arrays.items()}
