"""Hum from the mains: one waveform, repeated at a frequency that wanders."""

import numpy as np

from drivers.protocols import Floats

MAINS_HZ = 50.0
HARMONICS = 39
WANDER_HZ = 0.03  # rms
WANDER_PERIODS_S = np.array([11.0, 29.0, 71.0])  # primes, so the pattern takes hours to repeat
TABLE = 8192  # points in a cycle; interpolation is then right to 1e-4 in the highest harmonic


class Mains:
    """The fundamental's amplitude is `size_v`, and harmonic k has 1/√k of it."""

    def __init__(self, random: np.random.Generator, size_v: float) -> None:
        self._numbers = np.arange(1, HARMONICS + 1)
        phases = random.uniform(0, 2 * np.pi, (2, HARMONICS))
        self._lines = size_v / np.sqrt(self._numbers) * np.exp(1j * phases)
        self._wander_phases = random.uniform(0, 2 * np.pi, (len(WANDER_PERIODS_S), 1))
        self._cycle = np.linspace(0, 1, TABLE + 1)
        self._waveforms: dict[float, Floats] = {}  # by sample rate

    def volts(self, times_s: Floats, rate_hz: float) -> Floats:
        """Shape (2, samples)."""
        within = self._cycles(times_s) % 1
        return np.array([np.interp(within, self._cycle, row) for row in self._waveform(rate_hz)])

    def _cycles(self, times_s: Floats) -> Floats:
        """The integral of a frequency that is 50 Hz plus a few slow cosines of equal size."""
        omegas = 2 * np.pi / WANDER_PERIODS_S
        swing_hz = WANDER_HZ * np.sqrt(2 / len(omegas))
        wander = np.sin(np.outer(omegas, times_s) + self._wander_phases)
        return MAINS_HZ * times_s + (swing_hz / omegas) @ wander

    def _waveform(self, rate_hz: float) -> Floats:
        if rate_hz not in self._waveforms:
            lines = self._lines * (self._numbers * MAINS_HZ < rate_hz / 2)
            tones = np.exp(2j * np.pi * np.outer(self._numbers, self._cycle))
            self._waveforms[rate_hz] = (lines @ tones).real
        return self._waveforms[rate_hz]
