"""Going through a sequence's pressures, or through a leak-up, and skipping what cannot be had."""

from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from labapp.acquire.instruments.chamber import Target
from labapp.acquire.rig import Rig
from labapp.acquire.sequence.leak import LeakUp
from labapp.acquire.sequence.plan import LEAK, Step, all_steps, size_bytes, within
from labapp.acquire.sequence.progress import Progress
from labapp.acquire.sequence.queue import ShotQueue, State
from labapp.acquire.sequence.resume import EarlierRuns
from labapp.acquire.sequence.review import Review
from labapp.acquire.sequence.shots import Shots
from labapp.acquire.sequence.summary import Tally
from labapp.acquire.shot.saving import check_space
from labapp.errors import ModeNotExcited, PressureNotReached
from labapp.pipeline.campaign import analyze
from labapp.settings.sequence import Sequence
from labapp.storage.run import Run
from labapp.units import counted, format_pressure

SHARE_OF_GAP = 0.4  # of the way to the last pressure, so that it cannot pass for this one


class Stages:
    def __init__(
        self,
        sequence: Sequence,
        rig: Rig,
        shots: Shots,
        review: Review,
        progress: Progress,
        queue: ShotQueue,
        tally: Tally,
    ) -> None:
        self._sequence, self._rig, self._shots, self._review = sequence, rig, shots, review
        self._progress, self._queue, self._tally = progress, queue, tally
        self._operator, self._clock = rig.operator, rig.operator.clock
        self._folder, self._precision = shots.folder, review.precision
        self._leak: LeakUp | None = None
        self._rung: set[int | None] = set()  # modes that the campaign has a run of
        self._silent: set[int | None] = set()  # and those that were skipped somewhere

    def run(self, earlier: EarlierRuns) -> None:
        self._rung = {run.info.driven_mode for run in earlier.runs if run.info}
        if earlier.runs:
            earlier.judge(analyze(self._folder, progress=self._tell_of_fitting))
        if self._sequence.stepping == LEAK:
            self._run_leak(earlier)
        else:
            self._run_pressures(earlier)
        self._progress.end()
        self._queue.drop_the_rest()
        # A mode that never rings has a node, and no night would fill that in.
        self._tally.gaps |= bool(self._silent & self._rung or self._tally.unusable)

    def _tell_of_fitting(self, done: int, total: int) -> None:
        self._operator.control.check()
        if done < total:
            self._operator.tell("status", f"Fitting the earlier runs: {total - done} to go")

    def _run_pressures(self, earlier: EarlierRuns) -> None:
        planned = list(all_steps(self._sequence, self._rig.settings, self._rig.instruments.timing))
        done, left = earlier.split(planned, self._sequence.steady.reach)
        if self._precision:
            for step, run in done.items():
                if step.mode:
                    self._precision.add(step, earlier.fits.get(run.name))
            left = [step for step in left if self._is_needed(step)]
        self._queue.begin(self._folder, done.values(), left)
        self._begin(len(done), left)
        left_at = {stage: list(steps) for stage, steps in groupby(left, attrgetter("stage"))}
        for stage, steps in groupby(planned, attrgetter("stage")):
            if stage in left_at:
                self._run_stage(stage, left_at[stage])
            if self._precision:  # also where an earlier night has used up the repeats
                for sentence in self._precision.shortfalls(list(steps)):
                    self._tally.imprecise.append(sentence)
                    self._operator.tell("status", f"Short of the precision. {sentence}")

    def _run_stage(self, stage: int, steps: list[Step]) -> None:
        target = self._target(stage)
        try:
            self._go_to(stage, target)
            self._run_steps(steps, target)
        except PressureNotReached as error:
            self._tally.gaps = True
            what = counted(len(steps), "shot") if steps else "the retakes"
            self._skip(steps, f"{what} at {target}", str(error))
            self._review.judge(everything=True)

    def _run_leak(self, earlier: EarlierRuns) -> None:
        sequence = self._sequence
        taken = [run.info for run in earlier.leak_runs if run.info]
        self._leak = leak = LeakUp(sequence.pressures[0], sequence.pressures[1], taken)
        steps = earlier.rest_of_leak(
            all_steps(sequence, self._rig.settings, self._rig.instruments.timing)
        )
        left_s = sequence.leak_hours * 3600
        if taken:
            left_s -= (self._clock.utc() - taken[0].time_utc).total_seconds()
        for run in earlier.leak_runs:  # Their pressures have passed, so nothing makes up for them.
            if run.name in earlier.unusable:
                self._tally.unusable[run.name] = earlier.unusable[run.name]
        expected = within(steps, left_s)
        self._queue.begin(self._folder, earlier.leak_runs, expected)
        self._begin(len(taken), expected)
        if left_s <= 0:
            self._operator.tell("warning", "This leak-up has used up its leak_hours.")
            return self._end_leak(leak, was_cut_off=False)
        if not leak.has_begun:
            self._go_to(0, self._target(0))
        self._shots.patiently(self._rig.chamber.seal)
        self._progress.deadline_s = self._clock.seconds() + left_s
        try:
            for _, group in groupby(steps, attrgetter("stage")):
                one_round = list(group)
                is_whole = len(one_round) >= sequence.shots_per_pressure
                if self._is_overdue() or (is_whole and leak.has_ended):
                    break
                self._run_steps(one_round, None)
        except PressureNotReached as error:
            self._tally.gaps = True
            self._skip(one_round, "the rest of the leak-up", str(error))
            self._end_leak(leak, was_cut_off=True)
        else:
            self._end_leak(leak, was_cut_off=False)

    def _end_leak(self, leak: LeakUp, was_cut_off: bool) -> None:
        """One that is short of its end, and was not cut off by a vent, has run out of time."""
        reached, end = map(format_pressure, (leak.reached_pa, self._sequence.pressures[1]))
        self._operator.tell("status", f"The leak-up ends at {reached}")
        if not (leak.has_ended or was_cut_off):
            self._tally.remarks.append(
                f"The leak-up ran out of time at {reached}, short of {end}. "
                "To go on, raise leak_hours and resume."
            )
        self._review.judge(everything=True)

    def _undo_vent(self, leak: LeakUp) -> None:
        """Pump back to where the leak-up was, so that no stretch of it goes unmeasured."""
        chamber = self._rig.chamber
        reading = self._shots.patiently(chamber.read)
        jumped_before, leak.jumped_last_time = leak.jumped_last_time, leak.is_vented(reading)
        if not leak.jumped_last_time:
            return
        if jumped_before:  # so this is the leak's own pace
            leak.reached_pa = reading
            return
        target = Target(leak.reached_pa, self._sequence.steady)
        self._operator.tell(
            "warning", f"The pressure has jumped to {format_pressure(reading)}. Regaining {target}."
        )
        self._shots.patiently(partial(chamber.go_to, target))
        self._shots.patiently(chamber.seal)
        self._rig.tracker.doubt()

    def _begin(self, done: int, left: list[Step]) -> None:
        check_space(self._folder, size_bytes(left))
        self._progress.begin(done, left)
        self._operator.tell("status", f"{len(left)} of {done + len(left)} shots to take")

    def _target(self, stage: int) -> Target:
        pressures, steady = self._sequence.pressures, self._sequence.steady
        return Target(pressures[stage], steady, by_hand=self._sequence.stepping == "operator")

    def _go_to(self, stage: int, target: Target) -> None:
        self._hold_if_paused()
        chamber, arrival = self._rig.chamber, target
        gap = abs(self._sequence.pressures[stage - 1] / target.pressure_pa - 1) if stage else 0
        if gap:
            reach = min(target.steady.reach, SHARE_OF_GAP * gap)
            arrival = replace(target, steady=target.steady.model_copy(update={"reach": reach}))
        typical = False
        self._progress.pumping()
        try:
            reading = self._shots.patiently(partial(chamber.go_to, arrival))
            if not target.is_near(reading):
                raise PressureNotReached(
                    f"The gauge was said to read {format_pressure(reading)}, far from {target}."
                )
            typical = bool(gap)
        finally:
            self._progress.pumped(stage, typical)
        self._rig.tracker.doubt()

    def _run_steps(self, steps: list[Step], target: Target | None) -> None:
        """Each is taken off the list once it is dealt with, so an error leaves the rest there."""
        while steps and not self._is_overdue():
            step = steps[0]
            if self._is_needed(step):
                self._measure_or_skip(steps, target)
            else:
                self._progress.drop(steps.pop(0))
                self._queue.mark(step, State.NOT_NEEDED, "The precision is reached.")
            if target:  # A run can be retaken only until its pressure is left.
                everything = not steps or self._precision is not None
                self._review.judge(everything, partial(self._retake, target=target))
            else:  # A leak-up takes each mode again in its next round anyway.
                self._review.judge(everything=False)

    def _measure_or_skip(self, steps: list[Step], target: Target | None) -> None:
        """Deal with the first of these steps; or with all of its mode, if that is silent."""
        step = steps[0]
        self._hold_if_paused()
        started_s = self._clock.seconds()
        try:
            path, run = self._take(step, target)
        except ModeNotExcited as error:
            self._silent.add(step.mode)
            repeats = [other for other in steps if other.mode == step.mode]
            steps[:] = [other for other in steps if other.mode != step.mode]
            self._skip(repeats, f"mode {step.mode} at {target or 'this pressure'}", str(error))
            return
        self._rung.add(step.mode)
        self._review.add(steps.pop(0))
        self._progress.finish(step, self._clock.seconds() - started_s)
        self._tell_saved(path, run)

    def _retake(self, step: Step, target: Target) -> None:
        self._hold_if_paused()
        try:
            self._tell_saved(*self._take(step, target))
        finally:
            if reason := self._tally.unusable.get(step.name):  # No new take has replaced it.
                self._queue.remark(step, reason, State.UNUSABLE)

    def _take(self, step: Step, target: Target | None) -> tuple[Path, Run]:
        self._queue.mark(step, State.NOW)
        self._operator.wait(self._sequence.wait_s)
        if self._leak:
            self._undo_vent(self._leak)
        path, run = self._shots.take(step, target)
        retaken, bad = self._tally.retaken.get(path.name), self._tally.kept_bad.get(path.name)
        state = State.RETAKEN if retaken else State.DONE
        self._queue.mark(step, state, bad or retaken or "", run.info.pressure_pa)
        if self._leak:
            self._leak.follow(run.info)
        return path, run

    def _tell_saved(self, path: Path, run: Run) -> None:
        self._operator.tell(
            "saved", f"Saved {path.name}", path=path, pressure_pa=run.info.pressure_pa
        )

    def _is_needed(self, step: Step) -> bool:
        """One whose file is there already is damaged, and is always replaced."""
        if self._precision and self._precision.is_reached(step):
            return (self._folder / step.name).exists()
        return True

    def _skip(self, steps: list[Step], what: str, reason: str) -> None:
        for step in steps:
            self._tally.skipped[step.name] = reason
            self._progress.finish(step)
            self._queue.mark(step, State.SKIPPED, reason)
        self._operator.tell("warning", f"Skipped {what}. {reason}")

    def _is_overdue(self) -> bool:
        return self._clock.seconds() >= self._progress.deadline_s

    def _hold_if_paused(self) -> None:
        if self._operator.control.paused:
            self._operator.tell("paused", "Paused")
            self._operator.wait_while_paused()
            self._operator.tell("status", "Going on")
            self._rig.tracker.doubt()
