"""Disturbances that come at random moments, and the log of those in the latest recording."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Kind = Literal["gap", "spike", "thump", "knock"]


@dataclass(frozen=True)
class Event:
    kind: Kind
    time_s: float  # from the start of the recording, lost samples included


class Arrivals:
    """One kind of disturbance, as a Poisson process that runs while the DAQ records."""

    def __init__(self, kind: Kind, per_minute: float, random: np.random.Generator) -> None:
        self._kind, self.per_minute, self.random = kind, per_minute, random
        self.log: list[Event] = []

    def among(self, first: int, count: int, rate_hz: float) -> list[int]:
        """At which of `count` steps, from step `first` of the recording on, one comes."""
        if not self.per_minute:
            return []
        number = self.random.poisson(self.per_minute / 60 * count / rate_hz)
        steps: list[int] = sorted(self.random.integers(count, size=number).tolist())
        self.log += [Event(self._kind, (first + step) / rate_hz) for step in steps]
        return steps
