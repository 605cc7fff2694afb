"""Least squares for a few neighbouring poles on the bins near them, by variable projection.

The noise is what the fit leaves near each pole, so it may be coloured. Where more is left under a
peak than beside it, the peak is no exponential. The error bars then allow for all of that misfit
to have gone into one parameter.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from analysis.arrays import Complexes, Floats, Indices, Mask
from analysis.modes.bands import FASTEST_GROWTH, power
from analysis.modes.resonator.transform import Pole, Transform
from analysis.modes.significance import is_misfit

FITTED_WIDTHS = 100  # half widths either side. They hold over 99 % of a peak's energy
MOST_BINS = 2000  # either side; but a broad peak gets at least...
FEWEST_WIDTHS = 20  # ...this many half widths, which hold 97 %
BESIDE_WIDTHS = 24  # half widths in which the noise is measured again, in case it is coloured
UNDER_WIDTHS = 6  # half widths in which a wrong envelope or a moving pitch leaves its misfit
COLOUR_DEVIATIONS = 2  # by which the noise beside a peak must exceed the rest, to be used instead
SUSPECT_DEVIATIONS = 3  # of the misfit under a peak: it widens the error bars, but does not flag
FASTEST = 1.0  # lifetimes a sample, beyond which no data is left to fit
MAX_STEPS = 30
DIFFERENCE = 1e-5  # in half widths: the step of a numerical derivative


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured:
    """A pole with its error bars, per sample."""

    pole: Pole
    decay_sd: float
    angle_sd: float
    noise: Floats  # (channels,): the mean power of a bin beside it
    misfit: float  # the power left under it beyond the noise's; 0 if that is not significant
    efficiency: float


class Cluster:
    """Poles that are fitted together. `taken_out` are those of them that the residual lacks."""

    def __init__(self, transform: Transform, poles: list[Pole], taken_out: list[Pole]) -> None:
        self._transform, self.poles = transform, poles
        self._bins = np.unique(np.concatenate([self._fitted_bins(pole) for pole in poles]))
        self._data = transform.residual[self._bins]
        self._weights = np.median(transform.powers(self._bins), axis=0) ** -0.5
        for pole in taken_out:
            self._data += transform.of(pole, self._bins)

    def fit(self) -> list[Pole]:
        start = np.array([pole.exponent for pole in self.poles])
        unit = np.array([self._transform.width(pole) for pole in self.poles]).repeat(2)
        lowest = np.tile([-FASTEST, 0], len(start))
        highest = np.tile([FASTEST_GROWTH / self._transform.size, math.pi], len(start))

        def exponents(steps: Floats) -> Complexes:
            return (start.view(float) + steps * unit).clip(lowest, highest).view(complex)

        def left(steps: Floats) -> Floats:
            return (self._project(exponents(steps - 1))[1] * self._weights).ravel()

        # The steps count from 1, since the solver takes its first stride from their size.
        found = optimize.least_squares(left, np.ones(len(unit)), max_nfev=MAX_STEPS, ftol=1e-6)
        best = exponents(found.x - 1)
        parts = self._project(best)[0]
        self.poles = [
            Pole(complex(exponent), parts[2 * k] + 1j * parts[2 * k + 1])
            for k, exponent in enumerate(best)
        ]
        return self.poles

    def measure(self) -> list[Measured]:
        basis = self._basis(np.array([pole.exponent for pole in self.poles]))
        space = np.linalg.qr(basis)[0]
        left = _real(self._data) - space @ (space.T @ _real(self._data))
        slopes = np.array([slope for pole in self.poles for slope in self._slopes(pole)])
        slopes -= space @ (space.T @ slopes)
        # The share of each bin's noise that the fit has taken up, in each channel.
        shared = np.linalg.qr(slopes.reshape(len(slopes), -1).T)[0].reshape(*left.shape, -1)
        taken = (space**2).sum(axis=1)[:, None] + (shared**2).sum(axis=2)
        freedom = np.maximum(1 - taken, 0).reshape(2, len(self._bins), -1).mean(axis=0)
        powers = (left**2).reshape(2, len(self._bins), -1).sum(axis=0)
        powers += self._transform.least_noise
        return [self._measured(k, slopes, powers, freedom) for k in range(len(self.poles))]

    def _measured(self, k: int, slopes: Floats, powers: Floats, freedom: Floats) -> Measured:
        pole, transform = self.poles[k], self._transform
        widths = np.abs(self._bins * transform.bin_angle - pole.angle) / transform.width(pole)
        noise = _noise(powers, freedom, widths)
        under = widths < UNDER_WIDTHS
        chi2, expected = 2 * (powers[under] / noise).sum(), 2 * freedom[under].sum()
        suspect = chi2 > expected + SUSPECT_DEVIATIONS * math.sqrt(2 * max(expected, 1))
        excess = chi2 - expected if suspect else 0.0
        jacobian = (slopes / np.sqrt(noise / 2)).reshape(len(slopes), -1)
        lengths = np.linalg.norm(jacobian, axis=1) + 1e-100
        overlaps = (jacobian @ jacobian.T) / np.outer(lengths, lengths)
        variances = np.linalg.inv(overlaps + 1e-12 * np.eye(len(lengths))).diagonal() / lengths**2
        decay_sd, angle_sd = np.sqrt(np.abs(variances[2 * k : 2 * k + 2]) * (1 + excess))
        kept = power(transform.of(pole, self._bins)).sum()
        return Measured(
            pole=pole,
            decay_sd=float(decay_sd),
            angle_sd=float(angle_sd),
            noise=noise,
            misfit=float(excess * noise.mean() / 2) if is_misfit(chi2, max(expected, 1)) else 0.0,
            efficiency=min(float(kept / (transform.energy(pole) + 1e-100)), 1.0),
        )

    def _fitted_bins(self, pole: Pole) -> Indices:
        width = self._transform.width(pole)
        reach = min(FITTED_WIDTHS * width, MOST_BINS * self._transform.bin_angle)
        return self._transform.bins_near(pole.angle, max(reach, FEWEST_WIDTHS * width))

    def _basis(self, exponents: Complexes) -> Floats:
        shapes = [self._transform.shapes(exponent, self._bins) for exponent in exponents]
        return _real(np.hstack([*shapes, self._transform.drift[self._bins]]))

    def _project(self, exponents: Complexes) -> tuple[Floats, Floats]:
        """The best amplitudes' parts for these exponents, and what they leave."""
        basis, data = self._basis(exponents), _real(self._data)
        lengths = np.linalg.norm(basis, axis=0) + 1e-100
        parts = np.linalg.lstsq(basis / lengths, data, rcond=1e-10)[0] / lengths[:, None]
        return parts, data - basis @ parts

    def _slopes(self, pole: Pole) -> list[Floats]:
        """How its transform changes with its decay, and with its angle."""
        step = DIFFERENCE * self._transform.width(pole)

        def moved(by: complex) -> Floats:
            return _real(self._transform.of(Pole(pole.exponent + by, pole.amplitudes), self._bins))

        return [(moved(way * step) - moved(-way * step)) / (2 * step) for way in (1, 1j)]


def _noise(powers: Floats, freedom: Floats, widths: Floats) -> Floats:
    """Each channel's mean power in a bin: of all the bins, unless those near the peak hold more."""
    outside = widths >= UNDER_WIDTHS
    if outside.sum() < len(widths) / 2:  # the peak fills the spectrum
        outside = np.ones(len(widths), bool)

    def mean(bins: Mask) -> tuple[Floats, Floats]:
        count = np.maximum(freedom[bins].sum(axis=0), 2)
        return powers[bins].sum(axis=0) / (count - 1), count  # one less, as in Student's t

    wide, _ = mean(outside)
    beside, count = mean(outside & (widths < BESIDE_WIDTHS))
    return np.where(beside > wide * (1 + COLOUR_DEVIATIONS / np.sqrt(count)), beside, wide)


def _real(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])
