"""An NI DAQ, used by what it says that it can do. Written from NI's documentation.

The output holds its last value when a task stops, and the device has no watchdog. So 0 V is written
on connecting and on every way out of a shot. Only that write, and no reset, shows that it is off.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType
from nidaqmx.system import Device, System

from drivers.errors import DaqError, UnfitDaq
from drivers.ni.capabilities import capabilities_of
from drivers.ni.inputs import Inputs
from drivers.ni.messages import is_reserved, is_unroutable, own_words, translated
from drivers.ni.output import Output
from drivers.ni.tasks import FILTER_SAMPLES
from drivers.protocols import BLOCK_S, Blocks, Floats, Timing

USUAL_RATE_HZ = 100e3
READ_TIMEOUT_S = 0.4  # four blocks late is a fault, and an abort never waits longer
FIRST_READ_TIMEOUT_S = 2.0  # a USB device may be slow to start
STREAM_BUFFER_S = 10


def driver_version() -> str:
    with translated():
        return ".".join(map(str, System.local().driver_version))


def devices() -> dict[str, str]:
    """The model of each device that the driver knows, by its name. None of them is touched."""
    with translated():
        return {device.name: device.product_type for device in System.local().devices}


class NiDaq:
    def __init__(
        self,
        device: str = "Dev1",
        *,
        inputs: tuple[str, ...] = ("ai0", "ai1"),
        output: str = "ao0",
        rate_hz: float | None = None,
        range_v: float = 5.0,
        terminals: str = "differential",
        coupling: str = "dc",
        output_device: str | None = None,
    ) -> None:
        """Without `rate_hz`, it takes 100 kS/s or as near as it gets. Raises for a device that
        cannot do the job."""
        self._closed = False
        with translated():
            self._output = Output(capabilities_of(output_device or device), output)
            self._output.write_zero()  # with no reset to fall back on: it may be another's
            self._asked_hz = rate_hz or USUAL_RATE_HZ
            self._inputs = Inputs(
                capabilities_of(device), inputs, self._asked_hz, range_v, terminals, coupling
            )
            self.timing = self._timing(self._arm_once())
            cards = dict.fromkeys((self._inputs.device, self._output.device))
            self.simulated = any(card.simulated for card in cards)
            self.identity = "; ".join(
                f"NI {card.model.removeprefix('NI ')} {card.name}, "
                f"serial {Device(card.name).serial_num:X}"
                for card in cards
            )
        if rate_hz and rate_hz > self._inputs.most_rate_hz:
            raise UnfitDaq(
                f"{self._inputs.device} samples these inputs at {self._inputs.most_rate_hz:g} S/s "
                f"at most, not {rate_hz:g}. Lower rate_hz under [daq], or leave it out."
            )

    def shot(self, samples: int, drive_v: Floats | None = None) -> Blocks:
        self._check_open()
        try:
            with translated(), ExitStack() as tasks:
                ai = tasks.enter_context(self._inputs.task(AcquisitionType.FINITE, int(samples)))
                drive_s = None
                if drive_v is not None:
                    waveform = self._output.padded(drive_v)
                    ao = tasks.enter_context(self._armed(waveform))
                    drive_s = len(waveform) / self.timing.output_rate_hz
                ai.start()
                done = 0
                while done < samples:
                    timeout_s = READ_TIMEOUT_S if done else FIRST_READ_TIMEOUT_S
                    block = self._inputs.read(ai, min(self._block, samples - done), timeout_s)
                    done += len(block)
                    if drive_s is not None and done > drive_s * self.timing.rate_hz:
                        # An output that ran dry holds a voltage. Find out now, not in ten seconds.
                        ao.wait_until_done(timeout=READ_TIMEOUT_S)
                        drive_s = None
                    yield block
        finally:
            if drive_v is not None:
                self.coil_off()

    def stream(self) -> Blocks:
        self._check_open()
        buffer = int(STREAM_BUFFER_S * self.timing.rate_hz)
        with translated(), self._inputs.task(AcquisitionType.CONTINUOUS, buffer) as ai:
            ai.start()
            yield self._inputs.read(ai, self._block, FIRST_READ_TIMEOUT_S)
            while True:
                yield self._inputs.read(ai, self._block, READ_TIMEOUT_S)

    def read_slow(self, channel: str) -> float:
        self._check_open()
        with translated():
            return self._inputs.read_slow(channel)

    def coil_off(self) -> None:
        try:
            with translated():
                try:
                    self._output.write_zero()
                except nidaqmx.errors.DaqError as error:
                    if not self._may_reset(error):
                        raise
                    self._output.reset()  # which some families do without touching the output
                    self._output.write_zero()
        except DaqError as error:
            raise DaqError(
                f"{error} The coil could NOT be set to 0 V: switch off its amplifier."
            ) from error

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self.coil_off()

    @property
    def _block(self) -> int:
        return round(BLOCK_S * self.timing.rate_hz)

    def _check_open(self) -> None:
        if self._closed:
            raise DaqError("The DAQ has been closed.")

    @contextmanager
    def _armed(self, waveform: Floats) -> Iterator[nidaqmx.Task]:
        """The output, waiting for the inputs to start. A module's trigger is its chassis's."""
        inputs = self._inputs.device
        with self._output.clocked(len(waveform), self._asked_hz) as task:
            start = f"/{inputs.chassis or inputs.name}/ai/StartTrigger"
            task.triggers.start_trigger.cfg_dig_edge_start_trig(start)
            task.write(waveform, auto_start=False)
            task.start()
            yield task

    def _arm_once(self) -> float:
        """With zeros, since a trigger is routed only then. Returns the output's true rate."""
        try:
            with self._armed(np.zeros(FILTER_SAMPLES)) as task:
                return task.timing.samp_clk_rate
        except nidaqmx.errors.DaqError as error:
            if not is_unroutable(error):
                raise
            raise UnfitDaq(
                f"The output of {self._output.device} cannot be started by the inputs' trigger, so "
                f"the drive and the record would not be on one clock. {own_words(error)}"
            ) from error

    def _timing(self, output_rate_hz: float) -> Timing:
        inputs, latency_s = self._inputs, 0.0
        if inputs.is_wide:
            latency_s += FILTER_SAMPLES / inputs.rate_hz
        if self._output.is_filtered:
            latency_s += FILTER_SAMPLES / output_rate_hz
        lows, highs = zip(*(one.clip_counts for one in inputs.converters), strict=True)
        return Timing(
            rate_hz=inputs.rate_hz,
            output_rate_hz=output_rate_hz,
            skew_s=inputs.skew_s,
            scaling=tuple(one.scaling for one in inputs.converters),
            sample_bytes=inputs.converters[0].sample_bytes,
            clip_counts=(max(lows), min(highs)),
            output_limit_v=self._output.range_v[1],
            latency_s=latency_s,
        )

    def _may_reset(self, error: Exception) -> bool:
        """A reset aborts every task on the device, so none may be another program's."""
        if is_reserved(error) and not self._output.unclosed:
            return False
        if self._inputs.device != self._output.device:
            return True
        try:
            with self._inputs.task(AcquisitionType.FINITE, 2) as task:
                task.start()
        except nidaqmx.errors.DaqError as refusal:
            return not is_reserved(refusal)
        return True
