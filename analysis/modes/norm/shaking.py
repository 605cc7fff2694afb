"""A force that keeps shaking the whole string: how hard, and what it hides."""

import numpy as np
from scipy import special

from analysis.arrays import Floats, Mask
from analysis.modes.norm.envelope import EnvelopeFit, Norms
from analysis.modes.norm.walk import Walk
from analysis.modes.significance import price

MOST_EVIDENCE = 8  # in χ², from one mode, that the whole string is shaken: a few cannot say so
ALIKE = 10  # the factor within which two measures of the shaking agree, if it is real
HIDDEN_EXCESS = 0.1  # of the rate: a dependence on amplitude that the strongest mode may well have


def shared_diffusion(norms: Norms, walk: Walk) -> float:
    """The walk that every mode has, or 0. The weak modes show it best, since whatever else bends an
    envelope grows with the amplitude."""
    showing = np.flatnonzero(walk.evidence > MOST_EVIDENCE / 2)
    evidence = np.minimum(walk.evidence, MOST_EVIDENCE).sum()
    if not len(showing) or evidence < price(len(walk.evidence) / 2):
        return 0.0
    weaker = showing[np.argsort(walk.fit.model[showing].sum(axis=1))[: len(showing) // 2 + 1]]
    diffusion = float(np.median(walk.likeliest[weaker]))
    # If it is real, the modes do not die away: they keep the energy that it feeds in.
    late = np.flatnonzero(norms.segments.kept)[-len(norms.segments.t) // 4 :]
    kept = norms.energy[:, late].mean(axis=1) / _fed(norms, walk.fit)[:, late].mean(axis=1)
    return diffusion if diffusion < ALIKE * np.median(kept) else 0.0


def shaken_sd(norms: Norms, walk: Walk, linear: Mask) -> Floats:
    """What shaking adds to each rate's error bar, beyond the walk itself. `linear` marks the modes
    that were fitted with no dependence on amplitude."""
    fit, fed = walk.fit, walk.least * _fed(norms, walk.fit)
    peak = np.minimum(fit.model, norms.energy).max(axis=1).clip(min=1)
    reads_slow = fit.rate_shift(fed / fit.sd)
    near_the_floor = fit.rate * np.sqrt(np.median(fed[:, -1]) / peak)

    bend = fit.bend(norms.segments)
    _, gradient, curvature = walk.weigh(bend)
    prior = (HIDDEN_EXCESS * fit.rate * peak / peak.max()) ** 2
    variance = prior / (1 + prior * np.abs(curvature[:, 0, 0]))
    excess = np.sqrt(variance + np.maximum(variance * gradient[:, 0], 0) ** 2)
    hidden_bend = linear * excess * fit.rate_shift(bend[:, 0])
    return np.sqrt(reads_slow**2 + near_the_floor**2 + hidden_bend**2)


def _fed(norms: Norms, fit: EnvelopeFit) -> Floats:
    """The energy that a unit diffusion, in each of four quadratures, has fed into a mode."""
    t = norms.segments.t
    return 4 * t * special.exprel(-2 * np.abs(fit.rate)[:, None] * t)
