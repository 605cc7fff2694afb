"""MKS 900 series transducers.

What PR1 to PR4 mean depends on the model: on a 901P, PR1 is the Pirani alone and PR2 is relative
to the room. So the model chooses the query, and no other is ever tried in its place.
"""

from dataclasses import dataclass

from drivers.errors import GaugeError
from drivers.gauges.base import NUMBER, TORR_PA, VisaGauge, expect
from drivers.link import BadReply

UNITS_PA = {"TORR": TORR_PA, "MBAR": 100.0, "PASCAL": 1.0}
DECIMAL = r"\d+\.\d+"  # PR1 to PR3 can have no exponent


@dataclass(frozen=True)
class Model:
    name: str
    reading: str  # the query for its best absolute pressure
    healthy: str = "O"  # the answers to T? that are no fault
    may_lack_status: bool = False


# G is "the cathode is on", and R a cold cathode's dose warning.
MODELS = {
    "901": Model("901P", "PR4"),
    "902": Model("902B", "PR4"),
    "905": Model("905", "PR1", may_lack_status=True),
    "910": Model("910", "PR4"),
    "925": Model("925", "PR4"),
    "971": Model("971", "PR4", "OGR"),
    "972": Model("972B", "PR4", "OGR"),
    "974": Model("974B", "PR4", "OGR"),
    "979": Model("979", "PR3", "OG"),
}


class _Refused(BadReply):
    """A NAK."""


class Mks900(VisaGauge):
    name, baud_rate, default_address = "MKS 900", 9600, 253

    def ask_model(self) -> str:
        return self._ask("MD", r"\d{3}[ -~]*")

    def ask_pressure(self) -> float:
        model = self._model()  # each time, since another may have been put on the same cable
        if (status := self._status(model)) not in model.healthy:
            raise GaugeError(f"The {self.name} reports a sensor fault (status {status}).")
        unit = self._ask("U", "|".join(UNITS_PA))
        pattern = NUMBER if model.reading == "PR4" else f"{NUMBER}|{DECIMAL}"
        return float(self._ask(model.reading, pattern)) * UNITS_PA[unit]

    def _status(self, model: Model) -> str:
        try:
            return self._ask("T", "[A-Z]")
        except _Refused:
            if model.may_lack_status:
                return model.healthy
            raise

    def _model(self) -> Model:
        name = self.ask_model()
        if name[:3] not in MODELS:
            known = ", ".join(model.name for model in MODELS.values())
            raise GaugeError(
                f"The MKS {name} is not a model whose readings labapp knows: those are the "
                f'{known}. Read its analog output with driver = "analog".'
            )
        return MODELS[name[:3]]

    def _ask(self, query: str, pattern: str) -> str:
        self.link.send(f"@{self.address:03d}{query}?;FF".encode())
        sender = r"\d{3}" if self.address == 254 else f"{self.address:03d}"  # 254 asks anyone
        kind, value = expect(f"@{sender}(ACK|NAK)(.*)", self.link.receive(b";FF")).groups()
        if kind == "NAK":
            raise _Refused(f"refused the query {query} with error {value}")
        return expect(pattern, value)[0]
