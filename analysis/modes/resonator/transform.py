"""Damped sinusoids in the Fourier transform of a record (Hokanson 2013, §4.3).

With the exponent s per sample, bin k of exp(s·j), j < n, is

    (exp(n·s) − 1) / (exp(s − 2πik/n) − 1).

So a pole is fitted on the bins near it, exactly, however few its cycles. The offset is bin 0, which
is never used. A drifting offset is a parabola, whose transform is fitted along with every pole.

Time is counted in samples here, so an angle is a frequency in radians per sample.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats, Indices, Samples
from analysis.modes.bands import power

# The noise is taken to be at least this share of the record's peak, since the samples are rounded
# to single precision.
PRECISION = 1e-6


@dataclass(frozen=True, eq=False)
class Pole:
    """A pole is the damped sinusoid whose sample j is Re(amplitudes · exp(exponent · j))."""

    exponent: complex  # per sample
    amplitudes: Complexes  # (channels,)

    @property
    def decay(self) -> float:
        """Return the amplitude's decay rate, per sample."""
        return -self.exponent.real

    @property
    def angle(self) -> float:
        """Return the frequency, in radians per sample."""
        return self.exponent.imag

    @property
    def amplitude(self) -> float:
        """Return the amplitude at the first sample, as the norm over the channels."""
        return float(np.linalg.norm(self.amplitudes))


class Transform:
    """This holds a record's Fourier transform, from which poles are subtracted as they are found.

    It is made from samples of the shape (channels, n), with a peak near 1.

    size: the number of samples, n.
    bin_angle: the spacing of the bins, in radians per sample.
    residual: (bins, channels), the transform less the offset, its drift and the poles so far.
    least_noise: the power that rounding is taken to leave in a bin.
    drift: (bins, 2), the orthonormal transforms of a straight line and of a parabola.
    """

    def __init__(self, samples: Samples) -> None:
        self.size = samples.shape[1]
        self.bin_angle = math.tau / self.size
        self.residual: Complexes = fft.rfft(samples.astype(float)).T.copy()
        self.residual[0] = 0
        self.every_bin = np.arange(len(self.residual))
        self.least_noise = self.size * PRECISION**2
        self._phase_factors = np.exp(-1j * self.bin_angle * self.every_bin)

        line = np.linspace(-1, 1, self.size)
        parabola = line**2 - np.mean(line**2)
        drift = fft.rfft([line, parabola]).T
        self.drift: Complexes = drift / np.linalg.norm(drift, axis=0)
        self._remove_drift()

    def width(self, pole: Pole) -> float:
        """Return the half width of a pole's peak, in radians per sample.

        Both the pole's decay and the record's finite length broaden the peak.
        """
        return math.hypot(pole.decay, self.bin_angle / 2)

    def bins_near(self, angle: float, reach: float) -> Indices:
        """Return the bins within `reach` of `angle`, both of which are in radians per sample.

        The bins at zero frequency and at half the sample rate are never among them.
        """
        first = max(math.ceil((angle - reach) / self.bin_angle), 1)
        last = min(math.floor((angle + reach) / self.bin_angle), (self.size - 1) // 2)
        return np.arange(first, last + 1)

    def shapes(self, exponent: complex, bins: Indices) -> Complexes:
        """Return the transforms of two poles with this exponent, and the amplitudes 1 and i.

        The shape is (bins, 2). An amplitude's real and imaginary parts multiply the two columns.
        """
        # With no decay at all, the formula would be 0/0 for a frequency right on a bin.
        exponent = complex(exponent.real or 1e-12, exponent.imag)
        ratio = np.exp(exponent)
        numerator = np.expm1(self.size * exponent)
        phase_factors = self._phase_factors[bins]
        # A real sinusoid is the sum of a positive and a negative frequency.
        positive = numerator / (ratio * phase_factors - 1)
        negative = numerator.conj() / (ratio.conj() * phase_factors - 1)
        return np.column_stack([positive + negative, 1j * (positive - negative)]) / 2

    def of(self, pole: Pole, bins: Indices) -> Complexes:
        """Return a pole's transform at these bins, with the shape (bins, channels)."""
        parts = np.array([pole.amplitudes.real, pole.amplitudes.imag])
        return self.shapes(pole.exponent, bins) @ parts

    def energy(self, pole: Pole) -> float:
        """Return a pole's power summed over all the bins and channels, by Parseval's theorem."""
        energy_lifetimes = 2 * (pole.decay or 1e-12) * self.size
        undamped_energy = (pole.amplitude * self.size / 2) ** 2
        return undamped_energy * -math.expm1(-energy_lifetimes) / energy_lifetimes

    def exchange(self, old: list[Pole], new: list[Pole]) -> None:
        """Add the `old` poles back to the residual, and subtract the `new` ones from it."""
        for pole in old:
            self.residual += self.of(pole, self.every_bin)
        for pole in new:
            self.residual -= self.of(pole, self.every_bin)
        self.residual[0] = 0
        self._remove_drift()

    def samples(self) -> Floats:
        """Return the residual as samples in time, with the shape (channels, n)."""
        return fft.irfft(self.residual.T, self.size)

    def powers(self, bins: Indices) -> Floats:
        """Return the residual's power plus `least_noise`, with the shape (bins, channels)."""
        return power(self.residual[bins]) + self.least_noise

    def _remove_drift(self) -> None:
        """Subtract from the residual the straight line and the parabola that fit it best."""
        coefficients = (self.drift.conj().T @ self.residual).real
        self.residual -= self.drift @ coefficients
