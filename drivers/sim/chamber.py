"""A vacuum chamber that pumps, vents and leaks in finite time."""

import math
from collections.abc import Callable

import scipy  # its slow parts load on first use

from analysis.physics import ATMOSPHERE_PA
from drivers.protocols import Clock

PUMP_S = 8.0  # time constants
VENT_S = 3.0
THERMAL_S = 60.0  # for the air and the wire to return to the temperature of the walls
LOWEST_PA = 600.0  # what the thesis's pump reached


class Chamber:
    def __init__(
        self,
        clock: Clock,
        leak_pa_s: float,
        vent_is_open: Callable[[], bool] = lambda: False,
        lowest_pa: float = LOWEST_PA,
    ) -> None:
        """While `vent_is_open`, no pump can hold a pressure."""
        self._clock, self._leak_pa_s, self._lowest_pa = clock, leak_pa_s, lowest_pa
        self._vent_is_open, self._venting = vent_is_open, False
        self._since_s, self._recent_pa = clock.seconds(), 0.0
        self._from_pa = ATMOSPHERE_PA
        self._target_pa: float | None = ATMOSPHERE_PA

    @property
    def pressure_pa(self) -> float:
        pressure_pa, venting = self.pressure_at(self._clock.seconds()), self._vent_is_open()
        if venting != self._venting:
            self._begin(pressure_pa, self._target_pa)
            self._venting = venting
        return pressure_pa

    def pressure_at(self, time_s: float) -> float:
        """The pressure at that time, if the valves stay as they are."""
        target, rate = self._course()
        return target + (self._from_pa - target) * math.exp(-rate * self._elapsed_s(time_s))

    def recent_change_pa(self, time_s: float) -> float:
        """The change whose heat has not yet left: q in dq/dt = dp/dt − q / THERMAL_S."""
        (target, rate), elapsed = self._course(), self._elapsed_s(time_s)
        # The convolution of two exponentials, in a form that holds when their rates are equal.
        slow, fast = sorted((rate, 1 / THERMAL_S))
        overlap = math.exp(-slow * elapsed) * scipy.special.exprel((slow - fast) * elapsed)
        gained = (target - self._from_pa) * rate * elapsed * overlap
        return self._recent_pa * math.exp(-elapsed / THERMAL_S) + gained

    def go_to(self, pressure_pa: float) -> None:
        """Pump or vent towards a pressure, as far as the pump can, and hold it there."""
        self._begin(self.pressure_pa, min(max(pressure_pa, self._lowest_pa), ATMOSPHERE_PA))

    def seal(self) -> None:
        """Close the valve and let the chamber leak up."""
        self._begin(self.pressure_pa, None)

    def jump_to(self, pressure_pa: float) -> None:
        """Be at that pressure, with no pumping and so no change of temperature."""
        self._begin(pressure_pa, pressure_pa)

    def _begin(self, from_pa: float, target_pa: float | None) -> None:
        now = self._clock.seconds()
        self._recent_pa = self.recent_change_pa(now)
        self._since_s, self._from_pa, self._target_pa = now, from_pa, target_pa

    def _course(self) -> tuple[float, float]:
        """The pressure that it tends to, and the rate in 1/s."""
        if self._venting:
            return ATMOSPHERE_PA, 1 / VENT_S
        if self._target_pa is None:
            return ATMOSPHERE_PA, self._leak_pa_s / ATMOSPHERE_PA
        return self._target_pa, 1 / (PUMP_S if self._target_pa < self._from_pa else VENT_S)

    def _elapsed_s(self, time_s: float) -> float:
        return max(time_s - self._since_s, 0.0)  # in real time, a recording lags the clock
