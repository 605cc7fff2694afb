"""The best amplitudes for given exponents, to full precision, and what follows from them.

A fit and its derivatives lie in the span of the terms V, their slopes tV and the samples y. One QR
factorisation of [V, tV, y] gives all three in a few orthonormal coordinates. `varpro.project` does
the same job for many small problems at once through Gram matrices, which is faster and loses half
the digits.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.expfit.factor import as_exponentials, triangular_factor
from analysis.expfit.layout import Layout, arrange
from analysis.expfit.problem import EPS, Numbers, Problem, energy


@dataclass(frozen=True, eq=False)
class Projection:
    layout: Layout
    exponents: Complexes  # with the constant's 0
    amplitudes: Complexes  # (terms, channels)
    solver: Complexes  # V⁺
    slopes: Complexes  # tV
    across: Complexes  # the part of tV that no amplitudes can match
    residual: Complexes  # (coordinates, channels)

    @property
    def rss(self) -> float:
        return energy(self.residual)

    @property
    def flat_residual(self) -> Floats:
        return np.r_[self.residual.real.ravel(), self.residual.imag.ravel()]

    def jacobian(self, full: bool = False) -> Floats:
        """Of the fitted values by θ. Kaufman's drops Golub and Pereyra's term in the residual."""
        moves = self.layout.moves
        change = (self.across[:, None] * self.amplitudes.T) @ moves
        if full:
            overlap = self.residual.T @ self.slopes.conj()
            change += (self.solver.conj().T[:, None] * overlap) @ moves.conj()
        change = change.reshape(self.residual.size, moves.shape[1])
        return np.vstack([change.real, change.imag])

    def newton(self) -> tuple[Floats, float, Floats]:
        """The Gauss–Newton step in θ, the fall in rss it promises, and R with RRᵀ = (JᵀJ)⁻¹."""
        jacobian = self.jacobian()
        norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
        left, values, right = np.linalg.svd(jacobian / norms, full_matrices=False)
        root = right.T / np.maximum(values, EPS) / norms[:, None]
        along = (left.T @ self.flat_residual) * (values > EPS)
        return root @ along, energy(along), root


def project(problem: Problem, exponents: Complexes) -> Projection:
    layout = arrange(problem, exponents)
    return project_at(problem, layout, layout.start)


def project_at(problem: Problem, layout: Layout, parameters: Floats) -> Projection:
    exponents = layout.exponents(parameters)
    factor, count = triangular_factor(problem, layout, exponents), len(exponents)
    basis, slopes, data = np.split(factor.astype(complex), [count, 2 * count], axis=1)
    basis, slopes = as_exponentials(layout, basis), as_exponentials(layout, slopes)
    return in_coordinates(layout, exponents, basis, slopes, data)


def in_coordinates(
    layout: Layout, exponents: Complexes, basis: Complexes, slopes: Complexes, data: Complexes
) -> Projection:
    """From V, tV and y as columns, in any orthonormal coordinates."""
    norms = np.maximum(np.linalg.norm(basis, axis=0), 1e-150)
    left, values, right = np.linalg.svd(basis / norms, full_matrices=False)
    kept = values > 1e-13  # below this, amplitudes would cancel to nothing but rounding
    left, back = left[:, kept], right[kept].conj().T / values[kept] / norms[:, None]
    along = left.conj().T @ data
    return Projection(
        layout,
        exponents,
        amplitudes=back @ along,
        solver=back @ left.conj().T,
        slopes=slopes,
        across=slopes - left @ (left.conj().T @ slopes),
        residual=data - left @ along,
    )


def residual_of(problem: Problem, projection: Projection) -> Numbers:
    """The samples less the fit, (channels, n)."""
    return problem.data - sum_of(problem, projection.exponents, projection.amplitudes)


def sum_of(problem: Problem, exponents: Complexes, amplitudes: Complexes) -> Numbers:
    """These terms at the record's times, (channels, n)."""
    amplitudes = amplitudes.T
    if problem.uneven is None:  # exp(ω(jB + k)) is a product, so this takes only 2√n exponentials
        size = math.isqrt(problem.n) + 1
        coarse = np.exp(np.outer(np.arange(0, problem.n, size), exponents))
        fine = np.exp(np.outer(exponents, np.arange(size)))
        fitted = ((amplitudes[:, None] * coarse) @ fine).reshape(len(amplitudes), -1)
    else:
        fitted = np.zeros(problem.data.shape, complex)
        for exponent, amplitude in zip(exponents, amplitudes.T, strict=True):
            fitted += np.outer(amplitude, np.exp(exponent * problem.uneven))
    fitted = fitted[:, : problem.n]
    return fitted.real if problem.real else fitted
