"""Gauges that speak the Mini-Convectron protocol. They always answer in Torr."""

from drivers.errors import GaugeError
from drivers.gauges.base import TORR_PA, VisaGauge, expect
from drivers.link import BadReply

HIGHEST_TORR = 1000


class Convectron(VisaGauge):
    name, baud_rate, default_address = "Mini-Convectron", 19200, 1

    def ask_model(self) -> str:
        return self._ask("VER", r"[ -~]+")

    def ask_pressure(self) -> float:
        torr = float(self._ask("RD", r"\d\.\d\dE[+-]\d\d"))
        if torr > HIGHEST_TORR:
            raise GaugeError(f"The {self.name} reads {torr:.3g} Torr: over its range, or a fault.")
        return torr * TORR_PA

    def _ask(self, command: str, pattern: str) -> str:
        self.link.send(f"#{self.address:02X}{command}\r".encode())
        reply = self.link.receive(b"\r")
        if reply.startswith("?"):
            raise BadReply(f"reports the error {reply!r}")
        return expect(rf"\*{self.address:02X}[ _]?({pattern})", reply)[1]
