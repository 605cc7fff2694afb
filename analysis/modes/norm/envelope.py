"""The decay rate from the amplitude's norm over the channels (Hokanson 2013, §5.2).

The norm is blind to phase, so a split pair or a drifting pitch does not look like decay. The noise
power is taken out of the squared norm E. Otherwise a mode that sinks into the noise reads too slow.

    log E = level − 2γt − 2b ∫E/E₀ dt + steps + gain errors;    lines add to E itself

Here b = βA₀² is how much faster the decay starts, if its rate is γ + βA². Each segment is weighted
by its variance,

    var E = 4vE + 4Σv² + (sE)²,

where v is the noise's variance per real or imaginary part. The last term is a misfit in proportion
to the signal. On a tidy record s is zero, and the loud start of the decay counts most. On a real
one that term is the largest, and the fit is close to a straight line through the decibels.

This file fits the terms and weights that it is given. `terms.py` and `variance.py` choose them.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.expfit.varpro import inverse
from analysis.modes.bands import FASTEST_DECAY, FASTEST_GROWTH, PerBand, Segments

LEVEL, RATE, EXCESS, FIRST_STEP = range(4)  # The places of the parameters in the solver's vector.
FOUND_STEPS = 2  # One mode may have so many steps, beside those at the jumps that all modes share.
STEP_SD = 20  # This prior on a step in log E only keeps it finite where one side is silent.
CONVERGED = 1e-3  # A fall in χ² this small moves no parameter by a thirtieth of its error bar.
MAX_ITERATIONS = 40
TRIAL_RATES = 24  # The starting rate is the best of so many, which lie some 40 % apart.
SLOWEST_TRIAL = (
    0.05  # In lifetimes over the record. Any slower decay is linear, and needs no start.
)
LARGEST_LOG = 100  # The logarithm of an energy is held below this, so that its square is finite.


@dataclass(frozen=True, eq=False)
class Norms(PerBand):
    """Each band's energy through the record, and the three parts of its variance."""

    segments: Segments
    energy: Floats  # (bands, segments): the squared norm, less the noise's
    valid: Mask  # (bands, segments): the segments that are fitted
    noise: Floats  # (bands, 1 or segments): the noise's variance v in the direction of the motion
    variance_at_rest: Floats  # (bands, 1): the energy's variance when nothing rings
    proportional: Floats  # (bands, 1): the misfit's rms s, as a share of the energy

    @property
    def is_proportional(self) -> Mask:
        """Whether each band's weights allow for a misfit in proportion to its signal."""
        return self.proportional[:, 0] > 0

    def noise_variance(self, model: Floats) -> Floats:
        """Return the variance that noise alone gives to an energy whose true value is `model`."""
        return 4 * self.noise * model + self.variance_at_rest

    def sd(self, model: Floats) -> Floats:
        """Return each segment's whole standard deviation. It is infinite for an invalid one."""
        variance = self.noise_variance(model) + (self.proportional * model) ** 2
        return np.where(self.valid, np.sqrt(variance), np.inf)


@dataclass(frozen=True, eq=False)
class Terms(PerBand):
    """What each band is fitted with, beside one exponential."""

    nonlinear: Mask  # whether the rate depends on the amplitude
    steps_s: Floats  # (bands, steps): when the amplitude jumps; infinite for none
    # (bands, columns, segments): what an error of one standard deviation adds to log E, and to E.
    gains: Floats
    lines: Floats

    @property
    def step_places(self) -> slice:
        return slice(FIRST_STEP, FIRST_STEP + self.steps_s.shape[1])

    @classmethod
    def plain(cls, norms: Norms) -> "Terms":
        """Return terms with a step at each known jump, and room for those that may yet be found."""
        (count, length), segments = norms.energy.shape, norms.segments
        steps_s = np.r_[segments.t[list(segments.jumps)], [np.inf] * FOUND_STEPS]
        nothing = np.zeros((count, 0, length))
        return cls(np.zeros(count, bool), np.tile(steps_s, (count, 1)), nothing, nothing)


@dataclass(frozen=True, eq=False)
class EnvelopeFit(PerBand):
    """The fit of each band's energy. The residual and the Jacobian are in units of `sd`."""

    parameters: Floats
    covariance: Floats  # as it would be if the residual were uncorrelated
    model: Floats  # (bands, segments): the mode's own energy
    sd: Floats  # of the measured energy; infinite where a segment is left out
    residual: Floats
    jacobian: Floats  # (bands, parameters, segments)
    converged: Mask

    def rate_shift(self, column: Floats) -> Floats:
        """Return how far the fitted rate would move if `column` were added to the residual."""
        return np.vecdot(self.covariance[:, RATE], np.vecdot(self.jacobian, column[:, None]))

    def unweighted_residual(self, norms: Norms) -> Floats:
        """Return the measured energy less the fitted one, or 0 where a segment is left out."""
        return self.residual * np.where(norms.valid, self.sd, 0)

    def peak_energy(self, norms: Norms) -> Floats:
        """Return the most that the model and the measured energy both reach, and at least 1."""
        return np.minimum(self.model, norms.energy).max(axis=1).clip(min=1)

    def nonlinear_column(self, segments: Segments) -> Floats:
        """Return the Jacobian's column for an excess rate, whether or not that was fitted."""
        integral = _energy_integral(self.model, self.parameters, segments)
        return (self.model / self.sd * integral)[:, None]

    @property
    def amplitude(self) -> Floats:
        return np.exp(self.parameters[:, LEVEL] / 2)

    @property
    def rate(self) -> Floats:
        return self.parameters[:, RATE]

    @property
    def excess_rate(self) -> Floats:
        return self.parameters[:, EXCESS]


def fit_envelopes(norms: Norms, terms: Terms, start: EnvelopeFit | None = None) -> EnvelopeFit:
    """Fit every band by Gauss–Newton, with the weights taken from the model and not the data.

    A band leaves the iteration as soon as it has converged.
    """
    t = norms.segments.t
    steps = t >= terms.steps_s[:, :, None]
    exponential = np.broadcast_to([t**0, -2 * t, 0 * t], (len(steps), FIRST_STEP, len(t)))
    design: Floats = np.concatenate([exponential, steps, terms.gains, terms.lines], axis=1)
    # These are the inverse variances of the priors. One on an absent term holds it at zero.
    prior = np.ones(design.shape[:2])
    prior[:, :EXCESS] = 0
    prior[terms.nonlinear, EXCESS] = 0
    prior[:, terms.step_places] = STEP_SD**-2

    parameters = np.zeros(prior.shape)
    if start is None:
        parameters[:, LEVEL], parameters[:, RATE] = _best_trial(norms)
    else:
        parameters[:] = start.parameters
        parameters[~terms.nonlinear, EXCESS] = 0
        parameters[:, terms.step_places] *= steps.any(axis=2)

    fit, going = _iterate(norms, terms, design, prior, parameters)
    latest, rows = fit, np.arange(len(design))
    for _ in range(MAX_ITERATIONS - 1):
        if not going.any():
            break
        parameters = latest.parameters[going]
        if not going.all():
            rows, norms, terms = rows[going], norms[going], terms[going]
            design, prior = design[going], prior[going]
        latest, going = _iterate(norms, terms, design, prior, parameters)
        fit.overwrite(rows, latest)
    return fit


def _iterate(
    norms: Norms, terms: Terms, design: Floats, prior: Floats, parameters: Floats
) -> tuple[EnvelopeFit, Mask]:
    """Take one Gauss–Newton step. Return the fit, and which bands need another step."""
    logs = design.shape[1] - terms.lines.shape[1]  # So many of the columns add to log E.
    model = _model(design[:, :logs], parameters[:, :logs], terms.nonlinear, norms.segments)
    from_lines = (parameters[:, None, logs:] @ design[:, logs:])[:, 0]
    sd = norms.sd(model)
    residual = (norms.energy - model - from_lines) / sd
    jacobian = design / sd[:, None]
    jacobian[:, :logs] *= model[:, None]
    covariance = inverse(jacobian @ jacobian.mT + prior[:, None] * np.eye(prior.shape[1]), 1e-12)
    gradient = np.vecdot(jacobian, residual[:, None]) - prior * parameters
    step = np.vecdot(covariance, gradient[:, None])
    change = (step[:, None] @ jacobian)[:, 0]

    # No step changes the energy more than e-fold, beyond raising it to the noise.
    change_of_log = (step[:, None, :logs] @ design[:, :logs])[:, 0]
    below_noise = np.log(np.maximum(np.sqrt(norms.variance_at_rest) / model, 1))
    step /= np.maximum(np.abs(change_of_log) / (1 + below_noise), 1).max(axis=1, keepdims=True)
    # Beyond these rates no data is left to fit, so a step stops short at them.
    segments, wanted = norms.segments, parameters[:, RATE] + step[:, RATE]
    allowed = wanted.clip(-FASTEST_GROWTH / segments.duration_s, FASTEST_DECAY / segments.step_s)
    step *= 1 - np.abs((wanted - allowed) / (step[:, RATE] + 1e-300))[:, None]

    scatter = np.maximum(np.mean(residual**2, axis=1), 1)
    within_error_bars = np.vecdot(change, change) < scatter
    fit = EnvelopeFit(
        parameters + step, covariance, model, sd, residual - change, jacobian, within_error_bars
    )
    return fit, np.vecdot(step, gradient) >= CONVERGED * scatter


def _model(design: Floats, parameters: Floats, nonlinear: Mask, segments: Segments) -> Floats:
    """Return the mode's energy. The excess rate's column depends on it, and is updated in place."""
    for _ in range(3 if nonlinear.any() else 1):
        log_energy = (parameters[:, None] @ design)[:, 0]
        model = np.exp(log_energy.clip(-LARGEST_LOG, LARGEST_LOG))
        if nonlinear.any():
            design[nonlinear, EXCESS] = _energy_integral(model, parameters, segments)[nonlinear]
    return model


def _energy_integral(model: Floats, parameters: Floats, segments: Segments) -> Floats:
    """Return −2 ∫E/E₀ dt up to each segment's middle, which the excess rate multiplies in log E."""
    shares = model * np.exp(-parameters[:, LEVEL, None].clip(-LARGEST_LOG, LARGEST_LOG))
    return -2 * segments.step_s * (np.cumsum(shares, axis=1) - shares / 2)


def _best_trial(norms: Norms) -> tuple[Floats, Floats]:
    """Return the level and the rate that match best, from none to the fastest that can show."""
    segments = norms.segments
    rates = np.geomspace(SLOWEST_TRIAL / segments.duration_s, 1 / segments.step_s, TRIAL_RATES)
    shapes = np.exp(-2 * np.outer(rates, segments.t).clip(max=LARGEST_LOG / 2))
    lengths = np.sqrt(norms.valid @ shapes.T**2)
    matches = (norms.energy * norms.valid) @ shapes.T / lengths
    best = matches.argmax(axis=1)
    heights = (matches / lengths)[np.arange(len(best)), best]
    return np.log(np.maximum(heights, 1 / len(segments.t))), rates[best]
