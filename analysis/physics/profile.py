"""The damping along a string, from what it adds to each mode's decay rate.

With x the share of the length, a light damping δ(x) in u_tt = c² u_ss − 2 δ u_t adds

    Δγₙ = 2 ∫₀¹ δ(x) sin²(nπx) dx

to mode n. sin² is symmetric about the middle, so only (δ(x) + δ(1 − x))/2 can be heard, and N modes
resolve about 1/2N. Of the profiles that fit, we take the smoothest that is nowhere negative. How
smooth is chosen by the data's evidence, with a Gaussian prior on the curvature. The error band is
the spread of solutions with the data, that prior and its size all redrawn, so it holds what the
modes cannot resolve as well as their noise.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.errors import FitError

FEWEST_POSITIONS = 101
FALSE_ALARM = 1e-3  # the chance that noise alone is called a difference, or a misfit
# Those tried, against the largest added rate. The least lets the profile vary by a fifth of that.
CURVATURES = np.geomspace(1, 1e8, 65)
LOOSE = 1e3  # times the largest added rate: a bound on the level that only keeps it finite
DRAWS = 100  # which give the band to 7 % of itself
NNLS_STEPS = 50  # for each position; the default of 3 is too few for so smooth a problem


@dataclass(frozen=True, eq=False, kw_only=True)
class DampingProfile:
    """The symmetric part of the damping. Lengths are shares of the string's, and rates in 1/s."""

    position: Floats  # from 0 to 0.5
    damping: Floats  # all zero, unless something `differs`
    damping_sd: Floats
    resolution: float  # narrower features are not resolved
    differs: bool  # whether the added rates stand out of their errors
    explained: bool  # whether a damping that is nowhere negative accounts for them
    modes: Floats
    added_rate: Floats
    added_rate_sd: Floats
    fitted_rate: Floats  # what the profile adds to each

    @property
    def chi2(self) -> float:
        return float(np.sum(((self.added_rate - self.fitted_rate) / self.added_rate_sd) ** 2))


def fit_profile(
    modes: ArrayLike, added_rate: ArrayLike, added_rate_sd: ArrayLike
) -> DampingProfile:
    """From each mode's decay rate with the damper less that without. Modes may be missing."""
    n, added, sd = _checked(modes, added_rate, added_rate_sd)
    position = np.linspace(0, 0.5, max(FEWEST_POSITIONS, 2 * int(n.max()) + 1))
    kernel = _kernel(n, position)
    design, y = kernel / sd[:, None], added / sd
    limit = scipy.special.chdtri(len(n), FALSE_ALARM)

    priors = _priors(position, size=float(np.max(np.abs(added) + sd)))
    triangles = [_reduced(design, y, prior) for prior in priors]
    deviances = np.array(list(map(_deviance, triangles, priors)))

    def solve(triangle: Floats, shake: Floats | float) -> Floats:
        steps = NNLS_STEPS * len(position)
        return scipy.optimize.nnls(triangle[:-1, :-1], triangle[:-1, -1] + shake, maxiter=steps)[0]

    differs = bool(y @ y > limit)
    damping = solve(triangles[deviances.argmin()], 0.0) if differs else np.zeros(len(position))
    random = np.random.default_rng(0)
    chosen = random.choice(len(priors), DRAWS, p=scipy.special.softmax(-deviances / 2))
    draws = np.array([solve(triangles[k], random.standard_normal(len(position))) for k in chosen])
    chi2 = float(np.sum((y - design @ damping) ** 2))
    explained = bool(chi2 <= limit)
    widening = 1.0 if explained else np.sqrt(chi2 / len(n))
    return DampingProfile(
        position=position,
        damping=damping,
        damping_sd=widening * np.sqrt(np.mean((draws - damping) ** 2, axis=0)),
        resolution=1 / (2 * len(n)),
        differs=differs,
        explained=explained,
        modes=n,
        added_rate=added,
        added_rate_sd=sd,
        fitted_rate=kernel @ damping,
    )


def _checked(modes: ArrayLike, added: ArrayLike, sd: ArrayLike) -> tuple[Floats, Floats, Floats]:
    n, rates, errors = (np.asarray(one, dtype=float) for one in (modes, added, sd))
    if n.ndim != 1 or not len(n) or rates.shape != n.shape or errors.shape not in ((), n.shape):
        raise FitError("A profile needs one added decay rate, with its error, for each mode.")
    if not ((n >= 1) & (n == np.round(n))).all() or len(np.unique(n)) < len(n):
        raise FitError("The modes must be whole numbers from 1, and each may come only once.")
    if not (np.isfinite(rates).all() and np.isfinite(errors).all() and (errors > 0).all()):
        raise FitError("The added decay rates must be finite, and their errors above zero.")
    return n, rates, np.broadcast_to(errors, n.shape)


def _kernel(n: Floats, position: Floats) -> Floats:
    """Each mode's added rate, exactly, for a profile that is straight between its positions."""
    step = position[1]
    widths = np.full(len(position), step)
    widths[[0, -1]] /= 2
    waves = np.cos(2 * np.pi * np.outer(n, position)) * np.sinc(n * step)[:, None] ** 2
    return 2 * widths * (1 - waves)


def _priors(position: Floats, size: float) -> list[Floats]:
    """For each of `CURVATURES`: rows that, times the profile, should each be about 1 in size."""
    count, step = len(position), position[1]
    mirrored = np.pad(np.eye(count), ((1, 1), (0, 0)), mode="reflect")  # level at both ends
    curvature = np.diff(mirrored, 2, axis=0) * np.sqrt(step) / step**2
    level = np.full((1, count), 1 / (LOOSE * size * count))
    return [np.vstack([curvature / (size * one), level]) for one in CURVATURES]


def _reduced(design: Floats, y: Floats, prior: Floats) -> Floats:
    """The same least-squares problem as a triangle, whose last column is its right-hand side."""
    together = np.block([[design, y[:, None]], [prior, np.zeros((len(prior), 1))]])
    return np.asarray(np.linalg.qr(together, mode="r"))


def _deviance(triangle: Floats, prior: Floats) -> float:
    """−2 log of the evidence for that prior, but for a constant."""
    diagonal = np.abs(np.diagonal(triangle))
    own = np.abs(np.diagonal(np.linalg.qr(prior, mode="r")))
    return float(diagonal[-1] ** 2 + 2 * np.sum(np.log(diagonal[:-1] / own)))
