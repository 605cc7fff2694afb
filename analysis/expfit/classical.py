"""Prony's method and its direct relatives (thesis §2.1, §2.2 and §2.6).

A sum of p exponentials obeys a recurrence Σₖ αₖ·y[j + k] = 0, or Hα = 0, and the roots of Σₖ αₖ·zᵏ
are the ratios exp(exponent). These methods differ in how they solve for α. All are exact without
noise, except where noted, and all are biased and far from efficient with it.
"""

import numpy as np
import scipy

from analysis.expfit import hankel
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import Numbers, Problem
from analysis.expfit.roots import exponents_of, logarithms


def prony(problem: Problem) -> Estimate:
    """Interpolates the first 2p samples (Algorithm 2.1)."""
    return predict(_first_rows(problem))


def prony_ls(problem: Problem) -> Estimate:
    """Minimises ‖Hα‖ with the last coefficient 1 (Algorithm 2.2)."""
    return predict(_all_rows(problem))


def nullspace(problem: Problem) -> Estimate:
    """Minimises ‖Hα‖ with ‖α‖ = 1 (Algorithm 2.3)."""
    return Estimate(exponents_of(hankel.right_vectors(_all_rows(problem))[:, -1]))


def prony_pencil(problem: Problem) -> Estimate:
    """The eigenvalues of H₁x = z·H₀x, where H₁ is H₀ one sample on (Algorithms 2.4 and 2.5)."""
    if problem.variant == "square":
        rows = _first_rows(problem)[: problem.order]
        return Estimate(logarithms(scipy.linalg.eigvals(rows[:, 1:], rows[:, :-1])))
    rows = _all_rows(problem)
    return Estimate(logarithms(np.linalg.eigvals(np.linalg.lstsq(rows[:, :-1], rows[:, 1:])[0])))


def prony_determinant(problem: Problem) -> Estimate:
    """Algorithm 2.6, on the first 2p samples."""
    return Estimate(exponents_of(cofactors(_first_rows(problem)[: problem.order])))


def yule_walker(problem: Problem) -> Estimate:
    """The recurrence on the autocovariances at lags 1 to 2p, which white noise does not reach.

    The "covariance" variant takes them as products of columns of H (2.74), and stays exact. The
    others use one estimate for each lag (2.68), which suits only steady tones.
    """
    p = problem.order
    if problem.variant == "covariance":
        rows = hankel.matrix(problem.data, 2 * p + 1, problem.constant)
        return predict(rows[:, :p].conj().T @ rows[:, p:])
    return predict(hankel.matrix(_autocovariances(problem, 2 * p)[None, 1:], p + 1))


def pisarenko(problem: Problem) -> Estimate:
    """The autocovariance matrix's eigenvector of least eigenvalue (Algorithm 2.12).

    The "covariance" variant takes that matrix as HᴴH, as Mackisack, Osborne and Smyth (1994, §2)
    do, and is `nullspace` by another road. The others make it Toeplitz, which puts every root on
    the unit circle.
    """
    if problem.variant == "covariance":
        rows = _all_rows(problem)
        covariance = rows.conj().T @ rows
    else:
        covariance = scipy.linalg.toeplitz(_autocovariances(problem, problem.order).conj())
    return Estimate(exponents_of(np.linalg.eigh(covariance)[1][:, 0]))


def predict(rows: Numbers) -> Estimate:
    """The exponents of the recurrence that best gives the last column from the others."""
    return Estimate(exponents_of(np.append(-np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0], 1)))


def cofactors(rows: Numbers) -> Numbers:
    """The null vector of a p × (p + 1) matrix (2.18, which omits the alternating sign)."""
    return np.array(
        [(-1) ** k * np.linalg.det(np.delete(rows, k, axis=1)) for k in range(rows.shape[1])]
    )


def _all_rows(problem: Problem) -> Numbers:
    return hankel.matrix(problem.data, problem.order + 1, problem.constant)


def _first_rows(problem: Problem) -> Numbers:
    first = problem.data[:, : 2 * problem.order + problem.constant]
    return hankel.matrix(first, problem.order + 1, problem.constant)


def _autocovariances(problem: Problem, last: int) -> Numbers:
    """At lags 0 … last, by 2.72 ("biased") or 2.73. With a constant, the mean is out already."""
    y, n, lags = problem.data, problem.n, np.arange(last + 1)
    sums = np.array([np.vdot(y[:, : n - lag], y[:, lag:]) for lag in lags])
    return sums / (n if problem.variant == "biased" else n - lags)
