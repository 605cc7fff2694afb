"""NumPy's files. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.channel import Channel, check_size, damage_reported
from labapp.storage.readers.variables import channels_among, channels_in_matrix
from labapp.storage.subprocess_tasks import LONGEST_WORD


def read_npy(path: Path) -> list[Channel]:
    with damage_reported(path, "an array of numbers"):
        array = np.lib.format.open_memmap(path, mode="r")  # checks the size before reading
    check_size(path, array.size)
    if array.dtype.names:
        fields = {name: np.array(array[name]) for name in array.dtype.names}
        return channels_among(path, fields, together=True)
    if array.dtype.kind not in "iufc":
        raise LabError(f"{path} holds {array.dtype}, not numbers.")
    if array.ndim not in (1, 2) or (array.ndim == 2 and array.shape[1] > max(len(array), 2)):
        raise LabError(f"{path} has shape {array.shape}. Save it as (n,) or (n, channels).")
    return channels_in_matrix(np.atleast_2d(np.array(array).T))


def read_npz(path: Path) -> list[Channel]:
    variables, values = {}, 0
    with damage_reported(path, "a NumPy archive"), zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(name) as member:
                old = np.lib.format.read_magic(member) == (1, 0)
                header = (
                    np.lib.format.read_array_header_1_0
                    if old
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = header(member)
                is_word = (
                    dtype.kind in "US"
                    and math.prod(shape) == 1
                    and dtype.itemsize <= 4 * LONGEST_WORD
                )
                if dtype.kind in "iufc" or is_word:
                    check_size(path, values := values + math.prod(shape))
                    member.seek(0)
                    variables[name[:-4]] = np.lib.format.read_array(member, allow_pickle=False)
    if not any(array.dtype.kind in "iufc" for array in variables.values()):
        raise LabError(f"{path} holds no array of numbers. Pickled objects are never opened.")
    return channels_among(path, variables)
