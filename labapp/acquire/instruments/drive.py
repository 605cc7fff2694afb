"""The drive's waveform, and the limits that it must keep."""

from dataclasses import dataclass

import numpy as np

from drivers.protocols import Floats
from labapp.errors import LabError
from labapp.settings.rig import CoilSettings

LEAD_S = 0.1  # of quiet before the drive, which shows what still rings from the last shot
SAMPLES_A_CYCLE = 4  # the fewest that still make a rectified sine
TAIL = 16  # zeros after it, because the output holds its last value


@dataclass(frozen=True)
class Drive:
    """A half-wave rectified sine: the coil attracts the wire whatever the polarity."""

    frequency_hz: float
    volts: float
    seconds: float
    sweep_hz: float = 0.0  # the width of a linear sweep centred on the frequency
    lead_s: float = LEAD_S

    def waveform(self, rate_hz: float) -> Floats:
        t = np.arange(round(self.seconds * rate_hz)) / rate_hz
        cycles = self.frequency_hz * t + self.sweep_hz * t * (t / self.seconds - 1) / 2
        pulses = self.volts * np.maximum(np.sin(2 * np.pi * cycles), 0)
        return np.pad(pulses, (round(self.lead_s * rate_hz), TAIL))

    def check(self, limits: CoilSettings, rate_hz: float) -> None:
        if not 0 <= self.volts <= limits.max_v:
            raise LabError(
                f"A drive of {self.volts:g} V is outside the coil's 0 to {limits.max_v:g} V "
                "(max_v in the rig file, and the output's range)."
            )
        if not 0 < self.seconds <= limits.max_on_s:
            raise LabError(
                f"A drive of {self.seconds:g} s is outside the coil's 0 to {limits.max_on_s:g} s "
                "(max_on_s in the rig file)."
            )
        half_sweep = abs(self.sweep_hz) / 2
        if not 1 + half_sweep <= self.frequency_hz <= rate_hz / SAMPLES_A_CYCLE - half_sweep:
            raise LabError(
                f"A drive at {self.frequency_hz:g} Hz is outside 1 Hz to a quarter of the sample "
                f"rate, {rate_hz / SAMPLES_A_CYCLE:g} Hz."
            )
