"""How the pitch moves. The tension sets it, so every mode moves by the same fraction:

    glide · exp(−κt) + drift · t

Vibration adds tension, which fades at the rate κ of the string's energy; temperature drifts. Both
are linear but for κ, which is tried on a grid. A slow glide looks much like a drift, so the
frequencies' error bars take in every account of the pitch, weighted by how likely it is.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.expfit.varpro import inverse
from analysis.modes.bands import Bands, power
from analysis.modes.phase.poles import Poles, pole_model
from analysis.modes.significance import penalty

LOG_KAPPAS = 0.02 * np.sinh(np.linspace(-5.3, 5.3, 61))  # about the last κ: fine near it, to ×7
LOG_KAPPA_SD = 0.2  # about the energy's rate: the modes that hold it do not decay alike
SECOND_TERM = 9  # in χ². Where the pitch moves at all, a second cause is not far-fetched
FLAT_WHEN_LOUD = 10  # in χ², against a negative glide: stretching can only raise the pitch


@dataclass(frozen=True)
class Pitch:
    kappa: float
    glide: float = 0.0
    drift: float = 0.0  # per second
    glide_sd: float = 0.0
    drift_sd: float = 0.0

    def lead_s(self, t: Floats) -> Floats:
        """How far the string's clock is ahead."""
        return -self.glide * np.expm1(-self.kappa * t) / self.kappa + self.drift * t**2 / 2

    def carrier(self, bands: Bands) -> Complexes:
        if not (self.glide or self.drift):
            return np.ones(bands.values[:, 0].shape, complex)
        return np.exp(2j * np.pi * np.outer(bands.centre_hz, self.lead_s(bands.segments.t)))


@dataclass(frozen=True, eq=False)
class Step:
    pitch: Pitch
    chi2: float  # the size of the step
    omega_shift: Floats  # what it takes from each band's ω
    omega_sd: Floats  # and what the pitch's uncertainty adds to ω's


@dataclass(frozen=True, eq=False)
class Accounts:
    """Four accounts of the pitch, (…, 4, κ): no movement, a drift, a glide, and both."""

    falls: Floats  # in χ²
    values: Floats  # (…, 2): the glide and the drift
    covariances: Floats


def refined_pitch(
    bands: Bands, carrier: Complexes, poles: Poles, pitch: Pitch, energy_rate: float, moves: bool
) -> Step:
    """One Gauss–Newton step in all the bands at once. If `moves`, the pitch is known to."""
    t, omegas = bands.segments.t, 2 * np.pi * bands.centre_hz[:, None]
    kappas = pitch.kappa * np.exp(LOG_KAPPAS)
    glides = -np.expm1(-np.outer(kappas, t)) / kappas[:, None]
    shapes = np.vstack([pitch.lead_s(t), t**2 / 2, glides])
    with_present, with_drift, squares, pulls, shifts = _products(bands, carrier, poles, shapes)
    weights = _weights(poles, with_drift, squares, pulls) * omegas[:, 0] ** 2
    with_present = weights @ with_present
    pulls = weights @ (pulls / omegas) + with_present
    accounts = _accounts(weights @ with_drift, weights @ squares, pulls)
    odds = _odds(accounts, kappas / energy_rate, moves, SECOND_TERM)
    kind = odds.sum(axis=1).argmax()
    at = (odds[kind] / np.gradient(LOG_KAPPAS)).argmax()
    values, sd = accounts.values[kind, at], np.sqrt(accounts.covariances[kind, at].diagonal())

    if not poles.explained[bands.loudest]:
        # A phase that misfits could hide a second cause, so the error bars count it as likely.
        odds = _odds(accounts, kappas / energy_rate, moves, second_term=0)

    # How each account moves each ω: (bands, accounts, κ).
    levers = np.stack(np.broadcast_arrays(shifts[:, 2:], shifts[:, 1:2]), axis=2)[:, None]
    offsets = (levers * accounts.values).sum(axis=3)
    variances = np.einsum("bhkp,hkpq,bhkq->bhk", levers, accounts.covariances, levers)
    variances += (offsets - offsets[:, kind, at, None, None]) ** 2
    moved = accounts.falls[kind, at] - 2 * values @ with_present[[at + 2, 1]] + with_present[0]
    return Step(
        Pitch(float(kappas[at]) if values[0] else pitch.kappa, *values.tolist(), *sd.tolist()),
        chi2=abs(float(moved)),
        omega_shift=omegas[:, 0] * (offsets[:, kind, at] - shifts[:, 0]),
        omega_sd=omegas[:, 0] * np.sqrt(np.abs(np.tensordot(variances, odds, 2))),
    )


def _weights(poles: Poles, with_drift: Floats, squares: Floats, pulls: Floats) -> Floats:
    """A band counts for less by as much as no pitch of its own could explain."""
    own = np.zeros(len(pulls))
    if (rows := ~poles.explained).any():
        own[rows] = _accounts(with_drift[rows], squares[rows], pulls[rows]).falls.max(axis=(1, 2))
    # No term can explain more than is there. Where one seems to, rounding has spoilt the sums.
    sound = (pulls[:, 1:] ** 2 <= poles.chi2[:, None] * squares[:, 1:]).all(axis=1)
    return sound / (1 + np.maximum(poles.excess - own, 0))


def _odds(accounts: Accounts, kappa_ratios: Floats, moves: bool, second_term: float) -> Floats:
    """How likely each account is at each κ, which is given over the energy's rate."""
    still, moving = (penalty(1), 0.0) if moves else (0.0, penalty(1))
    prices = np.array([still, moving, moving, moving + second_term])[:, None]
    scores = accounts.falls - prices - FLAT_WHEN_LOUD * (accounts.values[..., 0] < 0)
    logs = scores / 2 - (np.log(kappa_ratios) / LOG_KAPPA_SD) ** 2 / 2
    odds = np.exp(logs - logs.max()) * np.gradient(LOG_KAPPAS)
    return odds / odds.sum()


def _accounts(with_drift: Floats, squares: Floats, pulls: Floats) -> Accounts:
    gg, gd, dd = np.broadcast_arrays(squares[..., 2:], with_drift[..., 2:], squares[..., 1:2])
    gg, dd = np.maximum(gg, 1e-9), np.maximum(dd, 1e-9)  # a silent band knows nothing
    covariances = np.zeros((*gg.shape[:-1], 4, gg.shape[-1], 2, 2))
    covariances[..., 1, :, 1, 1], covariances[..., 2, :, 0, 0] = 1 / dd, 1 / gg
    both = np.array([[dd, -gd], [-gd, gg]]) / np.maximum(gg * dd - gd**2, 1e-10 * gg * dd)
    covariances[..., 3, :, :, :] = np.moveaxis(both, (0, 1), (-2, -1))
    slopes = np.stack(np.broadcast_arrays(pulls[..., 2:], pulls[..., 1:2]), axis=-1)
    values = np.vecdot(covariances, slopes[..., None, :, None, :])
    return Accounts(np.vecdot(values, slopes[..., None, :, :]), values, covariances)


def _products(bands: Bands, carrier: Complexes, poles: Poles, shapes: Floats) -> tuple[Floats, ...]:
    """Of each phase in `shapes`, less what a band's poles can take up of it: its products with the
    first, with the second, with itself and with the residual; and what it adds to ω."""
    results = np.zeros((5, len(carrier), len(shapes)))
    for count in np.unique(poles.count):
        rows = np.flatnonzero(poles.count == count)
        basis, slopes = pole_model(bands, carrier, count)(poles.values[rows, :count], rows)
        mode = poles.parts[rows].sum(axis=1)
        # What the amplitudes take up, through an orthonormal basis.
        whitener = np.linalg.cholesky(inverse(basis @ basis.conj().mT, 1e-13)).conj().mT
        unit = whitener @ basis
        turns = (mode[:, :, None] * unit.conj()[:, None]).reshape(len(rows), -1, shapes.shape[1])
        by_amplitudes = np.concatenate([turns.real, turns.imag], axis=1) @ shapes.T
        # What γ, ω and Δω take up of the rest.
        moves = slopes(mode @ unit.conj().mT @ whitener)
        moves -= (moves @ unit.conj().mT[:, None]) @ unit[:, None]
        by_values = (moves * mode[:, None].conj()).imag.sum(axis=2) @ shapes.T
        flat = moves.reshape(len(rows), count, -1).view(float)
        shifts = inverse(flat @ flat.mT, 1e-9) @ by_values

        left, right = (np.hstack([by_amplitudes, part]) for part in (by_values, shifts))
        energy, residual = power(mode).sum(axis=1), poles.residual[rows]
        crossed = (energy[:, None] * shapes[:2]) @ shapes.T - left[..., :2].mT @ right
        results[:2, rows] = crossed.swapaxes(0, 1)
        results[2, rows] = energy @ shapes.T**2 * (1 + 1e-8) - (left * right).sum(axis=1)
        unsettled = flat @ residual.reshape(len(rows), -1).view(float)[..., None]
        pulls = (mode.conj() * residual).imag.sum(axis=1) @ shapes.T
        results[3, rows], results[4, rows] = pulls - (unsettled * shifts).sum(axis=1), shifts[:, 1]
    return tuple(results)
