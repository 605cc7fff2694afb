"""Exponents as a linear function of real parameters θ.

One map covers every case: a free complex exponent has two parameters, a conjugate pair shares
two, a real decay or an undamped tone has one, and the constant term has none.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.expfit.problem import FASTEST, STEEPEST, Problem
from analysis.expfit.roots import is_single, wrapped


@dataclass(frozen=True, eq=False)
class Layout:
    order: int  # the constant, if there is one, is one more term at the end
    fixed: Complexes  # (terms,)
    moves: Complexes  # (terms, parameters)
    partners: NDArray[np.intp] | None  # for real samples, the index of each term's conjugate
    start: Floats
    lower: Floats
    upper: Floats
    widths: Floats  # the natural size of a change in each parameter

    def exponents(self, parameters: Floats) -> Complexes:
        return self.fixed + self.moves @ parameters


def arrange(problem: Problem, exponents: Complexes) -> Layout:
    """The layout in which these exponents are `start`, perhaps reordered."""
    even = problem.uneven is None
    exponents = wrapped(exponents) if even else exponents
    singles, partners = 0, None
    if problem.real:
        single = is_single(exponents, even)
        alone = exponents[single].real + 1j * np.abs(exponents[single].imag)
        upper = exponents[~single & (exponents.imag > 0)]
        singles, exponents = len(alone), np.concatenate([alone, upper, upper.conj()])
        partners = np.arange(len(exponents) + problem.constant)
        partners[singles : len(exponents)] = np.roll(partners[singles : len(exponents)], len(upper))
    order = len(exponents)
    free = (order + singles) // 2 if problem.real else order  # the rest are their conjugates
    rates = np.arange(0 if problem.undamped else free)
    frequencies = np.arange(singles, free)

    moves = np.zeros((order + problem.constant, len(rates) + len(frequencies)), complex)
    moves[np.r_[rates, frequencies], np.arange(moves.shape[1])] = np.repeat(
        [1, 1j], [len(rates), len(frequencies)]
    )
    moves[free:order] = moves[singles : singles + order - free].conj()
    fixed = np.zeros(len(moves), complex)
    fixed[:singles] = 1j * exponents[:singles].imag

    fastest = FASTEST / (1 if problem.uneven is None else problem.uneven[1])
    steepest = min(problem.max_growth, 0.9 * STEEPEST / problem.n)
    unbounded = np.full(len(frequencies), np.inf)
    return Layout(
        order,
        fixed,
        moves,
        partners,
        start=np.r_[exponents.real[rates], exponents.imag[frequencies]],
        lower=np.r_[np.full(len(rates), -fastest), -unbounded],
        upper=np.r_[np.full(len(rates), steepest), unbounded],
        widths=problem.widths(exponents)[np.r_[rates, frequencies]],
    )
