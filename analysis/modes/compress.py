"""The compression: one Fourier coordinate per mode in each segment (Hokanson 2013, §4.5.2).

The record is cut into segments and multiplied, once, by one tone per mode. A million samples become
about 160 numbers per mode and channel, and the record is never touched again. What any
exponential contributes to those numbers is a geometric sum, so the modes' leakage into one another
can be recomputed in closed form as their eigenvalues improve.

Times are in seconds, and exponents in 1/s.
"""

import numpy as np

from analysis.arrays import Complexes, Floats, Samples
from analysis.expfit.sums import geometric_sum, index_variance
from analysis.modes.transform import powers

SEGMENTS = 160
MIN_SEGMENTS, MAX_SEGMENTS = 8, 2000
# Periods of the fundamental in a segment. Two tell neighbouring modes apart; six also keep out the
# rumble of the table.
FEWEST_PERIODS, USUAL_PERIODS = 2, 6


def segment_length(size: int, rate: float, fundamental_hz: float, lifetime_s: float) -> int:
    """Samples per segment: short enough to follow the mode that dies first."""
    duration_s = size / rate
    usual_s = max(duration_s / SEGMENTS, min(USUAL_PERIODS / fundamental_hz, duration_s / 32))
    seconds = max(min(usual_s, lifetime_s / 10), duration_s / MAX_SEGMENTS)
    # With a whole number of periods, a neighbour's leakage would alias right onto the mode.
    periods = max(int(seconds * fundamental_hz + 1e-6), FEWEST_PERIODS) + 0.382
    return round(periods * rate / fundamental_hz)


class Compressed:
    """A record (channels, n), reduced to its coordinates on tones at `frequencies_hz`."""

    def __init__(self, samples: Samples, rate: float, frequencies_hz: Floats, length: int) -> None:
        self.rate, self.length = rate, length
        count = samples.shape[1] // length
        self.starts_s = np.arange(count) * length / rate
        self.times_s = self.starts_s + (length - 1) / (2 * rate)
        self.carriers = 2j * np.pi * frequencies_hz
        # The negative frequencies are the tones' conjugates; the constant takes up slow drift.
        self._columns = np.concatenate([self.carriers, -self.carriers, [0]])

        tones = powers(np.append(-self.carriers / rate, 0).astype(complex), length)
        segments = samples[:, : count * length].reshape(len(samples), count, length)
        products = (segments @ tones.view(np.float32)).view(np.complex64).transpose(2, 0, 1)
        self._coordinates = np.concatenate([products[:-1], products[:-1].conj(), products[-1:]])
        self._unmix = np.linalg.inv(self._inner_products(self._columns))[: len(self.carriers)]
        self._turns = np.exp(np.outer(self.carriers, self.starts_s))[:, None, :]
        # The variance of an amplitude's real or imaginary part, per unit of noise.
        self.noise_gains = 2 * self._unmix.diagonal().real
        self.plain_amplitudes = 2 * np.tensordot(self._unmix, self._coordinates, 1) / self._turns

    def amplitudes(self, owners: list[int], exponents: Complexes, terms: Complexes) -> Complexes:
        """Each tone's complex amplitude (tones, channels, segments), without the others' leakage.

        `terms` (terms, channels, segments) is the present fit, in the same form: each term belongs
        to the tone in `owners` and has an exponent relative to it. Only what the fit leaves over is
        unmixed by least squares, so the result is exact once the fit is.
        """
        absolute = self.carriers[owners] + exponents
        at_starts = terms * self._turns[owners] / self.gain(exponents)[:, None, None]
        seen = np.tensordot(self._unmix @ self._inner_products(absolute), at_starts, 1)
        seen += np.tensordot(
            self._unmix @ self._inner_products(absolute.conj()), at_starts.conj(), 1
        )
        own = np.tensordot(np.eye(len(self.carriers))[:, owners], terms, 1)
        return self.plain_amplitudes - seen * self._turns.conj() + own

    def gain(self, exponents: Complexes) -> Complexes:
        """A term's mean over a segment, relative to its value at the segment's start."""
        return geometric_sum(exponents / self.rate, self.length) / self.length

    def efficiencies(self, tones: list[int], exponents: Complexes, size: int) -> Floats:
        """Each eigenvalue's variance from all `size` samples, over that from the coordinates."""
        decay, count = -exponents.real / self.rate, len(self.times_s)
        full = geometric_sum(-2 * decay, size).real * index_variance(decay, size)
        kept = (
            np.abs(self.gain(exponents)) ** 2
            * (2 / self.noise_gains[tones])
            * geometric_sum(-2 * decay * self.length, count).real
            * index_variance(decay * self.length, count)
            * self.length**2
        )
        return kept / full

    def _inner_products(self, exponents: Complexes) -> Complexes:
        return geometric_sum((exponents[None, :] - self._columns[:, None]) / self.rate, self.length)
