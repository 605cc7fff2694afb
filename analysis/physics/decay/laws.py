"""A law of the gas, as a model of a campaign's decay rates with a free loss for every mode:

    decay rate = a(n) + the gas's damping

A real string's loss in vacuum, a(n), is no smooth function of the mode's number, because its
supports resonate. So a test of the gas must not rest on a law for it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.physics.damping import in_gas
from analysis.physics.decay.scatter import LinearModel, RateErrors, Scatter, indicators
from analysis.physics.gases import Gas
from analysis.physics.materials import Wire
from analysis.physics.observations import Observations
from analysis.physics.regression import side_by_side
from analysis.physics.uncertainty import (
    AMPLITUDE,
    STRAINED,
    GasEffect,
    Pulls,
    Uncertainty,
    gas_effect,
)

LIN, RAREFIED = "Lin", "rarefied"
SLIPS = {LIN: 0.0, RAREFIED: 1.0}
# The amounts of an alteration are logarithms, so these are all shares.
NUDGE = 1e-4  # gives a slope
NEARLY_LINEAR = 5e-3  # A step this small leaves an error of a part in 1e5.
LONGEST_STEP = 0.7  # A longer one might overshoot.
LARGEST_AMOUNT = 5.0  # This is a factor of 150.
MOST_STEPS = 12
Alteration = Callable[[Floats], Floats]  # From its amounts, the factor on each of the gas's rates.


@dataclass(frozen=True, eq=False)
class Altered:
    """A law with an alteration, made linear about the amounts that fit best.

    The model's parameters are the changes of the amounts, and then each mode's vacuum loss.
    """

    model: LinearModel
    amounts: Floats
    factors: Floats  # on the gas's rates, at those amounts
    slopes: Floats  # (rates, amounts): of the factors


@dataclass(frozen=True, eq=False)
class Law:
    """What one law predicts for each of a campaign's eigenvalues."""

    name: str
    wire: Wire
    data: Observations
    omega: Floats  # in vacuum
    effect: GasEffect
    centre: Pulls  # about which the effect is taken as linear in the inputs

    @cached_property
    def rates(self) -> Floats:
        return -self.effect.intercept.real

    def inputs(self, factors: Floats | float = 1.0) -> dict[str, Floats]:
        """Return what one deviation of each input adds to the rates, if the gas's damping is
        multiplied by `factors`."""
        columns = {name: -factors * change.real for name, change in self.effect.changes.items()}
        if self.data.hidden_excess is not None:
            columns[AMPLITUDE] = self.data.hidden_excess
        return columns

    def factors_for(self, wire: Wire, gas: Gas) -> Floats:
        """Return the gas's rates for another wire or gas, over those for the stated ones."""
        other = in_gas(wire, gas, self.omega, SLIPS[self.name])
        return other.real / self.effect.eigenvalues.real

    def scaled(self, amounts: Floats) -> Floats:
        """The alteration that multiplies all the gas's rates by one factor."""
        return np.full(len(self.omega), np.exp(amounts[0]))

    def altered(self, alteration: Alteration, count: int, errors: RateErrors) -> Altered:
        """Fit an alteration that has `count` amounts, by the method of Gauss and Newton."""
        amounts, by_mode = np.zeros(count), indicators(self.data.mode_index)
        for _ in range(MOST_STEPS):
            factors = alteration(amounts)
            nudged = [alteration(amounts + NUDGE * unit) - factors for unit in np.eye(count)]
            slopes = side_by_side(nudged, len(factors)) / NUDGE
            model = LinearModel(
                target=self.data.decay_rate - factors * self.rates,
                free=np.hstack([slopes * self.rates[:, None], by_mode]),
                inputs=self.inputs(factors),
            )
            found = Altered(model, amounts, factors, slopes)
            step = errors.solve(model).free[:count] if count else amounts
            longest = np.abs(step).max(initial=0)
            if longest < NEARLY_LINEAR or np.abs(amounts).max() > LARGEST_AMOUNT:
                break
            amounts = amounts + step * min(LONGEST_STEP / longest, 1)
        return found


def law_for(name: str, wire: Wire, data: Observations, sd: Uncertainty) -> Law:
    """Return the law's prediction, made linear in the inputs about where the data put them."""
    omega, gas, slip = data.in_vacuum(wire, SLIPS[name]), data.surroundings, SLIPS[name]
    law = Law(name, wire, data, omega, gas_effect(wire, gas, omega, slip, sd, {}), {})
    if not data.tests_the_gas or not law.effect.changes:
        return law
    model = LinearModel(data.decay_rate - law.rates, indicators(data.mode_index), law.inputs())
    solution = RateErrors(data, law.rates, Scatter()).solve(model)
    if max(map(abs, solution.pulls.values())) > STRAINED:  # Then something else is wrong.
        return law
    centre = solution.pulls
    return replace(law, effect=gas_effect(wire, gas, omega, slip, sd, centre), centre=centre)
