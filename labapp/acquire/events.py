"""What the work tells of itself."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from labapp.terminal import print_unblocked

Kind = Literal["status", "warning", "prompt", "pressure", "saved", "paused", "finished"]


@dataclass(frozen=True)
class Event:
    """Something that happened. Within a sequence or a search it also says how far along that is."""

    kind: Kind
    message: str
    pressure_pa: float | None = None
    path: Path | None = None  # of a saved run
    done: int = 0
    total: int = 0
    remaining_s: float | None = None
    urgent: bool = False  # the coil's output has become unknown, or is known again


Listener = Callable[[Event], None]


def print_prompts_and_warnings(event: Event) -> None:
    """The listener of a script that names none."""
    if event.kind in ("prompt", "warning"):
        print_unblocked(event.message)
