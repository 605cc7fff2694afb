"""The detectors' inputs, set up within what the device can do."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, Coupling, TerminalConfiguration
from nidaqmx.stream_readers import AnalogUnscaledReader
from nidaqmx.system import PhysicalChannel

from drivers.errors import DaqError, UnfitDaq
from drivers.ni.capabilities import Capabilities, Range, optional, survey
from drivers.ni.tasks import new_task
from drivers.protocols import Counts

TERMINALS = {
    "differential": TerminalConfiguration.DIFF,
    "pseudodifferential": TerminalConfiguration.PSEUDO_DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
}
COUPLINGS = {"dc": Coupling.DC, "ac": Coupling.AC}
SLOW_RATE_HZ = 10_000.0
SLOW_S = 0.1  # holds whole periods of 50 Hz and of 60 Hz
AT_THE_RAIL = 0.999  # of its voltage, which the driver rounds


@dataclass(frozen=True)
class Converter:
    scaling: tuple[float, ...]  # counts to volts, lowest order first
    sample_bytes: int
    clip_counts: tuple[int, int]


def converter_of(channel: Any, range_v: Range) -> Converter:
    """Its bits may stand at either end of the sample, so the scaling says where the rails are."""
    scaling, bits = tuple(channel.ai_dev_scaling_coeff), round(channel.ai_resolution)
    in_range = range_v[1] / abs(scaling[1])
    full = 2 ** round(math.log2(in_range))
    low, high = -full, full - max(full >> (bits - 1), 1)
    if bits > 16:  # it may overload before its last count, so trust only its stated range
        high = min(high, int(in_range))
        low = -high
    return Converter(scaling, 2 if channel.ai_raw_samp_size <= 16 else 4, (low, high))


class Inputs:
    def __init__(
        self,
        device: Capabilities,
        channels: tuple[str, ...],
        rate_hz: float,
        range_v: float,
        terminals: str,
        coupling: str,
    ) -> None:
        """A rate beyond the device's is brought within it."""
        if not device.input_ranges_v:
            others = ", ".join(str(other) for other in survey() if other.input_ranges_v)
            raise UnfitDaq(
                f"{device} has no voltage inputs. Name a device that has under [daq]: "
                f"{others or 'none was found'}."
            )
        self.device, self.channels, self._terminals = device, channels, terminals
        self._coupling, self._range_v = coupling, _range_for(device, range_v)
        self.most_rate_hz = device.most_input_rate_hz(len(channels))
        self._asked_hz = min(max(rate_hz, device.least_input_rate_hz), self.most_rate_hz)
        with self.task(AcquisitionType.FINITE, 2) as task:
            self.rate_hz: float = task.timing.samp_clk_rate
            self.converters = [converter_of(channel, self._range_v) for channel in task.ai_channels]
            shares_a_converter = len(channels) > 1 and not device.simultaneous
            self.skew_s = (
                1 / optional(task.timing, "ai_conv_rate", math.inf) if shares_a_converter else 0.0
            )

    @property
    def is_wide(self) -> bool:
        return self.converters[0].sample_bytes > 2

    @contextmanager
    def task(self, mode: AcquisitionType, samples: int) -> Iterator[nidaqmx.Task]:
        with new_task() as task:
            for channel in self.channels:
                self._add(task, channel, self._range_v, self._coupling)
            task.timing.cfg_samp_clk_timing(
                self._asked_hz, sample_mode=mode, samps_per_chan=samples
            )
            yield task

    def read(self, task: nidaqmx.Task, count: int, timeout_s: float) -> Counts:
        # The buffer must be contiguous and of just this shape.
        buffer = np.empty((len(self.channels), count), np.int32 if self.is_wide else np.int16)
        reader = AnalogUnscaledReader(task.in_stream)
        received = (reader.read_int32 if self.is_wide else reader.read_int16)(
            buffer, count, timeout_s
        )
        if received != count:
            raise DaqError(f"The DAQ gave {received} of {count} samples, so the record has a gap.")
        return buffer.T

    def read_slow(self, channel: str) -> float:
        range_v = max(self.device.input_ranges_v, key=lambda ends: ends[1] - ends[0])
        asked_hz = min(max(SLOW_RATE_HZ, self.device.least_input_rate_hz), self.most_rate_hz)
        with new_task() as task:
            added = self._add(task, channel, range_v, "dc")
            task.timing.cfg_samp_clk_timing(asked_hz)
            samples = round(SLOW_S * task.timing.samp_clk_rate)
            task.timing.cfg_samp_clk_timing(asked_hz, samps_per_chan=samples)
            converter = converter_of(added, range_v)
            volts = np.array(task.read(samples, timeout=2.0))
        low_v, high_v = np.polynomial.polynomial.polyval(converter.clip_counts, converter.scaling)
        if volts.min() <= AT_THE_RAIL * low_v or volts.max() >= AT_THE_RAIL * high_v:
            raise DaqError(
                f"{channel} is past the ±{range_v[1]:g} V that {self.device} can read. Check its "
                "wiring, or divide the signal down."
            )
        return float(volts.mean())

    def _add(self, task: nidaqmx.Task, channel: str, range_v: Range, coupling: str) -> Any:
        if channel not in self.device.inputs:
            raise UnfitDaq(
                f"{self.device} has no such channel as {channel}: its inputs are "
                f"{self.device.inputs[0]} to {self.device.inputs[-1]}. Mend the rig file."
            )
        if COUPLINGS[coupling] not in self.device.couplings:
            raise UnfitDaq(
                f"{self.device} has no {coupling.upper()} coupling. A photodetector, a gauge and a "
                'transducer need "dc"; a linear sensor can have either as coupling under [daq].'
            )
        name = f"{self.device.name}/{channel}"
        added = task.ai_channels.add_ai_voltage_chan(
            name, terminal_config=self._terminals_of(name), min_val=range_v[0], max_val=range_v[1]
        )
        if len(self.device.couplings) > 1:  # and then it may well start with AC
            added.ai_coupling = COUPLINGS[coupling]
        return added

    def _terminals_of(self, name: str) -> TerminalConfiguration:
        wanted = TERMINALS[self._terminals]
        offered = optional(PhysicalChannel(name), "ai_term_cfgs") or [wanted]
        if wanted in offered:
            return wanted
        if wanted == TerminalConfiguration.DIFF and TerminalConfiguration.PSEUDO_DIFF in offered:
            return TerminalConfiguration.PSEUDO_DIFF  # it is wired in the same way
        choices = " or ".join(f'"{word}"' for word, kind in TERMINALS.items() if kind in offered)
        raise UnfitDaq(
            f'{name} on the {self.device.model} cannot be wired as "{self._terminals}". Choose '
            f"another input, or set terminals under [daq] to {choices}."
        )


def _range_for(device: Capabilities, range_v: float) -> Range:
    """The narrowest that holds plus and minus that."""
    wide_enough = [ends for ends in device.input_ranges_v if min(-ends[0], ends[1]) >= range_v]
    if not wide_enough:
        widest = max(high for _, high in device.input_ranges_v)
        raise UnfitDaq(
            f"{device} reads at most ±{widest:g} V, not ±{range_v:g} V. Lower range_v under [daq]."
        )
    return min(wide_enough, key=lambda ends: ends[1] - ends[0])
