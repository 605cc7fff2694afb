"""How well a campaign's inputs are known, and what an error in each does to the gas's effect."""

import math
from dataclasses import asdict, dataclass, replace

from analysis.arrays import Complexes, Floats
from analysis.physics.damping import in_gas
from analysis.physics.gases import Gas
from analysis.physics.materials import Wire

LENGTH, DIAMETER, DENSITY, GAUGE, TEMPERATURE, SLIP, ENDS = SOURCES = (
    "length",
    "diameter",
    "density",
    "gauge",
    "temperature",
    "slip",
    "ends",
)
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


EXACT = Uncertainty(length_m=0, diameter_m=0, density_kg_m3=0, gauge=0, temperature_k=0, slip=0)


@dataclass(frozen=True, eq=False)
class GasEffect:
    """Eigenvalues in the gas, and their change if an input is one deviation higher than stated."""

    eigenvalues: Complexes
    changes: dict[str, Complexes]

    def adjusted(self, pulls: dict[str, float]) -> Complexes:
        """With each input moved by that many deviations."""
        return self.eigenvalues + sum(pull * self.changes[name] for name, pull in pulls.items())


def gas_effect(wire: Wire, gas: Gas, omega: Floats, slip: float, sd: Uncertainty) -> GasEffect:
    """`omega` is in vacuum. It is measured, so the wire's length has no say here."""
    thicker = replace(wire, diameter_m=wire.diameter_m + NUDGE * sd.diameter_m)
    denser = replace(wire, density_kg_m3=wire.density_kg_m3 + NUDGE * sd.density_kg_m3)
    higher = replace(gas, pressure_pa=gas.pressure_pa * (1 + NUDGE * sd.gauge))
    warmer = replace(gas, temperature_k=gas.temperature_k + NUDGE * sd.temperature_k)
    nudged = {
        DIAMETER: (sd.diameter_m, thicker, gas, slip),
        DENSITY: (sd.density_kg_m3, denser, gas, slip),
        GAUGE: (sd.gauge, wire, higher, slip),
        TEMPERATURE: (sd.temperature_k, wire, warmer, slip),
        SLIP: (sd.slip * slip, wire, gas, slip * (1 + NUDGE * sd.slip)),
    }
    stated = in_gas(wire, gas, omega, slip)
    changes = {
        name: (in_gas(other_wire, other_gas, omega, other_slip) - stated) / NUDGE
        for name, (deviation, other_wire, other_gas, other_slip) in nudged.items()
        if deviation
    }
    return GasEffect(stated, changes)
