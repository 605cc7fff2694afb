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

# A peak is fitted over so many half widths either side, which hold over 99 % of its energy.
FITTED_WIDTHS = 100
MOST_BINS = 2000  # That range is cut to so many bins either side, which limits the work.
FEWEST_WIDTHS = 20  # It is never cut to fewer half widths than this, which hold 97 % of the energy.
# The noise is measured again within so many half widths of a peak, in case it is coloured.
BESIDE_WIDTHS = 24
# A wrong envelope or a moving pitch leaves its misfit within so many half widths of the peak.
UNDER_WIDTHS = 6
# The noise beside a peak is used if it exceeds the wider mean by so many standard deviations.
COLOUR_DEVIATIONS = 2
# If χ² under a peak is so many standard deviations too high, the error bars are widened. A flag
# needs the stricter test of `is_misfit`.
SUSPECT_DEVIATIONS = 3
LARGEST_DECAY = 1.0  # A faster decay, in lifetimes per sample, would leave no data to fit.
MAX_EVALUATIONS = 30  # The solver stops after it has tried so many points.
DERIVATIVE_STEP = 1e-5  # A numerical derivative moves the exponent by this share of a half width.


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured:
    """This is a fitted pole, with its error bars and the noise and the misfit around it."""

    pole: Pole
    decay_sd: float  # per sample
    angle_sd: float  # in radians per sample
    noise: Floats  # (channels,): the mean power of a bin beside the peak
    misfit: float  # the power left under the peak beyond the noise's; 0 if it is not significant
    efficiency: float  # the share of the pole's energy that lies in the fitted bins


class Cluster:
    """A cluster is a few poles that overlap, and so are fitted together.

    transform: the record's transform, which the cluster does not change.
    poles: the poles to fit, at their starting values.
    taken_out: those of them that have already been subtracted from the transform's residual.
        They are added back to the cluster's own copy of the data.
    """

    def __init__(self, transform: Transform, poles: list[Pole], taken_out: list[Pole]) -> None:
        self._transform = transform
        self.poles = poles
        self._bins = np.unique(np.concatenate([self._fitted_bins(pole) for pole in poles]))
        self._data = transform.residual[self._bins]
        self._weights = np.median(transform.powers(self._bins), axis=0) ** -0.5
        for pole in taken_out:
            self._data += transform.of(pole, self._bins)

    def fit(self) -> list[Pole]:
        """Fit the poles by least squares, keep them in `poles`, and return them in the same order.

        The solver moves only the exponents. The amplitudes follow from them by a linear fit.
        """
        # The real and imaginary parts of the exponents alternate in these arrays.
        start = np.array([pole.exponent for pole in self.poles]).view(float)
        widths = np.array([self._transform.width(pole) for pole in self.poles]).repeat(2)
        lowest = np.tile([-LARGEST_DECAY, 0], len(self.poles))
        highest = np.tile([FASTEST_GROWTH / self._transform.size, math.pi], len(self.poles))

        def exponents(shifts: Floats) -> Complexes:
            """Return the exponents that lie so many half widths from the start, within bounds."""
            parts = start + shifts * widths
            return parts.clip(lowest, highest).view(complex)

        def weighted_residual(variables: Floats) -> Floats:
            """Return the residual, with each channel divided by its rough noise."""
            _, residual = self._project(exponents(variables - 1))
            return (residual * self._weights).ravel()

        # The solver's variables are the shifts plus 1, since it sizes its first step by them.
        solution = optimize.least_squares(
            weighted_residual, np.ones(len(widths)), max_nfev=MAX_EVALUATIONS, ftol=1e-6
        )
        best = exponents(solution.x - 1)
        coefficients, _ = self._project(best)
        self.poles = [
            Pole(complex(exponent), coefficients[2 * k] + 1j * coefficients[2 * k + 1])
            for k, exponent in enumerate(best)
        ]
        return self.poles

    def measure(self) -> list[Measured]:
        """Return each of `poles` as it now stands, with its error bars, noise and misfit."""
        exponents = np.array([pole.exponent for pole in self.poles])
        linear_space, _ = np.linalg.qr(self._basis(exponents))
        data = _stack_parts(self._data)
        residual = data - linear_space @ (linear_space.T @ data)

        # Only the part of a derivative that no amplitude or drift can mimic fixes an exponent.
        derivatives = np.array([one for pole in self.poles for one in self._derivatives(pole)])
        derivatives -= linear_space @ (linear_space.T @ derivatives)
        exponent_space, _ = np.linalg.qr(derivatives.reshape(len(derivatives), -1).T)
        exponent_space = exponent_space.reshape(*residual.shape, -1)

        # A value's leverage is the share of its noise that the fit has taken up.
        leverage = (linear_space**2).sum(axis=1)[:, None] + (exponent_space**2).sum(axis=2)
        by_part = (2, len(self._bins), -1)  # The axes are real or imaginary, bin, and channel.
        freedom = np.maximum(1 - leverage, 0).reshape(by_part).mean(axis=0)
        powers = (residual**2).reshape(by_part).sum(axis=0)
        powers += self._transform.least_noise
        return [self._measured(k, derivatives, powers, freedom) for k in range(len(self.poles))]

    def _measured(self, k: int, derivatives: Floats, powers: Floats, freedom: Floats) -> Measured:
        """Return pole number `k` with its error bars, noise and misfit.

        derivatives: (2·poles, 2·bins, channels), of the model by the parts of each exponent.
        powers: (bins, channels), of the residual.
        freedom: (bins, channels), the share of the noise's power that the fit leaves in each.
        """
        pole = self.poles[k]
        transform = self._transform
        distances = np.abs(self._bins * transform.bin_angle - pole.angle) / transform.width(pole)
        noise = _noise(powers, freedom, distances)

        under = distances < UNDER_WIDTHS
        chi2 = 2 * (powers[under] / noise).sum()
        expected = 2 * freedom[under].sum()
        chi2_sd = math.sqrt(2 * max(expected, 1))
        excess = chi2 - expected if chi2 > expected + SUSPECT_DEVIATIONS * chi2_sd else 0.0
        misfit = float(excess * noise.mean() / 2) if is_misfit(chi2, max(expected, 1)) else 0.0

        variances = _exponent_variances(derivatives, noise)[2 * k : 2 * k + 2]
        decay_sd, angle_sd = np.sqrt(np.abs(variances) * (1 + excess))
        fitted_energy = power(transform.of(pole, self._bins)).sum()
        efficiency = float(fitted_energy / (transform.energy(pole) + 1e-100))
        return Measured(
            pole=pole,
            decay_sd=float(decay_sd),
            angle_sd=float(angle_sd),
            noise=noise,
            misfit=misfit,
            efficiency=min(efficiency, 1.0),
        )

    def _fitted_bins(self, pole: Pole) -> Indices:
        """Return the bins on which this pole is fitted."""
        width = self._transform.width(pole)
        reach = min(FITTED_WIDTHS * width, MOST_BINS * self._transform.bin_angle)
        return self._transform.bins_near(pole.angle, max(reach, FEWEST_WIDTHS * width))

    def _basis(self, exponents: Complexes) -> Floats:
        """Return the linear fit's matrix, with two columns for each pole and two for the drift."""
        shapes = [self._transform.shapes(exponent, self._bins) for exponent in exponents]
        return _stack_parts(np.hstack([*shapes, self._transform.drift[self._bins]]))

    def _project(self, exponents: Complexes) -> tuple[Floats, Floats]:
        """Return the coefficients of the linear fit with these exponents, and its residual.

        The coefficients have a row for each column of `_basis`, and a column for each channel.
        The residual has the shape (2·bins, channels).
        """
        basis = self._basis(exponents)
        data = _stack_parts(self._data)
        lengths = np.linalg.norm(basis, axis=0) + 1e-100
        scaled_coefficients = np.linalg.lstsq(basis / lengths, data, rcond=1e-10)[0]
        coefficients = scaled_coefficients / lengths[:, None]
        return coefficients, data - basis @ coefficients

    def _derivatives(self, pole: Pole) -> list[Floats]:
        """Return the derivatives of a pole's transform by its exponent's real and imaginary part.

        They are central differences, and each has the shape (2·bins, channels).
        """
        step = DERIVATIVE_STEP * self._transform.width(pole)

        def shifted(shift: complex) -> Floats:
            """Return the pole's transform with `shift` added to its exponent."""
            moved = Pole(pole.exponent + shift, pole.amplitudes)
            return _stack_parts(self._transform.of(moved, self._bins))

        return [
            (shifted(direction * step) - shifted(-direction * step)) / (2 * step)
            for direction in (1, 1j)
        ]


def _exponent_variances(derivatives: Floats, noise: Floats) -> Floats:
    """Return the variances that noise gives to the real and imaginary part of each exponent.

    `derivatives` has the shape (2·poles, 2·bins, channels). `noise` is each channel's mean power
    in a bin.
    """
    jacobian = (derivatives / np.sqrt(noise / 2)).reshape(len(derivatives), -1)
    # The normal matrix is scaled to a diagonal of ones before it is inverted.
    lengths = np.linalg.norm(jacobian, axis=1) + 1e-100
    normal_matrix = (jacobian @ jacobian.T) / np.outer(lengths, lengths)
    inverse = np.linalg.inv(normal_matrix + 1e-12 * np.eye(len(lengths)))
    return inverse.diagonal() / lengths**2


def _noise(powers: Floats, freedom: Floats, distances: Floats) -> Floats:
    """Return the noise's mean power in a bin, for each channel.

    It is the mean over the bins outside the peak, unless those just beside it hold clearly more.
    `powers` and `freedom` are as for `Cluster._measured`. `distances` tells how far each bin lies
    from the peak, in half widths.
    """
    outside = distances >= UNDER_WIDTHS
    if outside.sum() < len(distances) / 2:  # The peak fills the spectrum, so all bins are used.
        outside = np.ones(len(distances), bool)

    def mean(bins: Mask) -> tuple[Floats, Floats]:
        """Return the mean power in these bins, and how many bins' worth of noise they hold."""
        count = np.maximum(freedom[bins].sum(axis=0), 2)
        # Dividing by one less allows for the mean's own error, as in Student's t.
        return powers[bins].sum(axis=0) / (count - 1), count

    overall, _ = mean(outside)
    beside, count = mean(outside & (distances < BESIDE_WIDTHS))
    is_coloured = beside > overall * (1 + COLOUR_DEVIATIONS / np.sqrt(count))
    return np.where(is_coloured, beside, overall)


def _stack_parts(values: Complexes) -> Floats:
    """Return the real parts followed by the imaginary parts, along the first axis."""
    return np.concatenate([values.real, values.imag])
