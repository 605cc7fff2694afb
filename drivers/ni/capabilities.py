"""What an NI device says that it can do. Asking touches none of its inputs or outputs."""

from dataclasses import dataclass
from typing import Any

from nidaqmx import errors
from nidaqmx.constants import Coupling
from nidaqmx.system import Device, System

from drivers.ni.messages import translated

Range = tuple[float, float]
NO_SUCH_PROPERTY = (-200197, -200452)


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    name: str
    model: str
    simulated: bool
    chassis: str  # that it is a module of, or ""
    inputs: tuple[str, ...]  # such as "ai0"
    input_ranges_v: tuple[Range, ...]
    least_input_rate_hz: float
    single_rate_hz: float  # the most, for one input
    shared_rate_hz: float  # and for several: each one's if they are simultaneous, or their sum
    simultaneous: bool
    couplings: tuple[Coupling, ...]
    outputs: tuple[str, ...]
    output_ranges_v: tuple[Range, ...]
    output_rates_hz: Range | None  # None if it has no clock for an output

    def __str__(self) -> str:
        return f"{self.name} ({self.model})"

    @property
    def plays_waveforms(self) -> bool:
        return bool(self.outputs) and self.output_rates_hz is not None

    def most_input_rate_hz(self, channels: int) -> float:
        if channels == 1:
            return self.single_rate_hz
        return min(
            self.single_rate_hz, self.shared_rate_hz / (1 if self.simultaneous else channels)
        )


def optional(owner: Any, name: str, default: Any = None) -> Any:
    """A property that not every device has."""
    try:
        return getattr(owner, name)
    except errors.DaqError as error:
        if error.error_code in NO_SUCH_PROPERTY:
            return default
        raise


def capabilities_of(name: str) -> Capabilities:
    device = Device(name)
    model, chassis = device.product_type, optional(device, "compact_daq_chassis_device")
    output_rates = (optional(device, "ao_min_rate", 0.0), optional(device, "ao_max_rate", 0.0))
    single_rate_hz = optional(device, "ai_max_single_chan_rate", 0.0)
    return Capabilities(
        name=name,
        model=model,
        simulated=bool(device.is_simulated),
        chassis=chassis.name if chassis else "",
        inputs=_lines(device.ai_physical_chans),
        input_ranges_v=_pairs(optional(device, "ai_voltage_rngs", [])),
        least_input_rate_hz=optional(device, "ai_min_rate", 0.0),
        single_rate_hz=single_rate_hz,
        shared_rate_hz=optional(device, "ai_max_multi_chan_rate", single_rate_hz),
        simultaneous=bool(optional(device, "ai_simultaneous_sampling_supported")),
        couplings=tuple(optional(device, "ai_couplings") or [Coupling.DC]),
        outputs=_lines(device.ao_physical_chans),
        output_ranges_v=_pairs(optional(device, "ao_voltage_rngs", [])),
        output_rates_hz=output_rates if optional(device, "ao_samp_clk_supported") else None,
    )


def survey() -> list[Capabilities]:
    """Every device that answers. The driver also remembers some that are unplugged."""
    found = []
    with translated():
        for name in System.local().devices.device_names:
            try:
                found.append(capabilities_of(name))
            except errors.DaqError:
                continue
    return found


def best_pair(devices: list[Capabilities]) -> tuple[str, str] | None:
    """The names for the inputs and the output: one device or one chassis, real, and fast."""
    pairs = [
        (reader, player)
        for reader in devices
        for player in devices
        if reader.input_ranges_v and player.plays_waveforms
        if (reader.chassis or reader.name) == (player.chassis or player.name)
    ]
    if not pairs:
        return None
    reader, player = max(pairs, key=lambda p: (not p[0].simulated, p[0].most_input_rate_hz(2)))
    return reader.name, player.name


def _lines(channels: Any) -> tuple[str, ...]:
    return tuple(
        name.rpartition("/")[2] for name in optional(channels, "channel_names", []) if name
    )


def _pairs(ends: list[float]) -> tuple[Range, ...]:
    return tuple(zip(ends[::2], ends[1::2], strict=True))
