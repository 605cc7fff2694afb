"""One step of a sequence: a good run at the right pressure, through whatever outages come."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from drivers import GaugeError, InstrumentError
from labapp.acquire.instruments.chamber import PressureLost, Target
from labapp.acquire.instruments.outages import Patience
from labapp.acquire.rig import Rig
from labapp.acquire.sequence.plan import Step
from labapp.acquire.sequence.summary import Tally
from labapp.acquire.shot.ringdown import RingDown, ring_down
from labapp.acquire.shot.saving import Takes
from labapp.acquire.shot.take import take_shot
from labapp.errors import OffCentre, PressureNotReached, StringBroken
from labapp.settings.sequence import Sequence
from labapp.storage.run import Run

T = TypeVar("T")
# An amplifier that is off looks like a broken string, and a lamp that is off like a bad centring.
NO_SIGNAL = (StringBroken, OffCentre)
RIG_FAULTS = (InstrumentError, *NO_SIGNAL)
CHECK_S = 0.1
NO_PRESSURE_AFTER = "has no reading of the pressure after it"
MOST_LOSSES = 3  # of the pressure within one step. After that it cannot be held


class Shots:
    def __init__(
        self, sequence: Sequence, rig: Rig, folder: Path, patience: Patience, tally: Tally
    ) -> None:
        self._sequence, self._rig, self.folder = sequence, rig, folder
        self._patience, self._tally = patience, tally

    def patiently(self, action: Callable[[], T]) -> T:
        return self._patience.persist(action, self._check_rig, RIG_FAULTS)

    def take(self, step: Step, target: Target | None) -> tuple[Path, Run]:
        """Raises PressureNotReached or ModeNotExcited if the step has to be skipped."""
        takes = Takes(self.folder, step.name, self._patience)
        try:
            result = self._at_the_pressure(step, target, takes)
        except GaugeError:  # it is not coming back, so this record is the best there will be
            if takes.last and "no_pressure_after" in takes.last.info.flags:
                self._accept(takes, NO_PRESSURE_AFTER)
            raise
        return self._accept(takes, result.problem), result.run

    def _at_the_pressure(self, step: Step, target: Target | None, takes: Takes) -> RingDown:
        tell, losses = self._rig.operator.tell, 0
        # Once is enough after a gust, and against a steady leak no number would be.
        may_retake = target is not None and self._sequence.retakes > 0
        while True:
            try:
                result = self.patiently(partial(self._shoot, step, target, takes))
            except PressureLost as error:
                losses += 1
                if losses > MOST_LOSSES:
                    raise PressureNotReached(f"The chamber keeps leaving {target}.") from None
                tell("warning", f"{error} {step.name} is taken once that is regained.")
                continue
            if "no_pressure_after" in result.run.info.flags:  # Only a leak-up goes on without it.
                return RingDown(result.run, result.problem or NO_PRESSURE_AFTER)
            if "pressure_moved" not in result.run.info.flags:
                return result
            if not may_retake:
                tell("warning", f"The pressure moved during {step.name}, which is flagged.")
                return RingDown(result.run, result.problem or "was taken as the pressure moved")
            tell("warning", f"The pressure moved during {step.name}. Taking it again.")
            may_retake = False

    def _shoot(self, step: Step, target: Target | None, takes: Takes) -> RingDown:
        rig, sequence = self._rig, self._sequence
        rig.coil.require_off()
        if step.mode is None:
            rig.prober.wait_for_quiet()
        if target and rig.chamber.hold(target):
            rig.tracker.doubt()
        if step.mode and step.amplitude_um:
            return ring_down(
                rig.prober,
                rig.tracker,
                step.mode,
                step.amplitude_um,
                sequence,
                takes.keep,
                step.pressure_pa,
                target,
            )
        rig.operator.tell("status", "Recording the background")
        run = take_shot(
            rig.recorder,
            rig.chamber,
            None,
            step.record_s,
            takes.keep,
            target=target,
            tolerance=sequence.steady.tolerance,
            note=sequence.note,
            pressure_set_pa=step.pressure_pa,
        )
        return RingDown(run)

    def _accept(self, takes: Takes, problem: str) -> Path:
        tally, name = self._tally, takes.name
        is_first = name not in tally.takes
        was_damaged = is_first and (self.folder / name).exists()
        path = takes.accept()
        if is_first:
            tally.saved.append(path)
        tally.takes[name] += len(takes.paths)
        tally.unchecked.add(name)
        tally.unusable.pop(name, None)  # These two were said of a take that is now replaced.
        tally.kept_bad.pop(name, None)
        if was_damaged:
            tally.retaken[name] = "The earlier file was damaged."
        elif tally.takes[name] > 1:
            tally.retaken[name] = "The log says why, and retakes/ has the earlier takes."
        if problem:
            tally.kept_bad[name] = f"It {problem}."
        return path

    def _check_rig(self, fault: Exception) -> None:
        """Raises while anything is still out. The coil comes first."""
        rig = self._rig
        rig.coil.require_off()
        rig.recorder.record(None, CHECK_S)
        rig.chamber.read_once()
        rig.chamber.check_controller()
        rig.tracker.doubt()
        if isinstance(fault, NO_SIGNAL):
            rig.tracker.check_drive()
