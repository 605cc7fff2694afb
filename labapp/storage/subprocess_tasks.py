"""What the process of subprocess_reader.py runs. It imports nothing of ours, to start quickly."""

import faulthandler
import json
import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

TOO_LARGE = "too many values"
DEEPEST = 8  # structs within structs
MOST_ELEMENTS = 1000  # of a cell array or a struct array
LONGEST_WORD = 100  # letters: a text is read only since it may name a unit


def read_hdf5(path: str, most: int) -> None:
    import h5py

    datasets = []

    def read_attributes(name: str, item: Any) -> None:
        for key in item.attrs:
            with suppress(Exception):
                item.attrs[key]
        with suppress(Exception):
            if not (item.external or item.is_virtual):
                datasets.append((unpacked_values(item), item))

    with h5py.File(path, "r", locking=False) as file:
        read_attributes("", file)
        file.visititems(read_attributes)
        for values, dataset in datasets:
            if values <= most:
                most -= values
                with suppress(Exception):
                    dataset[()]


def unpacked_values(dataset: Any) -> int:
    """Each eight bytes of a wide type count as a value, and a chunk is unpacked whole."""
    count = max(math.prod(dataset.shape), math.prod(dataset.chunks or ()))
    return count * math.ceil(dataset.dtype.itemsize / 8)


def hdf5_attributes(path: str, most: int) -> list[str]:
    """The names of the root's attributes, and its format."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        return [*map(str, file.attrs), str(file.attrs.get("format"))]


def convert_matlab(path: str, most: int, out: str) -> list[str]:
    """Save the file's numbers and words in `out`, an .npz, and return their names."""
    import numpy as np
    import scipy.io

    def flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if not isinstance(value, np.ndarray) or name.count(".") > DEEPEST:
            return
        is_word = value.dtype.kind == "U" and value.size == 1 and len(value.item()) <= LONGEST_WORD
        if is_word or value.dtype.kind in "iufc":
            yield name, value
        for k, item in enumerate(
            value.ravel()[:MOST_ELEMENTS] if value.dtype.kind in "OV" else (), 1
        ):
            place = f"{name}.{k}" if value.size > 1 else name
            for field in value.dtype.names or ():  # a struct
                yield from flattened(f"{place}.{field}", item[field])
            if not value.dtype.names:  # a cell array
                yield from flattened(f"{name}.{k}", item)

    listed = scipy.io.whosmat(path, appendmat=False)
    shapes = {name: shape for name, shape, kind in listed if kind != "sparse"}
    if sum(map(math.prod, shapes.values())) > most:
        raise OverflowError(TOO_LARGE)
    loaded = scipy.io.loadmat(path, appendmat=False, variable_names=list(shapes))
    found = dict(pair for name in shapes for pair in flattened(name, loaded[name]))
    if sum(array.size for array in found.values()) > most:
        raise OverflowError(TOO_LARGE)
    np.savez(out, *found.values())
    return list(found)


def read_tdms(path: str, most: int) -> None:
    import nptdms

    with open(path, "rb") as stream:  # noqa: PTH123
        channels = [c for group in nptdms.TdmsFile.open(stream).groups() for c in group.channels()]
        if sum(map(len, channels)) <= most:
            for channel in channels:
                channel[:]


if __name__ == "__main__":
    tasks: dict[str, Any] = {
        "hdf5": read_hdf5,
        "attributes": hdf5_attributes,
        "matlab": convert_matlab,
        "tdms": read_tdms,
    }
    for request in sys.stdin:
        kind, seconds, *arguments = json.loads(request)
        faulthandler.dump_traceback_later(seconds, exit=True)  # which works inside C code too
        try:
            answer = [tasks[kind](*arguments), ""]
        except Exception as error:
            answer = [None, str(error) or type(error).__name__]
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(answer), flush=True)
