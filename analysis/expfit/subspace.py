"""Methods that take a wide Hankel matrix and keep its p largest singular values (thesis §2.5).

The extra columns act as extraneous exponentials, which soak up noise and rounding. These methods
need no starting values, and come near the Cramér–Rao bound until a term sinks into the noise.
"""

import numpy as np

from analysis.arrays import Complexes
from analysis.expfit import hankel
from analysis.expfit.estimate import Estimate
from analysis.expfit.hankel import Hankel
from analysis.expfit.problem import EPS, Numbers, Problem
from analysis.expfit.roots import best, exponents_of, is_single, logarithms, unit_terms

MAX_DEGREE = 128  # finding a polynomial's roots costs the cube of its degree


def hsvd(problem: Problem) -> Estimate:
    """Kung's method (Algorithm 2.11).

    The singular vectors span the terms, so a shift by one sample is a p × p matrix acting on them,
    and its eigenvalues are the ratios.
    """
    return Estimate(shift_exponents(_signal_vectors(problem)))


def shift_exponents(vectors: Numbers) -> Complexes:
    """Of the terms that these columns span."""
    return _from_shift(np.linalg.lstsq(vectors[:-1], vectors[1:])[0]).exponents


def htls(problem: Problem) -> Estimate:
    """The same shift, by total least squares (§2.5.4)."""
    vectors, p = _signal_vectors(problem), problem.order
    null = hankel.right_vectors(np.hstack([vectors[:-1], vectors[1:]]))[:, p:]
    return _from_shift(-np.linalg.solve(null[p:].T, null[:p].T))


def matrix_pencil(problem: Problem) -> Estimate:
    """Hua and Sarkar's Σ⁻¹UᴴH₁V, with n/3 columns (§2.5.2)."""
    columns = max(problem.n // 3, problem.order)
    before = Hankel(problem.data[:, :-1], columns, problem.constant)
    after = Hankel(problem.data[:, 1:], columns, problem.constant)
    left, values, right = before.svd(problem.order)
    shift = left.conj().T @ after.times(right.conj().T)
    return _from_shift(shift / np.maximum(values, EPS * values[0])[:, None])


def kumaresan_tufts(problem: Problem) -> Estimate:
    """Long linear prediction, backwards in time, with a truncated SVD (§2.5.1).

    The predictor of least norm has its extraneous roots inside the unit circle, while terms that
    decay forwards lie outside it.
    """
    backwards, degree = problem.data[:, ::-1], _degree(problem)
    left, values, right = Hankel(backwards[:, :-1], degree, problem.constant).svd(problem.order)
    weights = left.conj().T @ backwards[:, degree:].ravel() / np.maximum(values, EPS * values[0])
    exponents = exponents_of(np.append(-right.conj().T @ weights, 1))
    return Estimate(-best(exponents, exponents.real, problem.order, problem.real))


def apm(problem: Problem) -> Estimate:
    """Potts and Tasche's approximate Prony method, as Zhang and Plonka describe it (Remark 2.3).

    The last two singular vectors are polynomials that share the terms' roots. Those of the first
    that are not extraneous are kept, each averaged with the nearest root of the second.
    """
    degree = min(_degree(problem), max(32, 4 * problem.order))
    vectors = hankel.right_vectors(hankel.matrix(problem.data, degree + 1, problem.constant))
    if degree == problem.order:  # only one vector is left to the noise
        return Estimate(exponents_of(vectors[:, -1]))
    first = true_among(problem, exponents_of(vectors[:, -1]))
    others = exponents_of(vectors[:, -2])
    second = others[np.abs(first[:, None] - others).argmin(axis=1)]
    # Where the two disagree on which roots are distinct, or real, the first stands.
    distinct = len(set(second)) == len(first) and (np.abs(first - second) < 1).all()
    alike = not problem.real or np.array_equal(is_single(first), is_single(second))
    return Estimate((first + second) / 2 if distinct and alike else first)


def true_among(problem: Problem, exponents: Complexes) -> Complexes:
    """Of too many exponents, those whose terms lie nearest the span of the singular vectors."""
    vectors = _signal_vectors(problem)
    overlap = np.linalg.norm(vectors.conj().T @ unit_terms(exponents, len(vectors)), axis=0)
    return best(exponents, overlap, problem.order, problem.real)


def _degree(problem: Problem) -> int:
    return max(min(problem.n // 3, max(MAX_DEGREE, 3 * problem.order)), problem.order)


def _signal_vectors(problem: Problem) -> Numbers:
    columns = max(problem.n // 2, problem.order) + 1
    return Hankel(problem.data, columns, problem.constant).svd(problem.order)[2].T


def _from_shift(shift: Numbers) -> Estimate:
    return Estimate(logarithms(np.linalg.eigvals(shift)))
