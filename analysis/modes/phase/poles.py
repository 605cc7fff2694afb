"""Each band as one pole or a pair, on the pitch that the modes share.

    exp(−(γ ± Δγ/2) t + i (ω ± Δω/2) t) · carrier(t)

Frequencies are in rad/s from the band's centre.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analysis.arrays import Complexes, Floats, Indices, Mask
from analysis.modes.bands import FASTEST_DECAY, FASTEST_GROWTH, Bands, PerBand, power
from analysis.modes.exponentials import Exponentials, Subspace
from analysis.modes.significance import EXPLAINED_OVER_LEFT, NOISE_MARGIN, is_misfit, penalty

SINGLE, PAIR, UNEQUAL_PAIR = 2, 3, 4  # how many of γ, ω, Δω and Δγ are fitted
LAYOUT = np.array([[-1, -1], [1j, 1j], [-0.5j, 0.5j], [0.5, -0.5]])  # their parts in each pole
NEAR_BINS = 8  # either side of the mode, where a slow misfit shows long before it does in χ²
LEAST_PARTING = 0.1  # radians in the record. Any closer, and two poles' amplitudes cancel


@dataclass(frozen=True, eq=False)
class Poles(PerBand):
    values: Floats  # (bands, 4): γ, ω, Δω and Δγ
    covariance: Floats
    count: Indices  # of the values that were fitted
    parts: Complexes  # (bands, 2, channels, segments): each pole's share, scaled to unit noise
    starts: Complexes  # (bands, 2, channels): the same at t = 0
    lines: Complexes  # (bands, lines, channels, segments): each line's share
    residual: Complexes
    chi2: Floats
    excess: Floats  # of χ² over the noise's, if that is more than chance; otherwise 0

    @property
    def paired(self) -> Mask:
        return self.count > SINGLE

    @property
    def explained(self) -> Mask:
        return self.excess == 0

    @property
    def energy(self) -> Floats:
        return power(self.parts.sum(axis=1)).sum(axis=(1, 2))

    rate = property(lambda self: self.values[:, 0])
    omega = property(lambda self: self.values[:, 1])
    split = property(lambda self: self.values[:, 2])
    gap = property(lambda self: self.values[:, 3])
    rate_sd = property(lambda self: self._sd[:, 0])
    omega_sd = property(lambda self: self._sd[:, 1])
    split_sd = property(lambda self: self._sd[:, 2])

    @property
    def _sd(self) -> Floats:
        """A misfit may lie along any parameter, so all of it counts in each error bar."""
        return np.sqrt(np.abs(self.covariance.diagonal(0, 1, 2)) * (1 + self.excess[:, None]))

    def members(self, row: int) -> list[tuple[complex, float, float]]:
        """One band's two exponents, the lower first, with the deviations of γ and ω."""
        parts, covariance = LAYOUT.view(float), self.covariance[row] * (1 + self.excess[row])
        sd = np.sqrt(np.abs(((covariance @ parts) * parts).sum(axis=0))).tolist()
        return list(zip((self.values[row] @ LAYOUT).tolist(), sd[::2], sd[1::2], strict=True))

    def beats(self, simpler: "Poles", added: int) -> Mask:
        """Whether these, with `added` more parameters, are called for."""
        return simpler.chi2 - self.chi2 > penalty(added) + EXPLAINED_OVER_LEFT * self.excess


def fit_poles(
    bands: Bands, carrier: Complexes, start: Floats, to_beat: Floats | None = None
) -> Poles:
    """By variable projection, from `start`: (bands, SINGLE, PAIR or UNEQUAL_PAIR) values.
    A fit is given up as soon as its χ² shows no sign of falling below `to_beat`."""
    segments, (size, count) = bands.segments, start.shape
    fastest, widest = FASTEST_DECAY / segments.step_s, np.pi / segments.step_s
    growth, closest = FASTEST_GROWTH / segments.duration_s, LEAST_PARTING / segments.duration_s
    gap = min(fastest, 4 * growth)
    lower = np.array([-growth, -widest, closest, -gap])[:count]
    upper = np.array([fastest, widest, widest, gap])[:count]
    model = pole_model(bands, carrier, count)
    found = model.fit(start, lower, upper, to_beat)

    values, covariance = np.zeros((size, 4)), np.zeros((size, 4, 4))
    values[:, :count], covariance[:, :count, :count] = found.parameters, found.covariance
    poles, pieces = min(count - 1, 2), len(segments.jumps) + 1
    parts = np.zeros((size, 2, *bands.values.shape[1:]), complex)
    shares = model.terms(
        found.amplitudes, found.basis, np.eye(poles + bands.lines.shape[1], dtype=complex)
    )
    parts[:, :poles], lines = shares[:, :poles], shares[:, poles:]
    starts = np.zeros(parts.shape[:3], complex)
    starts[:, :poles] = found.amplitudes[:, :, : poles * pieces : pieces].mT
    freedom = max(2 * bands.channels * (segments.kept.sum() - poles * pieces) - count, 1)
    excess = _excess(bands, found.residual * carrier.conj()[:, None], values[:, 1], freedom)
    counts = np.full(size, count)
    return Poles(
        values, covariance, counts, parts, starts, lines, found.residual, found.chi2, excess
    )


def _excess(bands: Bands, residual: Complexes, omega: Floats, freedom: int) -> Floats:
    powers = power(fft.fft(residual, norm="ortho")).sum(axis=1)
    reach = min(NEAR_BINS, (powers.shape[1] - 1) // 2)
    centre = np.rint(omega * bands.segments.duration_s / (2 * np.pi)).astype(int)
    bins = (centre[:, None] + np.arange(-reach, reach + 1)) % powers.shape[1]
    total, near = powers.sum(axis=1), np.take_along_axis(powers, bins, 1).sum(axis=1)
    near_freedom = 2 * residual.shape[1] * bins.shape[1]
    return np.maximum(
        np.where(is_misfit(total, freedom), total - NOISE_MARGIN * freedom, 0),
        np.where(is_misfit(near, near_freedom), near - near_freedom, 0),
    )


def pole_model(bands: Bands, carrier: Complexes, count: int) -> Exponentials:
    return Exponentials(bands, LAYOUT[:count, : min(count - 1, 2)], carrier[:, None])


def pair_start(bands: Bands, carrier: Complexes) -> Floats:
    """γ, ω, Δω and Δγ of each band's two strongest parts."""
    poles = Subspace(bands, bands.values * carrier.conj()[:, None], lags=3).exponents(2)
    lower, upper = np.take_along_axis(poles, poles.imag.argsort(axis=1), 1).T
    middle, apart = (lower + upper) / 2, upper - lower
    return np.column_stack([-middle.real, middle.imag, apart.imag, -apart.real])
