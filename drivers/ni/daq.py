"""An M-series DAQ such as the USB-6251. Written from NI's documentation; see docs/hardware.md.

The output holds its last value when a task stops, and the device has no watchdog. So 0 V is written
on connecting and on every way out of a shot, with a reset of the device as the last resort.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, TerminalConfiguration
from nidaqmx.stream_readers import AnalogUnscaledReader
from nidaqmx.system import Device, System

from drivers.errors import DaqError
from drivers.ni.messages import cancelling, translated
from drivers.protocols import BLOCK_S, Blocks, Counts, Floats, Timing

TERMINALS = {
    "differential": TerminalConfiguration.DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
}
FULL_RANGE_V = 10.0
READ_TIMEOUT_S = 0.4  # four blocks late is a fault, and an abort never waits longer
FIRST_READ_TIMEOUT_S = 2.0  # a USB device may be slow to start
STREAM_BUFFER_S = 10
SLOW_RATE_HZ, SLOW_SAMPLES = 10_000, 1000  # 0.1 s holds whole periods of 50 Hz and of 60 Hz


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
        inputs: tuple[str, str] = ("ai0", "ai1"),
        output: str = "ao0",
        rate_hz: float = 100e3,
        range_v: float = 5.0,
        terminals: str = "differential",
    ) -> None:
        self._device, self._inputs, self._output = device, inputs, output
        self._rate_hz, self._range_v, self._terminals = rate_hz, range_v, TERMINALS[terminals]
        self._closed = False
        with translated():
            self._write_zero()  # with no reset to fall back on: another program may own the device
            card = Device(device)
            self.identity = f"NI {card.product_type} {device}, serial {card.serial_num:X}"
            self.simulated = bool(card.is_simulated)
            with self._input_task(AcquisitionType.FINITE, 2) as ai, self._output_task(2) as ao:
                # Rates are a timebase over an integer, and input and output round differently.
                self.timing = Timing(
                    rate_hz=ai.timing.samp_clk_rate,
                    output_rate_hz=ao.timing.samp_clk_rate,
                    skew_s=1 / ai.timing.ai_conv_rate,
                    scaling=tuple(
                        tuple(channel.ai_dev_scaling_coeff) for channel in ai.ai_channels
                    ),
                )

    def shot(self, samples: int, drive_v: Floats | None = None) -> Blocks:
        self._check_open()
        try:
            with translated(), ExitStack() as tasks:
                ai = tasks.enter_context(self._input_task(AcquisitionType.FINITE, int(samples)))
                if drive_v is not None:
                    ao = tasks.enter_context(self._output_task(len(drive_v)))
                    start = f"/{self._device}/ai/StartTrigger"
                    ao.triggers.start_trigger.cfg_dig_edge_start_trig(start)
                    ao.write(np.ascontiguousarray(drive_v, dtype=float), auto_start=False)
                    ao.start()  # armed, and waiting for the inputs to start
                ai.start()
                drive_s = 0 if drive_v is None else len(drive_v) / self.timing.output_rate_hz
                unchecked = drive_v is not None
                done = 0
                while done < samples:
                    block = self._read(ai, min(self._block, samples - done), first=done == 0)
                    done += len(block)
                    if unchecked and done > drive_s * self.timing.rate_hz:
                        # An output that ran dry holds a voltage. Find out now, not in ten seconds.
                        ao.wait_until_done(timeout=READ_TIMEOUT_S)
                        unchecked = False
                    yield block
        finally:
            if drive_v is not None:
                self.coil_off()

    def stream(self) -> Blocks:
        self._check_open()
        buffer = int(STREAM_BUFFER_S * self._rate_hz)
        with translated(), self._input_task(AcquisitionType.CONTINUOUS, buffer) as ai:
            ai.start()
            yield self._read(ai, self._block, first=True)
            while True:
                yield self._read(ai, self._block, first=False)

    def read_slow(self, channel: str) -> float:
        self._check_open()
        with translated(), _task() as task:
            self._add_input(task, channel, FULL_RANGE_V)
            task.timing.cfg_samp_clk_timing(SLOW_RATE_HZ, samps_per_chan=SLOW_SAMPLES)
            return float(np.mean(task.read(SLOW_SAMPLES, timeout=2.0)))

    def coil_off(self) -> None:
        try:
            with translated():
                self._write_zero()
        except DaqError as error:
            try:
                with translated():
                    Device(self._device).reset_device()  # this zeroes an M series' outputs
            except DaqError:
                raise DaqError(
                    f"{error} The coil could NOT be set to 0 V: switch off its amplifier."
                ) from error

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self.coil_off()

    @property
    def _block(self) -> int:
        return round(BLOCK_S * self._rate_hz)

    def _check_open(self) -> None:
        if self._closed:
            raise DaqError("The DAQ has been closed.")

    def _write_zero(self) -> None:
        with _task() as task:
            self._add_output(task)
            task.write(0.0)

    def _read(self, task: nidaqmx.Task, count: int, first: bool) -> Counts:
        buffer = np.empty((2, count), np.int16)  # it must be contiguous and of just this shape
        timeout = FIRST_READ_TIMEOUT_S if first else READ_TIMEOUT_S
        received = AnalogUnscaledReader(task.in_stream).read_int16(buffer, count, timeout)
        if received != count:
            raise DaqError(f"The DAQ gave {received} of {count} samples, so the record has a gap.")
        return buffer.T

    @contextmanager
    def _input_task(self, mode: AcquisitionType, samples: int) -> Iterator[nidaqmx.Task]:
        with _task() as task:
            for channel in self._inputs:
                self._add_input(task, channel, self._range_v)
            task.timing.cfg_samp_clk_timing(self._rate_hz, sample_mode=mode, samps_per_chan=samples)
            yield task

    @contextmanager
    def _output_task(self, samples: int) -> Iterator[nidaqmx.Task]:
        with _task() as task:
            self._add_output(task)
            task.timing.cfg_samp_clk_timing(self._rate_hz, samps_per_chan=samples)
            yield task

    def _add_input(self, task: nidaqmx.Task, channel: str, range_v: float) -> None:
        task.ai_channels.add_ai_voltage_chan(
            f"{self._device}/{channel}",
            terminal_config=self._terminals,
            min_val=-range_v,
            max_val=range_v,
        )

    def _add_output(self, task: nidaqmx.Task) -> None:
        task.ao_channels.add_ao_voltage_chan(
            f"{self._device}/{self._output}", min_val=-FULL_RANGE_V, max_val=FULL_RANGE_V
        )


@contextmanager
def _task() -> Iterator[nidaqmx.Task]:
    """A task whose closing never hides the error that ended it."""
    task = nidaqmx.Task()
    try:
        yield task
    finally:
        with suppress(nidaqmx.errors.Error), cancelling():
            task.close()
