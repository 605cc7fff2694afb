"""Whether an Alicat talks in the unit that the rig file gives, as far as the gauge can tell.

Its numbers are in the device's own unit, which need not be the display's. With psi taken for mbar,
a setpoint of 25 mbar asks for 1.7 bar.
"""

from dataclasses import dataclass

from drivers.gauges.alicat.frames import Frame
from drivers.gauges.base import TORR_PA

UNITS_PA = {
    "mbar": 100.0,
    "psi": 6894.757293168,
    "Torr": TORR_PA,
    "kPa": 1000.0,
    "Pa": 1.0,
    "bar": 1e5,
    "atm": 101325.0,
    "mTorr": TORR_PA / 1000,
    "hPa": 100.0,
    "mmHg": 133.322387415,
}
AGREEMENT = 0.1  # two sensors differ by less, and Torr and mbar by a third
ZERO_ERROR_PA = 500.0  # 0.25 % of a range of 30 psi
FEWEST_DIGITS = 2 / AGREEMENT  # a smaller reading is too coarse to tell one unit from another
SAME_UNIT = 1e-3  # Torr and mmHg are one
GAUGE_PRESSURE = (
    "It talks in gauge pressure, and labapp needs absolute. Change its device units, or its "
    "control point, on its panel."
)
UNEXPLAINED = (
    "Check unit under [controller], that both are on the same chamber, and that the gauge is "
    "right at this pressure and in this gas."
)


@dataclass(frozen=True)
class Comparison:
    unit: str  # the rig file's
    listed: str  # the controller's own word for it, or ""
    frame: Frame
    gauge_pa: tuple[float, float]  # just before and just after the frame, the lower first

    def problem(self) -> str:
        """Why no setpoint may be sent; or nothing."""
        if self.listed.upper().endswith("G") and not _named(self.listed):
            return GAUGE_PRESSURE
        if listed := self._listed_unit():
            if abs(UNITS_PA[listed] / UNITS_PA[self.unit] - 1) > SAME_UNIT:
                return f'It talks in {self.listed}. Write unit = "{listed}" under [controller].'
            return "" if self._agrees(self.unit, ZERO_ERROR_PA) else UNEXPLAINED
        if self._is_over_range():
            return "" if self._agrees(self.unit) else UNEXPLAINED
        if abs(self.frame.pressure) >= FEWEST_DIGITS * self.frame.last_digit:
            if self._agrees(self.unit):
                return ""
            if likely := next((unit for unit in UNITS_PA if self._agrees(unit)), None):
                return f'It probably talks in {likely}. Write unit = "{likely}" under [controller].'
        if any(self._agrees_as_gauge_pressure(unit) for unit in UNITS_PA):
            return GAUGE_PRESSURE
        if AGREEMENT * self.gauge_pa[1] < ZERO_ERROR_PA:
            return (
                "That pressure is too low to prove its unit. Begin with the chamber above "
                f"{ZERO_ERROR_PA / AGREEMENT / 100:g} mbar."
            )
        return UNEXPLAINED

    def is_conclusive(self) -> bool:
        """A reading that is stuck at the top of its range proves no unit."""
        return bool(self._listed_unit()) or not self._is_over_range()

    def _is_over_range(self) -> bool:
        return "POV" in self.frame.flags

    def _listed_unit(self) -> str | None:
        """A last letter A says that it is absolute."""
        return _named(self.listed) or _named(self.listed.upper().removesuffix("A"))

    def _agrees(self, unit: str, allowed_pa: float = 0.0) -> bool:
        own_pa, (low_pa, high_pa) = self.frame.pressure * UNITS_PA[unit], self.gauge_pa
        if own_pa > (1 + AGREEMENT) * high_pa + allowed_pa:
            return False
        return self._is_over_range() or own_pa >= (1 - AGREEMENT) * low_pa - allowed_pa

    def _agrees_as_gauge_pressure(self, unit: str) -> bool:
        room_pa = UNITS_PA["atm"]
        own_pa = self.frame.pressure * UNITS_PA[unit]
        near_zero = abs(self.frame.pressure) < FEWEST_DIGITS * self.frame.last_digit
        fits = abs(own_pa + room_pa - self.gauge_pa[1]) < AGREEMENT * room_pa
        return fits and (own_pa < 0 or near_zero)


def _named(word: str) -> str | None:
    return next((unit for unit in UNITS_PA if unit.upper() == word.upper()), None)
