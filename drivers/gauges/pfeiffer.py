"""Pfeiffer's TPG and Inficon's VGC, which share a protocol. The address is the sensor's number."""

from drivers.errors import GaugeError
from drivers.gauges.base import TORR_PA, VisaGauge, expect
from drivers.link import BadReply

ACKNOWLEDGED, REFUSED, ENQUIRE, STOP_STREAMING = "\x06", "\x15", b"\x05", b"\x03"
UNITS_PA = {"0": 100.0, "1": TORR_PA, "2": 1.0, "3": TORR_PA / 1000, "4": 100.0}
FAULTS = {
    "1": "the pressure is under its range",
    "2": "the pressure is over its range",
    "3": "a sensor error",
    "4": "the sensor is switched off",
    "5": "no sensor",
    "6": "an unidentified sensor",
    "7": "an error in the gauge head",
}


class PfeifferTpg(VisaGauge):
    name, baud_rate, default_address = "Pfeiffer TPG", 9600, 1
    _quiet = False

    def ask_model(self) -> str:
        return expect(r"[ -~]+", self._ask("TID"))[0]

    def ask_pressure(self) -> float:
        unit = expect("[0-5]", self._ask("UNI"))[0]  # it follows the front panel, so ask each time
        if unit not in UNITS_PA:
            raise GaugeError(f"The {self.name} is set to volts. Choose mbar on its front panel.")
        reply = self._ask(f"PR{self.address}")
        status, value = expect(r"([0-7]), ?([+-]?\d\.\d{4}E[+-]\d\d)", reply).groups()
        if status in FAULTS:  # a fault still carries a plausible number
            raise GaugeError(f"The {self.name} reports {FAULTS[status]} (sensor {self.address}).")
        return float(value) * UNITS_PA[unit]

    def _ask(self, command: str) -> str:
        if not self._quiet:  # from power-up a 26x streams readings until it gets a character
            self.link.send(STOP_STREAMING)
            self.link.drain(0.1)
        self._quiet = False
        self.link.send(f"{command}\r".encode())
        if expect(f"[{ACKNOWLEDGED}{REFUSED}]", self.link.receive(b"\r\n"))[0] == REFUSED:
            raise BadReply(f"refused the command {command}")
        self.link.send(ENQUIRE)
        reply = self.link.receive(b"\r\n")
        self._quiet = True
        return reply


class InficonVgc(PfeifferTpg):
    name = "Inficon VGC"
