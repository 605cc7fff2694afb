"""The fits by which the `distinct` rule compares orders.

The choice turns on gains of tens of variances, so they need not reach the minimum closely.
"""

from dataclasses import replace

from analysis.arrays import Complexes
from analysis.expfit.descent import descend
from analysis.expfit.estimate import Estimate
from analysis.expfit.peeling import attempt
from analysis.expfit.problem import Problem
from analysis.expfit.trial import Trial

PRECISION = 1.0  # standard deviations
ITERATIONS = 12  # terms that stand apart settle in three or four
CHEAP = 8  # terms; so few can be given the many iterations that overlapping decays need
CHEAP_ITERATIONS = 40


def refit(problem: Problem, start: Complexes) -> Trial:
    return attempt(problem, _descend, start)


def _descend(problem: Problem, start: Complexes) -> Estimate:
    most = min(problem.max_iterations, CHEAP_ITERATIONS if len(start) <= CHEAP else ITERATIONS)
    return descend(replace(problem, max_iterations=most, precision=PRECISION), start)
