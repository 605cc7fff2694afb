"""Reading the gauge between jobs, and remembering what it read."""

import math
import time
from collections import deque

import numpy as np

from drivers import GaugeError
from drivers.protocols import Floats
from labapp.acquire.rig import Rig

EVERY_S, FAULTY_EVERY_S = 1.0, 10.0
KEPT_EVERY_S = 0.5
MOST_KEPT = 20_000  # five hours of idling, or a night of shots


class GaugePoll:
    """A fault is told once, and stops nothing. A typed or stated pressure is not polled."""

    def __init__(self) -> None:
        self._due_at, self.fault = 0.0, ""

    def read_if_due(self, rig: Rig) -> None:
        if time.monotonic() < self._due_at or not rig.chamber.has_gauge:
            return
        try:
            rig.chamber.read_once()
            self.fault = ""
        except GaugeError as error:
            if not self.fault:
                rig.operator.tell("warning", str(error))
            self.fault = str(error)
        self._due_at = time.monotonic() + (FAULTY_EVERY_S if self.fault else EVERY_S)


class PressureHistory:
    def __init__(self) -> None:
        self._rows: deque[tuple[float, float, float]] = deque(maxlen=MOST_KEPT)

    def add(self, pressure_pa: float, setpoint_pa: float | None) -> None:
        """The newest is always kept, and the older ones are thinned."""
        now = time.monotonic()
        if len(self._rows) > 1 and self._rows[-1][0] - self._rows[-2][0] < KEPT_EVERY_S:
            self._rows.pop()
        self._rows.append((now, pressure_pa, setpoint_pa or math.nan))

    def latest(self) -> tuple[float, float] | None:
        """Its age in seconds, and its pascals."""
        if not self._rows:
            return None
        then, pressure_pa, _ = self._rows[-1]
        return time.monotonic() - then, pressure_pa

    def last(self, seconds: float = math.inf) -> Floats:
        """Three rows: the time from now, the pressure, and the setpoint or NaN."""
        now, rows = time.monotonic(), []
        for then, pressure_pa, setpoint_pa in reversed(self._rows):
            if now - then > seconds:
                break
            rows.append((then - now, pressure_pa, setpoint_pa))
        return np.reshape(rows[::-1], (-1, 3)).T
