"""What is known of the coil's output, and never giving up on bringing it to 0 V.

A DAQ whose link fails in mid-drive holds its last voltage, and still does when the link is back.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from drivers import DaqError
from labapp.acquire.instruments.drive import SAMPLES_A_CYCLE, Drive
from labapp.acquire.instruments.instruments import Instruments
from labapp.acquire.instruments.signals import uninterrupted
from labapp.acquire.operator import Operator
from labapp.errors import Aborted, E, reworded
from labapp.settings.rig import CoilSettings
from labapp.units import duration

MAY_BE_ON = "THE COIL MAY BE ON: its output could not be set to 0 V. Switch off its amplifier."
RETRY_S = 0.5
RETRY_FOR_S = 12 * 3600  # after the work has stopped: until somebody comes in the morning
THREAD_NAME = "zeroing the coil"


@dataclass(frozen=True)
class UnknownSpell:
    began_utc: datetime
    seconds: float


class Coil:
    def __init__(self, instruments: Instruments, operator: Operator) -> None:
        self._instruments, self._operator, self._clock = instruments, operator, operator.clock
        self.state: Literal["off", "on", "unknown"] = "off"
        self.spells: list[UnknownSpell] = []  # those that are over
        self.driven_at_s: float | None = None
        self.locked_out = False  # for good, because the program is about to be killed
        self.before_drive: Callable[[], None] = lambda: None  # it may raise to forbid one
        self._rested_at_s = -math.inf  # the duty limit allows the next drive from then on
        self._unknown_utc, self._unknown_s = self._clock.utc(), self._clock.seconds()
        self._thread: threading.Thread | None = None
        self._called_off = threading.Event()

    @property
    def limits(self) -> CoilSettings:
        return self._instruments.coil_limits

    @property
    def highest_hz(self) -> float:
        return self._instruments.slowest_rate_hz / SAMPLES_A_CYCLE

    def check(self, drive: Drive) -> None:
        """Refuse a drive that is past the limits."""
        drive.check(self.limits, self._instruments.slowest_rate_hz)

    def prepare(self, drive: Drive) -> None:
        """Check it, and let the coil rest from the last one."""
        self.check(drive)
        self.require_off()
        self._operator.wait(self._rested_at_s - self._clock.seconds())

    def switching_on(self, drive: Drive) -> None:
        """Every waveform passes here just before it is sent."""
        self.prepare(drive)
        self.state = "on"  # first, so that whoever forbids drives from now on sees this one
        if self.locked_out:
            raise Aborted("Stopped, because the console is closing or the user is logging off.")
        self.before_drive()
        self.driven_at_s = self._clock.seconds()
        self._rested_at_s = self.driven_at_s + drive.seconds / self.limits.max_duty

    def is_off(self) -> None:
        """Take note that the output has reached 0 V."""
        was_unknown, self.state = self.state == "unknown", "off"
        if was_unknown:
            seconds = self._clock.seconds() - self._unknown_s  # The date may have been set back.
            self.spells.append(UnknownSpell(self._unknown_utc, seconds))
            message = f"The coil is at 0 V again, after {duration(seconds)} in an unknown state."
            self._operator.tell("warning", message, urgent=True)

    def zero(self) -> None:
        """One try at writing 0 V. If it fails, the state is unknown, and the operator is told."""
        try:
            with uninterrupted():
                self._instruments.daq.coil_off()
        except DaqError:
            if self.state != "unknown":
                self._unknown_utc, self._unknown_s = self._clock.utc(), self._clock.seconds()
                self.state = "unknown"
                self._operator.tell("warning", f"{MAY_BE_ON} labapp keeps trying.", urgent=True)
        else:
            self.is_off()

    def make_safe(self) -> None:
        if self.state != "off":
            self.zero()

    def require_off(self) -> None:
        self.make_safe()
        if self.state != "off":
            raise DaqError("The DAQ does not answer. Check its USB cable and power.")

    def put_first(self, error: E) -> E:
        """The error as it is; or, if the coil may be on, one like it that begins by saying so."""
        if self.state == "off" or str(error).startswith(MAY_BE_ON):
            return error
        return reworded(error, before=MAY_BE_ON)

    def wait(self, seconds: float) -> None:
        """Wait, and meanwhile keep trying to zero an output that is unknown."""
        end_s = self._clock.seconds() + seconds
        while self.state != "off" and end_s - self._clock.seconds() > RETRY_S:
            self._operator.wait(RETRY_S)
            self.zero()
        self._operator.wait(end_s - self._clock.seconds())

    def keep_zeroing(self) -> None:
        """When the work has stopped with the output unknown, a thread goes on trying."""
        if self.state == "unknown" and not (self._thread and self._thread.is_alive()):
            self._called_off.clear()
            self._thread = threading.Thread(target=self._zero_again, name=THREAD_NAME, daemon=True)
            self._thread.start()

    def take_over(self) -> None:
        """End that thread, because new work is about to use the DAQ."""
        if self._thread:
            self._called_off.set()
            self._thread.join()
            self._thread = None

    def _zero_again(self) -> None:
        end_s = self._clock.seconds() + RETRY_FOR_S
        while self._clock.seconds() < end_s:
            self._clock.sleep(RETRY_S)
            if self._called_off.is_set() or self.state != "unknown":
                return
            self.zero()


def zeroing_threads() -> list[threading.Thread]:
    """Those that are still trying. They die with the program, unless it waits for them."""
    return [thread for thread in threading.enumerate() if thread.name == THREAD_NAME]
