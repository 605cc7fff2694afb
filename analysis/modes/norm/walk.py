"""What an envelope's fit leaves over, taken as white noise and a random walk.

A force that keeps shaking a mode makes its amplitude wander about the exponential, and forget each
kick at the decay rate. Any other slow misfit looks much the same. The walk never changes a decay
rate. It widens the error bar, and it is the rival that every other term has to beat.

The walk is written as sines with independent amplitudes. What the fitted terms leave of those has
orthogonal components of variance 1 + qλ, where q is the walk's diffusion, in amplitude² a second.
"""

from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.modes.bands import Segments
from analysis.modes.norm.envelope import EnvelopeFit
from analysis.modes.significance import is_misfit, price

SUSPECT = 10  # evidence that noise gives once in a thousand: it widens, but does not flag
# With fewer modes than this, the others cannot show that the string is shaken. So less is enough.
FEWEST, SUSPECT_ALONE = 3, 3
SINES = 16  # the rest hold under a twentieth of the walk, and count as white noise
TRIALS = np.r_[0, np.geomspace(0.5, 1e13, 45)]  # of qλ for the largest component
# The slowest components measure q with some two degrees of freedom, so it may well be this many
# times what they show.
SLOWEST_MARGINS = (2, 4)


class Walk:
    """`least` is the diffusion that the other modes show, which this one is taken to share."""

    def __init__(self, fit: EnvelopeFit, segments: Segments, least: float = 0.0) -> None:
        self.fit, t = fit, segments.t
        alive = (fit.model > fit.sd / 2) | (np.arange(len(t)) < SINES)
        span = np.where(alive & segments.kept, t, t[1]).max(axis=1, keepdims=True)
        omegas = (np.arange(SINES) + 0.5) * np.pi / span
        sines = np.sin(omegas.astype(np.float32)[..., None] * t.astype(np.float32))
        sizes = np.sqrt(2 / span / (omegas**2 + fit.rate[:, None] ** 2))
        self._sines = sines * sizes[..., None] * (2 * np.sqrt(fit.model) / fit.sd)[:, None]

        left = self.unexplained(self._sines)
        levels, vectors = np.linalg.eigh(left @ self._sines.mT)
        self._levels = np.maximum(levels, 1e-14 * levels[:, -1:]).clip(min=1e-100)
        self._shapes = vectors.mT @ left
        parts = np.vecdot(vectors.mT @ self._sines, fit.residual[:, None])
        # Judged only where the mode stands above the noise, or a long tail would dilute it.
        alive = (t <= span) & segments.kept
        rest = np.vecdot(fit.residual, fit.residual * alive) - (parts**2 / self._levels).sum(axis=1)
        freedom = np.maximum(alive.sum(axis=1) - SINES - 2, SINES)
        self.white = np.where(is_misfit(rest, freedom), rest / freedom, 1)  # over the noise's
        self._parts = parts / np.sqrt(self.white)[:, None]

        self._trials = np.maximum(TRIALS / self._levels[:, -1:], least / self.white[:, None])
        spread = self._trials[..., None] * self._levels[:, None]
        self._weights = self._trials[..., None] / (1 + spread)  # (bands, trials, components)
        # Twice the log likelihood of each trial. The first is with no walk of the band's own.
        gains = np.vecdot(self._weights, self._parts[:, None] ** 2) - np.log1p(spread).sum(axis=2)
        self.evidence = gains.max(axis=1) - gains[:, 0]
        self.likeliest = self._at(self._trials, gains.argmax(axis=1)) * self.white
        self.misfit = (self.evidence > price(1)) | (self.white > 1)
        self._scores = gains - price(1) * (np.arange(len(TRIALS)) > 0)
        self.least = least
        # Minus twice the log likelihood of the residual, less what noise alone would give.
        chi2 = np.vecdot(fit.residual, fit.residual) / self.white - segments.kept.sum()
        self.cost = chi2 + segments.kept.sum() * np.log(self.white) - self._scores.max(axis=1)

    def evidence_for(self, diffusions: Floats) -> Floats:
        """(bands, diffusions): twice the log likelihood of each, over that of no walk."""
        trials = diffusions[:, None] / self.white[:, None, None]
        spread = trials * self._levels[:, None]
        return (trials * self._parts[:, None] ** 2 / (1 + spread) - np.log1p(spread)).sum(axis=2)

    def unexplained(self, columns: Floats) -> Floats:
        """What the fitted terms cannot take up of these columns, (bands, columns, segments)."""
        jacobian = self.fit.jacobian
        return columns - columns @ jacobian.mT @ self.fit.covariance @ jacobian

    def weigh(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """If these columns were fitted too: the fall in χ², against the best that a walk can do
        without them; and the gradient and curvature that fix their coefficients."""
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
        fall = self._at(self._scores + falls, best) - self._scores.max(axis=1)
        return fall, self._at(gradient, best), self._at(curvature, best)

    def likeliest_step(self) -> np.ndarray:
        """The segment from which a step in the level would explain most."""

        def from_each_on(values: Floats) -> Floats:
            return np.cumsum((values * lever)[..., ::-1], axis=-1)[..., ::-1]

        fit = self.fit
        lever = (fit.model / fit.sd)[:, None]
        weights = self._at(self._weights, self._scores.argmax(axis=1))[..., None]
        fitted, shapes = from_each_on(fit.jacobian), from_each_on(self._shapes)
        gradient = from_each_on(fit.residual[:, None])[:, 0] / np.sqrt(self.white)[:, None]
        gradient -= (weights * shapes * self._parts[..., None]).sum(axis=1)
        whole = from_each_on(lever)[:, 0]
        curvature = whole - (fitted * (fit.covariance @ fitted)).sum(axis=1)
        curvature -= (weights * shapes**2).sum(axis=1)
        return (gradient**2 / np.maximum(curvature, 1e-9 * whole + 1e-100)).argmax(axis=1)

    @cached_property
    def deviations(self) -> Floats:
        """(bands, parameters): the fit's error bars."""
        # The likeliest walk is set by the quick components, and the error bars by the slow ones.
        # Those are larger in a smooth misfit, and smaller in a beat.
        suspect = SUSPECT if len(self.evidence) >= FEWEST else SUSPECT_ALONE
        powers = (self._parts**2).sum(axis=1) - self._levels.sum(axis=1)
        slowest = self.white * np.maximum(powers, 0) / (self._levels**2).sum(axis=1)
        diffusion = np.clip(self.likeliest, *np.outer(SLOWEST_MARGINS, slowest))
        diffusion = np.maximum(diffusion, self.least) * (
            self.misfit | (self.evidence > suspect) | (self.least > 0)
        )
        responses = self.fit.covariance @ (self.fit.jacobian @ self._sines.mT)
        white = self.white[:, None] * self.fit.covariance.diagonal(0, 1, 2)
        return np.sqrt(np.abs(white) + diffusion[:, None] * (responses**2).sum(axis=2))

    @staticmethod
    def _at(values: Floats, trials: np.ndarray) -> Floats:
        return values[np.arange(len(values)), trials]
