"""A stretch of a lock-in's X + iY, made ready for `poles.py`, and the shapes that its models use.

The unit of time is the length of the stretch. φ is the phase that the poles have in common.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats

MOST_BLOCKS = 1024  # A longer stretch is averaged down to so many, which can follow 200 beats.


@dataclass(frozen=True, eq=False)
class Blocks:
    """This is a stretch of X + iY, turned back by its mean detuning and averaged in blocks."""

    values: Complexes  # in units of `unit`
    offset_shape: Complexes  # what an offset of 1 has become
    unit: float  # about the noise of a block, in the unit of X and Y
    length: int  # samples in a block
    detuning: float  # in radians per sample

    @property
    def t(self) -> Floats:
        """Return the middle of each block, counted from the stretch's first sample."""
        count = len(self.values)
        return (np.arange(count) + (1 - 1 / self.length) / 2) / count

    @cached_property
    def rough_rate(self) -> float:
        """Return the rate of an endless exponential whose energy is half spent at the same time."""
        energies = np.cumsum(np.abs(self.values) ** 2)
        half_time = (np.searchsorted(energies, energies[-1] / 2) + 1) / len(energies)
        return float(math.log(2) / (2 * half_time))

    def integrals(self, powers: Sequence[int]) -> Floats:
        """Return ∫Aⁿ dt of the measured A for each of the `powers` n, as rows that end at 1."""
        amplitudes = np.hypot(np.abs(self.values), 1)  # The noise keeps 1/A finite.
        integrands = amplitudes ** np.reshape(powers, (-1, 1))
        return (integrands.cumsum(axis=1) - integrands / 2) / integrands.sum(axis=1, keepdims=True)

    def phase_shapes(self, count: int) -> Floats:
        """Return the first `count` terms of φ as rows."""
        t = self.t
        amplitudes = np.exp(-self.rough_rate * t)
        polynomials = np.polynomial.legendre.legvander(2 * t - 1, count).T
        return np.vstack([t, t**2, amplitudes**2, amplitudes, polynomials[3:]])[:count]


def blocks_of(xy: Complexes) -> Blocks:
    """Return the samples X + iY of one stretch as blocks. Any after the last whole one are left."""
    size = fft.next_fast_len(2 * len(xy))
    strongest = np.abs(fft.fft(xy - xy.mean(), size)).argmax()
    detuning = math.tau * float(fft.fftfreq(size)[strongest])
    length = math.ceil(len(xy) / MOST_BLOCKS)
    used = len(xy) // length * length
    turn_back = np.exp(-1j * detuning * np.arange(used))
    values = (xy[:used] * turn_back).reshape(-1, length).mean(axis=1)
    offset_shape = turn_back.reshape(-1, length).mean(axis=1)
    roughness = np.median(np.abs(np.diff(values, 3))) / 5  # This is about σ for white noise.
    unit = float(max(roughness, 1e-9 * np.abs(values).max()))
    return Blocks(values / unit, offset_shape, unit, length, detuning)
