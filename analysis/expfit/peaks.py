"""Where the next term should start: the highest peak in a residual's spectrum (thesis §3.4.3).

A fast decay makes a low, broad peak in the whole record's spectrum, and a high one in that of its
beginning. So ever shorter beginnings are searched, and the best one also gives the decay rate.
"""

from typing import NamedTuple

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.expfit.problem import LONG, Numbers, Problem


class Addition(NamedTuple):
    gain: float  # roughly how much rss it would take
    exponents: list[complex]


class Spectrum(NamedTuple):
    """Of a residual's first `length` samples."""

    power: Floats  # the energy that a steady term would take in each bin
    length: int
    duration: float
    size: int  # of the FFT
    spacing: float  # of the bins, which is finer than the resolution

    def bins(self, resolutions: float) -> int:
        """How many bins span this many times the resolution."""
        return round(resolutions * 2 * np.pi / (self.duration * self.spacing))


def spectra(problem: Problem, residual: Numbers) -> list[Spectrum]:
    """Of the whole residual, and of beginnings that are each a quarter of the last."""
    # Single precision is plenty for a starting value, and halves the time.
    residual, length = residual.astype(np.float32 if problem.real else np.complex64), problem.n
    found = []
    while length >= 2:
        found.append(_spectrum(problem, residual, length))
        length = 0 if problem.undamped else length // 4
    return found


def additions(problem: Problem, beginnings: list[Spectrum]) -> dict[int, Addition]:
    """The best single term under key 1, and for real samples the best pair under key 2."""
    singles, pairs = [], []
    for power, _, duration, size, spacing in beginnings:
        decay = 0.0 if problem.undamped else -1 / duration
        if problem.real:
            k = 1 + int(np.argmax(power[1:-1]))
            peak = complex(decay, k * spacing)
            pairs.append(Addition(2 * float(power[k]), [peak, peak.conjugate()]))
            if not problem.undamped:
                singles.append(Addition(float(power[0]), [complex(decay)]))
        else:
            k = int(np.argmax(power))
            signed = k - size if 2 * k > size else k
            singles.append(Addition(float(power[k]), [complex(decay, signed * spacing)]))
    both = {1: singles, 2: pairs}
    return {count: max(found, key=lambda new: new.gain) for count, found in both.items() if found}


def _spectrum(problem: Problem, residual: Numbers, length: int) -> Spectrum:
    values, step = residual[:, :length], 1.0
    if problem.uneven is not None:  # onto the nearest points of a fine grid
        t = problem.uneven[:length]
        step = max(float(np.median(np.diff(t))), t[-1] / (8 * length)) / 4
        places = np.round(t / step).astype(int)
        values = np.zeros((len(residual), places[-1] + 1), residual.dtype)
        np.add.at(values.T, places, residual[:, :length].T)
    size = scipy.fft.next_fast_len(values.shape[1] * (2 if length <= LONG else 1), problem.real)
    heights = np.abs((scipy.fft.rfft if problem.real else scipy.fft.fft)(values, size))
    power = np.einsum("ck,ck->k", heights, heights) / length
    if problem.uneven is not None:  # only up to half the usual sample rate
        power[size // 8 + 1 : size - size // 8] = 0
    duration = float(problem.times[length - 1])
    return Spectrum(power, length, duration, size, 2 * np.pi / (size * step))
