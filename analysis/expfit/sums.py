"""Inner products of sampled exponentials in closed form (Hokanson 2013, §4.3).

The inner product of two exponentials is a geometric sum. Written as in the thesis (4.37, 4.44) it
cancels badly when they nearly coincide, so these use expm1, a reduced phase and a series.
"""

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats


def geometric_sum(exponent: ArrayLike, count: int | Floats) -> Complexes:
    """Σ exp(j·exponent) over j = 0 … count − 1."""
    w = np.asarray(exponent, dtype=complex)
    w = w - 2j * np.pi * np.round(w.imag / (2 * np.pi))
    tiny = np.abs(w) * count < 1e-17
    safe = np.where(tiny, 1j, w)
    return np.where(tiny, count, np.expm1(count * safe) / np.expm1(safe))


def index_variance(decay: ArrayLike, count: int) -> Floats:
    """The variance of j = 0 … count − 1 under the weights exp(−2·decay·j)."""
    d = np.abs(np.asarray(decay, dtype=float))
    slow = d * count < 1e-3
    safe = np.where(slow, 1.0, d)

    def inverse_sinh(x: Floats) -> Floats:
        return 2 * np.exp(-x) / np.expm1(-2 * x)

    exact = (inverse_sinh(safe) ** 2 - (count * inverse_sinh(count * safe)) ** 2) / 4
    return np.where(slow, (count**2 - 1) / 12 - d**2 * (float(count) ** 4 - 1) / 60, exact)


def weighted_sums(exponent: ArrayLike, count: ArrayLike) -> tuple[Complexes, Complexes, Complexes]:
    """Σ jᵏ·exp(j·exponent) over j = 0 … count − 1, for k = 0, 1 and 2."""
    w, n = np.asarray(exponent, dtype=complex), np.asarray(count, dtype=float)
    w = w - 2j * np.pi * np.round(w.imag / (2 * np.pi))
    plain = geometric_sum(w, n)
    close = np.abs(w) * n < 0.1
    # Summation by parts gives each sum from the ones before it.
    rise, last = np.expm1(np.where(close, 1j, w)), np.exp(n * w)
    first = (n * last - (1 + rise) * plain) / rise
    second = (n**2 * last - (1 + rise) * (2 * first + plain)) / rise
    # Where that cancels: the mean and variance of j are derivatives of log(plain), a short series.
    mean, variance = (n - 1) / 2 + 0 * w, 0 * w
    for power, factor in ((2, 1 / 12), (4, -1 / 720), (6, 1 / 30240), (8, -1 / 1209600)):
        term = factor * (n**power - 1) * w ** (power - 2)
        mean, variance = mean + term * w, variance + term * (power - 1)
    return (
        plain,
        np.where(close, plain * mean, first),
        np.where(close, plain * (mean**2 + variance), second),
    )
