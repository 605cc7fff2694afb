"""How the pitch moves. The tension sets it, so every mode moves by the same fraction:

    glide · exp(−κt) + drift · t

Vibration adds tension, which fades at the rate κ of the string's energy; temperature drifts. Both
are linear but for κ, which is tried on a grid. There are four hypotheses: no movement, a drift, a
glide, and both. A slow glide looks much like a drift, so the frequencies' error bars average over
all four, weighted by their posterior probabilities.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.expfit.varpro import inverse
from analysis.modes.bands import Bands, power
from analysis.modes.phase.poles import Poles, pole_model
from analysis.modes.significance import penalty

# These are the logarithms of each trial κ over the last one. The grid is fine near the last κ, and
# reaches a factor of 7 either way.
LOG_KAPPAS = 0.02 * np.sinh(np.linspace(-5.3, 5.3, 61))
# The prior on log κ has this width about the energy's rate, since the modes do not decay alike.
LOG_KAPPA_SD = 0.2
# A glide and a drift together have this further penalty in χ². It is less than a new term's usual
# one, because where the pitch moves at all, a second cause is not far-fetched.
SECOND_TERM_PENALTY = 9
NEGATIVE_GLIDE_PENALTY = 10  # This is in χ², and applies since stretching can only raise the pitch.
# The shapes of phase that are fitted stand in this order: that of the present pitch, that of a unit
# drift, and then that of a unit glide at each κ.
PRESENT, DRIFT, FIRST_GLIDE = range(3)


@dataclass(frozen=True)
class Pitch:
    """The glide and the drift, as fractions of each mode's frequency, with their error bars."""

    kappa: float  # the rate at which the glide fades, in 1/s
    glide: float = 0.0
    drift: float = 0.0  # per second
    glide_sd: float = 0.0
    drift_sd: float = 0.0

    def lead_s(self, t: Floats) -> Floats:
        """Return how many seconds the vibration is ahead of one of steady pitch, at the times `t`.

        That is the integral of the pitch's fractional change.
        """
        from_glide = -self.glide * np.expm1(-self.kappa * t) / self.kappa
        return from_glide + self.drift * t**2 / 2

    def carrier(self, bands: Bands) -> Complexes:
        """Return the phase factor that this movement gives each band, as (bands, segments)."""
        if not (self.glide or self.drift):
            return np.ones(bands.values[:, 0].shape, complex)
        cycles = np.outer(bands.centre_hz, self.lead_s(bands.segments.t))
        return np.exp(2j * np.pi * cycles)


@dataclass(frozen=True, eq=False)
class Step:
    """A refined pitch, and what it means for each band's frequency ω, in rad/s."""

    pitch: Pitch
    chi2: float  # the size of the step from the last pitch
    omega_shift: Floats  # what the step takes from each band's ω
    omega_sd: Floats  # what the pitch's uncertainty adds to that of ω


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """The fits of no movement, a drift, a glide, and both, in that order, at each κ."""

    chi2_falls: Floats  # (…, 4, κ): how far χ² is below that of no movement
    values: Floats  # (…, 4, κ, 2): the glide and the drift
    covariances: Floats  # (…, 4, κ, 2, 2)


def refined_pitch(
    bands: Bands, carrier: Complexes, poles: Poles, pitch: Pitch, energy_rate: float, moves: bool
) -> Step:
    """Return the most probable pitch after one Gauss–Newton step in all the bands at once.

    carrier: shape (bands, segments). It holds the present `pitch`, on which `poles` were fitted.
    energy_rate: the decay rate of the string's energy in 1/s, on which the prior of κ is centred.
    moves: whether the pitch is known to move. The penalty then falls on no movement instead.
    """
    t = bands.segments.t
    omegas = 2 * np.pi * bands.centre_hz[:, None]
    kappas = pitch.kappa * np.exp(LOG_KAPPAS)
    glides = -np.expm1(-np.outer(kappas, t)) / kappas[:, None]
    shapes = np.vstack([pitch.lead_s(t), t**2 / 2, glides])
    with_present, with_drift, squares, gradients, shifts = _products(bands, carrier, poles, shapes)

    # Sum the normal equations over the bands. The present pitch is added back to the residual, so
    # that they give the whole glide and drift, and not the changes in them.
    weights = _band_weights(poles, with_drift, squares, gradients) * omegas[:, 0] ** 2
    with_present = weights @ with_present
    gradients = weights @ (gradients / omegas) + with_present
    hypotheses = _fit_hypotheses(weights @ with_drift, weights @ squares, gradients)

    posterior = _posterior(hypotheses, kappas / energy_rate, moves, SECOND_TERM_PENALTY)
    best = posterior.sum(axis=1).argmax()
    k = (posterior[best] / np.gradient(LOG_KAPPAS)).argmax()  # The density is highest at this κ.
    values = hypotheses.values[best, k]
    glide, drift = values.tolist()
    glide_sd, drift_sd = np.sqrt(hypotheses.covariances[best, k].diagonal()).tolist()
    kappa = float(kappas[k]) if glide else pitch.kappa

    if not poles.explained[bands.loudest]:
        # A phase that misfits could hide a second cause, so the error bars count it as likely.
        posterior = _posterior(hypotheses, kappas / energy_rate, moves, second_term_penalty=0)

    # Each hypothesis moves each ω by an offset, with a variance: (bands, hypotheses, κ).
    sensitivities = _by_glide_and_drift(shifts)[:, None]
    offsets = (sensitivities * hypotheses.values).sum(axis=3)
    variances = np.einsum(
        "bhkp,hkpq,bhkq->bhk", sensitivities, hypotheses.covariances, sensitivities
    )
    variances += (offsets - offsets[:, best, k, None, None]) ** 2
    mean_variance = np.tensordot(variances, posterior, 2)

    # The step's size is |new − present|², written out as a square.
    cross_term = 2 * values @ with_present[[FIRST_GLIDE + k, DRIFT]]
    step_chi2 = hypotheses.chi2_falls[best, k] - cross_term + with_present[PRESENT]
    return Step(
        Pitch(kappa, glide, drift, glide_sd, drift_sd),
        chi2=abs(float(step_chi2)),
        omega_shift=omegas[:, 0] * (offsets[:, best, k] - shifts[:, PRESENT]),
        omega_sd=omegas[:, 0] * np.sqrt(np.abs(mean_variance)),
    )


def _band_weights(poles: Poles, with_drift: Floats, squares: Floats, gradients: Floats) -> Floats:
    """Return each band's weight in the fit of the pitch, given its results from `_products`.

    A band counts for less by as much of its misfit as no pitch of its own could explain.
    """
    explicable = np.zeros(len(gradients))
    if (rows := ~poles.explained).any():
        own_fits = _fit_hypotheses(with_drift[rows], squares[rows], gradients[rows])
        explicable[rows] = own_fits.chi2_falls.max(axis=(1, 2))
    # No term can explain more χ² than there is. Where one seems to, rounding has spoilt the sums.
    possible = gradients[:, DRIFT:] ** 2 <= poles.chi2[:, None] * squares[:, DRIFT:]
    return possible.all(axis=1) / (1 + np.maximum(poles.excess - explicable, 0))


def _posterior(
    hypotheses: Hypotheses, kappa_ratios: Floats, moves: bool, second_term_penalty: float
) -> Floats:
    """Return the posterior probability of each hypothesis at each κ, as (4, κ).

    kappa_ratios: each κ over the decay rate of the string's energy.
    moves: whether the pitch is known to move.
    second_term_penalty: the further penalty, in χ², on having both a glide and a drift.
    """
    still, moving = (penalty(1), 0.0) if moves else (0.0, penalty(1))
    penalties = np.array([still, moving, moving, moving + second_term_penalty])[:, None]
    negative_glide = hypotheses.values[..., 0] < 0
    scores = hypotheses.chi2_falls - penalties - NEGATIVE_GLIDE_PENALTY * negative_glide
    log_density = scores / 2 - (np.log(kappa_ratios) / LOG_KAPPA_SD) ** 2 / 2
    posterior = np.exp(log_density - log_density.max()) * np.gradient(LOG_KAPPAS)
    return posterior / posterior.sum()


def _fit_hypotheses(with_drift: Floats, squares: Floats, gradients: Floats) -> Hypotheses:
    """Solve the normal equations of each hypothesis at each κ.

    The arguments have the shape (…, shapes), and are as `_products` describes them.
    """
    # The normal matrix of the glide and the drift is [[gg, gd], [gd, dd]].
    gg, gd, dd = np.broadcast_arrays(
        squares[..., FIRST_GLIDE:], with_drift[..., FIRST_GLIDE:], squares[..., DRIFT, None]
    )
    gg, dd = np.maximum(gg, 1e-9), np.maximum(dd, 1e-9)  # They are zero in a silent band.
    determinant = np.maximum(gg * dd - gd**2, 1e-10 * gg * dd)
    both = np.array([[dd, -gd], [-gd, gg]]) / determinant

    # A term that a hypothesis lacks has no variance, which holds it at zero.
    covariances = np.zeros((*gg.shape[:-1], 4, gg.shape[-1], 2, 2))
    covariances[..., 1, :, 1, 1] = 1 / dd
    covariances[..., 2, :, 0, 0] = 1 / gg
    covariances[..., 3, :, :, :] = np.moveaxis(both, (0, 1), (-2, -1))
    gradient = _by_glide_and_drift(gradients)
    values = np.vecdot(covariances, gradient[..., None, :, None, :])
    chi2_falls = np.vecdot(values, gradient[..., None, :, :])
    return Hypotheses(chi2_falls, values, covariances)


def _by_glide_and_drift(per_shape: Floats) -> Floats:
    """Return values of shape (…, shapes) as (…, κ, 2): each glide's value beside the drift's."""
    glides, drift = per_shape[..., FIRST_GLIDE:], per_shape[..., DRIFT, None]
    return np.stack(np.broadcast_arrays(glides, drift), axis=-1)


def _products(bands: Bands, carrier: Complexes, poles: Poles, shapes: Floats) -> tuple[Floats, ...]:
    """Return the inner products that the normal equations need, as five arrays (bands, shapes).

    Each row of `shapes`, which is (shapes, segments), is taken as a phase added to a band's mode.
    The part of it that the poles' own parameters could absorb is projected out. The first four
    arrays are the products of the rest with the present pitch's shape, with the drift's, with
    itself, and with the residual, which is the gradient of −χ²/2. The fifth is what ω absorbs.
    """
    results = np.zeros((5, len(carrier), len(shapes)))
    with_present, with_drift, squares, gradients, omega_shifts = results
    for count in np.unique(poles.count):
        rows = np.flatnonzero(poles.count == count)
        basis, slopes = pole_model(bands, carrier, count)(poles.values[rows, :count], rows)
        mode = poles.parts[rows].sum(axis=1)

        # Project each shape on what the amplitudes can absorb, through an orthonormal basis.
        gram = basis @ basis.conj().mT
        gram += np.eye(gram.shape[1]) * (1e-13 * gram + 1e-100)  # Two poles may have merged.
        whitener = np.linalg.inv(np.linalg.cholesky(gram))
        orthonormal = whitener @ basis
        overlaps = mode[:, :, None] * orthonormal.conj()[:, None]
        overlaps = overlaps.reshape(len(rows), -1, shapes.shape[1])
        on_amplitudes = np.concatenate([overlaps.real, overlaps.imag], axis=1) @ shapes.T

        # Project the rest on what γ, ω and Δω can absorb.
        jacobian = slopes(mode @ orthonormal.conj().mT @ whitener)
        jacobian -= (jacobian @ orthonormal.conj().mT[:, None]) @ orthonormal[:, None]
        on_poles = (jacobian * mode[:, None].conj()).imag.sum(axis=2) @ shapes.T
        real_jacobian = jacobian.reshape(len(rows), count, -1).view(float)
        shifts = inverse(real_jacobian @ real_jacobian.mT, 1e-9) @ on_poles
        omega_shifts[rows] = shifts[:, 1]

        # Each product is that of the whole shapes, less that of the parts absorbed.
        projections = np.hstack([on_amplitudes, on_poles])
        coefficients = np.hstack([on_amplitudes, shifts])
        energy = power(mode).sum(axis=1)
        whole = (energy[:, None] * shapes[:FIRST_GLIDE]) @ shapes.T
        crossed = whole - projections[..., :FIRST_GLIDE].mT @ coefficients
        with_present[rows] = crossed[:, PRESENT]
        with_drift[rows] = crossed[:, DRIFT]
        whole_squares = energy @ shapes.T**2 * (1 + 1e-8)  # The margin is against rounding.
        squares[rows] = whole_squares - (projections * coefficients).sum(axis=1)

        # The poles' own gradient is not quite zero, since their fit stops at a tolerance.
        residual = poles.residual[rows]
        pole_gradient = real_jacobian @ residual.reshape(len(rows), -1).view(float)[..., None]
        whole_gradient = (mode.conj() * residual).imag.sum(axis=1) @ shapes.T
        gradients[rows] = whole_gradient - (pole_gradient * shifts).sum(axis=1)
    return with_present, with_drift, squares, gradients, omega_shifts
