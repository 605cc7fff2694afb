"""Correcting the lag between two channels that share one converter."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

REACH = 8  # samples each way: right to 1e-4 up to 30 % of the sample rate
ROW = 32


def delay(values: NDArray[Any], samples: float) -> NDArray[Any]:
    """The signal as it was `samples` earlier (less than one), by windowed-sinc interpolation.

    The first and last `REACH` values lack neighbours and are less accurate.
    """
    offsets = np.arange(-REACH, REACH + 1) - samples
    taps = np.sinc(offsets) * np.i0(9 * np.sqrt(np.maximum(1 - (offsets / REACH) ** 2, 0)))
    # A convolution, written as products with a band matrix, which are several times faster.
    band = np.zeros((2 * ROW, ROW), values.dtype)
    for column in range(ROW):
        band[column : column + len(taps), column] = taps[::-1] / taps.sum()
    ends = (REACH, REACH + ROW + -(len(values) + 2 * REACH) % ROW)
    rows = np.pad(values, ends, mode="reflect", reflect_type="odd").reshape(-1, ROW)
    result = rows[:-1] @ band[:ROW]
    result += rows[1:, : 2 * REACH] @ band[ROW : ROW + 2 * REACH]
    return result.ravel()[: len(values)]
