"""The chamber's pressure: reading it, bringing it to a target, and keeping it there."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Literal

from drivers import GaugeError
from drivers.gauges.base import possible
from drivers.gauges.manual import ManualGauge
from labapp.acquire.events import Kind
from labapp.acquire.instruments.instruments import Instruments
from labapp.acquire.operator import Operator
from labapp.errors import LabError, NoAnswer, PressureNotReached
from labapp.settings.rig import NONE
from labapp.settings.sequence import Steadiness
from labapp.units import duration, format_pressure, parse_pressure

POLL_S = 0.25
GLITCH_S = 0.5  # a gauge that answers after this was not out
RESEND_S = 60.0  # a controller that has lost its power has lost its setpoint too
QUESTION = "What does the gauge read, with its unit? "
TYPING_TRIES = 5


class PressureLost(LabError):
    """The chamber has left its target."""


@dataclass(frozen=True)
class Target:
    pressure_pa: float
    steady: Steadiness
    by_hand: bool = False  # even if there is a controller

    def __str__(self) -> str:
        return format_pressure(self.pressure_pa)

    def is_near(self, reading_pa: float) -> bool:
        return abs(reading_pa - self.pressure_pa) <= self.steady.reach * self.pressure_pa

    def require(self, reading_pa: float) -> None:
        if not self.is_near(reading_pa):
            raise PressureLost(
                f"The pressure has left {self}: it reads {format_pressure(reading_pa)}."
            )


def require_stated(stated_pa: float, target: Target) -> None:
    if not target.is_near(stated_pa):
        raise LabError(
            f"This rig has no gauge, and stays at its stated {format_pressure(stated_pa)}, so it "
            f"cannot go to {target}. Leave the pressures out."
        )


@dataclass(frozen=True)
class TypedPressure:
    pressure_pa: float
    typed_at: float  # by `time.time`

    @property
    def age(self) -> str:
        return duration(time.time() - self.typed_at)


class Chamber:
    def __init__(self, instruments: Instruments, operator: Operator) -> None:
        self._instruments, self._operator = instruments, operator
        self.last_pa: float | None = None
        self.typed: TypedPressure | None = None  # what a manual gauge was last said to read
        self.setpoint: Target | None = None  # the last that was asked for
        self.sealed_by: Literal["controller", "operator"] | None = None
        self._to_confirm = False
        self._held_pa = 0.0  # the reading when it was last seen to be steady
        self._unanswered: Callable[[], None] | None = None

    @property
    def is_typed(self) -> bool:
        return self._instruments.settings.gauge.driver == "manual"

    @property
    def is_open_air(self) -> bool:
        """It has no gauge and no pump, and its pressure is stated."""
        return self._instruments.settings.gauge.driver == NONE

    @property
    def has_gauge(self) -> bool:
        """One that labapp reads."""
        return not (self.is_typed or self.is_open_air)

    @property
    def has_controller(self) -> bool:
        return self._instruments.settings.controller.driver != "none"

    def doubt_typed(self) -> None:
        """Have a typed pressure confirmed before it is next used."""
        if isinstance(gauge := self._instruments.gauge, ManualGauge):
            gauge.forget()
            self._to_confirm = True

    def read_once(self) -> float:
        self._operator.control.check()
        self.last_pa = pressure_pa = self._instruments.gauge.read_pa()
        self._instruments.laboratory.pressure_measured(pressure_pa)
        self._operator.tell("pressure", format_pressure(pressure_pa), pressure_pa=pressure_pa)
        return pressure_pa

    def read(self) -> float:
        """In pascals. One bad reply is forgiven."""
        try:
            return self.read_once()
        except NoAnswer:
            raise
        except GaugeError:
            self._operator.wait(GLITCH_S)
        return self.read_once()

    def go_to(self, target: Target) -> float:
        """Command the controller or ask the operator, wait, and return the steady reading.

        That is near the target, unless the operator has typed another and stood by it.
        """
        if self.is_open_air:
            self._held_pa = self.read()
            require_stated(self._held_pa, target)
            return self._held_pa
        if self._is_controlled(target):
            self._operator.tell("status", f"Going to {target}")
        self._request(target)
        gauge = self._instruments.gauge
        if isinstance(gauge, ManualGauge):
            self._held_pa = self._typed_reading(gauge, target)
        else:
            self._held_pa = self._steady_reading(target, requested=True)
        return self._held_pa

    def hold(self, target: Target) -> bool:
        """Before a shot: if the pressure has moved, regain it. Returns whether it had."""
        reading = self.read()
        moved = abs(reading - self._held_pa) > target.steady.tolerance * reading
        if target.is_near(reading) and not moved:
            self._held_pa = reading
            return False
        kind: Kind = "status" if target.is_near(reading) else "warning"
        self._operator.tell(
            kind, f"The pressure has moved to {format_pressure(reading)}. Regaining {target}."
        )
        if not self.is_typed:
            self._held_pa = self._steady_reading(target, requested=False)
        elif target.is_near(reading):
            self._held_pa = reading
        else:
            self.go_to(target)
        return True

    def stay(self) -> None:
        """Stop pumping or venting. With no live reading to regulate to, the valves are closed."""
        if not self.has_controller or (self.setpoint and self.setpoint.by_hand):
            return self._seal_by_hand("Close the valve to hold the pressure.")
        if not self.is_typed:
            with suppress(GaugeError):
                return self._request(Target(self.read(), Steadiness()))
        self.seal()

    def seal(self) -> None:
        """Let the chamber leak up."""
        if self._instruments.controller is None:
            return self._seal_by_hand("Close the valve, and let the chamber leak up.")
        self._command(self._instruments.controller.close_valves)
        self._sealed("controller")

    def _seal_by_hand(self, prompt: str) -> None:
        self._operator.tell("prompt", prompt)
        self._sealed("operator")

    def _sealed(self, by: Literal["controller", "operator"]) -> None:
        self.setpoint, self.sealed_by = None, by
        self._instruments.laboratory.pressure_wanted(None)

    def check_controller(self) -> None:
        """Raises while it still fails the command that it last failed."""
        if self._unanswered:
            self._command(self._unanswered)

    def ask_operator(self) -> float:
        """What a manual gauge reads."""
        earlier, question = self.typed if self._to_confirm else None, QUESTION
        if earlier:
            question = (
                f"{format_pressure(earlier.pressure_pa)} was typed {earlier.age} ago. "
                "Press Enter if the gauge still reads that, or type what it reads. "
            )
        for _ in range(TYPING_TRIES):
            try:
                answer = self._operator.ask(question)
                if earlier and not answer.strip():
                    pressure_pa = earlier.pressure_pa
                else:
                    pressure_pa = possible(parse_pressure(answer), "typed reading")
                self.typed, self._to_confirm = TypedPressure(pressure_pa, time.time()), False
                return pressure_pa
            except (EOFError, OSError):
                break
            except (LabError, GaugeError) as error:
                self._operator.control.check()
                self._operator.tell("warning", str(error))
        raise NoAnswer("No pressure was typed in. An unattended rig needs a [gauge] driver.")

    def _command(self, send: Callable[[], None]) -> None:
        self._unanswered = send
        send()
        self._unanswered = None

    def _is_controlled(self, target: Target) -> bool:
        return self._instruments.controller is not None and not target.by_hand

    def _request(self, target: Target) -> None:
        self._unanswered = None  # or an old setpoint might be sent again
        self.sealed_by = self.typed = None
        if self._instruments.controller and not target.by_hand:
            self._command(partial(self._instruments.controller.set_pressure, target.pressure_pa))
        else:
            self._prompt(f"Bring the chamber to {target}.", target)
        self.setpoint = target
        self._instruments.laboratory.pressure_wanted(target.pressure_pa)

    def _prompt(self, message: str, target: Target) -> None:
        self._operator.tell("prompt", message, pressure_pa=target.pressure_pa)

    def _typed_reading(self, gauge: ManualGauge, target: Target) -> float:
        """One that is far from the target is more often a slip than the truth."""
        if self._is_controlled(target):
            self._prompt(f"Wait for the chamber to reach {target}.", target)
        earlier = math.nan
        for _ in range(TYPING_TRIES):
            gauge.forget()
            reading = self.read()
            if target.is_near(reading) or math.isclose(reading, earlier):
                return reading
            earlier = reading
            self._prompt(
                f"You typed {format_pressure(reading)}, which is far from {target}. Check the "
                "number and its unit. If the chamber can get no nearer, type the same again.",
                target,
            )
        gauge.forget()
        raise PressureNotReached(f"No pressure near {target} was typed in.")

    def _steady_reading(self, target: Target, requested: bool) -> float:
        """Steady is near the target, and within the tolerance for the whole of the hold time."""
        steady, clock = target.steady, self._operator.clock
        start = requested_at = clock.seconds()
        calm: deque[tuple[float, float]] = deque()  # the latest readings that agree, with times
        while True:
            reading, now = self.read(), clock.seconds()
            calm.append((now, reading))
            while max(p for _, p in calm) - min(p for _, p in calm) > steady.tolerance * reading:
                calm.popleft()
            if not target.is_near(reading):
                calm.clear()
                if not requested or (self._is_controlled(target) and now - requested_at > RESEND_S):
                    self._request(target)
                    requested, requested_at = True, now
            elif now - calm[0][0] >= steady.hold_s:
                return reading
            if now - start > steady.timeout_s:
                raise PressureNotReached(
                    f"The pressure was not steady at {target} within {steady.timeout_s:g} s: it "
                    f"reads {format_pressure(reading)}. Check the pump and the valve, or loosen "
                    "[steady] in the sequence."
                )
            self._operator.wait(POLL_S)
