"""What all gauges on a VISA link share."""

import re
from abc import ABC, abstractmethod
from functools import cached_property

from drivers.errors import GaugeError
from drivers.link import BadReply, Link

TORR_PA = 101325 / 760
HIGHEST_PA = 3e5  # no vacuum gauge reads more; error codes do
NUMBER = r"[+-]?\d\.\d+E[+-]?\d{1,2}"


class VisaGauge(ABC):
    """A subclass sets the three names below and writes the two exchanges."""

    name: str
    baud_rate: int
    default_address: int

    def __init__(self, link: Link, address: int | None = None) -> None:
        link.baud_rate = link.baud_rate or self.baud_rate
        self.link = link
        self.address = self.default_address if address is None else address

    @abstractmethod
    def ask_model(self) -> str: ...

    @abstractmethod
    def ask_pressure(self) -> float:
        """In pascals. Raise BadReply to be asked again, and GaugeError for a reported fault."""

    @cached_property
    def identity(self) -> str:
        return f"{self.name} {self.link.converse(self.ask_model, GaugeError, self.name)}"

    def read_pa(self) -> float:
        return possible(self.link.converse(self.ask_pressure, GaugeError, self.name), self.name)

    def close(self) -> None:
        self.link.close()


def expect(pattern: str, reply: str) -> re.Match[str]:
    """The reply must match whole: one lost or added character can move a decimal point."""
    match = re.fullmatch(pattern, reply)
    if match is None:
        raise BadReply(f"sent the garbled reply {reply[:40]!r}")
    return match


def possible(pressure_pa: float, name: str) -> float:
    if not 0 < pressure_pa <= HIGHEST_PA:
        raise GaugeError(
            f"The {name} gives {pressure_pa:.3g} Pa, which is no pressure in a vacuum chamber. "
            "Check its sensor, range and zero."
        )
    return pressure_pa
