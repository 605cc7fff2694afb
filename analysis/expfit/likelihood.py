"""Prony's method in the right norm: `ml-prony`, `householder`, `iqml` and the two SIMI schemes.

`reweighting.py` has the common iteration and the names X and Z. Only `householder` stops exactly at
the least-squares optimum. The others stop beside it, the nearer the weaker the noise.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from analysis.expfit import hankel, prefilter, subspace, toeplitz
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import EPS, Numbers, Problem
from analysis.expfit.reweighting import Weighted, first_exponents, iterate, weigh
from analysis.expfit.roots import coefficients_of, exponents_of


def ml_prony(problem: Problem) -> Estimate:
    """Minimises ‖Xα‖ with the last coefficient 1 (thesis 2.34 and Algorithm 2.7)."""
    if problem.variant == "compressed":
        return _compressed(problem)
    if problem.variant == "extraneous":
        return _extraneous(problem)
    return _run(problem, lambda weighted: _monic(weighted.rows, problem.order))


def householder(problem: Problem) -> Estimate:
    """Gauss–Newton steps in α (thesis 2.42). The correction is subtracted, not added.

    H is that of the fitted values. With the samples' own H, as in 2.43, this would be `ml-prony`.
    """

    def step(weighted: Weighted) -> Numbers:
        residual = weighted.rows @ weighted.gamma
        fitted = problem.data - residual.reshape(problem.data.shape)
        slopes = weigh(fitted, weighted.basis, weighted.gamma).rows[:, :-1]
        return weighted.gamma - np.append(np.linalg.lstsq(slopes, residual, EPS)[0], 0)

    return _run(problem, step)


def iqml(problem: Problem) -> Estimate:
    """Bresler and Macovski: minimises ‖Xα‖ with ‖α‖ = 1 (thesis Algorithm 2.9)."""
    return _run(problem, lambda weighted: hankel.right_vectors(weighted.rows)[:, -1])


def simi_1(problem: Problem) -> Estimate:
    """Minimises ‖Xα‖² + ‖Zα‖² with ‖α‖ = 1 (Zhang and Plonka 4.16)."""
    return _run(problem, lambda w: hankel.right_vectors(np.vstack([w.rows, w.correction()]))[:, -1])


def simi_2(problem: Problem) -> Estimate:
    """On 2p + 1 averages H is square, and Γ need not be inverted (Zhang and Plonka 4.18)."""
    count = 2 * problem.order + 1 + problem.constant
    return prefilter.on_averages(_simi_2, problem, problem.prefilter or "blocks", count)


def _simi_2(problem: Problem) -> Estimate:
    """Maximises ‖TᴴH⁻ᴴα‖² + ‖Qα‖², where Q convolves with the conjugate of the last Hα."""
    size = problem.order + 1
    square = hankel.matrix(np.diff(problem.data) if problem.constant else problem.data, size)
    left, values, right = np.linalg.svd(square)
    inverse_adjoint = left / np.maximum(values, EPS * values[0]) @ right
    alpha = right[-1].conj()
    for count in range(problem.max_iterations):
        first = toeplitz.adjoint_times(alpha, inverse_adjoint)
        second = scipy.linalg.convolution_matrix((square @ alpha).conj(), size)
        last, alpha = alpha, hankel.right_vectors(np.vstack([first, second]))[:, 0]
        if np.linalg.norm(alpha - last * np.vdot(last, alpha)) < 1e-8:
            return Estimate(exponents_of(alpha), True, count)
    return Estimate(exponents_of(alpha), False, problem.max_iterations)


def _run(problem: Problem, step: Callable[[Weighted], Numbers], spare: int = 0) -> Estimate:
    roots = np.append(np.exp(first_exponents(problem)), np.zeros(spare))
    start = coefficients_of(roots, problem.real)
    alpha, converged, count = iterate(problem, np.eye(len(start)), start, step)
    return Estimate(exponents_of(alpha), converged, count)


def _monic(rows: Numbers, rank: int) -> Numbers:
    """The shortest α that ends in 1 and minimises ‖rows @ α‖, by a pseudoinverse of this rank."""
    left, values, right = np.linalg.svd(rows[:, :-1], full_matrices=False)
    weights = left[:, :rank].conj().T @ rows[:, -1] / np.maximum(values[:rank], EPS * values[0])
    return np.append(-right[:rank].conj().T @ weights, 1)


def _extraneous(problem: Problem) -> Estimate:
    """With up to three times as many roots again, which are then dropped (thesis §2.5.5)."""
    spare = int(np.clip(problem.n // 3 - problem.order, 0, 3 * problem.order))
    found = _run(problem, lambda weighted: _monic(weighted.rows, problem.order), spare)
    return replace(found, exponents=subspace.true_among(problem, found.exponents))


def _compressed(problem: Problem) -> Estimate:
    """Minimises ‖UᴴHα‖ in the norm of UᴴΓU, for a few columns U (thesis §2.7.3).

    Algorithm 2.13 keeps p columns. The system is then square, the weights drop out, and the answer
    is that of `prony-ls`. Here U is the 8p strongest Fourier columns.
    """
    y = np.diff(problem.data) if problem.constant else problem.data
    rows = hankel.matrix(y, problem.order + 1)
    bins = np.argsort(-np.abs(scipy.fft.fft(rows[:, 0])))[: 8 * problem.order]
    kept = hankel.fourier_columns(len(rows), bins, problem.real)
    small = kept.conj().T @ rows
    alpha = coefficients_of(np.exp(first_exponents(problem)), problem.real)
    for count in range(problem.max_iterations):
        on_noise = np.convolve(alpha, [-1, 1]) if problem.constant else alpha
        factor = np.linalg.qr(toeplitz.adjoint_times(on_noise, kept)).R
        weighted = np.linalg.solve(factor.conj().T, small)
        last, alpha = alpha, _monic(weighted, problem.order)
        move, residual = (np.linalg.norm(weighted @ a) for a in (alpha - last, alpha))
        if move <= 1e-3 * residual + 10 * EPS * np.linalg.norm(weighted) * np.linalg.norm(alpha):
            return Estimate(exponents_of(alpha), True, count)
    return Estimate(exponents_of(alpha), False, problem.max_iterations)
