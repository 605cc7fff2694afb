"""The methods that minimise the residual directly: a search for starting values, and a solver."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes
from analysis.expfit import compressed as compression
from analysis.expfit import subspace
from analysis.expfit.descent import descend, polish
from analysis.expfit.estimate import Estimate
from analysis.expfit.peeling import Guess, Refine, peel, settle
from analysis.expfit.problem import LONG, Problem
from analysis.expfit.roots import is_single


def varpro(problem: Problem) -> Estimate:
    """Peeling and variable projection, on the whole record."""
    return _finish(problem, _search(problem, descend))


def compressed(problem: Problem) -> Estimate:
    """Peeling and variable projection, on a few coordinates of the record."""
    if problem.variant == "tone":
        return compression.tone(replace(problem, undamped=True))
    return _search(problem, compression.refiner(problem))


def auto(problem: Problem) -> Estimate:
    """The better of peeling and `hsvd` as a start. A long record is searched compressed."""
    if problem.n <= LONG or problem.uneven is not None or problem.start is not None:
        return _finish(problem, _search(problem, descend, _subspace_start))
    rough = _search(problem, compression.refiner(problem))
    if rough.warnings:  # the search gave up, so the last digits would mean nothing
        return rough
    return descend(
        replace(problem, max_iterations=min(problem.max_iterations, 20)), rough.exponents
    )


def _search(problem: Problem, refine: Refine, guess: Guess | None = None) -> Estimate:
    if problem.start is None:
        return peel(problem, refine, guess)
    return settle(problem, refine, problem.start)


def _finish(problem: Problem, found: Estimate) -> Estimate:
    """Where passes over the record are cheap, go on past what the noise warrants."""
    return polish(problem, found) if found.converged and problem.n <= LONG else found


def _subspace_start(problem: Problem) -> Complexes:
    if problem.uneven is None:
        return subspace.hsvd(problem).exponents
    grid = np.arange(problem.n)
    data = np.array([np.interp(grid, problem.uneven, channel) for channel in problem.data])
    exponents = subspace.hsvd(replace(problem, data=data, uneven=None)).exponents
    # A term that alternates on the grid is not real between its points.
    return np.where(is_single(exponents) & problem.real, exponents.real + 0j, exponents)
