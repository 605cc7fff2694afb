"""The coil's output, which holds its last value when a task stops."""

from collections.abc import Iterator
from contextlib import contextmanager

import nidaqmx
import numpy as np
from nidaqmx.system import Device

from drivers.errors import UnfitDaq
from drivers.ni.capabilities import Capabilities, survey
from drivers.ni.tasks import FILTER_SAMPLES, new_task
from drivers.protocols import Floats

NEEDS_A_CLOCK = (-200758, -200077, -200452)  # how a single value, with no clock, may be refused
ZEROING_TIMEOUT_S = 2.0


class Output:
    def __init__(self, device: Capabilities, channel: str) -> None:
        if not device.output_ranges_v:
            others = ", ".join(str(other) for other in survey() if other.plays_waveforms)
            cure = f"Name one that has as device under [coil]: {others}." if others else ""
            raise UnfitDaq(f"{device} has no analog output to drive the coil. {cure}".strip())
        if channel not in device.outputs:
            raise UnfitDaq(
                f"{device} has no such channel as {channel}: it has {', '.join(device.outputs)}. "
                "Mend channel under [coil]."
            )
        self.device, self._channel = device, f"{device.name}/{channel}"
        self.range_v = max(device.output_ranges_v, key=lambda ends: ends[1] - ends[0])
        self.is_filtered = False  # a delta-sigma converter, which takes nothing without its clock
        self.unclosed: list[str] = []  # why tasks of ours may still hold the output

    def write_zero(self) -> None:
        if not self.is_filtered:
            try:
                with self._task() as task:
                    task.write(0.0)
            except nidaqmx.errors.DaqError as error:
                if error.error_code not in NEEDS_A_CLOCK or not self.device.plays_waveforms:
                    raise
                self._play_zeros()
                self.is_filtered = True
        else:
            self._play_zeros()
        self.unclosed.clear()

    def reset(self) -> None:
        Device(self.device.name).reset_device()

    def padded(self, waveform: Floats) -> Floats:
        """Long enough for its end to come through a filter; and even, as some devices need."""
        more = FILTER_SAMPLES if self.is_filtered else 0
        return np.pad(np.asarray(waveform, float), (0, more + len(waveform) % 2), mode="edge")

    @contextmanager
    def clocked(self, samples: int, rate_hz: float) -> Iterator[nidaqmx.Task]:
        """A task for a waveform, at the nearest rate that the device has."""
        if self.device.output_rates_hz is None:
            raise UnfitDaq(f"{self.device} has no clock for its output, so it cannot play a drive.")
        least_hz, most_hz = self.device.output_rates_hz
        with self._task() as task:
            asked_hz = min(max(rate_hz, least_hz), most_hz)
            task.timing.cfg_samp_clk_timing(asked_hz, samps_per_chan=samples)
            yield task

    def _play_zeros(self) -> None:
        zeros = np.zeros(2 * FILTER_SAMPLES)
        with self.clocked(len(zeros), np.inf) as task:
            task.write(zeros, auto_start=False)
            task.start()
            task.wait_until_done(timeout=ZEROING_TIMEOUT_S)

    @contextmanager
    def _task(self) -> Iterator[nidaqmx.Task]:
        low_v, high_v = self.range_v
        with new_task(self.unclosed) as task:
            task.ao_channels.add_ao_voltage_chan(self._channel, min_val=low_v, max_val=high_v)
            yield task
