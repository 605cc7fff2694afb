"""The iteration that the maximum-likelihood forms of Prony's method share (thesis §2.4).

The noise in Hα = T(α)y has covariance Γ = TTᴴ, and αᴴHᴴΓ⁻¹Hα is the sum of squared residuals of
the best fit with α's exponents. Each method holds Γ at the last α, and takes a step of its own.

Constraints are linear in α (Osborne and Smyth 1995, §5), so α = basis @ γ, and steps are in γ.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from analysis.arrays import Complexes
from analysis.errors import FitError
from analysis.expfit import hankel, subspace, toeplitz
from analysis.expfit.problem import EPS, Numbers, Problem, energy


@dataclass(frozen=True, eq=False)
class Weighted:
    """The problem under the weights of one γ."""

    basis: Numbers
    gamma: Numbers
    rows: Numbers  # X = T⁺H·basis, so that XᴴX is HᴴΓ⁻¹H and Xγ is the residual
    multipliers: Numbers  # v = Γ⁻¹Hα, (channels, n − p)
    rounding: float  # in Xγ

    def correction(self) -> Numbers:
        """Z, where ZᴴZ is what the change of Γ adds to the gradient (thesis 2.50)."""
        columns = len(self.basis)
        blocks = [scipy.linalg.convolution_matrix(v.conj(), columns) for v in self.multipliers]
        return np.vstack(blocks) @ self.basis


def weigh(data: Numbers, basis: Numbers, gamma: Numbers) -> Weighted:
    alpha, channels = basis @ gamma, len(data)
    windows = sliding_window_view(data, len(alpha), axis=1).transpose(1, 0, 2)

    def solve(directions: Numbers) -> list[Numbers]:
        both = toeplitz.least_norm(alpha, (windows @ directions).reshape(len(windows), -1))
        return [a.reshape(len(a), channels, -1).transpose(1, 0, 2) for a in both]

    # X's columns are huge and nearly cancel in Xα. Solving again along its singular vectors
    # makes the error in each direction small beside that direction's own size.
    turn = hankel.right_vectors(solve(np.eye(len(alpha)))[0].reshape(-1, len(alpha)))
    x, v = solve(np.column_stack([turn, alpha]))
    rows = x[..., :-1].reshape(-1, len(alpha)) @ (turn.conj().T @ basis)
    rounding = 4 * EPS * float(np.linalg.norm(x) * np.linalg.norm(alpha))
    return Weighted(basis, gamma, rows, v[..., -1], rounding)


def iterate(
    problem: Problem, basis: Numbers, gamma: Numbers, step: Callable[[Weighted], Numbers]
) -> tuple[Numbers, bool, int]:
    """The last γ, whether it settled, and how many steps moved it."""
    if problem.constant:  # α gains the factor z − 1
        basis = scipy.linalg.convolution_matrix([-1.0, 1.0], len(basis)) @ basis
    for count in range(problem.max_iterations):
        weighted = weigh(problem.data, basis, gamma)
        if not weighted.rounding**2 < 1e-8 * problem.energy:
            raise FitError(
                "These exponents lie too close together for a recurrence to hold them in double "
                "precision. Use varpro or hsvd."
            )
        stepped = step(weighted)
        before, after = weighted.rows @ gamma, weighted.rows @ stepped
        gamma = stepped / np.linalg.norm(stepped)
        # γ's scale means nothing, so the move is what the new residual cannot give of the old.
        move = energy(before - after * np.vdot(after, before) / max(energy(after), 1e-300))
        if move <= 1e-4 * energy(before) / problem.values + weighted.rounding**2:
            return gamma, True, count  # within 0.01 standard deviations
    return gamma, False, problem.max_iterations


def first_exponents(problem: Problem) -> Complexes:
    """The papers start from `nullspace`, and report failures from there that `hsvd` avoids."""
    return subspace.hsvd(problem).exponents if problem.start is None else problem.start
