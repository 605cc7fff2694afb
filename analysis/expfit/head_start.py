"""All the terms at once, from the Hankel matrix's singular vectors.

That finds crowded terms, of which none stands out until the others are fitted. It presumes white
noise, so it is believed only if the residual bears that out.
"""

from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes
from analysis.expfit import order as orders
from analysis.expfit import subspace, thinning
from analysis.expfit.problem import LONG, Problem
from analysis.expfit.rough import refit
from analysis.expfit.trial import Trial

HASTY_ITERATIONS = 3  # hsvd is near the optimum already, if the noise is white
MISSED = 3  # short-lived terms that the singular values may have missed


def head_start(empty: Trial) -> Trial:
    """A fit that leaves white noise, or else the empty one."""
    problem = empty.problem
    if empty.is_exact or not suits_hsvd(problem):
        return empty
    values, vectors = orders.square_hankel(problem).rough_svd(orders.highest(problem))
    count = orders.count_above(values, orders.noise_bound(problem), problem.n)
    if not 0 < count < orders.MOST:
        return empty
    hasty = replace(problem, max_iterations=min(problem.max_iterations, HASTY_ITERATIONS))
    trial = _with_missed_terms(refit(hasty, subspace.shift_exponents(vectors[:count].T)))
    if not trial.is_white:
        return empty
    trial = refit(problem, trial.exponents)
    return trial if thinning.without_colour(trial) is trial else empty


def suits_hsvd(problem: Problem) -> bool:
    return problem.n <= LONG and problem.uneven is None and not problem.undamped


def hsvd_start(problem: Problem, order: int) -> Complexes:
    return subspace.shift_exponents(orders.square_hankel(problem).rough_svd(order)[1].T)


def _with_missed_terms(trial: Trial) -> Trial:
    for _ in range(MISSED):
        if trial.is_white:
            break
        start = np.append(trial.exponents, trial.best_addition.exponents)
        if len(start) > orders.highest(trial.problem):
            break
        trial = refit(trial.problem, start)
    return trial
