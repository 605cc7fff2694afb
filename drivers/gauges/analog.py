"""A gauge with an analog output, on a DAQ input that is read between shots."""

from collections.abc import Callable
from dataclasses import dataclass

from drivers.errors import DaqError, GaugeError
from drivers.gauges.base import possible
from drivers.protocols import Daq


@dataclass(frozen=True)
class AnalogGauge:
    daq: Daq
    channel: str
    to_pascals: Callable[[float], float]
    window_v: tuple[float, float]  # outside it, the gauge signals a fault or is unplugged

    @property
    def identity(self) -> str:
        return f"analog gauge on {self.channel}"

    def read_pa(self) -> float:
        try:
            volts = self.daq.read_slow(self.channel)
        except DaqError as error:
            raise GaugeError(f"The {self.identity} cannot be read. {error}") from None
        low, high = self.window_v
        if not low <= volts <= high:
            raise GaugeError(
                f"The {self.identity} gives {volts:.3f} V, outside its valid {low:g} to {high:g} "
                "V. "
                "Check its cable, power and range."
            )
        return possible(self.to_pascals(volts), self.identity)

    def close(self) -> None:
        """The DAQ is closed by its owner."""
