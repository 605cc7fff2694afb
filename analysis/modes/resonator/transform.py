"""Damped sinusoids in the Fourier transform of a record (Hokanson 2013, §4.3).

With the exponent s per sample, and w = exp(−2πik/n), bin k of exp(s·j), j < n, is

    (exp(n·s) − 1) / (w·exp(s) − 1).

So a pole is fitted on the bins near it, exactly, however few its cycles. The offset is bin 0, which
is never used. A drifting offset is a parabola, whose transform is a sum of 1/(w − 1) and
w/(w − 1)². It is fitted along with every pole.
"""

import math

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats, Indices
from analysis.modes.resonator.residual import Pole

# The noise is taken to be at least this share of the record's peak, since the samples are rounded
# to single precision.
PRECISION = 1e-6
DERIVATIVE_STEP = 1e-5  # A numerical derivative moves the exponent by this share of a half width.


class Transform:
    """This holds some bins of the Fourier transform of `samples`, whose shape is (channels, n).

    reaches: pairs of an angle and a distance. The bins within that distance of any of the angles
        are kept, but never those at zero frequency and at half the sample rate.

    size: the number of samples, n.
    angles: the frequency of each bin that is kept.
    values: (bins, channels), the transform there.
    least_noise: the power that rounding is taken to leave in a bin.
    drift: (bins, 2), the shapes of which the transform of any parabola is made.
    """

    def __init__(self, samples: Floats, reaches: list[tuple[float, float]]) -> None:
        self.size = samples.shape[1]
        bins = np.unique(np.concatenate([self._bins_near(*reach) for reach in reaches]))
        self.angles = math.tau / self.size * bins
        self.values: Complexes = fft.rfft(samples.astype(np.float32))[:, bins].T.astype(complex)
        self.least_noise = self.size * PRECISION**2
        self._phase_factors = w = np.exp(-1j * self.angles)
        self.drift: Complexes = np.column_stack([1 / (w - 1), w / (w - 1) ** 2])

    def shapes(self, exponent: complex) -> Complexes:
        """Return the transforms of two poles with this exponent, and the amplitudes 1 and i.

        The shape is (bins, 2). An amplitude's real and imaginary parts multiply the two columns.
        """
        # With no decay at all, the formula would be 0/0 for a frequency right on a bin.
        exponent = complex(exponent.real or 1e-12, exponent.imag)
        ratio = np.exp(exponent)
        numerator = np.expm1(self.size * exponent) / 2
        # A real sinusoid is the sum of a positive and a negative frequency.
        positive = numerator / (ratio * self._phase_factors - 1)
        negative = numerator.conj() / (ratio.conj() * self._phase_factors - 1)
        return np.array([positive + negative, 1j * (positive - negative)]).T

    def of(self, pole: Pole) -> Complexes:
        """Return a pole's transform, with the shape (bins, channels)."""
        return self.shapes(pole.exponent) @ np.array([pole.amplitudes.real, pole.amplitudes.imag])

    def derivatives(self, pole: Pole) -> tuple[Complexes, Complexes]:
        """Return the derivatives of a pole's transform by its exponent's real and imaginary part.

        The second is the first with the amplitudes turned by a right angle, so one central
        difference gives both. Each has the shape (bins, channels).
        """
        step = DERIVATIVE_STEP * pole.width(self.size)
        slopes = (self.shapes(pole.exponent + step) - self.shapes(pole.exponent - step)) / (
            2 * step
        )
        real, imaginary = pole.amplitudes.real, pole.amplitudes.imag
        return slopes @ np.array([real, imaginary]), slopes @ np.array([-imaginary, real])

    def _bins_near(self, angle: float, reach: float) -> Indices:
        """Return the bins within `reach` of `angle`."""
        bin_angle = math.tau / self.size
        first = max(math.ceil((angle - reach) / bin_angle), 1)
        last = min(math.floor((angle + reach) / bin_angle), (self.size - 1) // 2)
        return np.arange(first, last + 1)
