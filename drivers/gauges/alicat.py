"""Alicat PC and PCD pressure controllers. Their replies carry no unit, so the rig file gives it."""

from functools import cached_property

from drivers.errors import InstrumentError
from drivers.gauges.base import expect
from drivers.link import BadReply, Link

NAME = "Alicat controller"
FAULTS = {
    "POV": "the pressure is over its sensor's range",
    "OPL": "its overpressure limit has tripped",
    "ADC": "its converter has failed",
    "EXH": "it is held on exhaust",
}


class Alicat:
    def __init__(self, link: Link, unit_pa: float, address: str = "A") -> None:
        link.baud_rate = link.baud_rate or 19200
        self._link, self._unit_pa, self._address = link, unit_pa, address

    @cached_property
    def identity(self) -> str:
        self._command("")
        return f"{NAME} {self._address}"

    def read_pa(self) -> float:
        """Its own sensor's reading, good for checking the unit against the gauge."""
        return self._command("")[0] * self._unit_pa

    def set_pressure(self, pressure_pa: float) -> None:
        # A unit that ramps echoes another setpoint, so only the gauge can tell that it arrived.
        self._command(f"S{pressure_pa / self._unit_pa:.6f}".rstrip("0").rstrip("."))
        if "HLD" in self._command("C")[1]:
            raise InstrumentError(f"The {NAME} keeps its valves held. Release them on its panel.")

    def close_valves(self) -> None:
        self._command("HC")

    def close(self) -> None:
        """It goes on regulating: venting or sealing the chamber unasked would be a surprise."""
        self._link.close()

    def _command(self, command: str) -> tuple[float, list[str]]:
        """The pressure in the controller's unit, and its status flags."""

        def exchange() -> tuple[float, list[str]]:
            self._link.send(f"{self._address}{command}\r".encode())
            reply = self._link.receive(b"\r").strip()
            if reply == "?":
                raise BadReply(f"refused the command {self._address}{command}")
            number = r"[+-]?\d+(?:\.\d*)?"
            match = expect(rf"{self._address} +({number}) +{number}((?: +[A-Z]{{3}})*)", reply)
            return float(match[1]), match[2].split()

        pressure, flags = self._link.converse(exchange, InstrumentError, NAME)
        for flag in flags:
            if flag in FAULTS:
                raise InstrumentError(f"The {NAME} reports {flag}: {FAULTS[flag]}.")
        return pressure, flags
