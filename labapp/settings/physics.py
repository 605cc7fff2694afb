"""The rig file's [string], [gas] and [uncertainty]: what the models are told."""

from typing import Any

from pydantic import Field, field_validator

from analysis.physics import GASES, ROOM_K, Gas, GasName, Uncertainty, Wire
from analysis.physics.gases import COLDEST_K, HOTTEST_K
from analysis.physics.uncertainty import LARGEST_SHARE
from labapp.errors import LabError
from labapp.settings.base import NotNegative, Positive, Section, as_value_error

_WIRE = Wire()
_SD = Uncertainty()
OTHER_NAMES: dict[str, GasName] = {
    "n2": "nitrogen",
    "he": "helium",
    "ar": "argon",
    "carbon dioxide": "co2",
}


def gas_named(text: str) -> GasName:
    """From a name or a formula, as a user types it."""
    names: dict[str, GasName] = {name: name for name in GASES}
    names |= OTHER_NAMES
    if (typed := text.strip().lower().replace("₂", "2")) not in names:
        raise LabError(f'The gas "{text}" is not known. Choose from {", ".join(GASES)}.')
    return names[typed]


def checked_temperature(kelvins: float) -> float:
    if not COLDEST_K <= kelvins <= HOTTEST_K:
        raise LabError(
            f"The temperature must be in kelvins, from {COLDEST_K:g} to {HOTTEST_K:g}, not "
            f"{kelvins:g}. 20 °C is {ROOM_K} K."
        )
    return float(kelvins)


class StringSettings(Section):
    length_m: float = Field(
        default=round(_WIRE.length_m, 7), gt=0.01, le=50, description="between the collets"
    )
    diameter_m: float = Field(default=_WIRE.diameter_m, ge=1e-6, le=0.01, description="of the wire")
    density_kg_m3: float = Field(
        default=_WIRE.density_kg_m3, ge=100, le=25e3, description="of the wire"
    )
    youngs_modulus_pa: float = Field(
        default=_WIRE.youngs_modulus_pa, ge=1e7, description="of the wire"
    )
    tension_n: Positive = Field(default=_WIRE.tension_n, description="to within about 10 %")

    @property
    def wire(self) -> Wire:
        return Wire(**self.model_dump())


class GasSettings(Section):
    name: GasName | None = Field(
        default=None, description=f"{', '.join(GASES)}; if left out, the thesis's air"
    )
    temperature_k: float = Field(default=ROOM_K, description="unless [daq] has a thermometer")

    @field_validator("name", mode="before")
    @classmethod
    def _known(cls, name: Any) -> GasName | None:
        with as_value_error():
            return None if name is None else gas_named(str(name))

    @field_validator("temperature_k")
    @classmethod
    def _in_range(cls, kelvins: float) -> float:
        with as_value_error():
            return checked_temperature(kelvins)

    @property
    def stated_k(self) -> float | None:
        """The temperature, unless the file says nothing of the gas at all."""
        return self.temperature_k if self.name or self.temperature_k != ROOM_K else None

    def at(self, pressure_pa: float) -> Gas:
        return Gas(pressure_pa, self.name, self.temperature_k)


class UncertaintySettings(Section):
    length_m: NotNegative = Field(
        default=_SD.length_m, le=0.1, description="each of these is one standard deviation"
    )
    diameter_m: NotNegative = Field(default=_SD.diameter_m, le=1e-3, description="of the wire")
    density_kg_m3: NotNegative = Field(
        default=_SD.density_kg_m3, le=2000, description="of the wire"
    )
    gauge: NotNegative = Field(
        default=_SD.gauge, le=LARGEST_SHARE, description="a share of the reading: 0.01 is 1 %"
    )
    temperature_k: NotNegative = Field(default=_SD.temperature_k, le=50, description="of the gas")
    slip: NotNegative = Field(
        default=_SD.slip, le=LARGEST_SHARE, description="a share of the rarefied gas's slip"
    )

    @property
    def deviations(self) -> Uncertainty:
        return Uncertainty(**self.model_dump())
