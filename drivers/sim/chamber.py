"""A vacuum chamber that pumps, vents and leaks in finite time."""

import math

from analysis.physics import ATMOSPHERE_PA
from drivers.protocols import Clock

PUMP_S = 8.0  # time constants
VENT_S = 3.0
LOWEST_PA = 600.0


class Chamber:
    def __init__(self, clock: Clock, leak_pa_s: float) -> None:
        self._clock, self._leak_pa_s = clock, leak_pa_s
        self.jump_to(ATMOSPHERE_PA)

    @property
    def pressure_pa(self) -> float:
        elapsed = self._clock.seconds() - self._since_s
        if self._target_pa is None:
            target, rate = ATMOSPHERE_PA, self._leak_pa_s / ATMOSPHERE_PA
        else:
            target = self._target_pa
            rate = 1 / (PUMP_S if target < self._from_pa else VENT_S)
        return target + (self._from_pa - target) * math.exp(-rate * elapsed)

    def go_to(self, pressure_pa: float) -> None:
        """Pump or vent towards a pressure, as far as the pump can, and hold it there."""
        self._begin(self.pressure_pa, min(max(pressure_pa, LOWEST_PA), ATMOSPHERE_PA))

    def seal(self) -> None:
        """Close the valve and let the chamber leak up."""
        self._begin(self.pressure_pa, None)

    def jump_to(self, pressure_pa: float) -> None:
        self._begin(pressure_pa, pressure_pa)

    def _begin(self, from_pa: float, target_pa: float | None) -> None:
        self._since_s, self._from_pa, self._target_pa = self._clock.seconds(), from_pa, target_pa
