"""Least squares for decay rates that scatter by more than their error bars.

Real rates scatter on several levels, and each level averages out over its own units only. Repeats
differ from one another. All the shots of one cell, which is one mode in one step, are off together.
So are all the modes at one pressure. Each level is a random effect, whose size is found from the
data.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.physics.observations import Observations
from analysis.physics.regression import (
    Labels,
    Solution,
    group_means,
    scatter_between_repeats,
    side_by_side,
)

MOST_PRESSURES = 12  # A leak-up has more steps than this, and they are pooled into as many ranges.
SHOWS = 4.0  # A random effect must lower the deviance by this, as noise does one time in forty.
SMALLEST = 1e-6  # The search for an effect's size begins at this share of its upper limit.
SEARCH_PRECISION = 0.02  # It ends when the size is known to this share of itself.
USUAL_SCATTER, USUAL_FREEDOM = 4e-3, 2  # Real rates may well scatter by this share.
IRREGULAR_POWERS = (0, 1, 2)  # A guitar string's losses, and their irregularity, grow as n² or so.
MOST_ALLOWANCE = 3.0  # With one or two degrees of freedom, Student's factor would hide any fault.


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The model `target` = `free` · parameters + Σ `inputs` · pulls, with a row for each rate."""

    target: Floats
    free: Floats
    inputs: dict[str, Floats]

    @property
    def held(self) -> Floats:
        return side_by_side(list(self.inputs.values()), len(self.target))

    def with_free(self, columns: Floats) -> "LinearModel":
        """Return the same model with more free parameters, which follow its own."""
        return replace(self, free=np.hstack([self.free, columns]))

    def residuals(self, solution: Solution) -> Floats:
        """Return what the parameters and the inputs leave. The random effects stay in it."""
        pulls = solution.held[: len(self.inputs)]
        return self.target - self.free @ solution.free - self.held @ pulls


@dataclass(frozen=True, kw_only=True)
class Scatter:
    """The standard deviation on each level, beyond the error bars."""

    shots: float = 0.0  # as a share of the rate
    cells: float = 0.0  # as a share of the rate
    pressures: float = 0.0  # as a share of the gas's damping
    irregular_loss: float = 0.0  # in 1/s: each mode's departure from a smooth law of loss
    irregular_power: int = 0  # That is at the middle mode, and grows as this power of the number.
    cell_freedom: int = 0  # how many degrees of freedom each size was measured with
    pressure_freedom: int = 0

    def irregular_losses(self, modes: Floats) -> Floats:
        """Return the deviation in 1/s of each of a campaign's modes from a smooth law of loss."""
        return self.irregular_loss * (modes / np.median(np.unique(modes))) ** self.irregular_power

    def with_allowance(self, chance: float) -> "Scatter":
        """Return it widened by Student's factor, so that an interval with this chance of missing
        may take the sizes as known."""
        return replace(
            self,
            cells=self.cells * _student_factor(self.cell_freedom, chance),
            pressures=self.pressures * _student_factor(self.pressure_freedom, chance),
        )

    def with_usual_cells(self) -> "Scatter":
        """Return it with the usual scatter of cells counted as a few more degrees of freedom.

        A small campaign can fit closely by luck, and must not be judged as if it had no scatter.
        """
        freedom = self.cell_freedom + USUAL_FREEDOM
        squares = self.cell_freedom * self.cells**2 + USUAL_FREEDOM * USUAL_SCATTER**2
        return replace(self, cells=math.sqrt(squares / freedom), cell_freedom=freedom)


def _student_factor(freedom: int, chance: float) -> float:
    """Return how much wider Student's interval is than Gauss's, at this two-sided chance."""
    if not freedom:
        return 1.0
    factor = scipy.special.stdtrit(freedom, chance / 2) / scipy.special.ndtri(chance / 2)
    return min(float(factor), MOST_ALLOWANCE)


class RateErrors:
    """The errors of a campaign's decay rates, with their correlations.

    Unless `fits_pressures`, the scatter between pressures only widens a fit's errors. Fitting it is
    more efficient, but lets the curves leave the points if that scatter is really a large trend.
    """

    def __init__(
        self, data: Observations, gas_rates: Floats, scatter: Scatter, fits_pressures: bool = True
    ) -> None:
        self.data, self.gas_rates, self.scatter = data, gas_rates, scatter
        self.fits_pressures = fits_pressures
        cells = data.repeat_index
        rates = group_means(data.decay_rate, cells)[cells]
        self.shot_sd = np.hypot(data.decay_rate_sd, scatter.shots * rates)
        self.sd = np.hypot(self.shot_sd, scatter.cells * rates)
        self._shared = scatter.cells * rates / self.shot_sd

    def changed(self, scatter: Scatter) -> "RateErrors":
        return RateErrors(self.data, self.gas_rates, scatter, self.fits_pressures)

    def by_pressure(self) -> Floats:
        """Return a column for each pressure, which holds the gas's damping there."""
        return self.gas_rates[:, None] * indicators(pressure_index(self.data))

    def solve(self, model: LinearModel) -> Solution:
        held, unfitted = [model.held], None
        if self.scatter.pressures and self.fits_pressures:
            held.append(self.scatter.pressures * self.by_pressure())
        elif self.scatter.pressures:
            unfitted = self._whitened(self.scatter.pressures * self.by_pressure())
        if self.scatter.irregular_loss:
            sizes = self.scatter.irregular_losses(self.data.mode)
            held.append(sizes[:, None] * indicators(self.data.mode_index))
        return Solution(
            self._whitened(model.free),
            self._whitened(np.hstack(held)),
            self._whitened(model.target[:, None])[:, 0],
            list(model.inputs),
            unfitted,
        )

    def _whitened(self, columns: Floats) -> Floats:
        """Return combinations of the rows whose errors are independent, and of unit deviation.

        Over its error bars, a cell's covariance is 1 + uuᵀ. The inverse of its square root is
        1 − uuᵀ/(r + r²), with r² = 1 + uᵀu.
        """
        scaled = columns / self.shot_sd[:, None]
        if not self.scatter.cells:
            return scaled
        cells, shared = self.data.repeat_index, self._shared[:, None]
        root = np.sqrt(1 + np.bincount(cells, self._shared**2))[cells, None]
        sums = np.zeros((cells.max() + 1, columns.shape[1]))
        np.add.at(sums, cells, shared * scaled)
        return scaled - shared * sums[cells] / (root + root**2)


def indicators(labels: Labels) -> Floats:
    """Return a column for each label, which is 1 in its rows and 0 in the others."""
    return np.eye(labels.max() + 1)[labels]


def pressure_index(data: Observations) -> Labels:
    """Return a label for each rate's step, or for its range of pressure if there are many steps."""
    if data.step_index.max() < MOST_PRESSURES:
        return data.step_index
    logarithms = np.log(data.step_means(data.pressure_pa))[data.step_index]
    edges = np.linspace(logarithms.min(), logarithms.max(), MOST_PRESSURES + 1)[1:-1]
    return np.unique(np.digitize(logarithms, edges), return_inverse=True)[1]


def with_shot_scatter(errors: RateErrors, model: LinearModel) -> RateErrors:
    """Return the errors with the scatter between repeats that this model leaves."""
    data, residuals = errors.data, model.residuals(errors.solve(model))
    shots = scatter_between_repeats(
        residuals, data.decay_rate_sd, data.decay_rate, data.repeat_index
    )
    return errors.changed(replace(errors.scatter, shots=shots))


def with_cell_scatter(errors: RateErrors, model: LinearModel) -> RateErrors:
    """Return the errors with the scatter between cells that this model leaves."""
    errors, cells = errors.changed(Scatter(shots=errors.scatter.shots)), errors.data.repeat_index
    plain = errors.solve(model)
    freedom = plain.freedom - (len(cells) - int(cells.max()) - 1)
    if freedom < 1:
        return errors
    weights, residuals = errors.shot_sd**-2, model.residuals(plain)
    means = group_means(residuals, cells, weights)
    within_cells = float(weights @ (residuals - means[cells]) ** 2)

    def trial(size: float) -> RateErrors:
        return errors.changed(replace(errors.scatter, cells=size, cell_freedom=freedom))

    return trial(_size_for(lambda size: trial(size).solve(model).chi2, within_cells + freedom, 1.0))


def with_pressure_scatter(errors: RateErrors, model: LinearModel) -> RateErrors:
    """Return the errors with the scatter between pressures that this model leaves, if it shows."""

    def trial(size: float, freedom: int = 0) -> RateErrors:
        return errors.changed(replace(errors.scatter, pressures=size, pressure_freedom=freedom))

    return trial(*_random_effect(trial, model, errors.by_pressure(), largest=1.0))


def with_irregular_loss(errors: RateErrors, model: LinearModel) -> RateErrors:
    """Return the errors with each mode's departure from this smooth law of loss, if that shows."""

    def trial(power: int, size: float) -> RateErrors:
        return errors.changed(replace(errors.scatter, irregular_loss=size, irregular_power=power))

    by_mode, largest = indicators(errors.data.mode_index), float(errors.data.decay_rate.max())
    found = [
        trial(power, _random_effect(partial(trial, power), model, by_mode, largest)[0])
        for power in IRREGULAR_POWERS
    ]
    return min(
        found, key=lambda one: one.solve(model).deviance + SHOWS * one.scatter.irregular_power
    )


def _random_effect(
    trial: Callable[[float], RateErrors], model: LinearModel, columns: Floats, largest: float
) -> tuple[float, int]:
    """Return the size of the effect that has these columns, by restricted maximum likelihood, and
    its degrees of freedom. Both are zero unless it shows."""
    plain, free = trial(0.0).solve(model), trial(0.0).solve(model.with_free(columns))
    freedom = plain.freedom - free.freedom
    if freedom < 1 or plain.chi2 - free.chi2 < freedom + SHOWS:
        return 0.0, 0

    def deviance(logarithm: float) -> float:
        return trial(math.exp(logarithm)).solve(model).deviance

    decade = math.log(10)
    near = min(np.arange(math.log(largest), math.log(SMALLEST * largest), -decade), key=deviance)
    best = scipy.optimize.minimize_scalar(
        deviance, bounds=(near - decade, near + decade), options={"xatol": SEARCH_PRECISION}
    )
    return (math.exp(best.x), freedom) if best.fun < plain.deviance - SHOWS else (0.0, 0)


def _size_for(chi2_at: Callable[[float], float], wanted: float, largest: float) -> float:
    """Return the size, from zero to `largest`, at which a χ² that falls with it is as wanted."""
    smallest = SMALLEST * largest
    if chi2_at(smallest) <= wanted:
        return 0.0
    if chi2_at(largest) >= wanted:
        return largest
    logarithm = scipy.optimize.brentq(
        lambda trial: math.log(chi2_at(math.exp(trial)) / wanted),
        math.log(smallest),
        math.log(largest),
        xtol=SEARCH_PRECISION,
    )
    return math.exp(logarithm)
