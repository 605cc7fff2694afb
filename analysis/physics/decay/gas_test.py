"""The test of the gas's laws, with a free vacuum loss for every mode:

    decay rate = a(n) + s · the gas's damping

The scale s, measured over predicted, is the measurement of the law. It takes two pressures or more.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.physics.decay.departures import (
    AS_STATED,
    FALSE_ALARM,
    GAUGE_ZERO,
    Departure,
    Hypothesis,
    departure_of,
    hypotheses,
)
from analysis.physics.decay.laws import LIN, RAREFIED, Law
from analysis.physics.decay.scatter import (
    LinearModel,
    RateErrors,
    Scatter,
    indicators,
    with_cell_scatter,
    with_pressure_scatter,
    with_shot_scatter,
)
from analysis.physics.gases import Gas
from analysis.physics.regression import DECISIVE, ModelFit, Parameter, Solution, weighted_rms

GAS_SCALE, VISCOSITY = "gas scale", "implied viscosity"
TELLING = 0.1  # A scale with a larger error would hardly tell one gas from the next.
OUTSIDE_INTERVAL = 0.05  # The errors are such that ±1.96 of them is a 95 % interval.


@dataclass(frozen=True, eq=False, kw_only=True)
class LawTest:
    """One law of the gas, as the decay rates measure it."""

    law: str  # "Lin" or "rarefied"
    model: ModelFit
    gas_scale: Parameter
    viscosity: Parameter  # the one with which the law needs no scale
    vacuum_loss: dict[int, Parameter]  # by mode, in 1/s
    misfit: float | None  # the residuals' rms as a share of the rates, unless the fit is exact
    error_bar: float  # what the misfit would be from the rates' own error bars alone
    scatter: Scatter

    @property
    def is_telling(self) -> bool:
        """Whether the scale is known well enough to say anything of the law."""
        return self.gas_scale.sd < TELLING

    @property
    def excess_misfit(self) -> float:
        """The misfit beyond what the error bars explain, as a share of the rates."""
        return math.sqrt(max((self.misfit or 0.0) ** 2 - self.error_bar**2, 0))

    def losses_at(self, modes: Floats) -> Floats:
        """Return the vacuum losses, with straight lines between the modes that were measured."""
        losses = [one.value for one in self.vacuum_loss.values()]
        return np.interp(modes, list(self.vacuum_loss), losses)


@dataclass(frozen=True, eq=False, kw_only=True)
class GasTest:
    """Both laws, and what the decay rates say of them."""

    laws: dict[str, LawTest]
    used: LawTest
    gas_viscosity_pa_s: float  # the gas's own, at the campaign's median temperature
    slip_lead: float  # how far the rarefied law is ahead of Lin's, in Akaike's criterion
    departure: Departure | None  # from the law that is used, if one shows
    zero_to_hide_slip_pa: float | None  # the gauge's zero that would make slip pass for none

    @property
    def tells_the_laws_apart(self) -> bool:
        return abs(self.slip_lead) > DECISIVE


def fit_gas_test(laws: dict[str, Law]) -> GasTest:
    """Test each law, choose between them, and look for a departure from the one that is chosen."""
    fitted, errors = _fitted_hypotheses(laws)
    best = min(fitted, key=lambda one: one.score)
    tests = {name: _law_test(law, errors) for name, law in laws.items()}
    # Each law is taken as it stands; or, if there is a departure, with its own best account of it.
    compared = [one for one in fitted if (one.name == AS_STATED) == (best.name == AS_STATED)]
    aic = {name: min(one.aic for one in compared if one.law.name == name) for name in laws}
    data, zero_pa = best.law.data, None
    if best.law.name == LIN and best.name == AS_STATED and data.gas:
        faults = departure_of(laws[RAREFIED], fitted).faults
        zero_pa = next((one.value for one in faults if one.name == GAUGE_ZERO), None)
    return GasTest(
        laws=tests,
        used=tests[best.law.name],
        gas_viscosity_pa_s=_own_viscosity_pa_s(best.law),
        slip_lead=aic[LIN] - aic[RAREFIED],
        departure=None if best.name == AS_STATED else departure_of(best.law, fitted),
        zero_to_hide_slip_pa=zero_pa,
    )


def shot_errors(law: Law) -> RateErrors:
    """Return the rates' error bars, widened by the scatter between repeats."""
    data = law.data
    model = LinearModel(data.decay_rate - law.rates, indicators(data.mode_index), law.inputs())
    return with_shot_scatter(RateErrors(data, law.rates, Scatter()), model)


def _fitted_hypotheses(laws: dict[str, Law]) -> tuple[list[Hypothesis], RateErrors]:
    """Return them all, and the errors with the scatter of the shots and of the cells.

    The scatter is measured about the hypothesis that fits best, so that no trend passes for it.
    """
    errors = shot_errors(laws[RAREFIED])
    fitted = [one for law in laws.values() for one in hypotheses(law, errors)]
    closest = min(fitted, key=lambda one: one.aic)
    errors = with_cell_scatter(errors, closest.altered.model.with_free(errors.by_pressure()))
    errors = errors.changed(errors.scatter.with_usual_cells())
    closest = min((one.refitted(errors) for one in fitted), key=lambda one: one.aic)
    scatter = with_pressure_scatter(errors, closest.altered.model).scatter
    cautious = errors.changed(scatter.with_allowance(FALSE_ALARM))
    return [one.refitted(cautious) for one in fitted], errors


def _errors_about(law: Law, errors: RateErrors) -> tuple[RateErrors, RateErrors]:
    """Return the errors to show beside this law's residuals, and those to fit it with.

    Whatever the law leaves in common at each pressure widens the second, trend or not. Their
    weights allow for all that it leaves, so that no input is moved to mimic a fault.
    """
    model = law.altered(law.scaled, 1, errors).model
    as_cells, as_pressures = with_cell_scatter(errors, model), with_pressure_scatter(errors, model)
    scatter = replace(
        as_pressures.scatter,
        cells=as_cells.scatter.cells,
        cell_freedom=as_cells.scatter.cell_freedom,
    ).with_allowance(OUTSIDE_INTERVAL)
    shown = as_pressures if scatter.pressures else as_cells
    return shown, RateErrors(law.data, law.rates, scatter, fits_pressures=False)


def _law_test(law: Law, errors: RateErrors) -> LawTest:
    data = law.data
    errors, cautious = _errors_about(law, errors)
    scaled = law.altered(law.scaled, 1, cautious)
    solution = cautious.solve(scaled.model)
    residuals = scaled.model.residuals(solution)
    scale = _factor(GAS_SCALE, "", solution, math.exp(scaled.amounts[0]))
    losses = {
        int(n): solution.parameter(f"vacuum loss of mode {n:g}", "1/s", column)
        for column, n in enumerate(np.unique(data.mode), 1)
    }
    model = ModelFit(
        name=f"scaled {law.name} + free losses",
        parameters=(scale, *losses.values()),
        residuals=residuals,
        sd=errors.sd,
        freedom=solution.freedom,
        inseparable=(),
        pulls=solution.pulls,
    )
    misfit, share_sd = None, errors.sd / data.decay_rate
    if solution.freedom:
        shares = weighted_rms(residuals / data.decay_rate, share_sd)
        misfit = shares * math.sqrt(len(residuals) / solution.freedom)
    return LawTest(
        law=law.name,
        model=model,
        gas_scale=scale,
        viscosity=_viscosity(law, cautious),
        vacuum_loss=losses,
        misfit=misfit,
        error_bar=weighted_rms(data.decay_rate_sd / data.decay_rate, share_sd),
        scatter=errors.scatter,
    )


@dataclass(frozen=True)
class _MoreViscous(Gas):
    factor: float = 1.0

    @property
    def viscosity_pa_s(self) -> Any:
        return self.factor * super().viscosity_pa_s


def _viscosity(law: Law, errors: RateErrors) -> Parameter:
    """Return the viscosity that the rates imply. Its error counts what the temperature does to the
    gas's own, so that the two can be compared."""
    gas = law.data.surroundings

    def alteration(amounts: Floats) -> Floats:
        other = _MoreViscous(gas.pressure_pa, gas.name, gas.temperature_k, math.exp(amounts[0]))
        return law.factors_for(law.wire, other)

    altered = law.altered(alteration, 1, errors)
    near_pa_s = _own_viscosity_pa_s(law) * math.exp(altered.amounts[0])
    return _factor(VISCOSITY, "Pa s", errors.solve(altered.model), near_pa_s)


def _own_viscosity_pa_s(law: Law) -> float:
    return float(Gas(0.0, law.data.gas, law.data.median_temperature_k).viscosity_pa_s)


def _factor(name: str, unit: str, solution: Solution, near: float) -> Parameter:
    """Return the quantity whose change from `near`, as a share, is the first free parameter."""
    change = solution.combination(name, unit, near * np.eye(len(solution.values))[0])
    return replace(change, value=near + change.value)
