"""MKS 900 series transducers."""

from drivers.errors import GaugeError
from drivers.gauges.base import NUMBER, TORR_PA, VisaGauge, expect
from drivers.link import BadReply

UNITS_PA = {"TORR": TORR_PA, "MBAR": 100.0, "PASCAL": 1.0}


class Mks900(VisaGauge):
    name, baud_rate, default_address = "MKS 900", 9600, 253

    def ask_model(self) -> str:
        return self._ask("MD", r"[ -~]+")

    def ask_pressure(self) -> float:
        if (status := self._ask("T", "[A-Z]")) != "O":
            raise GaugeError(f"The {self.name} reports a sensor fault (status {status}).")
        unit = self._ask("U", "|".join(UNITS_PA))
        # On a 901P, PR1 is the Pirani alone and PR2 is relative to ambient.
        return float(self._ask("PR4", NUMBER)) * UNITS_PA[unit]

    def _ask(self, query: str, pattern: str) -> str:
        self.link.send(f"@{self.address:03d}{query}?;FF".encode())
        sender = r"\d{3}" if self.address == 254 else f"{self.address:03d}"  # 254 asks anyone
        kind, value = expect(f"@{sender}(ACK|NAK)(.*)", self.link.receive(b";FF")).groups()
        if kind == "NAK":
            raise BadReply(f"refused the query {query} with error {value}")
        return expect(pattern, value)[0]
