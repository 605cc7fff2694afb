"""Faults on request."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from drivers.protocols import Clock

Fault = Literal[
    "daq-overflow",
    "daq-unplugged",
    "daq-dropout",
    "gauge-silent",
    "gauge-garbled",
    "amplifier-off",
    "detector-dead",
    "chamber-vented",
    "string-broken",
]


@dataclass
class _Planned:
    start_s: float
    end_s: float
    remaining: float


class Faults:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._planned: dict[Fault, _Planned] = {}

    def inject(
        self,
        fault: Fault,
        *,
        after_s: float = 0.0,
        times: int | None = None,
        for_s: float | None = None,
    ) -> None:
        """From `after_s` on, it strikes `times` times, or `for_s` long, or until it is cleared."""
        if fault not in get_args(Fault):
            raise ValueError(f"No fault is called {fault!r}. Choose from {get_args(Fault)}.")
        start_s = self._clock.seconds() + after_s
        end_s = math.inf if for_s is None else start_s + for_s
        self._planned[fault] = _Planned(start_s, end_s, math.inf if times is None else times)

    def clear(self) -> None:
        self._planned.clear()

    def strikes(self, fault: Fault) -> bool:
        planned = self._planned.get(fault)
        if planned is None or planned.remaining <= 0:
            return False
        if not planned.start_s <= self._clock.seconds() < planned.end_s:
            return False
        planned.remaining -= 1
        return True
