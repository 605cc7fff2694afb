"""Tension and bending stiffness from a campaign's frequencies, once the air's shift is taken out.

Each model is a guess at how the tension varies, linear in its parameters. The modes of one step are
measured one after another, so creep within a step would pass for stiffness if it were not fitted.
"""

import numpy as np

from analysis.arrays import Floats
from analysis.physics.frequencies import Ends, frequencies_at
from analysis.physics.materials import Wire
from analysis.physics.observations import Observations
from analysis.physics.regression import ModelFit, solve, summarise

STIFFNESS, CREEP, SQUEEZE = "bending stiffness", "creep", "tension per pressure"
Columns = dict[tuple[str, str], Floats]  # by the name and the unit of their parameter


def per_step(data: Observations) -> Columns:
    """A tension for the middle of each step, and one rate of creep within the steps."""
    columns = {
        (f"tension, step {k + 1} at {pascals / 100:.4g} mbar", "N"): 1.0 * (data.step_index == k)
        for k, pascals in enumerate(data.step_means(data.pressure_pa))
    }
    if data.time_s is not None:
        hours = (data.time_s - data.step_means(data.time_s)[data.step_index]) / 3600
        squares = data.mode**2 - data.step_means(data.mode**2)[data.step_index]
        # With few modes, always in one order and never repeated, it would only mimic the stiffness.
        apart = (hours @ squares) ** 2 <= 0.985 * (hours @ hours) * (squares @ squares)
        if np.ptp(hours) > 1e-6 and len(hours) > len(columns) + 1 and apart:
            columns[CREEP, "N/h"] = hours
    return columns


def time_and_pressure(data: Observations) -> Columns:
    """A steady creep, and a chamber whose walls stretch the string as they give to the pressure."""
    columns = {("tension at the start, in vacuum", "N"): np.ones(len(data.mode))}
    if data.time_s is not None and np.ptp(data.time_s):
        columns[CREEP, "N/h"] = (data.time_s - data.time_s.min()) / 3600
    return columns | _pressure(data)


def beside_transducer(data: Observations) -> Columns:
    """What a transducer's readings leave over."""
    return {("tension less the transducer's", "N"): np.ones(len(data.mode))} | _pressure(data)


def _pressure(data: Observations) -> Columns:
    varies = np.ptp(data.pressure_pa) > 0.2 * data.pressure_pa.max()
    return {(SQUEEZE, "N/bar"): data.pressure_pa / 1e5} if varies else {}


def fit_tension(
    name: str,
    wire: Wire,
    ends: Ends,
    n: Floats,
    omega: Floats,
    sd_hz: Floats,
    columns: Columns,
    known_n: Floats | float = 0.0,
) -> ModelFit:
    """Gauss–Newton on frequencies `omega` in vacuum. The tension is `known_n` plus the columns."""
    design, labels = np.column_stack(list(columns.values())), list(columns)
    free = ends != "ideal" and len(np.unique(n)) > 1
    stiffness = 0.0 if ends == "ideal" else wire.bending_stiffness

    def model(tension_n: Floats, stiffness: float) -> Floats:
        return frequencies_at(wire, n, ends, np.maximum(tension_n, 1e-9), stiffness) / (2 * np.pi)

    hertz = omega / (2 * np.pi)
    ideal_n = wire.mass_per_length * (2 * wire.length_m * hertz / n) ** 2
    values = solve(design, ideal_n - known_n, n**2)
    for _ in range(12):
        tension_n = known_n + design @ values
        here = model(tension_n, stiffness)
        slopes = (
            design * ((model(tension_n * 1.0001, stiffness) - here) / (1e-4 * tension_n))[:, None]
        )
        if free:
            by_stiffness = (model(tension_n, stiffness * 1.001) - here) / (1e-3 * stiffness)
            slopes = np.column_stack([slopes, by_stiffness])
        step = solve(slopes, hertz - here, sd_hz)
        if np.linalg.norm(slopes @ step / sd_hz) < 1e-3:
            break
        if free and stiffness + step[-1] < 0.05 * stiffness:  # it must stay above zero
            step[-1] = -0.95 * stiffness * (stiffness > 1e-4 * wire.bending_stiffness)
            step[:-1] = solve(slopes[:, :-1], hertz - here - step[-1] * slopes[:, -1], sd_hz)
        values += step[: len(values)]
        stiffness += step[-1] * free
    residuals = hertz - model(known_n + design @ values, stiffness)
    if free:
        labels, values = [*labels, (STIFFNESS, "N m²")], np.append(values, stiffness)
    return summarise(name, labels, values, slopes, residuals, sd_hz)
