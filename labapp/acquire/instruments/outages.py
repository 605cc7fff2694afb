"""Waiting, with the coil off, for an instrument or a file that is out."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import TypeVar

from drivers.errors import WrongSetup
from labapp.acquire.instruments.coil import Coil
from labapp.acquire.operator import Operator
from labapp.errors import Aborted, NoAnswer, describe, reworded
from labapp.units import duration

T = TypeVar("T")
Faults = tuple[type[Exception], ...]

FIRST_WAIT_S, LONGEST_WAIT_S = 1.0, 60.0  # it doubles from the one to the other
BRIEF_S = 6.0  # outside a sequence, where somebody is waiting for the answer
# A fault can pass every check and strike each shot. This many tell that from bad luck.
RELAPSES = 5
HOPELESS = (Aborted, NoAnswer, WrongSetup)  # no waiting mends these


@dataclass(frozen=True)
class Outage:
    began_utc: datetime
    seconds: float
    cause: str
    over: bool


class Patience:
    def __init__(self, seconds: float, operator: Operator, coil: Coil) -> None:
        self._seconds, self._operator, self._coil = seconds, operator, coil
        self._clock = operator.clock
        self.outages: list[Outage] = []

    def retry(self, action: Callable[[], T], faults: Faults) -> T:
        """Try `action` until it works. When patience runs out, its error is let through."""
        try:
            return action()
        except faults as error:
            return self.wait_out(error, action, faults)

    def persist(
        self, action: Callable[[], T], check: Callable[[Exception], None], faults: Faults
    ) -> T:
        """The same for a long action, which is tried again only once `check` passes."""
        failures_s: list[float] = []
        while True:
            try:
                return action()
            except faults as error:
                fault = error
            failures_s.append(self._clock.seconds())
            lasted_s = failures_s[-1] - failures_s[0]
            if len(failures_s) > RELAPSES and lasted_s >= self._seconds:
                raise reworded(fault, after=f"It has kept happening for {duration(lasted_s)}.")
            self.wait_out(fault, partial(check, fault), faults, len(failures_s) - 1)

    def wait_out(
        self, error: Exception, check: Callable[[], T], faults: Faults, relapses: int = 0
    ) -> T:
        """After `error`, try `check` at ever longer intervals."""
        if isinstance(error, HOPELESS) or not self._seconds:
            raise error
        began_s, began_utc, cause, over = self._clock.seconds(), self._clock.utc(), error, False
        wait_s = FIRST_WAIT_S * 2 ** min(relapses, RELAPSES + 1)
        try:
            self._operator.tell(
                "warning", f"{describe(error)} Trying again for up to {duration(self._seconds)}."
            )
            while (left_s := began_s + self._seconds - self._clock.seconds()) > 1e-6:
                self._coil.wait(min(wait_s, LONGEST_WAIT_S, left_s))
                wait_s = min(2 * wait_s, LONGEST_WAIT_S)
                try:
                    result = check()
                except HOPELESS:
                    raise
                except faults as again:
                    error = again
                else:
                    over = True
                    lasted = duration(self._clock.seconds() - began_s)
                    self._operator.tell("status", f"Working again after {lasted}")
                    return result
            raise reworded(error, after=f"Gave up after {duration(self._seconds)}.")
        finally:
            seconds = self._clock.seconds() - began_s
            self.outages.append(Outage(began_utc, seconds, describe(cause), over))
