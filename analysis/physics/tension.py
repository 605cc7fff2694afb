"""Tension and bending stiffness, with errors that allow for whatever is unsteady."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats
from analysis.physics.frequencies import Ends
from analysis.physics.implied import SQUEEZE, STIFFNESS, UNITS, TensionProblem
from analysis.physics.regression import ModelFit, Parameter, Solution
from analysis.physics.uncertainty import DENSITY, DIAMETER, GAUGE, LENGTH
from analysis.physics.unsteadiness import Unsteadiness, estimate_unsteadiness
from analysis.physics.walk import RandomWalk

LOOSER = 3.0  # times its likeliest size: the prior of the settling that the steps have in common


@dataclass(frozen=True, eq=False, kw_only=True)
class TensionFit:
    """The arrays are in newtons, in the order of the observations."""

    model: ModelFit
    ends: Ends
    stiffness: float
    steps: tuple[Parameter, ...]  # the mean tension of each
    implied_n: Floats  # by each frequency
    steady_n: Floats  # by the parameters alone
    fitted_n: Floats  # with what is unsteady, as the other shots show it
    sd_n: Floats  # of the difference between the implied and the fitted
    deviations: Floats  # that difference in error bars, less each mode's own departure


def unsteadiness_of(problem: TensionProblem) -> Unsteadiness:
    free, y = problem.design, problem.linear[0] - problem.known_n
    sd_n = problem.sd_n
    plain = Solution(free / sd_n[:, None], problem.inputs / sd_n[:, None], y / sd_n)
    residuals_n = y - free @ plain.free
    return estimate_unsteadiness(problem.data, free, problem.inputs, residuals_n, sd_n)


def fit_tension(problem: TensionProblem, name: str, unsteady: Unsteadiness) -> TensionFit:
    data, (measured_n, bending) = problem.data, problem.linear
    walk, y = unsteady.walk(data, problem.sd_n), measured_n - problem.known_n
    offsets, settlings = unsteady.offsets(data), unsteady.settlings(data)

    def solve(held: Floats) -> Solution:
        inputs = list(problem.effect.changes)
        return Solution(walk.whiten(problem.design), walk.whiten(held), walk.whiten(y), inputs)

    # Its size was estimated from this very settling, so as a prior it would only shrink that.
    settlings[:, -1:] *= LOOSER
    held = np.hstack([problem.inputs, offsets, unsteady.bend(data), settlings])
    solution = solve(held)
    if settlings.size:  # its time constant is uncertain too
        amounts = solution.held[-settlings.shape[1] :].copy()
        amounts[-1] *= LOOSER
        held = np.column_stack([held, unsteady.slower_settling(data, amounts)])
        solution = solve(held)

    pulls, offset_amounts, moving = np.split(
        solution.held, np.cumsum([problem.inputs.shape[1], offsets.shape[1]])
    )
    left_n, sd_n = walk.left_over(y - problem.design @ solution.free - held @ solution.held)
    residuals_n = left_n + offsets @ offset_amounts  # a mode that is off stays off
    fitted = dict(zip(problem.columns, solution.free.tolist(), strict=True))
    bending_n = bending * fitted.get(STIFFNESS, 0.0)
    implied_n = measured_n - bending_n - problem.inputs @ pulls
    model = ModelFit(
        name=name,
        parameters=_parameters(problem, solution, walk),
        residuals=residuals_n * problem.hz_per_n,
        sd=sd_n * problem.hz_per_n,
        freedom=solution.freedom,
        inseparable=solution.inseparable(list(problem.columns)),
        pulls=solution.pulls,
    )
    return TensionFit(
        model=model,
        ends=problem.ends,
        stiffness=fitted.get(STIFFNESS, problem.nominal_stiffness),
        steps=_steps(problem, solution, walk, held, len(moving)),
        implied_n=implied_n,
        steady_n=problem.known_n + problem.design @ solution.free - bending_n,
        fitted_n=implied_n - residuals_n,
        sd_n=sd_n,
        deviations=left_n / sd_n,
    )


def _parameters(
    problem: TensionProblem, solution: Solution, walk: RandomWalk
) -> tuple[Parameter, ...]:
    """Those of the columns; and any that the campaign left no room for, as undetermined."""
    proportional = solution.values_for(walk.whiten(problem.linear[0]))
    found = {
        name: _scaled(problem, solution.parameter(name, UNITS.get(name, "N"), k), proportional[k])
        for k, name in enumerate(problem.columns)
    }
    return tuple(
        found.get(name) or Parameter(name, 0.0, math.inf, UNITS[name]) for name in problem.wanted
    )


def _steps(
    problem: TensionProblem, solution: Solution, walk: RandomWalk, held: Floats, moving: int
) -> tuple[Parameter, ...]:
    """Each is the mean over its shots of the columns that are tension, and of the walk. Of
    the held columns, only the last `moving` are tension."""
    data, columns = problem.data, np.hstack([problem.design, held])
    is_tension = np.zeros(columns.shape[1], dtype=bool)
    is_tension[: len(problem.columns)] = [name != STIFFNESS for name in problem.columns]
    is_tension[len(is_tension) - moving :] = True
    rest = problem.linear[0] - problem.known_n - columns @ solution.values
    walked_n = rest - walk.noise * walk.weigh(rest)
    means_n = data.step_means(problem.known_n + columns * is_tension @ solution.values + walked_n)
    whitened, steps = walk.whiten(columns), []
    for k, pascals in enumerate(data.step_means(data.pressure_pa)):
        shares = (data.step_index == k) / np.sum(data.step_index == k)
        noise = walk.whiten(walk.noise * shares)
        name = f"tension, step {k + 1} at {pascals / 100:.4g} mbar"
        weights = noise @ whitened - shares @ (columns * ~is_tension)
        part = solution.combination(name, "N", weights)
        walk_sd = math.sqrt(max(walk.noise @ shares**2 - noise @ noise, 0))
        step = replace(part, value=float(means_n[k]), sd=math.hypot(part.sd, walk_sd))
        steps.append(_scaled(problem, step, step.value))
    return tuple(steps)


def _scaled(problem: TensionProblem, parameter: Parameter, proportional: float) -> Parameter:
    """With the errors that no fit can see: every tension goes as ρ d² L², and EI as ρ d² L⁴."""
    wire, sd = problem.wire, problem.uncertainty
    power = 4 if parameter.name == STIFFNESS else 2
    moves = {
        LENGTH: proportional * power * sd.length_m / wire.length_m,
        DIAMETER: proportional * 2 * sd.diameter_m / wire.diameter_m,
        DENSITY: proportional * sd.density_kg_m3 / wire.density_kg_m3,
        GAUGE: -parameter.value * sd.gauge if parameter.name == SQUEEZE else 0.0,
    }
    shares = dict(parameter.contributions)
    for source, move in moves.items():
        if move:
            shares[source] = shares.get(source, 0.0) + float(move)
    return replace(parameter, contributions=shares)
