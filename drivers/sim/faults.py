"""Faults on request."""

from dataclasses import dataclass
from typing import Literal, get_args

from drivers.protocols import Clock

Fault = Literal["daq-overflow", "daq-unplugged", "gauge-silent", "gauge-garbled", "string-broken"]


@dataclass
class _Planned:
    start_s: float
    remaining: float


class Faults:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._planned: dict[Fault, _Planned] = {}

    def inject(self, fault: Fault, *, after_s: float = 0.0, times: int | None = None) -> None:
        """From `after_s` on, make the fault strike `times` times, or until it is cleared."""
        if fault not in get_args(Fault):
            raise ValueError(f"No fault is called {fault!r}. Choose from {get_args(Fault)}.")
        remaining = float("inf") if times is None else times
        self._planned[fault] = _Planned(self._clock.seconds() + after_s, remaining)

    def clear(self) -> None:
        self._planned.clear()

    def strikes(self, fault: Fault) -> bool:
        planned = self._planned.get(fault)
        if planned is None or self._clock.seconds() < planned.start_s or planned.remaining <= 0:
            return False
        planned.remaining -= 1
        return True
