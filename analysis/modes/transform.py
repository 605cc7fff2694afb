"""A long record's Fourier transform, in about half the time of `scipy.fft.rfft`.

SciPy uses the processor's vector instructions only across many transforms, and one long one does
not fit in the cache. So the record is folded into a square and transformed along each side in turn,
which is the "four-step" arrangement of Cooley and Tukey's algorithm.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from analysis.arrays import Complexes, Samples

SHORT = 50_000  # samples, below which folding gains nothing
ROWS_AT_ONCE = 64


def real_transform(samples: Samples) -> NDArray[Any]:
    """Of (channels, n) samples, whose length has only small factors: n // 2 + 1 bins each."""
    size = samples.shape[1]
    if size < SHORT:
        return fft.rfft(samples)
    rows = next(k for k in range(math.isqrt(size), 0, -1) if size % k == 0)
    columns = size // rows
    kept, upper = columns // 2 + 1, (rows - 1) // 2
    result = np.empty((len(samples), kept, rows), np.complex64)  # bin = row + rows · column
    halves = [fft.rfft(channel.reshape(rows, columns), axis=0) for channel in samples]
    steps = -2j * np.pi * np.arange(columns) / size
    within = powers(steps, ROWS_AT_ONCE)
    for first in range(0, rows // 2 + 1, ROWS_AT_ONCE):
        last = min(first + ROWS_AT_ONCE, rows // 2 + 1)
        twiddles = within[: last - first] * np.exp(first * steps).astype(np.complex64)
        # The rows that a real transform leaves out are the others' mirror images.
        low, high = max(first, 1), min(last, upper + 1)
        for half, out in zip(halves, result, strict=True):
            block = fft.fft(half[first:last] * twiddles, overwrite_x=True)
            out[:, first:last] = block[:, :kept].T
            mirrored = block[low - first : high - first][::-1, ::-1][:, :kept]
            out[:, rows - high + 1 : rows - low + 1] = mirrored.T.conj()
    return result.reshape(len(samples), -1)[:, : size // 2 + 1]


def powers(steps: Complexes, length: int) -> NDArray[np.complex64]:
    """exp(j·step) for j below `length`, as the product of a coarse table and a fine one."""
    stride = math.isqrt(length)
    fine = np.exp(np.outer(np.arange(stride), steps)).astype(np.complex64)
    coarse = np.exp(np.outer(np.arange(0, length, stride), steps)).astype(np.complex64)
    return (coarse[:, None] * fine).reshape(-1, len(steps))[:length]
