"""A force that keeps shaking the whole string: how hard, and what that costs."""

import numpy as np
from scipy import special

from analysis.arrays import Floats
from analysis.modes.norm.envelope import EnvelopeFit, Norms
from analysis.modes.norm.walk import FEWEST, Walk
from analysis.modes.significance import price

TRIALS = np.geomspace(1e-3, 1e4, 29)  # diffusions, in noise variances a second
MOST_EVIDENCE = 8  # in χ², from one mode, that the whole string is shaken
HINT = 3  # in χ², from all the modes but one. A false hint only widens error bars
ALIKE = 10  # the factor within which two measures of the shaking agree, if it is real


def shared_diffusion(norms: Norms, walk: Walk) -> tuple[float, bool]:
    """The walk that every mode has, or 0; and whether it is beyond doubt. A walk moves the rate
    more than it shows in the residual, so even a hint of one counts."""
    if len(walk.evidence) < FEWEST:
        return 0.0, False
    evidence = np.minimum(walk.evidence_for(TRIALS), MOST_EVIDENCE)
    others = evidence.sum(axis=0) - evidence.max(axis=0)  # one mode may have its own trouble
    if others.max() < HINT:
        return 0.0, False
    diffusion, evident = float(TRIALS[others.argmax()]), bool(others.max() > price(1))
    showing = np.flatnonzero(walk.evidence > HINT)
    if evident:  # the weak modes measure it best: what else bends an envelope grows with its size
        weaker = showing[np.argsort(walk.fit.model[showing].sum(axis=1))[: len(showing) // 2 + 1]]
        diffusion = max(diffusion, float(np.median(walk.likeliest[weaker])) if len(weaker) else 0)
    # If it is real, the modes do not die away: they keep the energy that it feeds in.
    late = np.flatnonzero(norms.segments.kept)[-len(norms.segments.t) // 4 :]
    kept = norms.energy[:, late].mean(axis=1) / _fed(norms, walk.fit)[:, late].mean(axis=1)
    return (diffusion, evident) if diffusion < ALIKE * np.median(kept) else (0.0, False)


def shaken_sd(norms: Norms, walk: Walk) -> Floats:
    """What shaking adds to each rate's error bar, beyond the walk itself."""
    fit, fed = walk.fit, walk.least * _fed(norms, walk.fit)
    peak = fit.peak_energy(norms)
    reads_slow = fit.rate_shift(fed / fit.sd)
    near_the_floor = fit.rate * np.sqrt(np.median(fed[:, -1]) / peak)
    return np.hypot(reads_slow, near_the_floor)


def _fed(norms: Norms, fit: EnvelopeFit) -> Floats:
    """The energy that a unit diffusion, in each of four quadratures, has fed into a mode."""
    t = norms.segments.t
    return 4 * t * special.exprel(-2 * np.abs(fit.rate)[:, None] * t)
