"""Poles, and the record from which they are subtracted as they are found.

Time is counted in samples in this package, so an angle is a frequency in radians per sample.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats, Samples

# A pole lasts so many lifetimes. By then it is lost in the rounding of single precision.
LIFETIMES = 16
NEGLIGIBLE = 1e-3  # A parabola with under this share of the residual's rms may stay in it.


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

    def length(self, size: int) -> int:
        """Return for how many of a record's `size` samples the pole lasts."""
        return size if self.decay * size < LIFETIMES else math.ceil(LIFETIMES / self.decay)

    def width(self, size: int) -> float:
        """Return the half width of the pole's peak in a record of `size` samples, as an angle.

        Both the pole's decay and the record's finite length broaden the peak.
        """
        return math.hypot(self.decay, math.pi / size)

    def energy(self, size: int) -> float:
        """Return the sum of the pole's squared samples, over `size` samples and every channel."""
        energy_lifetimes = 2 * (self.decay or 1e-12) * size
        return self.amplitude**2 * size / 2 * -math.expm1(-energy_lifetimes) / energy_lifetimes

    def samples(self, size: int) -> Floats:
        """Return the pole's first `size` samples, with the shape (channels, size).

        They are a coarse table times a fine one, which needs far fewer exponentials.
        """
        stride = math.isqrt(size) + 1
        fine = np.exp(self.exponent * np.arange(stride))
        coarse = self.amplitudes[:, None] * np.exp(self.exponent * np.arange(0, size, stride))
        return real_products(coarse[..., None], fine[None]).reshape(len(coarse), -1)[:, :size]


def real_products(left: Complexes, right: Complexes) -> Floats:
    """Return the real part of the matrix product of two complex arrays, at half the usual cost."""
    return np.concatenate([left.real, -left.imag], axis=-1) @ np.vstack([right.real, right.imag])


def block_sums(samples: Floats, shapes: Complexes) -> Complexes:
    """Return each of the `shapes` (count, length) times each whole block of `samples`, summed.

    The blocks are as long as the shapes. The result has the shape (channels, blocks, count).
    """
    count, length = shapes.shape
    blocks = samples[:, : samples.shape[1] // length * length].reshape(len(samples), -1, length)
    sums = blocks @ np.vstack([shapes.real, shapes.imag]).T
    return sums[..., :count] + 1j * sums[..., count:]


class Residual:
    """This is a record, less its offset, the offset's drift, and whatever has been subtracted.

    It is made from samples of the shape (channels, n), with a peak near 1.

    record: those samples.
    size: their number, n.
    samples: what is left of them.
    """

    def __init__(self, samples: Samples) -> None:
        self.record = samples
        self.size = samples.shape[1]
        self.samples: Floats = samples.astype(float)
        line = np.linspace(-1, 1, self.size)
        drift = np.array([np.ones(self.size), line, line**2 - np.mean(line**2)])
        self._drift = drift / np.linalg.norm(drift, axis=1, keepdims=True)
        self.remove_drift()

    def add(self, samples: Floats) -> None:
        """Add `samples` (channels, m) to the residual's first m samples."""
        self.samples[:, : samples.shape[1]] += samples

    def exchange(self, old: Iterable[Pole], new: Iterable[Pole]) -> None:
        """Add the `old` poles back to the residual, and subtract the `new` ones from it."""
        for pole in old:
            self.add(pole.samples(pole.length(self.size)))
        for pole in new:
            self.add(Pole(pole.exponent, -pole.amplitudes).samples(pole.length(self.size)))

    def remove_drift(self) -> None:
        """Subtract from the residual the parabola that fits it best."""
        coefficients = self.samples @ self._drift.T
        # Under a fast oscillation the parabola hardly changes, and its subtraction takes time.
        if np.abs(coefficients).max() > NEGLIGIBLE * np.linalg.norm(self.samples):
            self.samples -= coefficients @ self._drift
