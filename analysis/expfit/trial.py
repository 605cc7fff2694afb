"""A fit on the way to the answer, with what its residual shows."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.expfit import order as orders
from analysis.expfit import peaks, whiteness
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import EPS, Numbers, Problem, energy
from analysis.expfit.projection import Projection, project, residual_of


@dataclass(frozen=True, eq=False)
class Trial:
    problem: Problem
    found: Estimate
    projection: Projection
    residual: Numbers

    @cached_property
    def rss(self) -> float:
        return energy(self.residual)

    @cached_property
    def spectra(self) -> list[peaks.Spectrum]:
        return peaks.spectra(self.problem, self.residual)

    @cached_property
    def additions(self) -> dict[int, peaks.Addition]:
        return peaks.additions(self.problem, self.spectra)

    @property
    def order(self) -> int:
        return len(self.found.exponents)

    @property
    def exponents(self) -> Complexes:
        """In the order of the projection's amplitudes, without the constant."""
        return self.projection.exponents[: self.order]

    @cached_property
    def losses(self) -> Floats:
        """How far the rss would rise without each term, if the other exponents stayed."""
        amplitudes, solver = self.projection.amplitudes, self.projection.solver
        return (np.linalg.norm(amplitudes, axis=1) / np.linalg.norm(solver, axis=1)) ** 2

    @property
    def unexplained(self) -> float:
        """The share of the record's variation that is left."""
        variation = self.problem.variation
        return self.rss / variation if variation > self.rounding else 0.0

    @cached_property
    def is_white(self) -> bool:
        """Whether the residual is white noise, or only rounding."""
        return self.is_exact or whiteness.is_white(self.residual)

    @property
    def rounding(self) -> float:
        """The rss that is left of samples without noise."""
        return max(1e-12, 10 * self.problem.n * EPS) ** 2 * self.problem.energy

    @property
    def is_exact(self) -> bool:
        return self.rss <= self.rounding

    @property
    def score(self) -> float:
        return orders.criterion(self.problem, self.order, max(self.rss, self.rounding))

    @property
    def best_addition(self) -> peaks.Addition:
        return max(self.additions.values(), key=lambda new: new.gain)

    @property
    def leaves_a_peak(self) -> bool:
        noise = self.rss / self.problem.n * (math.log(self.problem.n) + 5)
        return any(new.gain > noise * size for size, new in self.additions.items())

    def with_conjugate(self, term: int) -> list[int]:
        """This term's index, and its conjugate's if it is half of a real sinusoid."""
        partners = self.projection.layout.partners
        return [term] if partners is None else sorted({term, int(partners[term])})

    def exponents_without(self, term: int) -> Complexes:
        return np.delete(self.exponents, self.with_conjugate(term))


def judge(problem: Problem, found: Estimate) -> Trial:
    projection = found.projection or project(problem, found.exponents)
    found = replace(found, projection=projection)
    return Trial(problem, found, projection, residual_of(problem, projection))
