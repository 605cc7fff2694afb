"""NumPy's files. Nothing is ever unpickled."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.recording import Recording, check_size, numbered


def read_npy(path: Path) -> Recording:
    try:
        array = np.lib.format.open_memmap(path, mode="r")  # checks the size before reading
    except (ValueError, EOFError, SyntaxError, TokenError, TypeError, OverflowError) as error:
        raise LabError(f"{path} is truncated or not an array of numbers: {error}.") from None
    check_size(path, array.size)
    if array.dtype.kind not in "iufc":
        raise LabError(f"{path} holds {array.dtype}, not numbers.")
    if array.ndim not in (1, 2) or (array.ndim == 2 and array.shape[1] > max(len(array), 2)):
        raise LabError(f"{path} has shape {array.shape}. Save it as (n,) or (n, channels).")
    samples = np.array(array).reshape(len(array), -1)
    return Recording(samples, None, numbered(samples.shape[1]))
