"""Variable projection on the whole record, from given exponents (thesis §3.1.4 and §3.1.5).

SciPy's trust-region method moves the exponents within their bounds. The amplitudes are eliminated
by `projection.py`.
"""

from dataclasses import replace

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.expfit.estimate import Estimate
from analysis.expfit.layout import arrange
from analysis.expfit.problem import EPS, Problem
from analysis.expfit.projection import Projection, project_at


class _Settled(Exception):
    """SciPy's own tests know nothing of the noise, so this one leaves its loop."""


def descend(problem: Problem, start: Complexes) -> Estimate:
    """To the nearest minimum, within the problem's precision."""
    layout = arrange(problem, start)
    origin = np.clip(layout.start, layout.lower, layout.upper)
    accepted = latest = project_at(problem, layout, origin)
    # In line widths, and from 1 because SciPy's first trust radius is the norm of the start.
    at, steps = np.ones(len(origin)), -1
    tolerance = problem.precision**2 / problem.values
    unit = np.sqrt(accepted.rss) or 1.0

    def evaluate(x: Floats) -> Projection:
        nonlocal at, latest
        if not np.array_equal(x, at):
            at, latest = x.copy(), project_at(problem, layout, origin + (x - 1) * layout.widths)
        return latest

    def jacobian(x: Floats) -> Floats:
        nonlocal accepted, steps
        accepted, steps = evaluate(x), steps + 1
        if accepted.newton()[1] <= tolerance * accepted.rss + EPS**2 * problem.energy:
            raise _Settled
        return -accepted.jacobian(problem.variant == "full") * layout.widths / unit

    converged = True
    try:
        if len(origin):
            converged = scipy.optimize.least_squares(
                lambda x: evaluate(x).flat_residual / unit,
                np.ones(len(origin)),
                jacobian,
                bounds=[
                    1 + (edge - origin) / layout.widths for edge in (layout.lower, layout.upper)
                ],
                ftol=max(tolerance / 100, 1e-15),
                xtol=1e-13,
                gtol=None,
                max_nfev=problem.max_iterations + 1,
            ).success
    except _Settled:
        pass
    return Estimate(accepted.exponents[: layout.order], converged, max(steps, 0), accepted)


def polish(problem: Problem, found: Estimate) -> Estimate:
    """The last digits. The gradient still shows them when rounding hides them in the rss."""
    layout = arrange(problem, found.exponents)
    parameters, best = layout.start, project_at(problem, layout, layout.start)
    step, gain, _ = best.newton()
    for _ in range(20):
        moved = parameters + step
        inside = (layout.lower <= moved).all() and (moved <= layout.upper).all()
        if not inside or (np.abs(step) <= 1e-11 * layout.widths).all():
            break
        trial = project_at(problem, layout, moved)
        next_step, next_gain, _ = trial.newton()
        if not (next_gain < gain and trial.rss < best.rss * (1 + 1e-8)):
            break
        parameters, best, step, gain = moved, trial, next_step, next_gain
    return replace(found, exponents=best.exponents[: layout.order], projection=best)
