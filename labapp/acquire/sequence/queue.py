"""What has become of each shot of a sequence. The engine writes it, and any thread may read it."""

from dataclasses import dataclass, replace
from enum import StrEnum

from labapp.acquire.sequence.plan import Step
from labapp.acquire.sequence.resume import EarlierRun, EarlierRuns
from labapp.acquire.shot.saving import TAKES_FOLDER


class State(StrEnum):
    PENDING = "pending"
    NOW = "now"
    DONE = "done"
    RETAKEN = "retaken"
    SKIPPED = "skipped"
    NOT_NEEDED = "not needed"


@dataclass(frozen=True)
class Entry:
    name: str  # of its run file
    pressure_pa: float | None  # as read, once it is taken
    mode: int | None  # None for a background record
    state: State = State.PENDING
    why: str = ""


class ShotQueue:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.changes = 0  # rises with each one
        self._places: dict[str, int] = {}

    def begin(self, earlier: EarlierRuns, done: list[Step] | None, left: list[Step]) -> None:
        """`done` is None for a leak-up, to which every earlier run belongs."""
        names = {step.name for step in done or []}
        runs = earlier.leak_runs if done is None else [r for r in earlier.runs if r.name in names]
        retaken = {path.stem for path in (earlier.folder / TAKES_FOLDER).glob("*.hdf5")}
        entries = [_taken(run, retaken) for run in runs]
        entries += [Entry(step.name, step.pressure_pa, step.mode) for step in left]
        self._places = {entry.name: k for k, entry in enumerate(entries)}
        self._show(entries)

    def mark(self, step: Step, state: State, why: str = "", read_pa: float | None = None) -> None:
        entry = Entry(step.name, read_pa or step.pressure_pa, step.mode, state, why)
        place = self._places.setdefault(step.name, len(self.entries))  # a leak-up may run on
        self.entries[place : place + 1] = [entry]
        self.changes += 1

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


def _taken(run: EarlierRun, retaken: set[str]) -> Entry:
    if run.info is None:
        return Entry(run.name, None, None, State.SKIPPED, "The file is damaged.")
    state = State.RETAKEN if run.name.removesuffix(".h5") in retaken else State.DONE
    return Entry(run.name, run.info.pressure_pa, run.info.driven_mode, state)
