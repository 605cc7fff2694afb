"""Stage 4: how the pitch moves. The tension sets it, so every mode moves by the same fraction:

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
from analysis.modes.poles import Poles, pole_model
from analysis.modes.significance import price

LOG_KAPPAS = 0.02 * np.sinh(np.linspace(-5.3, 5.3, 61))  # about the last κ: fine near it, to ×7
LOG_KAPPA_SD = 0.5  # about the energy's rate: the modes that hold it do not decay alike
SECOND_TERM = 5  # in χ². Where the pitch moves at all, a second cause is not far-fetched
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


def rough_pitch(bands: Bands, kappa: float) -> Pitch:
    """From the phase's advance between segments, which needs no poles."""
    t, advances = bands.segments.t[1:] - bands.segments.step_s / 2, bands.advances
    turns = np.angle(advances * advances.sum(axis=1, keepdims=True).conj())
    weights = np.abs(advances) + 1e-30
    shapes = np.array([np.exp(-kappa * t), t])
    shapes = shapes - (weights @ shapes.T / weights.sum(axis=1, keepdims=True))[..., None]
    shapes *= (2 * np.pi * bands.centre_hz * bands.segments.step_s)[:, None, None]
    weighted = shapes * weights[:, None]
    slopes = np.vecdot(weighted, turns[:, None]).sum(axis=0)
    values = inverse((weighted @ shapes.mT).sum(axis=0), 1e-4) @ slopes
    scatter = np.mean(weights * (turns - values @ shapes) ** 2)
    return Pitch(kappa, *values) if values @ slopes > price(2) * scatter else Pitch(kappa)


def refined_pitch(
    bands: Bands,
    carrier: Complexes,
    poles: Poles,
    pitch: Pitch,
    energy_rate: float,
    moves: bool,
) -> tuple[Pitch, Floats, Floats, float]:
    """One Gauss–Newton step in all the bands at once. If `moves`, the pitch is known to. Returns
    the new pitch, what it takes from each ω and adds to its deviation, and the size of the step in χ²."""
    t, omegas = bands.segments.t, 2 * np.pi * bands.centre_hz[:, None]
    kappas = pitch.kappa * np.exp(LOG_KAPPAS)
    glides = -np.expm1(-np.outer(kappas, t)) / kappas[:, None]
    shapes = np.vstack([pitch.lead_s(t), t**2 / 2, glides])
    with_present, with_drift, squares, pulls, shifts = _products(bands, carrier, poles, shapes)
    # A band counts for less by as much as no pitch of its own could explain.
    own, rows = np.zeros(len(pulls)), poles.excess > 0
    own[rows] = _accounts(with_drift[rows], squares[rows], pulls[rows])[0].max(axis=(1, 2))
    weights = omegas[:, 0] ** 2 / (1 + np.maximum(poles.excess - own, 0))
    # No term can explain more than is there. Where one seems to, rounding has spoilt the band's sums.
    weights *= (pulls[:, 1:] ** 2 <= poles.chi2[:, None] * squares[:, 1:]).all(axis=1)
    with_present, with_drift, squares = (weights @ a for a in (with_present, with_drift, squares))
    pulls = weights @ (pulls / omegas) + with_present
    falls, values, covariances = _accounts(with_drift, squares, pulls)

    costs = np.array([0, 0, 0, SECOND_TERM]) + np.array(
        [price(1) * moves, *[price(1) * (not moves)] * 3]
    )
    prior = np.gradient(LOG_KAPPAS) * np.exp(
        -0.5 * (np.log(kappas / energy_rate) / LOG_KAPPA_SD) ** 2
    )
    scores = falls - costs[:, None] - FLAT_WHEN_LOUD * (values[..., 0] < 0)
    odds = (scores - scores.max()) / 2 + np.log(prior / prior.sum() + 1e-300)
    odds = np.exp(odds - odds.max())
    kind = odds.sum(axis=1).argmax()
    at = (odds[kind] / np.gradient(LOG_KAPPAS)).argmax()

    moved = np.stack(np.broadcast_arrays(shifts[:, 2:], shifts[:, 1:2]), axis=2) * omegas[..., None]
    offsets = np.einsum("bkp,hkp->bhk", moved, values)
    variances = np.einsum("bkp,hkpq->bhkq", moved, covariances, optimize=True)
    variances = (
        np.vecdot(variances, moved[:, None]) + (offsets - offsets[:, kind, at, None, None]) ** 2
    )
    spread = np.sqrt(np.abs(np.tensordot(variances, odds / odds.sum(), 2)))
    sd = np.sqrt(np.abs(covariances[kind, at].diagonal()))
    kappa = kappas[at] if values[kind, at, 0] else pitch.kappa
    step = falls[kind, at] - 2 * values[kind, at] @ with_present[[at + 2, 1]] + with_present[0]
    better = Pitch(float(kappa), *values[kind, at].tolist(), *sd.tolist())
    return better, offsets[:, kind, at] - shifts[:, 0] * omegas[:, 0], spread, abs(float(step))


def _accounts(with_drift: Floats, squares: Floats, pulls: Floats) -> tuple[Floats, Floats, Floats]:
    """For no movement, a drift, a glide and both, at each κ: the fall in χ², the glide and the
    drift, and their covariance."""
    gg, gd, dd = np.broadcast_arrays(squares[..., 2:], with_drift[..., 2:], squares[..., 1:2])
    gg, dd = np.maximum(gg, 1e-9), np.maximum(dd, 1e-9)  # a silent band knows nothing
    covariances = np.zeros((*gg.shape[:-1], 4, gg.shape[-1], 2, 2))
    covariances[..., 1, :, 1, 1], covariances[..., 2, :, 0, 0] = 1 / dd, 1 / gg
    both = np.array([[dd, -gd], [-gd, gg]]) / np.maximum(gg * dd - gd**2, 1e-10 * gg * dd)
    covariances[..., 3, :, :, :] = np.moveaxis(both, (0, 1), (-2, -1))
    slopes = np.stack(np.broadcast_arrays(pulls[..., 2:], pulls[..., 1:2]), axis=-1)[
        ..., None, :, :
    ]
    values = (covariances * slopes[..., None, :]).sum(axis=-1)
    return (values * slopes).sum(axis=-1), values, covariances


def _products(bands: Bands, carrier: Complexes, poles: Poles, shapes: Floats) -> tuple[Floats, ...]:
    """Of each phase in `shapes`, less what a band's poles can take up of it: its products with the
    first, with the second, with itself and with the residual; and what it adds to ω."""
    results = np.zeros((5, len(carrier), len(shapes)))
    for count in np.unique(poles.count):
        rows = np.flatnonzero(poles.count == count)
        basis, slopes = pole_model(bands, carrier, count)(poles.values[rows, :count], rows)
        mode = poles.parts[rows].sum(axis=1)
        whitener = np.linalg.cholesky(inverse(basis @ basis.conj().mT, 1e-13)).conj().mT
        unit = whitener @ basis
        moves = slopes(mode @ unit.conj().mT @ whitener)
        moves -= (moves @ unit.conj().mT[:, None]) @ unit[:, None]
        by_values = (moves.conj() * 1j * mode[:, None]).real.sum(axis=2) @ shapes.T
        by_amplitudes = (mode[:, :, None] * unit.conj()[:, None]).reshape(
            len(rows), -1, len(shapes.T)
        )
        by_amplitudes = np.concatenate([by_amplitudes.real, by_amplitudes.imag], axis=1) @ shapes.T
        flat = moves.reshape(len(rows), count, -1).view(float)
        shifts = inverse(flat @ flat.mT, 1e-9) @ by_values
        left = np.concatenate([by_amplitudes, by_values], axis=1)
        right = np.concatenate([by_amplitudes, shifts], axis=1)
        energy = power(mode).sum(axis=1)
        for k in (0, 1):
            results[k, rows] = (energy * shapes[k]) @ shapes.T - (left[..., k, None] * right).sum(
                axis=1
            )
        results[2, rows] = energy @ shapes.T**2 * (1 + 1e-8) - (left * right).sum(axis=1)
        residual = poles.residual[rows]
        unsettled = (moves.conj() * residual[:, None]).real.sum(axis=(2, 3))
        results[3, rows] = (mode.conj() * residual).imag.sum(axis=1) @ shapes.T
        results[3, rows] -= (unsettled[..., None] * shifts).sum(axis=1)
        results[4, rows] = shifts[:, 1]
    return tuple(results)
