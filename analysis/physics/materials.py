"""The wire and the air around it."""

import math
from dataclasses import asdict, dataclass

ATMOSPHERE_PA = 101325.0
ROOM_K = 293.15
INCH_M = 0.0254


@dataclass(frozen=True, kw_only=True)
class Wire:
    """A round wire under tension. The defaults are the rig's steel music wire."""

    length_m: float = (43 + 3 / 16) * INCH_M
    diameter_m: float = 381e-6
    density_kg_m3: float = 7850.0
    youngs_modulus_pa: float = 210e9
    tension_n: float = 119.9

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 < value < math.inf:
                raise ValueError(f"The wire's {name} must be positive, not {value}.")

    @property
    def radius_m(self) -> float:
        return self.diameter_m / 2

    @property
    def area_m2(self) -> float:
        return math.pi * self.radius_m**2

    @property
    def mass_per_length(self) -> float:
        """ρA in kg/m."""
        return self.density_kg_m3 * self.area_m2

    @property
    def bending_stiffness(self) -> float:
        """EI in N m²."""
        return self.youngs_modulus_pa * math.pi * self.radius_m**4 / 4

    @property
    def c2(self) -> float:
        """With hinged ends ω² = c2 n² + c4 n⁴."""
        return self.tension_n / self.mass_per_length * (math.pi / self.length_m) ** 2

    @property
    def c4(self) -> float:
        return self.bending_stiffness / self.mass_per_length * (math.pi / self.length_m) ** 4

    @property
    def inharmonicity(self) -> float:
        return self.c4 / self.c2

    @property
    def longitudinal_rad_s(self) -> float:
        """The first longitudinal mode."""
        return math.pi / self.length_m * math.sqrt(self.youngs_modulus_pa / self.density_kg_m3)


@dataclass(frozen=True)
class Air:
    """The thesis's air: an ideal gas of fixed viscosity. `Gas` has the real ones."""

    pressure_pa: float
    temperature_k: float = ROOM_K
    viscosity_pa_s: float = 18.6e-6

    def __post_init__(self) -> None:
        if not 0 <= self.pressure_pa < math.inf:
            raise ValueError(f"A pressure must be zero or more, not {self.pressure_pa} Pa.")
        if not (self.temperature_k > 0 and self.viscosity_pa_s > 0):
            raise ValueError("The air's temperature and viscosity must be positive.")

    @property
    def density_kg_m3(self) -> float:
        return 1.2 * self.pressure_pa / ATMOSPHERE_PA * ROOM_K / self.temperature_k

    @property
    def mean_free_path_m(self) -> float:
        return 68e-9 * ATMOSPHERE_PA / self.pressure_pa if self.pressure_pa else math.inf
