"""A process that reads files on trial; see trial.py. It imports nothing of ours, to start
quickly."""

import faulthandler
import json
import math
import os
import sys
from contextlib import suppress
from typing import Any


def taste_hdf5(path: str, most: int) -> None:
    import h5py

    def read(name: str, item: Any) -> None:
        for key in item.attrs:
            with suppress(Exception):
                item.attrs[key]
        with suppress(Exception):
            if item.size <= most and not (item.external or item.is_virtual):
                item[()]

    with h5py.File(path, "r", locking=False) as file:
        read("", file)
        file.visititems(read)


def taste_matlab(path: str, most: int) -> None:
    import scipy.io

    listed = [entry for entry in scipy.io.whosmat(path) if entry[2] not in ("char", "sparse")]
    if sum(math.prod(shape) for _, shape, _ in listed) <= most:
        scipy.io.loadmat(path, variable_names=[name for name, _, _ in listed])


def taste_tdms(path: str, most: int) -> None:
    import nptdms

    with open(path, "rb") as stream:  # noqa: PTH123
        channels = [c for group in nptdms.TdmsFile.open(stream).groups() for c in group.channels()]
        for channel in channels * (sum(map(len, channels)) <= most):
            channel[:]


if __name__ == "__main__":
    tasters = {"hdf5": taste_hdf5, "matlab": taste_matlab, "tdms": taste_tdms}
    for request in sys.stdin:
        kind, path, most, seconds = json.loads(request)
        faulthandler.dump_traceback_later(seconds, exit=True)  # which works inside C code too
        with suppress(Exception):  # an exception is harmless, and the real reading reports it
            tasters[kind](path, most)
        faulthandler.cancel_dump_traceback_later()
        os.write(1, b"survived\n")
