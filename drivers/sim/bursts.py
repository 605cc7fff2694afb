"""Short bursts that add to a record: electrical spikes, and thumps on the table."""

import math
from collections.abc import Callable

import numpy as np

from drivers.protocols import Floats
from drivers.sim.background import TABLE_HZ
from drivers.sim.events import Arrivals

SPIKE_S = 1e-3
THUMP_S = 0.3
THUMP_NOISE_M = 5e-6  # rms at its height: several times the detector's noise
THUMP_SWAY_M = 15e-6  # more than the string moves, but well inside the calibrated range

Shape = Callable[[np.random.Generator, float], Floats]


def spike(random: np.random.Generator, rate_hz: float) -> Floats:
    """(2, samples) of hash, with a peak of 1 in each channel."""
    values = random.uniform(-1, 1, (2, math.ceil(SPIKE_S * rate_hz)))
    return values / np.abs(values).max(axis=1, keepdims=True)


def thump(random: np.random.Generator, rate_hz: float) -> Floats:
    """(2, samples) of metres: a rattle, and the table's sway, which swell and die together."""
    t = np.arange(round(THUMP_S * rate_hz)) / rate_hz
    phases = 2 * np.pi * (np.outer(TABLE_HZ, t) + random.random((2, 1)))
    motion_m = THUMP_SWAY_M * np.sin(phases) + random.normal(0, THUMP_NOISE_M, phases.shape)
    return motion_m * np.sin(np.pi * t / THUMP_S)


class Bursts:
    """The bursts of one recording. One that outlasts its block goes on in the next."""

    def __init__(self, arrivals: Arrivals, shape: Shape, rate_hz: float) -> None:
        self._arrivals, self._shape, self._rate_hz = arrivals, shape, rate_hz
        self._ahead = np.zeros((2, 0))

    def block(self, first: int, count: int) -> Floats:
        """Shape (2, count), from sample `first` on."""
        self._extend_to(count)
        for start in self._arrivals.among(first, count, self._rate_hz):
            burst = self._shape(self._arrivals.random, self._rate_hz)
            stop = start + burst.shape[1]
            self._extend_to(stop)
            self._ahead[:, start:stop] += burst
        block, self._ahead = self._ahead[:, :count], self._ahead[:, count:]
        return block

    def _extend_to(self, samples: int) -> None:
        self._ahead = np.pad(self._ahead, ((0, 0), (0, max(samples - self._ahead.shape[1], 0))))
