"""What has become of each shot of a sequence. The engine writes it, and any thread may read it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

from labapp.acquire.sequence.plan import Step
from labapp.acquire.sequence.resume import EarlierRun
from labapp.acquire.shot.saving import TAKES_FOLDER


class State(StrEnum):
    PENDING = "pending"
    NOW = "now"
    DONE = "done"
    RETAKEN = "retaken"
    UNUSABLE = "unusable"
    SKIPPED = "skipped"
    NOT_NEEDED = "not needed"


@dataclass(frozen=True)
class Entry:
    name: str  # of its run file
    pressure_pa: float | None  # as read, once it is taken
    mode: int | None  # None for a background record
    amplitude_um: float | None  # as it was asked for
    state: State = State.PENDING
    why: str = ""


class ShotQueue:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.changes = 0  # rises with each one
        self._places: dict[str, int] = {}

    def begin(self, folder: Path, done: Iterable[EarlierRun], left: list[Step]) -> None:
        retaken = {path.stem for path in (folder / TAKES_FOLDER).glob("*.hdf5")}
        entries = [_taken(run, retaken) for run in sorted(done, key=lambda run: run.number)]
        entries += [_pending(step) for step in left]
        self._places = {entry.name: k for k, entry in enumerate(entries)}
        self._show(entries)

    def mark(self, step: Step, state: State, why: str = "", read_pa: float | None = None) -> None:
        entry = Entry(
            step.name, read_pa or step.pressure_pa, step.mode, step.amplitude_um, state, why
        )
        place = self._places.setdefault(step.name, len(self.entries))  # a leak-up may run on
        self.entries[place : place + 1] = [entry]
        self.changes += 1

    def remark(self, step: Step, why: str, state: State | None = None) -> None:
        """Say what its fit has shown of a run that is taken."""
        entry = self.entries[self._places[step.name]]
        self.mark(step, state or entry.state, why, entry.pressure_pa)

    def interrupt(self) -> None:
        """The shot under way was not finished."""
        self._show(
            [replace(e, state=State.PENDING) if e.state == State.NOW else e for e in self.entries]
        )

    def drop_the_rest(self) -> None:
        """A leak-up ends when its pressure or its time is reached."""
        self._show([entry for entry in self.entries if entry.state != State.PENDING])

    def _show(self, entries: list[Entry]) -> None:
        self.entries = entries
        self.changes += 1


def _pending(step: Step) -> Entry:
    return Entry(step.name, step.pressure_pa, step.mode, step.amplitude_um)


def _taken(run: EarlierRun, retaken: set[str]) -> Entry:
    if run.info is None:
        return Entry(run.name, None, None, None, State.SKIPPED, "The file is damaged.")
    state = State.RETAKEN if run.name.removesuffix(".h5") in retaken else State.DONE
    amplitude_um = run.info.amplitude_set_m and run.info.amplitude_set_m * 1e6
    return Entry(run.name, run.info.pressure_pa, run.info.driven_mode, amplitude_um, state)
