"""The search carries a constant throughout. Here it is kept only if the samples need it."""

from dataclasses import replace

import numpy as np

from analysis.expfit import background, doubts, thinning
from analysis.expfit import order as orders
from analysis.expfit.rough import refit
from analysis.expfit.trial import Trial


def without_a_needless_constant(trial: Trial) -> Trial:
    """The fit is as good without it, or better with a slow decay in its place."""
    problem, threshold = replace(trial.problem, constant=False), background.offset_threshold(trial)
    smaller = refit(problem, trial.exponents)
    as_good = thinning.is_as_good(smaller, trial, threshold)
    if as_good and not _stands_in_for_the_constant(trial, smaller):
        return smaller
    if problem.undamped or trial.order >= orders.highest(problem):
        return trial
    decaying = refit(problem, np.append(trial.exponents, -doubts.LEVEL / problem.n))
    # The threshold is for two unknowns, and the decay has only one more than the constant.
    better = trial.rss - decaying.rss > threshold / 2
    return decaying if better and not doubts.misses_an_offset(decaying) else trial


def _stands_in_for_the_constant(trial: Trial, smaller: Trial) -> bool:
    """Whether a term that was only drift, or that had other work, has now become the offset."""
    doubtful = smaller.score > trial.score or doubts.noise_terms(trial).any()
    return bool(doubtful) and doubts.misses_an_offset(smaller)
