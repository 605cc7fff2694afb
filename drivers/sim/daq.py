"""The simulated DAQ: 16 bits, clipping, and a second channel that lags the first."""

import math

import numpy as np

from drivers.errors import DaqError
from drivers.protocols import BLOCK_S, Blocks, Floats, Timing
from drivers.sim.gaps import lose_samples
from drivers.sim.string import STRETCH
from drivers.sim.world import World

OUTPUT_RANGE_V = 10.0


class SimDaq:
    identity = "simulated DAQ"
    simulated = True

    def __init__(
        self, world: World, rate_hz: float = 100e3, range_v: float = 5.0, channels: int = 2
    ) -> None:
        self._world, self._step_v = world, range_v / 2**15
        self.timing = Timing(
            rate_hz=rate_hz,
            output_rate_hz=rate_hz,
            skew_s=min(5e-6, 0.5 / rate_hz) if channels > 1 else 0.0,
            scaling=((0.0, self._step_v),) * channels,
            output_limit_v=OUTPUT_RANGE_V,
        )
        self.closed = False
        self.coil_off()

    def shot(self, samples: int, drive_v: Floats | None = None) -> Blocks:
        return self._record(samples, np.zeros(1) if drive_v is None else drive_v)

    def stream(self) -> Blocks:
        return self._record(math.inf, np.zeros(1))

    def read_slow(self, channel: str) -> float:
        self._check()
        return self._world.slow_volts(channel)

    def coil_off(self) -> None:
        self._check_link()
        self._world.coil_v = 0.0

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self.coil_off()

    def _record(self, samples: float, drive_v: Floats) -> Blocks:
        block = STRETCH * math.ceil(BLOCK_S * self.timing.rate_hz / STRETCH)
        try:
            self._check()
            if not np.all(np.abs(drive_v) <= OUTPUT_RANGE_V):
                raise DaqError(f"The drive is outside the output's ±{OUTPUT_RANGE_V:g} V.")
            self._world.begin(self.timing.rate_hz, self.timing.skew_s)
            gaps = self._world.surroundings.gaps
            taken = done = 0  # samples of the world, and those of them that were delivered
            while done < samples:
                self._check_link()
                count = int(min(block, samples - done))
                if gaps.per_minute:  # more may be needed, and the world moves in whole stretches
                    count += -count % STRETCH
                volts = self._world.advance(
                    drive_v.take(np.arange(taken, taken + count), mode="clip")
                )
                if gaps.per_minute:
                    volts = lose_samples(volts, gaps, taken, self.timing.rate_hz)
                    volts = volts[: int(min(count, samples - done))]
                self._check()
                if self._world.faults.strikes("daq-overflow"):
                    raise DaqError("The simulated DAQ's buffer overflowed, so samples were lost.")
                taken, done = taken + count, done + len(volts)
                volts = volts[:, : len(self.timing.scaling)]
                yield np.clip(np.rint(volts / self._step_v), -(2**15), 2**15 - 1).astype(np.int16)
        finally:
            if drive_v.any():
                self.coil_off()

    def _check(self) -> None:
        if self.closed:
            raise DaqError("The DAQ has been closed.")
        self._check_link()

    def _check_link(self) -> None:
        if self._world.faults.strikes("daq-unplugged"):
            self._world.coil_v = 0.0  # it has lost its power too, which nobody can ask it
            raise DaqError("The simulated DAQ is unplugged. Check its USB cable and power.")
        if self._world.faults.strikes("daq-dropout"):
            raise DaqError("The simulated DAQ's USB link has dropped out. Check its cable.")
