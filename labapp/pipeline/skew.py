"""Correcting the lag between two channels that share one converter."""

import numpy as np
from numpy.typing import NDArray

REACH = 8  # samples each way: right to 1e-4 up to 30 % of the sample rate


def delay(values: NDArray[np.float64], samples: float) -> NDArray[np.float64]:
    """The signal as it was `samples` earlier (less than one), by windowed-sinc interpolation.

    The first and last `REACH` values lack neighbours and are less accurate.
    """
    offsets = np.arange(-REACH, REACH + 1) - samples
    taps = np.sinc(offsets) * np.i0(9 * np.sqrt(np.maximum(1 - (offsets / REACH) ** 2, 0)))
    padded = np.pad(values, REACH, mode="reflect", reflect_type="odd")
    return np.convolve(padded, taps / taps.sum(), mode="valid")
