"""The banded Toeplitz matrix T of a recurrence: (Ty)[j] = Σₖ αₖ·y[j + k] (thesis 2.21)."""

import numpy as np
import scipy

from analysis.expfit.problem import Numbers


def adjoint_times(coefficients: Numbers, vectors: Numbers) -> Numbers:
    """Tᴴ @ vectors"""
    return np.stack([np.convolve(coefficients.conj(), vector) for vector in vectors.T], axis=1)


def least_norm(coefficients: Numbers, targets: Numbers) -> tuple[Numbers, Numbers]:
    """The x of least norm with Tx = targets, and v = (TTᴴ)⁻¹·targets, for which x = Tᴴv.

    The papers factor TTᴴ, whose condition grows as n^2p for a finely sampled decay. Solving for x
    and v together meets only the square root of that, and is still banded if they are interleaved.
    """
    degree, rows = len(coefficients) - 1, len(targets)
    n, width = rows + degree, degree + 2
    places = np.argsort(np.argsort(np.r_[np.arange(n), np.arange(rows) + degree / 2 + 0.25]))
    of_x, of_v = places[:n], places[n:]
    balance = 1e-4 * np.linalg.norm(coefficients)  # so that the pivots come from T
    band = np.zeros((2 * width + 1, n + rows), np.result_type(coefficients, targets))
    band[width, of_x] = -balance
    for k, coefficient in enumerate(coefficients):
        shifted = of_x[k : k + rows]
        band[width + of_v - shifted, shifted] = coefficient
        band[width + shifted - of_v, of_v] = np.conj(coefficient)
    right = np.zeros((n + rows, targets.shape[1]), band.dtype)
    right[of_v] = targets
    solution = scipy.linalg.solve_banded((width, width), band, right, check_finite=False)
    return solution[of_x], solution[of_v] / balance
