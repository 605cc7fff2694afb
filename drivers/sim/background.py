"""What the detectors read with the string at rest, in volts."""

import numpy as np
import scipy  # its slow parts load on first use

from drivers.protocols import Floats

WHITE_V = 0.014  # about 0.65 µm
HUM_HZ = 500.0
HUM_V = (0.008, 0.002)  # at multiples of 1000 Hz and of 500 Hz; both fall off with frequency
HUM_LINES = 24
TABLE_HZ = (19.0, 21.5)  # the table sways in x and in y
# Noise through a resonance: frequency for x and y, Q, and rms volts.
RESONANCES = (((14e3, 12e3), 6.0, 0.005), (TABLE_HZ, 15.0, 0.004))


class Background:
    def __init__(self, random: np.random.Generator, rate_hz: float, skew_s: float) -> None:
        self._random, self._rate_hz = random, rate_hz
        multiples = np.arange(1, HUM_LINES + 1)
        multiples = multiples[multiples * HUM_HZ < rate_hz / 2]
        self._omegas = 2 * np.pi * HUM_HZ * multiples
        phases = random.uniform(0, 2 * np.pi, (2, len(multiples))) + np.outer(
            [0, skew_s], self._omegas
        )
        self._lines = (
            np.where(multiples % 2, HUM_V[1], HUM_V[0]) * np.exp(1j * phases) / np.sqrt(multiples)
        )
        self._tones = np.zeros((2 * len(multiples), 0), np.float32)
        self._filters = []
        for frequencies, q, rms in RESONANCES:
            for channel, frequency in enumerate(frequencies):
                if frequency < 0.4 * rate_hz:
                    b, a = scipy.signal.iirpeak(frequency, q, fs=rate_hz)
                    gain = rms / np.sqrt(np.pi * frequency / q / rate_hz)
                    self._filters.append((channel, gain * b, a, np.zeros(2)))

    def volts(self, start_s: float, samples: int) -> Floats:
        """Shape (2, samples)."""
        if self._tones.shape[1] < samples:
            angles = np.outer(self._omegas, np.arange(samples) / self._rate_hz)
            self._tones = np.vstack([np.cos(angles), -np.sin(angles)]).astype(np.float32)
        lines = self._lines * np.exp(1j * self._omegas * start_s)
        hum = np.hstack([lines.real, lines.imag]).astype(np.float32) @ self._tones[:, :samples]
        white, shaking = self._random.standard_normal((2, 2, samples))
        total = WHITE_V * white + hum
        for channel, b, a, state in self._filters:
            rumble, state[:] = scipy.signal.lfilter(b, a, shaking[channel], zi=state)
            total[channel] += rumble
        return total
