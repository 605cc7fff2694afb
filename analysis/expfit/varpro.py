"""Variable projection (Golub and Pereyra 1973) with Kaufman's Jacobian, many problems at a time.

Minimises ‖data − amplitudes · basis(θ)‖ over real parameters θ. The amplitudes, one set per
channel, are eliminated by a projection, and Levenberg–Marquardt steps are taken on what is left.
The first axis of every array runs over independent problems of one shape, which NumPy then solves
together.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats

# Given the amplitudes (problems, channels, terms), the fit's derivatives by each parameter:
# (problems, parameters, channels, samples).
Slopes = Callable[[Complexes], Complexes]
# Given θ (problems, parameters) and which problems those are: the basis (problems, terms, samples).
Model = Callable[[Floats, NDArray[np.intp]], tuple[Complexes, Slopes]]
HOPE = 6  # how many times the next step's promise a fit might still gain in all


@dataclass(frozen=True, eq=False)
class Solutions:
    parameters: Floats
    basis: Complexes
    amplitudes: Complexes
    residual: Complexes
    chi2: Floats
    curvature: Floats  # JᵀJ
    gradient: Floats

    @property
    def covariance(self) -> Floats:
        """Of the parameters, if the real and imaginary parts of the noise have unit variance."""
        return inverse(self.curvature, 1e-13)


def solve(
    model: Model,
    data: Complexes,
    start: Floats,
    lower: Floats,
    upper: Floats,
    to_beat: Floats | None = None,
) -> Solutions:
    """Fit `data` (problems, channels, samples), which is scaled to unit noise, within bounds.

    A problem is given up as soon as its χ² shows no sign of falling below `to_beat`.
    """
    active = np.arange(len(data))
    lower, upper = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    best = project(model, data, np.clip(start, lower, upper), active)
    caution = np.full(len(data), 1e-9)
    for _ in range(25):
        gradient, chi2 = best.gradient[active], best.chi2[active]
        step = (inverse(best.curvature[active], caution[active]) @ gradient[..., None])[..., 0]
        # A gain in χ² of 0.005 is a move of 0.07 standard deviations. Where the model misfits,
        # the error bars widen with χ², and so may the tolerance.
        tolerance = np.where(chi2 < 8 * data[0].size, 5e-3, 2e-3 * chi2)
        gain = (step * gradient).sum(axis=1)
        going = gain > tolerance
        if to_beat is not None:
            going &= chi2 - HOPE * gain < to_beat[active]
        active, step, chi2, tolerance = (a[going] for a in (active, step, chi2, tolerance))
        if not len(active):
            break
        moved = np.clip(best.parameters[active] + step, lower[active], upper[active])
        trial = project(model, data[active], moved, active)
        better = trial.chi2 < chi2
        for field in fields(best):
            getattr(best, field.name)[active[better]] = getattr(trial, field.name)[better]
        caution[active] = np.where(better, 0.1 * caution[active], 10 * caution[active] + 1e-3)
        active = active[~better | (chi2 - trial.chi2 > tolerance)]  # or it crawls along a valley
    return best


def project(
    model: Model, data: Complexes, parameters: Floats, which: NDArray[np.intp]
) -> Solutions:
    """The best amplitudes for these parameters, and the slope and curvature of χ²/2 there."""
    basis, slopes = model(parameters, which)
    adjoint = basis.conj().mT
    solver = adjoint @ inverse(basis @ adjoint, 1e-14)
    amplitudes = data @ solver
    residual = data - amplitudes @ basis
    moves = slopes(amplitudes).reshape(len(data), -1, data.shape[2])
    moves -= (moves @ solver) @ basis
    jacobian = moves.view(float).reshape(len(data), parameters.shape[1], -1)
    flat = residual.view(float).reshape(len(data), -1)
    return Solutions(
        parameters,
        basis,
        amplitudes,
        residual,
        chi2=np.vecdot(flat, flat),
        curvature=jacobian @ jacobian.mT,
        gradient=np.vecdot(jacobian, flat[:, None]),
    )


def inverse(gram: NDArray[Any], damping: Floats | float) -> NDArray[Any]:
    """The inverses of Gram matrices, with their diagonals raised by the fraction `damping`."""
    raised = gram.copy()
    diagonals = raised.reshape(-1, gram.shape[-1] ** 2)[:, :: gram.shape[-1] + 1]
    diagonals *= 1 + np.maximum(damping, 1e-14)[..., None]
    diagonals += 1e-100
    try:
        return np.linalg.inv(raised)
    except np.linalg.LinAlgError:  # rows of very unlike size have misled the pivoting
        scales = np.abs(diagonals).reshape(*gram.shape[:-1], 1) ** -0.5
        return np.linalg.inv(scales * raised * scales.mT) * scales * scales.mT
