"""The decay rate from the amplitude's norm over the channels (Hokanson 2013, §5.2).

The norm is blind to phase, so a split pair or a drifting pitch does not look like decay. The noise
power is taken out of the squared norm E, which is then weighted by its variance: 4vE + 4Σv² for
variances v per real or imaginary part. Otherwise a mode that sinks into the noise reads too slow.

    log E = level − 2γt − 2b ∫E/E₀ dt + steps + gain errors;    lines add to E itself

Here b = βA₀² is how much faster the decay starts, if its rate is γ + βA². This file fits the terms
that it is given, and knows nothing of strings or phases. `terms.py` chooses them.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.expfit.varpro import inverse
from analysis.modes.bands import FASTEST_DECAY, FASTEST_GROWTH, PerBand, Segments

LEVEL, RATE, EXCESS, FIRST_STEP = range(4)  # places in the solver's vector
FOUND_STEPS = 2  # in one mode, beside those at the jumps that all the modes share
STEP_SD = 20  # in log E. So wide that it only keeps a step finite where one side is silent
SETTLED = 1e-3  # a fall in χ² this small moves no parameter by a thirtieth of its error bar
MAX_ITERATIONS = 40
TRIAL_RATES, SLOWEST_TRIAL = 24, 0.05  # the second is in lifetimes over the record
LARGEST_LOG = 100  # of an energy, so that its square is finite


@dataclass(frozen=True, eq=False)
class Norms(PerBand):
    segments: Segments
    energy: Floats  # (bands, segments): the squared norm, less the noise's
    along: Floats  # (bands, 1): the noise's variance in the direction of the motion
    floor: Floats  # (bands, 1): the energy's variance when nothing rings


@dataclass(frozen=True, eq=False)
class Terms(PerBand):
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
        """A step at each known jump, and room for those that may yet be found."""
        (count, length), segments = norms.energy.shape, norms.segments
        steps_s = np.r_[segments.t[list(segments.jumps)], [np.inf] * FOUND_STEPS]
        nothing = np.zeros((count, 0, length))
        return cls(np.zeros(count, bool), np.tile(steps_s, (count, 1)), nothing, nothing)


@dataclass(frozen=True, eq=False)
class EnvelopeFit(PerBand):
    parameters: Floats
    covariance: Floats  # in white noise
    model: Floats  # the mode's own energy
    sd: Floats  # of the measured energy; infinite where a segment is left out
    residual: Floats  # in those deviations, as is the Jacobian
    jacobian: Floats  # (bands, parameters, segments)
    settled: Mask

    def rate_shift(self, column: Floats) -> Floats:
        """How far the fitted rate would move, if this were added to the residual."""
        return np.vecdot(self.covariance[:, RATE], np.vecdot(self.jacobian, column[:, None]))

    def peak_energy(self, norms: Norms) -> Floats:
        """The most that the model and the measured norm both reach; at least the noise's."""
        return np.minimum(self.model, norms.energy).max(axis=1).clip(min=1)

    def bend(self, segments: Segments) -> Floats:
        """The Jacobian's column for an excess rate, whether or not that was fitted."""
        return (self.model / self.sd * _spent(self.model, self.parameters, segments))[:, None]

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
    """Gauss–Newton, with the weights taken from the model and not from the data."""
    segments, t = norms.segments, norms.segments.t
    steps = t >= terms.steps_s[:, :, None]
    first = np.broadcast_to([t**0, -2 * t, 0 * t], (len(steps), FIRST_STEP, len(t)))
    design = np.concatenate([first, steps, terms.gains, terms.lines], axis=1)
    logs = design.shape[1] - terms.lines.shape[1]
    prior = np.ones(design.shape[:2])  # also on what is absent, which it holds at zero
    prior[:, :EXCESS], prior[terms.nonlinear, EXCESS] = 0, 0
    prior[:, terms.step_places] = STEP_SD**-2

    x = np.zeros(prior.shape)
    if start is None:
        x[:, LEVEL], x[:, RATE] = _best_trial(norms)
    else:
        x[:] = start.parameters
        x[~terms.nonlinear, EXCESS] = 0
        x[:, terms.step_places] *= steps.any(axis=2)
    for _ in range(MAX_ITERATIONS):
        for _ in range(3 if terms.nonlinear.any() else 1):  # the integral depends on the model
            model = np.exp(
                np.clip((x[:, None, :logs] @ design[:, :logs])[:, 0], -LARGEST_LOG, LARGEST_LOG)
            )
            if terms.nonlinear.any():
                design[terms.nonlinear, EXCESS] = _spent(model, x, segments)[terms.nonlinear]
        sd = np.where(segments.kept, np.sqrt(4 * norms.along * model + norms.floor), np.inf)
        residual = (norms.energy - model - (x[:, None, logs:] @ design[:, logs:])[:, 0]) / sd
        jacobian = design / sd[:, None]
        jacobian[:, :logs] *= model[:, None]
        covariance = inverse(jacobian @ jacobian.mT + prior[:, None] * np.eye(len(x.T)), 1e-12)
        gradient = np.vecdot(jacobian, residual[:, None]) - prior * x
        step = np.vecdot(covariance, gradient[:, None])
        change = (step[:, None] @ jacobian)[:, 0]
        # No step changes the energy more than e-fold, beyond raising it to the noise.
        logs_step = (step[:, None, :logs] @ design[:, :logs])[:, 0]
        buried = np.log(np.maximum(np.sqrt(norms.floor) / model, 1))
        step /= np.maximum(np.abs(logs_step) / (1 + buried), 1).max(axis=1, keepdims=True)
        # Beyond these rates no data is left to fit, so a step stops short at them.
        wanted = x[:, RATE] + step[:, RATE]
        allowed = wanted.clip(
            -FASTEST_GROWTH / segments.duration_s, FASTEST_DECAY / segments.step_s
        )
        step *= 1 - np.abs((wanted - allowed) / (step[:, RATE] + 1e-300))[:, None]
        x = x + step
        noise = np.maximum(np.mean(residual**2, axis=1), 1)
        if (np.vecdot(step, gradient) < SETTLED * noise).all():
            break
    settled = np.vecdot(change, change) < noise  # to within its error bars
    return EnvelopeFit(x, covariance, model, sd, residual - change, jacobian, settled)


def _spent(model: Floats, parameters: Floats, segments: Segments) -> Floats:
    """−2 ∫E/E₀ dt up to each segment's middle: what the excess rate multiplies in log E."""
    shares = model * np.exp(-parameters[:, LEVEL, None].clip(-LARGEST_LOG, LARGEST_LOG))
    return -2 * segments.step_s * (np.cumsum(shares, axis=1) - shares / 2)


def _best_trial(norms: Norms) -> tuple[Floats, Floats]:
    """The level and the rate that match best, of rates from none to the fastest that can show."""
    segments = norms.segments
    rates = np.geomspace(SLOWEST_TRIAL / segments.duration_s, 1 / segments.step_s, TRIAL_RATES)
    shapes = np.exp(-2 * np.outer(rates, segments.t).clip(max=50)) * segments.kept
    lengths = np.linalg.norm(shapes, axis=1)
    matches = norms.energy @ shapes.T / lengths
    best = matches.argmax(axis=1)
    return np.log(np.maximum(matches.max(axis=1) / lengths[best], 1 / len(segments.t))), rates[best]
