"""Damped sinusoids in the Fourier transform of a record (Hokanson 2013, §4.3).

With the exponent s per sample, bin k of exp(s·j), j < n, is

    (exp(n·s) − 1) / (exp(s − 2πik/n) − 1).

So a pole is fitted on the bins near it, exactly, however few its cycles. The offset is bin 0, which
is never used. A drifting offset is a parabola, whose transform is fitted along with every pole.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats, Indices, Samples
from analysis.modes.bands import power

PRECISION = 1e-6  # of the record's peak. Single precision leaves no noise below this


@dataclass(frozen=True, eq=False)
class Pole:
    """The samples Re(amplitudes · exp(exponent · j))."""

    exponent: complex  # per sample
    amplitudes: Complexes  # (channels,)

    @property
    def decay(self) -> float:
        return -self.exponent.real

    @property
    def angle(self) -> float:
        return self.exponent.imag

    @property
    def amplitude(self) -> float:
        return float(np.linalg.norm(self.amplitudes))


class Transform:
    """`residual` (bins, channels) is the record's transform, less the poles taken out so far."""

    def __init__(self, samples: Samples) -> None:
        self.size = samples.shape[1]
        self.bin_angle = 2 * math.pi / self.size
        self.residual: Complexes = fft.rfft(samples.astype(float)).T.copy()
        self.residual[0] = 0
        self.every_bin = np.arange(len(self.residual))
        self.least_noise = self.size * PRECISION**2
        self._turns = np.exp(-1j * self.bin_angle * self.every_bin)
        x = np.linspace(-1, 1, self.size)
        drift = fft.rfft([x, x**2 - np.mean(x**2)]).T
        self.drift: Complexes = drift / np.linalg.norm(drift, axis=0)  # orthonormal
        self._remove_drift()

    def width(self, pole: Pole) -> float:
        """A peak's half width, as an angle: from its decay, and from the record's length."""
        return math.hypot(pole.decay, self.bin_angle / 2)

    def bins_near(self, angle: float, reach: float) -> Indices:
        first = max(math.ceil((angle - reach) / self.bin_angle), 1)
        last = min(math.floor((angle + reach) / self.bin_angle), (self.size - 1) // 2)
        return np.arange(first, last + 1)

    def shapes(self, exponent: complex, bins: Indices) -> Complexes:
        """(bins, 2): what the real and the imaginary part of an amplitude multiply."""
        exponent = complex(exponent.real or 1e-12, exponent.imag)  # 0/0 on a bin otherwise
        ratio, total = np.exp(exponent), np.expm1(self.size * exponent)
        turns = self._turns[bins]
        own, mirror = total / (ratio * turns - 1), total.conj() / (ratio.conj() * turns - 1)
        return np.column_stack([own + mirror, 1j * (own - mirror)]) / 2

    def of(self, pole: Pole, bins: Indices) -> Complexes:
        parts = np.array([pole.amplitudes.real, pole.amplitudes.imag])
        return self.shapes(pole.exponent, bins) @ parts

    def energy(self, pole: Pole) -> float:
        """Its power summed over the bins, by Parseval's theorem."""
        lifetimes = 2 * (pole.decay or 1e-12) * self.size
        return (pole.amplitude * self.size / 2) ** 2 * -math.expm1(-lifetimes) / lifetimes

    def exchange(self, old: list[Pole], new: list[Pole]) -> None:
        """Put the old poles back into the residual, and take the new ones out."""
        for pole in old:
            self.residual += self.of(pole, self.every_bin)
        for pole in new:
            self.residual -= self.of(pole, self.every_bin)
        self.residual[0] = 0
        self._remove_drift()

    def samples(self) -> Floats:
        """The residual as (channels, n) samples."""
        return fft.irfft(self.residual.T, self.size)

    def powers(self, bins: Indices) -> Floats:
        return power(self.residual[bins]) + self.least_noise

    def _remove_drift(self) -> None:
        self.residual -= self.drift @ (self.drift.conj().T @ self.residual).real
