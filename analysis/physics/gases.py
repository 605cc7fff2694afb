"""The gas around the wire: its density, viscosity and mean free path.

Each gas's viscosity at 1 bar and its second virial coefficient are quadratics, fitted to CoolProp
from 230 to 400 K. The virial term matters only for CO₂, which is 0.5 % denser than an ideal gas.
"""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from analysis.physics.materials import ATMOSPHERE_PA, ROOM_K, Air

GasName = Literal["air", "nitrogen", "helium", "argon", "co2"]
GASES: tuple[GasName, ...] = get_args(GasName)
THESIS_AIR = "the thesis's air"  # what a gas with no name is called
GAS_CONSTANT = 8.314462618  # J/(mol K)
COLDEST_K, HOTTEST_K = 230.0, 400.0  # the range of the fits


@dataclass(frozen=True)
class Properties:
    molar_mass_kg: float
    viscosity_pa_s: float  # at ROOM_K
    viscosity_powers: tuple[float, float]  # ln(μ/μ₀) = a x + b x², with x = ln(θ/ROOM_K)
    virial_cm3_mol: tuple[float, float, float]  # a polynomial in ROOM_K/θ, highest power first


PROPERTIES: dict[GasName, Properties] = {
    "air": Properties(28.9655e-3, 18.205e-6, (0.7838, -0.0773), (-11.22, -37.26, 39.44)),
    "nitrogen": Properties(28.0135e-3, 17.532e-6, (0.7759, -0.0891), (-11.14, -36.83, 42.12)),
    "helium": Properties(4.0026e-3, 19.618e-6, (0.6831, 0.0149), (-1.53, 4.32, 9.08)),
    "argon": Properties(39.948e-3, 22.306e-6, (0.8372, -0.0833), (-11.77, -38.54, 33.75)),
    "co2": Properties(44.0098e-3, 14.676e-6, (0.9569, -0.0613), (-179.92, 58.75, -7.22)),
}


@dataclass(frozen=True)
class Gas:
    """A gas by its name; or, with none, the thesis's `Air`.

    The pressure and the temperature are numbers, or arrays for many states at once.
    """

    pressure_pa: Any
    name: GasName | None = None
    temperature_k: Any = ROOM_K

    def __post_init__(self) -> None:
        if self.name is not None and self.name not in GASES:
            raise ValueError(f"The gas must be one of {', '.join(GASES)}, not {self.name!r}.")
        if not np.all(np.isfinite(self.pressure_pa) & (self.pressure_pa >= 0)):
            raise ValueError(f"A pressure must be zero or more, not {self.pressure_pa} Pa.")
        if not np.all(np.isfinite(self.temperature_k) & (self.temperature_k > 0)):
            raise ValueError(f"A temperature must be above zero, not {self.temperature_k} K.")

    @property
    def density_kg_m3(self) -> Any:
        if self.name is None:
            at_one_atmosphere = Air(ATMOSPHERE_PA).density_kg_m3 * ROOM_K / self.temperature_k
            return at_one_atmosphere * self.pressure_pa / ATMOSPHERE_PA
        gas = PROPERTIES[self.name]
        virial_m3 = 1e-6 * np.polyval(gas.virial_cm3_mol, ROOM_K / self.temperature_k)
        pressure_times_volume = GAS_CONSTANT * self.temperature_k + virial_m3 * self.pressure_pa
        return gas.molar_mass_kg * self.pressure_pa / pressure_times_volume

    @property
    def viscosity_pa_s(self) -> Any:
        if self.name is None:
            return Air(ATMOSPHERE_PA).viscosity_pa_s
        gas, x = PROPERTIES[self.name], np.log(self.temperature_k / ROOM_K)
        a, b = gas.viscosity_powers
        return gas.viscosity_pa_s * np.exp(a * x + b * x**2)

    @property
    def mean_free_path_m(self) -> Any:
        return kinetic_free_path_m(self)


def gas_words(name: str | None) -> str:
    """Return the name of a gas as it is written in a sentence."""
    return (name or THESIS_AIR).replace("co2", "CO₂")


def kinetic_free_path_m(gas: Air | Gas) -> Any:
    """ℓ = (μ/p) √(πRθ/2M), the definition that the coefficients of slip go with."""
    with np.errstate(divide="ignore"):
        return gas.viscosity_pa_s * np.sqrt(
            np.divide(np.pi, 2 * gas.pressure_pa * gas.density_kg_m3)
        )
