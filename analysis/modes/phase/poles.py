"""Each band as one pole or a pair, on the pitch that the modes share.

    exp(−(γ ± Δγ/2) t + i (ω ± Δω/2) t) · carrier(t)

Rates are in 1/s, and frequencies are in rad/s from the band's centre. The carrier has the shape
(bands, segments).
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats, Indices, Mask
from analysis.modes.bands import FASTEST_DECAY, FASTEST_GROWTH, Bands, PerBand, power
from analysis.modes.exponentials import Exponentials, Subspace
from analysis.modes.significance import EXPLAINED_OVER_LEFT, NOISE_MARGIN, is_misfit, penalty

SINGLE, PAIR, UNEQUAL_PAIR = 2, 3, 4  # Each model fits the first so many of γ, ω, Δω and Δγ.
# (γ, ω, Δω, Δγ) times this matrix gives the exponents of the lower and the upper pole.
LAYOUT = np.array([[-1, -1], [1j, 1j], [-0.5j, 0.5j], [0.5, -0.5]])
# A slow misfit shows within so many bins of the mode long before it does in the whole χ².
NEAR_BINS = 8
# Two poles must part by so many radians in the record. Any closer, and their amplitudes cancel.
LEAST_SPLIT = 0.1


@dataclass(frozen=True, eq=False)
class Poles(PerBand):
    """The fit of one pole or a pair to each band, with the channels scaled to unit noise."""

    values: Floats  # (bands, 4): γ, ω, Δω and Δγ
    covariance: Floats  # (bands, 4, 4)
    count: Indices  # how many of the values were fitted; the rest are zero
    parts: Complexes  # (bands, 2, channels, segments): each pole's part of the band
    starts: Complexes  # (bands, 2, channels): each pole's amplitude at t = 0
    lines: Complexes  # (bands, lines, channels, segments): each line's part of the band
    residual: Complexes  # (bands, channels, segments)
    chi2: Floats
    excess: Floats  # of χ² over the noise's, if that is more than chance; otherwise 0

    @property
    def paired(self) -> Mask:
        """Return the bands that were fitted with two poles."""
        return self.count > SINGLE

    @property
    def explained(self) -> Mask:
        """Return the bands whose residual is no more than noise."""
        return self.excess == 0

    @property
    def energy(self) -> Floats:
        """Return each fitted mode's power, summed over the channels and the segments."""
        return power(self.parts.sum(axis=1)).sum(axis=(1, 2))

    rate = property(lambda self: self.values[:, 0])  # γ
    omega = property(lambda self: self.values[:, 1])  # ω
    split = property(lambda self: self.values[:, 2])  # Δω
    rate_difference = property(lambda self: self.values[:, 3])  # Δγ
    rate_sd = property(lambda self: self._sd[:, 0])
    omega_sd = property(lambda self: self._sd[:, 1])
    split_sd = property(lambda self: self._sd[:, 2])

    @property
    def _sd(self) -> Floats:
        """Return the standard deviations of `values`.

        A misfit may lie along any parameter, so all of it counts in each error bar.
        """
        variances = np.abs(self.covariance.diagonal(0, 1, 2))
        return np.sqrt(variances * (1 + self.excess[:, None]))

    def members(self, row: int) -> list[tuple[complex, float, float]]:
        """Return the two poles of the band in `row`, the lower in frequency first.

        Each is its exponent, then the standard deviations of its decay rate and of its ω.
        """
        exponents = (self.values[row] @ LAYOUT).tolist()
        covariance = self.covariance[row] * (1 + self.excess[row])
        real_layout = LAYOUT.view(float)  # Each pole has a real column, then an imaginary one.
        variances = ((covariance @ real_layout) * real_layout).sum(axis=0)
        sd = np.sqrt(np.abs(variances)).tolist()
        return list(zip(exponents, sd[::2], sd[1::2], strict=True))

    def improves_on(self, simpler: "Poles", added: int) -> Mask:
        """Return the bands where this fit, with `added` more parameters, is significantly better.

        The fall in χ² must exceed the penalty, and be large beside any misfit that remains.
        """
        return simpler.chi2 - self.chi2 > penalty(added) + EXPLAINED_OVER_LEFT * self.excess


def fit_poles(
    bands: Bands, carrier: Complexes, start: Floats, to_beat: Floats | None = None
) -> Poles:
    """Return the poles of every band, fitted by variable projection.

    start: the starting values. Their shape, (bands, SINGLE, PAIR or UNEQUAL_PAIR), sets the model.
    to_beat: a χ² for each band. Its fit is given up once it shows no sign of falling below that.
    """
    segments = bands.segments
    band_count, count = start.shape
    fastest_decay = FASTEST_DECAY / segments.step_s
    fastest_growth = FASTEST_GROWTH / segments.duration_s
    nyquist = np.pi / segments.step_s
    least_split = LEAST_SPLIT / segments.duration_s
    largest_difference = min(fastest_decay, 4 * fastest_growth)
    lower = np.array([-fastest_growth, -nyquist, least_split, -largest_difference])[:count]
    upper = np.array([fastest_decay, nyquist, nyquist, largest_difference])[:count]
    model = pole_model(bands, carrier, count)
    found = model.fit(start, lower, upper, to_beat)

    # Every model's result is padded with zeros to the shape of an unequal pair's.
    values = np.zeros((band_count, UNEQUAL_PAIR))
    values[:, :count] = found.parameters
    covariance = np.zeros((band_count, UNEQUAL_PAIR, UNEQUAL_PAIR))
    covariance[:, :count, :count] = found.covariance

    pole_count = min(count - 1, 2)
    each_alone = np.eye(pole_count + bands.lines.shape[1], dtype=complex)
    terms = model.terms(found.amplitudes, found.basis, each_alone)
    parts = np.zeros((band_count, 2, *bands.values.shape[1:]), complex)
    parts[:, :pole_count] = terms[:, :pole_count]

    # Each pole has an amplitude in each piece, and starts with that of the first.
    piece_count = len(segments.jumps) + 1
    amplitude_count = pole_count * piece_count
    starts = np.zeros(parts.shape[:3], complex)
    starts[:, :pole_count] = found.amplitudes[:, :, :amplitude_count:piece_count].mT

    freedom = max(2 * bands.channels * (segments.kept.sum() - amplitude_count) - count, 1)
    demodulated = found.residual * carrier.conj()[:, None]
    return Poles(
        values=values,
        covariance=covariance,
        count=np.full(band_count, count),
        parts=parts,
        starts=starts,
        lines=terms[:, pole_count:],
        residual=found.residual,
        chi2=found.chi2,
        excess=_excess(bands, demodulated, values[:, 1], freedom),
    )


def _excess(bands: Bands, residual: Complexes, omega: Floats, freedom: int) -> Floats:
    """Return how far each band's χ² exceeds that of noise, or 0 where chance could explain it.

    The whole residual is tested, with `freedom` degrees of freedom. So is the part of its spectrum
    near the mode's frequency `omega`. The larger excess is returned.
    """
    powers = power(fft.fft(residual, norm="ortho")).sum(axis=1)
    total = powers.sum(axis=1)

    reach = min(NEAR_BINS, (powers.shape[1] - 1) // 2)
    centre = np.rint(omega * bands.segments.duration_s / (2 * np.pi)).astype(int)
    bins = (centre[:, None] + np.arange(-reach, reach + 1)) % powers.shape[1]
    near = np.take_along_axis(powers, bins, 1).sum(axis=1)
    near_freedom = 2 * residual.shape[1] * bins.shape[1]
    return np.maximum(
        np.where(is_misfit(total, freedom), total - NOISE_MARGIN * freedom, 0),
        np.where(is_misfit(near, near_freedom), near - near_freedom, 0),
    )


def pole_model(bands: Bands, carrier: Complexes, count: int) -> Exponentials:
    """Return the model with `count` parameters, which is SINGLE, PAIR or UNEQUAL_PAIR."""
    pole_count = min(count - 1, 2)
    return Exponentials(bands, LAYOUT[:count, :pole_count], carrier[:, None])


def pair_start(bands: Bands, carrier: Complexes) -> Floats:
    """Return γ, ω, Δω and Δγ of each band's two strongest exponentials, as (bands, 4)."""
    demodulated = bands.values * carrier.conj()[:, None]
    poles = Subspace(bands, demodulated, lags=3).exponents(2)
    lower, upper = np.take_along_axis(poles, poles.imag.argsort(axis=1), 1).T
    middle = (lower + upper) / 2
    difference = upper - lower
    return np.column_stack([-middle.real, middle.imag, difference.imag, -difference.real])
