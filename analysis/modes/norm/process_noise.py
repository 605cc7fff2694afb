"""What an envelope's fit leaves over, taken as white noise and a random walk (process noise).

A force that keeps driving a mode makes its amplitude wander about the exponential, and forget each
kick at the decay rate. A misfit in proportion to the signal is a walk of the logarithm instead, as
if the decay rate itself fluctuated. The part of either that looks like a slope cannot be seen, but
its size follows from the parts that can. That gives the error bar. The walk is also the rival that
every other term has to beat.

The walk is written as sines with independent amplitudes. What the fitted terms leave of those has
orthogonal components of variance 1 + qλ, where q is the walk's diffusion, in amplitude² a second.
"""

from functools import cached_property

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.modes.norm.envelope import EnvelopeFit, Norms
from analysis.modes.significance import is_misfit, penalty

# So much evidence for a walk widens an error bar, but raises no flag. Noise gives it once in some
# twenty fits; and the second, once in a thousand.
SUSPECT, SUSPECT_IF_TIDY = 3, 10
FEWEST_MODES = 3  # Fewer modes cannot show whether the whole string is disturbed.
MANY_MISFITS = 0.25  # With this share of its bands misfitting, a record is not tidy.
SINES = 16  # The rest hold under a twentieth of the walk, and count as white noise.
TRIALS = np.r_[0, np.geomspace(0.5, 1e13, 45)]  # The values tried for the largest component's qλ.
# The slowest components measure q with some two degrees of freedom, so it may well be this many
# times what they show.
SLOWEST_MARGINS = (2, 4)
# A proportional misfit is forgotten so many times while the mode rings. With that, takes of real
# strings differ by what their error bars say.
CORRELATION_TIMES = 3


class ProcessNoise:
    """The walk in each band's residual.

    ambient: the diffusion that the other modes show, which every band is taken to share.

    Attributes, each with one value for each band:
    white: the variance of the residual's uncorrelated part, over what the weights assume.
    evidence: twice the log likelihood ratio for a walk of the band's own.
    diffusion: the likeliest q.
    misfit: whether the residual is more than noise and the ambient drive explain.
    cost: −2 times the residual's log likelihood, less what noise alone would give.
    """

    def __init__(self, norms: Norms, fit: EnvelopeFit, ambient: float = 0.0) -> None:
        self.norms, self.fit, self.ambient = norms, fit, ambient
        self._proportional = norms.is_proportional
        self._sines, ringing = _sines(norms, fit)

        unexplained = self.unexplained(self._sines)
        levels, vectors = np.linalg.eigh(unexplained @ self._sines.mT)
        self._levels = np.maximum(levels, 1e-14 * levels[:, -1:]).clip(min=1e-100)
        self._shapes = vectors.mT @ unexplained
        parts = np.vecdot(vectors.mT @ self._sines, fit.residual[:, None])
        # The rest is judged only where the mode rings, or a long tail would dilute it.
        in_the_sines = (parts**2 / self._levels).sum(axis=1)
        rest = np.vecdot(fit.residual, fit.residual * ringing) - in_the_sines
        freedom = np.maximum(ringing.sum(axis=1) - SINES - 2, SINES)
        self.white = np.where(is_misfit(rest, freedom), rest / freedom, 1)
        self._parts = parts / np.sqrt(self.white)[:, None]

        # The first trial is with no walk of the band's own.
        self._trials = np.maximum(TRIALS / self._levels[:, -1:], ambient / self.white[:, None])
        self._weights, likelihoods = self._likelihoods(self._trials)
        self.evidence = likelihoods.max(axis=1) - likelihoods[:, 0]
        self.diffusion = _at(self._trials, likelihoods.argmax(axis=1)) * self.white
        self.misfit = (self.evidence > penalty(1)) | (self.white > 1) | self._proportional

        has_own_walk = np.arange(len(TRIALS)) > 0
        self._scores = likelihoods - penalty(1) * np.outer(~self._proportional, has_own_walk)
        count = norms.valid.sum(axis=1)
        chi2 = np.vecdot(fit.residual, fit.residual) / self.white
        self.cost = chi2 - count + count * np.log(self.white) - self._scores.max(axis=1)

    def evidence_for(self, diffusions: Floats) -> Floats:
        """Return twice the log likelihood ratio of each diffusion to none: (bands, diffusions)."""
        return self._likelihoods(diffusions / self.white[:, None])[1]

    def _likelihoods(self, trials: Floats) -> tuple[Floats, Floats]:
        """Return how much of each component a walk takes up, as (bands, trials, components); and
        twice the log likelihood ratio of each trial to no walk."""
        variances = trials[..., None] * self._levels[:, None]
        weights = trials[..., None] / (1 + variances)
        explained = np.vecdot(weights, self._parts[:, None] ** 2)
        return weights, explained - np.log1p(variances).sum(axis=2)

    def unexplained(self, columns: Floats) -> Floats:
        """Return what the fitted terms cannot take up of `columns`: (bands, columns, segments)."""
        jacobian = self.fit.jacobian
        return columns - columns @ jacobian.mT @ self.fit.covariance @ jacobian

    def score_test(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the fall in χ² if `columns` were fitted too, against the best that a walk can do
        without them; and the gradient and the curvature that fix their coefficients."""
        columns = columns / np.sqrt(self.white)[:, None, None]
        overlaps = (columns @ self._shapes.mT)[:, None]
        weighted = overlaps * self._weights[:, :, None]
        plain = np.vecdot(columns, self.fit.residual[:, None]) / np.sqrt(self.white)[:, None]
        gradient = plain[:, None] - np.vecdot(weighted, self._parts[:, None, None])
        curvature = (self.unexplained(columns) @ columns.mT)[:, None] - weighted @ overlaps.mT
        # Rounding leaves a trace of a column that the others take up wholly.
        trace = 1e-11 * np.vecdot(columns, columns) + 1e-100
        curvature += (trace[..., None] * np.eye(columns.shape[1]))[:, None]
        falls = np.vecdot(gradient, np.linalg.solve(curvature, gradient[..., None])[..., 0])
        best = (self._scores + falls).argmax(axis=1)
        fall = _at(self._scores + falls, best) - self._scores.max(axis=1)
        return fall, _at(gradient, best), _at(curvature, best)

    def likeliest_step(self) -> Indices:
        """Return the segment from which on a step in the level would explain most."""
        fit = self.fit
        step_column = (fit.model / fit.sd)[:, None]

        def overlap_from_each_on(values: Floats) -> Floats:
            return np.cumsum((values * step_column)[..., ::-1], axis=-1)[..., ::-1]

        weights = _at(self._weights, self._scores.argmax(axis=1))[..., None]
        fitted, shapes = overlap_from_each_on(fit.jacobian), overlap_from_each_on(self._shapes)
        gradient = overlap_from_each_on(fit.residual[:, None])[:, 0] / np.sqrt(self.white)[:, None]
        gradient -= (weights * shapes * self._parts[..., None]).sum(axis=1)
        whole = overlap_from_each_on(step_column)[:, 0]
        curvature = whole - (fitted * (fit.covariance @ fitted)).sum(axis=1)
        curvature -= (weights * shapes**2).sum(axis=1)
        return (gradient**2 / np.maximum(curvature, 1e-9 * whole + 1e-100)).argmax(axis=1)

    @cached_property
    def deviations(self) -> Floats:
        """The standard deviations of the fit's parameters: (bands, parameters)."""
        # The likeliest walk is set by the quick components, and the error bars by the slow ones.
        # Those are larger in a smooth misfit, and smaller in a beat.
        excess_power = (self._parts**2).sum(axis=1) - self._levels.sum(axis=1)
        slowest = self.white * np.maximum(excess_power, 0) / (self._levels**2).sum(axis=1)
        diffusion = np.clip(self.diffusion, *np.outer(SLOWEST_MARGINS, slowest))
        diffusion = np.where(self._proportional, slowest, diffusion)
        disturbed = self.misfit.mean() >= MANY_MISFITS or not self.norms.segments.kept.all()
        seen_to_be_tidy = len(self.evidence) >= FEWEST_MODES and not disturbed
        suspect = SUSPECT_IF_TIDY if seen_to_be_tidy else SUSPECT
        has_walk = self.misfit | (self.evidence > suspect) | (self.ambient > 0)
        diffusion = np.maximum(diffusion, self.ambient) * has_walk

        responses = self.fit.covariance @ (self.fit.jacobian @ self._sines.mT)
        from_walk = diffusion[:, None] * (responses**2).sum(axis=2)
        from_white = self.white[:, None] * self.fit.covariance.diagonal(0, 1, 2)
        return np.sqrt(np.abs(from_white) + from_walk)


def _sines(norms: Norms, fit: EnvelopeFit) -> tuple[Floats, Floats]:
    """Return what each sine of a walk with unit diffusion adds to the residual, as (bands, sines,
    segments); and the segments in which the mode rings, over which the sines are laid."""
    t = norms.segments.t
    above_noise = fit.model > np.sqrt(norms.noise_variance(fit.model)) / 2
    above_noise[:, :SINES] = True
    span = np.where(above_noise & norms.valid, t, t[1]).max(axis=1, keepdims=True)
    omegas = (np.arange(SINES) + 0.5) * np.pi / span
    sines = np.sin(omegas.astype(np.float32)[..., None] * t.astype(np.float32))
    forgetting = np.where(norms.proportional > 0, CORRELATION_TIMES / span, fit.rate[:, None])
    sizes = np.sqrt(2 / span / (omegas**2 + forgetting**2))
    per_amplitude = np.sqrt(4 * fit.model + (norms.proportional * fit.model) ** 2 / norms.noise)
    return sines * sizes[..., None] * (per_amplitude / fit.sd)[:, None], (t <= span) & norms.valid


def _at(values: Floats, trials: Indices) -> Floats:
    """Return each band's value at its own trial."""
    return values[np.arange(len(values)), trials]
