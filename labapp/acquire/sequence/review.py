"""Judging each run of a sequence by its fit: an unusable one is retaken, and then told of."""

from collections.abc import Callable
from contextlib import suppress

from labapp.acquire.operator import Operator
from labapp.acquire.sequence.fits import Fits
from labapp.acquire.sequence.plan import Step
from labapp.acquire.sequence.precision import Precision
from labapp.acquire.sequence.queue import ShotQueue, State
from labapp.acquire.sequence.summary import Tally
from labapp.acquire.sequence.usable import was_ringing, why_unusable
from labapp.errors import ModeNotExcited
from labapp.pipeline.campaign import CampaignFit
from labapp.settings.sequence import Sequence

# So many unusable runs in a row show a lasting fault. To go on retaking would triple the night's
# length and fill the disk.
LASTING = 5
Retake = Callable[[Step], object]


class Review:
    def __init__(
        self,
        sequence: Sequence,
        operator: Operator,
        fits: Fits,
        queue: ShotQueue,
        tally: Tally,
        alert: Callable[[str, str], None],
    ) -> None:
        """`alert` sends a subject and a message to whoever is away."""
        self._retakes, self._operator, self._alert = sequence.retakes, operator, alert
        self._fits, self._queue, self._tally = fits, queue, tally
        self.precision = Precision(sequence.precision) if sequence.precision else None
        self._unusable_in_a_row = 0
        self._has_alerted = False

    def add(self, step: Step) -> None:
        """Take note that this step's run has been saved."""
        self._fits.add(step)

    def judge(self, everything: bool, retake: Retake | None = None) -> None:
        """Judge the runs that have been fitted, or fit and judge them all.

        `retake` takes a step again. There is none once the pressure has passed.
        """
        for step, fit in self._fits.collect(everything):
            if step.mode is None:
                self._judge_background(step, fit)
            else:
                self._judge_ring_down(step, fit, retake)

    def _judge_background(self, step: Step, fit: CampaignFit) -> None:
        self._tally.unchecked.discard(step.name)
        if step.name in fit.runs and was_ringing(fit.runs[step.name]):
            reason = "The string was ringing during this background."
            self._tally.kept_bad[step.name] = reason
            self._queue.remark(step, reason)
            self._operator.tell("warning", f"{step.name}: {reason}")

    def _judge_ring_down(self, step: Step, fit: CampaignFit, retake: Retake | None) -> None:
        reason = self._note_verdict(step, fit)
        with suppress(ModeNotExcited):  # The run that there is stays.
            while reason and retake and self._may_retake(step):
                self._operator.tell("warning", f"{step.name}: {reason} Taking it again.")
                retake(step)
                fit = self._fits.fit_here(step)
                reason = self._note_verdict(step, fit)
        self._unusable_in_a_row = self._unusable_in_a_row + 1 if reason else 0
        if reason:
            self._tell_of(step, reason)
        if self.precision:
            self.precision.add(step, fit.runs.get(step.name))

    def _note_verdict(self, step: Step, fit: CampaignFit) -> str:
        """It is noted before a retake, so that the summary has it if the sequence stops there."""
        self._tally.unchecked.discard(step.name)
        if reason := why_unusable(fit, step.name):
            self._tally.unusable[step.name] = reason
            self._queue.remark(step, reason, State.UNUSABLE)
        return reason

    def _may_retake(self, step: Step) -> bool:
        has_retakes_left = self._tally.takes[step.name] <= self._retakes
        return has_retakes_left and self._unusable_in_a_row < LASTING

    def _tell_of(self, step: Step, reason: str) -> None:
        """Only the first unusable run and a lasting fault are worth waking somebody for."""
        message = f"{step.name} is kept as it is. {reason}"
        is_lasting = self._unusable_in_a_row == LASTING
        if is_lasting:
            message += f" That makes {LASTING} in a row, so none is retaken until one is usable."
        self._operator.tell("warning", message)
        if is_lasting or not self._has_alerted:
            self._alert("unusable runs", f"{message} The sequence goes on.")
            self._has_alerted = True
