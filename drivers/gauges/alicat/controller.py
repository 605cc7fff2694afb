"""Commanding an Alicat: only in a unit that has been checked, and never in vain."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

from drivers.errors import InstrumentError, WrongSetup
from drivers.gauges.alicat.frames import NUMBER, Columns, Frame, read_columns, read_frame
from drivers.gauges.alicat.units import AGREEMENT, UNITS_PA, Comparison
from drivers.link import BadReply, Link

NAME = "Alicat controller"
FAULTS = {
    "OPL": "its overpressure limit has tripped",
    "ADC": "its converter has failed",
    "EXH": "it is held on exhaust",
}
QUIET_S = 0.1  # between two frames of a stream there is half of this
MOST_ROWS = 60  # of its table of columns
ECHO_SHARE = 1e-3  # a setpoint comes back rounded
WATCH_STEPS, WATCH_STEP_S = 8, 0.25  # to tell a ramp from a setpoint that was ignored
RAMP_OVER_JITTER = 3.0
IGNORED = (
    f"The {NAME} ignores setpoints from labapp. On its panel, change the setpoint source from "
    "Analog to Serial/Front Panel; and check that the pressure is within its range."
)


class Alicat:
    def __init__(
        self, link: Link, unit: str, address: str = "A", *, gauge_pa: Callable[[], float]
    ) -> None:
        """`gauge_pa` reads the chamber's gauge, by which `unit` is checked."""
        link.baud_rate = link.baud_rate or 19200
        self._link, self._unit, self._address, self._gauge_pa = link, unit, address, gauge_pa
        self._columns: Columns | None = None
        self.unit_is_proved = False
        self._may_be_streaming = False
        self._accepted: float | None = None  # the last setpoint that it was seen to take

    @cached_property
    def identity(self) -> str:
        self._command("")
        return f"{NAME} {self._address}"

    def read_pa(self) -> float:
        """Its own sensor's reading."""
        return self._poll().pressure * UNITS_PA[self._unit]

    def check(self) -> None:
        """Raises WrongSetup for a wrong unit or setpoint source. It commands nothing."""
        if not self.unit_is_proved:
            self._check_unit()
        if self._setpoint_source() == "A":
            raise WrongSetup(IGNORED)

    def set_pressure(self, pressure_pa: float) -> None:
        self.check()
        wanted, before = pressure_pa / UNITS_PA[self._unit], self._poll()
        if "POV" in before.flags and wanted > before.pressure:
            # It cannot regulate there. Any lower number pumps down, whatever its true unit.
            is_there = abs(self._gauge_pa() / pressure_pa - 1) < AGREEMENT
            if not (is_there or self.unit_is_proved):
                raise WrongSetup(
                    f"No setpoint was sent: the {NAME} is over its range (POV) at "
                    f"{before.pressure:g}, taken as {self._unit}, and {wanted:g} is wanted. Check "
                    "unit under [controller], and leave out pressures above its range."
                )
            return self.close_valves()
        self._command(f"S{wanted:.6f}".rstrip("0").rstrip("."))
        after = self._command("C")
        if "HLD" in after.flags:
            raise InstrumentError(f"The {NAME} keeps its valves held. Release them on its panel.")
        if not (_shows(after, wanted) or wanted == self._accepted or self._is_ramping(before)):
            if "HLD" in before.flags:
                self.close_valves()
            raise WrongSetup(IGNORED)
        self._accepted = wanted

    def close_valves(self) -> None:
        self._command("HC")

    def close(self) -> None:
        """It goes on regulating: venting or sealing the chamber unasked would be a surprise."""
        self._link.close()

    def _check_unit(self) -> None:
        columns = self._known_columns()
        earlier_pa, frame, later_pa = self._gauge_pa(), self._poll(), self._gauge_pa()
        low_pa, high_pa = sorted((earlier_pa, later_pa))
        comparison = Comparison(self._unit, columns.unit, frame, (low_pa, high_pa))
        if problem := comparison.problem():
            raise WrongSetup(
                f"No setpoint was sent: the {NAME} reads {frame.pressure:g}, taken as "
                f"{self._unit}, where the gauge reads {later_pa / 100:.4g} mbar. {problem}"
            )
        self.unit_is_proved = comparison.is_conclusive()

    def _is_ramping(self, before: Frame) -> bool:
        """A unit that ramps shows a setpoint on its way. An analog one only jitters."""
        if self._setpoint_source():  # serial, or `check` would have refused it
            return True
        frames = [before]
        for _ in range(WATCH_STEPS):
            time.sleep(WATCH_STEP_S)
            frames.append(self._poll())
        columns = zip(*(frame.setpoints for frame in frames), strict=False)
        return any(_moves_steadily(column, before.last_digit) for column in columns)

    def _setpoint_source(self) -> str:
        """A for analog, S or U for serial; and nothing from older firmware."""
        answers = (re.fullmatch(rf"{self._address} +([ASU])", line) for line in self._ask("LSS", 1))
        return next((answer[1] for answer in answers if answer), "")

    def _known_columns(self) -> Columns:
        if self._columns is None:
            self._command("")  # so that silence below means only that it has no table
            self._columns = read_columns(self._ask("??D*", MOST_ROWS))
        return self._columns

    def _poll(self) -> Frame:
        self._known_columns()
        return self._command("")

    def _ask(self, query: str, most_lines: int) -> list[str]:
        """For a query that not every firmware knows: it may get a question mark, or nothing."""

        def exchange() -> list[str]:
            self._link.send(f"{self._address}{query}\r".encode())
            lines: list[str] = []
            with suppress(BadReply):
                while len(lines) < most_lines:
                    line = self._link.receive(b"\r").strip()
                    if line in ("", "?"):  # a table ends in an empty line, or in silence
                        break
                    lines.append(line)
            return lines

        return self._link.converse(exchange, InstrumentError, NAME)

    def _command(self, command: str) -> Frame:
        def exchange() -> Frame:
            if self._may_be_streaming:
                self._stop_streaming()
            self._may_be_streaming = True  # until it has answered properly
            self._link.send(f"{self._address}{command}\r".encode())
            reply = self._link.receive(b"\r").strip()
            if re.fullmatch(NUMBER, reply):  # some firmware sends the bare setpoint first
                reply = self._link.receive(b"\r").strip()
            if reply == "?":
                raise BadReply(f"refused the command {self._address}{command}")
            frame = read_frame(reply, self._address, self._columns or Columns())
            self._may_be_streaming = False
            return frame

        frame = self._link.converse(exchange, InstrumentError, NAME)
        for flag in frame.flags:
            if flag in FAULTS:
                raise InstrumentError(f"The {NAME} reports {flag}: {FAULTS[flag]}.")
        return frame

    def _stop_streaming(self) -> None:
        """A streaming unit has the letter @, and gets its own back. That has two spellings."""
        for separator in " =":
            self._link.send(f"@@{separator}{self._address}\r".encode())
            self._link.drain(QUIET_S)


def _shows(frame: Frame, wanted: float) -> bool:
    allowed = frame.last_digit + ECHO_SHARE * wanted
    return any(abs(setpoint - wanted) <= allowed for setpoint in frame.setpoints)


def _moves_steadily(values: tuple[float, ...], last_digit: float) -> bool:
    moved = values[-1] - values[0]
    back = [abs(b - a) for a, b in pairwise(values) if (b - a) * moved < 0]
    return abs(moved) > RAMP_OVER_JITTER * max([last_digit, *back])
