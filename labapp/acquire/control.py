"""Stopping, pausing and watching the work from outside."""

import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from drivers import Clock
from labapp.errors import Aborted

SLICE_S = 0.05  # no wait goes longer without looking for an abort

Kind = Literal["status", "warning", "prompt", "pressure", "saved", "paused", "finished"]


@dataclass(frozen=True)
class Event:
    """Something that happened. Within a sequence it also says how far along that is."""

    kind: Kind
    message: str
    pressure_pa: float | None = None
    path: Path | None = None  # of a saved run
    done: int = 0
    total: int = 0
    remaining_s: float | None = None


Listener = Callable[[Event], None]


def print_urgent(event: Event) -> None:
    """The listener of a script that names none."""
    if event.kind in ("prompt", "warning"):
        print(event.message, file=sys.stderr)


class Control:
    """Its methods may be called from any thread."""

    def __init__(self) -> None:
        self._aborted, self._paused = threading.Event(), threading.Event()

    def abort(self) -> None:
        """Make the work raise Aborted within half a second, with the coil off."""
        self._aborted.set()

    def pause(self) -> None:
        """Hold a sequence before its next shot."""
        self._paused.set()

    def resume(self) -> None:
        self._paused.clear()

    def reset(self) -> None:
        """Allow new work after an abort."""
        self._aborted.clear()
        self._paused.clear()

    @property
    def paused(self) -> bool:
        return self._paused.is_set()

    def check(self) -> None:
        if self._aborted.is_set():
            raise Aborted("Stopped by the operator.")

    def sleep(self, clock: Clock, seconds: float) -> None:
        self.check()
        end = clock.seconds() + seconds
        while (left := end - clock.seconds()) > 1e-9:
            clock.sleep(min(left, SLICE_S))
            self.check()

    def wait_while_paused(self) -> None:
        while self.paused:
            self._aborted.wait(SLICE_S)
            self.check()
