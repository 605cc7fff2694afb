"""How well a campaign's inputs are known, and what an error in each does to the gas's effect."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.physics.damping import in_gas
from analysis.physics.gases import Gas
from analysis.physics.materials import Wire

LENGTH, DIAMETER, DENSITY, GAUGE, TEMPERATURE, SLIP, ENDS, AMPLITUDE = SOURCES = (
    "length",
    "diameter",
    "density",
    "gauge",
    "temperature",
    "slip",
    "ends",
    "amplitude",
)
Pulls = dict[str, float]  # by source: how far an input is from what was stated, in deviations
STRAINED = 3.5  # deviations. One of ten honest inputs is pulled so far in one campaign of 200
LARGEST_SHARE = 0.5  # past which an error is no small correction
NUDGE = 0.01  # of a deviation: small enough to give a slope, however wide the deviation


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """One standard deviation of each input. The error is the same throughout a campaign."""

    length_m: float = 1e-3  # a steel rule, and where in its collet the wire is held
    diameter_m: float = 2e-6  # a micrometer
    density_kg_m3: float = 30.0  # a handbook's value for a steel
    gauge: float = 0.01  # a share of the reading: a diaphragm gauge with no fresh calibration
    temperature_k: float = 2.0  # a room with no thermostat
    slip: float = 0.1  # a share of β, which depends on how the wire reflects molecules

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 <= value < math.inf:
                raise ValueError(f"The uncertainty of {name} must be zero or more, not {value}.")
        if max(self.gauge, self.slip) > LARGEST_SHARE:
            raise ValueError(f"gauge and slip are shares of at most {LARGEST_SHARE}: 0.01 is 1 %.")


EXACT = Uncertainty(length_m=0, diameter_m=0, density_kg_m3=0, gauge=0, temperature_k=0, slip=0)


@dataclass(frozen=True, eq=False)
class GasEffect:
    """Eigenvalues in the gas, and a plane that touches them as a function of the inputs."""

    eigenvalues: Complexes  # with the inputs as they are stated
    intercept: Complexes  # the plane's value there
    changes: dict[str, Complexes]  # its slopes, for one deviation of each input

    def adjusted(self, pulls: Pulls) -> Complexes:
        """With each input moved by that many deviations."""
        if not pulls:
            return self.eigenvalues
        moves = (pulls.get(name, 0.0) * change for name, change in self.changes.items())
        return self.intercept + sum(moves)


def gas_effect(
    wire: Wire, gas: Gas, omega: Floats, slip: float, sd: Uncertainty, centre: Pulls
) -> GasEffect:
    """The plane touches where the inputs have the pulls of `centre`. `omega` is in vacuum: it is
    measured, so the wire's length has no say here."""
    shares = {
        DIAMETER: sd.diameter_m / wire.diameter_m,
        DENSITY: sd.density_kg_m3 / wire.density_kg_m3,
        GAUGE: sd.gauge,
        TEMPERATURE: sd.temperature_k / gas.temperature_k,
        SLIP: sd.slip if slip else 0.0,
    }

    def at(pulls: Pulls) -> Complexes:
        """By factors, so that no pull makes an input negative."""
        factors = {name: np.exp(pulls.get(name, 0.0) * share) for name, share in shares.items()}
        other_wire = replace(
            wire,
            diameter_m=wire.diameter_m * factors[DIAMETER],
            density_kg_m3=wire.density_kg_m3 * factors[DENSITY],
        )
        kelvins = gas.temperature_k * factors[TEMPERATURE]
        other_gas = Gas(gas.pressure_pa * factors[GAUGE], gas.name, kelvins)
        return in_gas(other_wire, other_gas, omega, slip * factors[SLIP])

    stated = at({})
    touching = at(centre) if centre else stated
    changes = {
        name: (at(centre | {name: centre.get(name, 0.0) + NUDGE}) - touching) / NUDGE
        for name, share in shares.items()
        if np.any(share)
    }
    back = sum(centre.get(name, 0.0) * change for name, change in changes.items())
    return GasEffect(stated, touching - back, changes)
