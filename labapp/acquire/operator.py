"""Whoever attends the rig, be it a person or a script: they are told, are asked, and can abort."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers import Clock
from labapp.acquire.control import Control
from labapp.acquire.events import Event, Kind, Listener, print_prompts_and_warnings


class Operator:
    def __init__(self, clock: Clock) -> None:
        self.clock, self.control = clock, Control()
        self.listener: Listener = print_prompts_and_warnings
        self.ask: Callable[[str], str] = lambda question: input(question)
        self.wait_while_paused: Callable[[], None] = self.control.wait_while_paused

    def tell(self, kind: Kind, message: str, **details: Any) -> None:
        """A listener that cannot print stops nothing. Any other error of its own does."""
        with suppress(OSError, UnicodeEncodeError):
            self.listener(Event(kind, message, **details))

    def wait(self, seconds: float) -> None:
        """On the rig's clock. An abort ends it at once."""
        self.control.sleep(self.clock, seconds)

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        earlier, self.listener = self.listener, listener
        try:
            yield
        finally:
            self.listener = earlier
