"""A resonance of the frame that holds the detector: a decaying tone that is not the string's."""

import numpy as np

from drivers.protocols import Floats

Q = 1000.0  # bolted metal; it rings for about a second
DIRECTION = np.radians(40)  # so that both detectors see it


class Frame:
    def __init__(self, frequency_hz: float, size_m: float) -> None:
        self._exponent = 2 * np.pi * frequency_hz * complex(-1 / (2 * Q), 1)
        self._blow = -1j * size_m  # it starts from where it is, with a new velocity
        self._amplitude, self._since_s = 0j, 0.0

    def motion_m(self, times_s: Floats, blows_s: list[float]) -> Floats:
        """x and y, shape (2, samples), if it is struck at `blows_s`."""
        motion = self._ringing(times_s)
        for blow_s in sorted(blows_s):
            left = self._amplitude * np.exp(self._exponent * (blow_s - self._since_s))
            self._amplitude, self._since_s = left + self._blow, blow_s
            later = times_s >= blow_s
            motion[later] = self._ringing(times_s[later])
        return np.outer([np.cos(DIRECTION), np.sin(DIRECTION)], motion)

    def _ringing(self, times_s: Floats) -> Floats:
        return (self._amplitude * np.exp(self._exponent * (times_s - self._since_s))).real
