"""How the decay rates depart from the gas's law, and which faults would give that departure.

Each law is fitted as it stands, with each fault of the rig, and with a plain trend. A departure is
reported if one of those fits is decisively better than the law alone. A fault is then named only if
it fits about as well as the best of them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.physics.decay.laws import LARGEST_AMOUNT, LIN, Alteration, Altered, Law
from analysis.physics.decay.scatter import RateErrors, pressure_index
from analysis.physics.gases import GASES, Gas, GasName
from analysis.physics.regression import DECISIVE, Solution, group_means

AS_STATED, UNIFORM, WITH_PRESSURE, WITH_MODE = "none", "uniform", "pressure", "mode"
GAUGE_ZERO, GAUGE_FACTOR, DIAMETER, DENSITY = "gauge zero", "gauge factor", "diameter", "density"
FALSE_ALARM = 1e-3  # The chance that noise passes for any one departure. About six are distinct.
PENALTY = float(scipy.special.chdtri(1, FALSE_ALARM))  # A departure must lower χ² by this much.
LARGEST_MISTAKE = 3.0  # No wire's diameter or density is misjudged by a larger factor.


@dataclass(frozen=True)
class Fault:
    """A mistake in the inputs that would account for a departure.

    `name` is another gas's, with no value; or else one of these, with its value:
    "gauge zero", the reading less the true pressure, in Pa; "gauge factor", the reading over the
    true pressure; "diameter" or "density", the wire's true one in SI units.
    """

    name: str
    value: float | None = None


@dataclass(frozen=True, kw_only=True)
class Departure:
    """How the gas's measured damping differs from its law."""

    shape: str  # "uniform"; or a trend with "pressure" or with "mode"
    lowest: float  # measured over predicted, at the lowest pressure or mode
    highest: float
    faults: tuple[Fault, ...]

    @property
    def size(self) -> float:
        """The largest share by which the gas's damping is off."""
        return max(abs(self.lowest - 1), abs(self.highest - 1))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    law: Law
    name: str
    altered: Altered
    solution: Solution

    @property
    def amounts(self) -> Floats:
        return self.altered.amounts + self.solution.free[: len(self.altered.amounts)]

    @property
    def factors(self) -> Floats:
        change = self.amounts - self.altered.amounts
        return self.altered.factors + self.altered.slopes @ change

    @property
    def aic(self) -> float:
        return self.solution.chi2 + 2 * len(self.amounts)

    @property
    def score(self) -> float:
        """χ² with penalties, so that the lowest is the plainest account that the data allow."""
        score = self.aic
        if self.name != AS_STATED:  # Akaike's criterion has charged 2 for one amount already.
            score += PENALTY - 2
        if self.law.name == LIN and self.law.data.gas:  # Every real gas slips.
            score += DECISIVE
        return score

    def refitted(self, errors: RateErrors) -> "Hypothesis":
        return replace(self, solution=errors.solve(self.altered.model))


def hypotheses(law: Law, errors: RateErrors) -> Iterator[Hypothesis]:
    """Fit the law as it stands, and with each alteration."""
    for name, count, alteration in _alterations(law):
        altered = law.altered(alteration, count, errors)
        yield Hypothesis(law, name, altered, errors.solve(altered.model))


def _alterations(law: Law) -> Iterator[tuple[str, int, Alteration]]:
    """Yield the name of each, how many amounts it has, and its function."""
    wire, gas, data = law.wire, law.data.surroundings, law.data

    def at_pressures(pressure_pa: Floats) -> Floats:
        return law.factors_for(wire, replace(gas, pressure_pa=pressure_pa))

    def gauge_zero(amounts: Floats) -> Floats:
        return at_pressures(data.pressure_pa - _zero_pa(law, amounts[0]))

    def gauge_factor(amounts: Floats) -> Floats:
        return at_pressures(data.pressure_pa / math.exp(amounts[0]))

    def diameter(amounts: Floats) -> Floats:
        other = replace(wire, diameter_m=wire.diameter_m * math.exp(amounts[0]))
        return law.factors_for(other, gas)

    def other_gas(name: GasName, amounts: Floats) -> Floats:
        return law.factors_for(wire, Gas(data.pressure_pa, name, gas.temperature_k))

    def trend(along: Floats, amounts: Floats) -> Floats:
        logarithms = np.log(along)
        share = (logarithms - logarithms.mean()) / np.ptp(logarithms)
        return np.exp(amounts[0] + amounts[1] * share)

    yield AS_STATED, 0, lambda amounts: np.ones(len(data.mode))
    yield UNIFORM, 1, law.scaled
    for name in GASES:
        if name != data.gas:
            yield name, 0, partial(other_gas, name)
    yield GAUGE_ZERO, 1, gauge_zero
    yield GAUGE_FACTOR, 1, gauge_factor
    yield DIAMETER, 1, diameter
    yield WITH_PRESSURE, 2, partial(trend, data.pressure_pa)
    if data.mode_index.any():
        yield WITH_MODE, 2, partial(trend, data.mode)


def _zero_pa(law: Law, amount: float) -> float:
    """Return the gauge's zero at which the lowest pressure is exp(amount) times its reading."""
    return -float(law.data.pressure_pa.min()) * math.expm1(amount)


def departure_of(law: Law, fitted: list[Hypothesis]) -> Departure:
    """Describe the departure from this law, from the hypotheses that were fitted."""
    own = [one for one in fitted if one.law is law and one.name != AS_STATED]
    best = min(own, key=lambda one: one.score)
    # A uniform departure is the plainest, so another shape must beat it as it would beat none.
    margins = {one.name: PENALTY if one.name == UNIFORM else DECISIVE for one in own}
    good = {one.name: one for one in own if one.score < best.score + margins[one.name]}
    faults = tuple(filter(None, map(_fault, good.values())))
    if best.name in GASES:  # It fits with nothing adjusted, where the others match only by design.
        faults = tuple(fault for fault in faults if fault.name in GASES)
    if UNIFORM in good:
        scale = float(good[UNIFORM].factors[0])
        return Departure(shape=UNIFORM, lowest=scale, highest=scale, faults=faults)
    data = law.data
    by_pressure = np.argsort(np.argsort(group_means(data.pressure_pa, pressure_index(data))))
    ends = {
        WITH_PRESSURE: group_means(best.factors, by_pressure[pressure_index(data)])[[0, -1]],
        WITH_MODE: group_means(best.factors, data.mode_index)[[0, -1]],
    }
    shape = max(ends, key=lambda name: np.ptp(ends[name]))
    lowest, highest = ends[shape].tolist()
    return Departure(shape=shape, lowest=lowest, highest=highest, faults=faults)


def _fault(hypothesis: Hypothesis) -> Fault | None:
    name, wire = hypothesis.name, hypothesis.law.wire
    if name in GASES:
        return Fault(name)
    amount = min(max(float(hypothesis.amounts[0]), -LARGEST_AMOUNT), LARGEST_AMOUNT)
    if name == GAUGE_ZERO:
        return Fault(name, _zero_pa(hypothesis.law, amount))
    if name == GAUGE_FACTOR:
        return Fault(name, math.exp(amount))
    if abs(amount) > math.log(LARGEST_MISTAKE):
        return None
    if name == DIAMETER:
        return Fault(name, wire.diameter_m * math.exp(amount))
    if name == UNIFORM:  # The gas's damping goes as one over the wire's density.
        return Fault(DENSITY, wire.density_kg_m3 / math.exp(amount))
    return None
