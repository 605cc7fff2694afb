"""Prony's method on 2p sums of the samples (thesis §2.7.1 and §2.7.2)."""

import numpy as np

from analysis.expfit import classical, hankel, prefilter
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import STEEPEST, Problem
from analysis.expfit.projection import project
from analysis.expfit.roots import logarithms


def cornell(problem: Problem) -> Estimate:
    """The sums are over consecutive blocks (2.82)."""
    count = 2 * problem.order + problem.constant
    return prefilter.on_averages(classical.prony, problem, "blocks", count)


def moments(problem: Problem) -> Estimate:
    """The sums are moments in time, and α comes from determinants (2.86).

    The thesis integrates tᵏ·y/k!. The binomial weights C(j, k) are its exact counterpart for
    samples: Σⱼ C(j, k)·zʲ = τᵏ/(1 − z), with τ = z/(1 − z). That sum runs to infinity, so a record
    that has not died away is first damped further. The damping that fits best is kept.
    """
    tried = [_damped_moments(problem, e_folds) for e_folds in (0, 2, 4, 8, 16, 32, 64, 128)]
    return min(tried, key=lambda found: found.projection.rss if found.projection else np.inf)


def _damped_moments(problem: Problem, e_folds: float) -> Estimate:
    y = np.diff(problem.data[0]) if problem.constant else problem.data[0]
    j, damping = np.arange(len(y)), e_folds / len(y)
    unit = len(y) / (1 + e_folds)  # of τ, so that the moments are of one size
    weighted, sums = y * np.exp(-damping * j), []
    for k in range(2 * problem.order):
        sums.append(weighted.sum())
        weighted = weighted * (j - k) / ((k + 1) * unit)
    rows = hankel.matrix(np.array([sums]), problem.order + 1)
    tau = unit * np.roots(classical.cofactors(rows)[::-1])
    exponents = logarithms(tau / (1 + tau)) + damping
    usable = len(tau) == problem.order and (exponents.real * problem.n < STEEPEST).all()
    return Estimate(exponents, projection=project(problem, exponents) if usable else None)
