"""Least squares for a few neighbouring poles on the bins near them, by variable projection.

Only as much of the record is transformed as the poles last, and only the bins near them are used.
So a fit's work is bounded, however long the record and however broad the peak.

The noise is what the fit leaves near each pole, so it may be coloured. Where more is left under a
peak than beside it, the peak is no exponential. The error bars then allow for all of that misfit
to have gone into one parameter.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats, Mask
from analysis.expfit.varpro import inverse
from analysis.modes.bands import FASTEST_GROWTH, power
from analysis.modes.resonator.residual import Pole, Residual
from analysis.modes.resonator.transform import Transform
from analysis.modes.significance import NOISE_MARGIN, is_misfit, penalty

# A peak is fitted over so many half widths either side, which hold over 99 % of its energy.
FITTED_WIDTHS = 100
MOST_BINS = 600  # That range is cut to so many bins either side, which limits the work.
FEWEST_SAMPLES = 512  # At least so many samples are transformed, so that the noise can be measured.
# A longer record is trimmed, by under 2 %, to a length that transforms quickly.
LONG_RECORD = 20_000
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
# A pole keeps this share of its width from zero frequency and from half the sample rate, where one
# part of its amplitude would have no effect and so no bound.
LEAST_ANGLE = 0.01
MAX_EVALUATIONS = 15  # The solver stops after it has tried so many points.
LONGEST_STEP = 1.5  # One step moves an exponent by at most so many half widths of its peak.
CONVERGED = 0.01  # The fit ends when a step gains less than this, in χ² against what it leaves.
MAX_RESIZES = 3  # The fit is repeated at most so often, with the length that its poles call for.


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured:
    """This is a fitted pole, with its error bars and the noise and the misfit around it.

    Energies are sums of squared samples, as for `Pole.energy`.
    """

    pole: Pole
    decay_sd: float  # per sample
    angle_sd: float  # in radians per sample
    noise: Floats  # (channels,): the variance of a white noise as strong as that beside the peak
    median_noise: Floats  # the same by the median, which a few other peaks do not raise
    misfit: float  # the energy left under the peak beyond the noise's; 0 if it is not significant
    left_near: float  # all the energy that is left under and beside the peak, with the noise's
    misfit_angle: float  # the frequency near the peak at which most is left
    efficiency: float  # the share of the pole's energy that lies in the fitted bins

    def is_significant(self, size: int, *, among_others: bool = False) -> bool:
        """Return whether the pole's likelihood ratio against noise alone exceeds its penalty.

        size: the number of samples in the record.
        among_others: whether the peaks beside it have yet to be subtracted, and so are no noise.
        """
        noise = np.minimum(self.noise, self.median_noise) if among_others else self.noise
        shares = power(self.pole.amplitudes) / (self.pole.amplitude**2 + 1e-300)
        fall_in_chi2 = self.pole.energy(size) * np.sum(shares / noise)
        return bool(fall_in_chi2 > least_significant(len(noise), size))


def least_significant(channels: int, size: int) -> float:
    """Return the energy that a pole needs, over the noise's variance in one sample.

    That allows for its being the best of all the frequencies in `size` samples.
    """
    # A pole has a complex amplitude in each channel, and one complex exponent.
    return NOISE_MARGIN * penalty(2 * channels + 2, size)


def fit_cluster(residual: Residual, subtracted: list[Pole], new: list[Pole]) -> list[Measured]:
    """Fit some poles together, and return them in order, with the `new` ones last.

    residual: the record, which this function does not change.
    subtracted: the poles that have already been subtracted from it, and are to be refitted.
    new: those that have not. Only their exponents are used, as starting values.
    """
    poles = subtracted + new
    for _ in range(MAX_RESIZES):
        size = _length(poles, residual.size)
        cluster = _Cluster(residual.samples[:, :size], poles, subtracted, residual.size)
        before, poles = poles, cluster.fit(poles)
        # A pole that has moved far, or has changed its width much, was fitted on the wrong bins.
        if all(_is_near(a, b, residual.size) for a, b in zip(before, poles, strict=True)):
            break
    return cluster.measure(poles)


def _length(poles: list[Pole], size: int) -> int:
    """Return how many of the record's `size` samples are transformed, to fit these poles."""
    length = max(FEWEST_SAMPLES, *(pole.length(size) for pole in poles))
    if length >= size and size < LONG_RECORD:
        return size
    return int(fft.prev_fast_len(min(length, size), real=True))


def _is_near(start: Pole, fitted: Pole, size: int) -> bool:
    """Return whether a fitted pole is still within the bins that were chosen for its start."""
    ratio = fitted.width(size) / start.width(size)
    return 1 / 3 < ratio < 3 and abs(fitted.angle - start.angle) < BESIDE_WIDTHS * start.width(size)


class _Cluster:
    """This holds the bins near some `poles`, with those that were `subtracted` added back.

    `samples` (channels, n) are the first of a record that has `whole_size` in all.
    """

    def __init__(
        self, samples: Floats, poles: list[Pole], subtracted: list[Pole], whole_size: int
    ) -> None:
        size = samples.shape[1]
        most = MOST_BINS * math.tau / size
        reaches = [(pole.angle, min(FITTED_WIDTHS * pole.width(size), most)) for pole in poles]
        self._transform = transform = Transform(samples, reaches)
        self._weights = np.median(power(transform.values) + transform.least_noise, axis=0) ** -0.5
        self._data = _stack_parts(transform.values + sum(map(transform.of, subtracted)))
        self._slowest_decay = -FASTEST_GROWTH / whole_size

    def fit(self, start: list[Pole]) -> list[Pole]:
        """Return the poles that fit best, by Gauss–Newton steps from the exponents of `start`.

        The steps move only the exponents. The amplitudes follow from them by a linear fit.
        """
        poles, space, residual = self._project(np.array([pole.exponent for pole in start]))
        cost, shortening = np.sum((residual * self._weights) ** 2), 0.0
        for _ in range(MAX_EVALUATIONS):
            jacobian = (self._derivatives(poles, space) * self._weights).reshape(2 * len(poles), -1)
            gradient = jacobian @ (residual * self._weights).ravel()
            step = inverse(jacobian @ jacobian.T, shortening) @ gradient
            if step @ gradient < CONVERGED * cost / residual.size:
                break
            trial = self._project(self._moved(poles, step.view(complex)))
            trial_cost = np.sum((trial[2] * self._weights) ** 2)
            if trial_cost < cost:
                (poles, space, residual), cost, shortening = trial, trial_cost, shortening / 5
            else:  # This is Marquardt's damping.
                shortening = max(5 * shortening, 0.1)
        return poles

    def _moved(self, poles: list[Pole], steps: Complexes) -> Complexes:
        """Return the poles' exponents after these steps, which are cut short if they are long."""
        widths = np.array([pole.width(self._transform.size) for pole in poles])
        steps = steps / max(np.max(np.abs(steps) / (LONGEST_STEP * widths)), 1)
        exponents = np.array([pole.exponent for pole in poles]) + steps
        decays = np.clip(-exponents.real, self._slowest_decay, LARGEST_DECAY)
        margins = LEAST_ANGLE * np.hypot(decays, 1 / self._transform.size)
        return -decays + 1j * exponents.imag.clip(margins, math.pi - margins)

    def _project(self, exponents: Complexes) -> tuple[list[Pole], Floats, Floats]:
        """Return the poles of the linear fit with these exponents, an orthonormal basis of all that
        it can fit, and its residual, whose shape is (2·bins, channels)."""
        shapes = [self._transform.shapes(exponent) for exponent in exponents]
        basis = _stack_parts(np.hstack([*shapes, self._transform.drift]))
        lengths = np.linalg.norm(basis, axis=0) + 1e-100
        space, triangle = np.linalg.qr(basis / lengths)
        coordinates = space.T @ self._data
        coefficients = np.linalg.lstsq(triangle, coordinates, rcond=1e-10)[0] / lengths[:, None]
        poles = [
            Pole(complex(exponent), coefficients[2 * k] + 1j * coefficients[2 * k + 1])
            for k, exponent in enumerate(exponents)
        ]
        return poles, space, self._data - space @ coordinates

    def _derivatives(self, poles: list[Pole], space: Floats) -> Floats:
        """Return the derivatives by the parts of each exponent, as (2·poles, 2·bins, channels).

        Only the part that no amplitude or drift can mimic fixes an exponent. So whatever lies in
        the linear fit's `space` is taken out.
        """
        pairs = map(self._transform.derivatives, poles)
        derivatives = np.array([_stack_parts(one) for pair in pairs for one in pair])
        return derivatives - space @ (space.T @ derivatives)

    def measure(self, poles: list[Pole]) -> list[Measured]:
        """Return each of the fitted `poles` with its error bars, noise and misfit."""
        _, space, residual = self._project(np.array([pole.exponent for pole in poles]))
        derivatives = self._derivatives(poles, space)
        exponent_space, _ = np.linalg.qr(derivatives.reshape(len(derivatives), -1).T)
        exponent_space = exponent_space.reshape(*residual.shape, -1)

        # A value's leverage is the share of its noise that the fit has taken up.
        leverage = (space**2).sum(axis=1)[:, None] + (exponent_space**2).sum(axis=2)
        by_part = (2, len(self._transform.angles), -1)  # The axes are the part, bin and channel.
        freedom = np.maximum(1 - leverage, 0).reshape(by_part).mean(axis=0)
        powers = (residual**2).reshape(by_part).sum(axis=0) + self._transform.least_noise
        return [
            self._measured(pole, k, derivatives, powers, freedom) for k, pole in enumerate(poles)
        ]

    def _measured(
        self, pole: Pole, k: int, derivatives: Floats, powers: Floats, freedom: Floats
    ) -> Measured:
        """Return `pole`, which is number `k` of the cluster, with its error bars, noise and misfit.

        derivatives: as `_derivatives` returns them.
        powers: (bins, channels), of the residual.
        freedom: (bins, channels), the share of the noise's power that the fit leaves in each.
        """
        transform, size = self._transform, self._transform.size
        distances = np.abs(transform.angles - pole.angle) / pole.width(size)
        noise = _noise(powers, freedom, distances)

        under = distances < UNDER_WIDTHS
        chi2 = 2 * (powers[under] / noise).sum()
        expected = 2 * freedom[under].sum()
        chi2_sd = math.sqrt(2 * max(expected, 1))
        excess = chi2 - expected if chi2 > expected + SUSPECT_DEVIATIONS * chi2_sd else 0.0
        # By Parseval's theorem, a bin's power stands for 2/size as much energy in the samples.
        misfit = float(excess * noise.mean() / size) if is_misfit(chi2, max(expected, 1)) else 0.0
        highest = np.argmax(powers.sum(axis=1) * (distances < BESIDE_WIDTHS))

        variances = _exponent_variances(derivatives, noise)[2 * k : 2 * k + 2]
        decay_sd, angle_sd = np.sqrt(np.abs(variances) * (1 + excess))
        fitted_energy = 2 / size * power(transform.of(pole)).sum()
        return Measured(
            pole=pole,
            decay_sd=float(decay_sd),
            angle_sd=float(angle_sd),
            noise=noise / size,
            median_noise=np.median(powers[distances < BESIDE_WIDTHS], axis=0) / math.log(2) / size,
            misfit=misfit,
            left_near=2 / size * float(powers[distances < BESIDE_WIDTHS].sum()),
            misfit_angle=float(transform.angles[highest]),
            efficiency=min(float(fitted_energy / (pole.energy(size) + 1e-100)), 1.0),
        )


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
    `powers` and `freedom` are as for `_Cluster._measured`. `distances` tells how far each bin lies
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
