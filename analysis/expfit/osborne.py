"""Osborne and Smyth's (1995) modified Prony algorithm, which Zhang and Plonka call GRA.

Half the gradient of the sum of squares is B(γ)γ, with B = XᴴX − ZᴴZ in the names of
`reweighting.py`. (The thesis prints a sum in 2.51, which is `simi-1`.) The next γ is B's
eigenvector with the eigenvalue nearest 0. The forms differ in what γ multiplies:

    recurrence   powers of z
    difference   powers of n(z − 1), whose roots stay apart however finely a decay is sampled
    undamped     polynomials that read the same backwards (Mackisack, Osborne and Smyth 1994)
"""

import numpy as np
import scipy

from analysis.errors import FitError
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import EPS, Numbers, Problem
from analysis.expfit.reweighting import Weighted, first_exponents, iterate
from analysis.expfit.roots import coefficients_of, exponents_of, logarithms


def osborne(problem: Problem) -> Estimate:
    start, size = first_exponents(problem), problem.order + 1
    if problem.variant == "difference":
        if problem.undamped:
            raise FitError("Undamped terms are fitted by the recurrence variant only. Use that.")
        # n suits a decay that lasts the record. Faster terms need a shorter unit of time.
        unit = min(problem.n, 1 / np.abs(np.expm1(start)).mean())
        basis = scipy.linalg.invpascal(size, "upper", exact=False) * unit ** np.arange(size)
        gamma = coefficients_of(unit * np.expm1(start), problem.real)
        gamma, converged, count = iterate(problem, basis, gamma, _step)
        return Estimate(logarithms(1 + np.roots(gamma[::-1]) / unit), converged, count)
    if problem.undamped:
        return _undamped(problem, start.imag)
    alpha = coefficients_of(np.exp(start), problem.real)
    alpha, converged, count = iterate(problem, np.eye(size), alpha, _step)
    return Estimate(exponents_of(alpha), converged, count)


def _undamped(problem: Problem, frequencies: Numbers) -> Estimate:
    """Roots on the unit circle make α its own reversed conjugate: a real γ spans all such."""
    identity = np.eye(problem.order + 1)
    basis = scipy.linalg.orth(identity + identity[::-1])
    if not problem.real:
        basis = np.hstack([basis, 1j * scipy.linalg.orth(identity - identity[::-1])])
    alpha = coefficients_of(np.exp(1j * frequencies), problem.real)
    if not problem.real:
        alpha = alpha / np.sqrt(alpha[0])
    gamma, converged, count = iterate(problem, basis, (basis.conj().T @ alpha).real, _step)
    exponents = exponents_of(basis @ gamma)
    # The symmetry also allows a pair z and 1/z̄ off the circle, which is no answer.
    on_circle = bool(np.abs(exponents.real).max() * problem.n < 1e-3)
    return Estimate(exponents - exponents.real, converged and on_circle, count)


def _step(weighted: Weighted) -> Numbers:
    """B's eigenvalues span n^2p, so take the largest of B⁻¹, built from X's singular values."""
    x, z = weighted.rows, weighted.correction()
    if np.iscomplexobj(x) and not np.iscomplexobj(weighted.gamma):
        x, z = np.vstack([x.real, x.imag]), np.vstack([z.real, z.imag])
    _, values, right = np.linalg.svd(x, full_matrices=False)
    whiten = right.conj().T / np.maximum(values, EPS * values[0])
    middle, turn = np.linalg.eigh(np.eye(len(values)) - (z @ whiten).conj().T @ (z @ whiten))
    half = whiten @ turn
    inverse = half / np.where(np.abs(middle) < EPS, EPS, middle) @ half.conj().T
    sizes, vectors = np.linalg.eigh(inverse)
    return vectors[:, np.argmax(np.abs(sizes))]
