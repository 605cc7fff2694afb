"""Sequence: a queue of shots to plan, to run, and to go on with after a stop."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QModelIndex
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QProgressBar, QWidget

from labapp.acquire.events import Event
from labapp.acquire.rig import Rig
from labapp.acquire.sequence.engine import Outcome, run_queue
from labapp.acquire.sequence.forecast import Forecast, campaigns_sequence, forecast
from labapp.acquire.sequence.journal import Journal
from labapp.acquire.sequence.queue import ShotQueue, State
from labapp.acquire.sequence.resume import EarlierRuns, read_earlier_runs
from labapp.errors import EXPECTED, Aborted, LabError, describe
from labapp.gui.context import Context
from labapp.gui.dialogs.question import Question
from labapp.gui.forms.folder import FolderBox
from labapp.gui.note import Note
from labapp.gui.session import SEQUENCE
from labapp.gui.views.growing import GrowingPlots
from labapp.gui.views.queue_table import QueueTable
from labapp.gui.views.sequence_editor import SequenceEditor
from labapp.gui.views.sequence_report import ReportRow
from labapp.gui.views.shot_plot import ShotProgress
from labapp.gui.widgets import button, column, panel, row, split
from labapp.pipeline.campaign import CampaignFit
from labapp.settings.draft import Draft
from labapp.settings.form import differences
from labapp.settings.rig import SIM, load_rig
from labapp.settings.sequence import Sequence
from labapp.storage.campaign import run_files
from labapp.units import duration

UNFINISHED = "unfinished campaign"


class SequenceView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._session, self._worker = context, context.session, context.new_worker()
        self._valid = self._was_running = False
        self._fitted: CampaignFit | None = None  # the folder's runs, once they have been fitted
        self._earlier: EarlierRuns | None = None  # if the folder holds a campaign
        self._ran: tuple[Path, Sequence] | None = None  # the last, whose own queue is the best
        self._read_from: Path | None = None
        self._ran_queue, self._last_news = ShotQueue(), ""
        self.question: Question | None = None

        self.editor, self.folder = SequenceEditor(context), FolderBox(context, "-sequence")
        self.form, self.plan, self.state = self.editor.form, Note(3), Note(2, bold=True)
        self.start = button("Start", "Measure this sequence into a new folder", self._start, "F5")
        self.pause = button("Pause", "Hold before the next shot", self._pause, widest="Go on")
        self.resume = button("Resume", "Take the pending shots into this folder", self._resume)
        self.progress, self.shot_progress = QProgressBar(), ShotProgress(self._session)
        self.progress.setFormat("%v of %m shots")
        self.queue, self.growing = QueueTable(), GrowingPlots(context)
        self.report = ReportRow(context)

        buttons = row(self.start, self.pause, self.resume, self.progress)
        buttons.setStretch(3, 1)
        middle = column(
            self.folder, buttons, self.report, self.plan, self.state, self.shot_progress, self.queue
        )
        middle.setSpacing(4)
        parts = ((self.editor, 5), (panel(middle), 7), (self.growing, 7))
        self.setLayout(column(split("sequence columns", *parts)))
        self.form.edited.connect(self._check)
        self.folder.edit.textChanged.connect(self._read_folder)
        self.growing.grown.connect(self._grown)
        self.queue.activated.connect(self._open_run)
        self._session.changed.connect(self._job_changed)
        self._session.happened.connect(self._follow)
        self._check()
        if unfinished := context.memory.text(UNFINISHED):
            self._offer(Path(unfinished))

    @property
    def working(self) -> bool:
        return self._worker.pending > 0 or self.growing.working or self.report.working

    def go_on(self) -> None:
        """With the sequence that was stopped, whatever folder has been typed since."""
        if self._ran:
            if self._folder() != self._ran[0]:
                self.folder.offer(self._ran[0])
            self._resume()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._show_earlier()

    def _show_earlier(self) -> None:
        """Not until it is looked at, since the runs may have to be fitted."""
        if self._earlier and self.isVisible() and self.growing.folder != self._earlier.folder:
            self.growing.follow(self._earlier.folder)

    def _offer(self, unfinished: Path) -> None:
        with suppress(*EXPECTED):
            if campaigns_sequence(unfinished):
                self.folder.offer(unfinished)
                self.state.say("The campaign in this folder is unfinished.", "notice")
                self._context.messages.say(f"{unfinished} is unfinished. Sequence can resume it.")

    def _folder(self) -> Path | None:
        with suppress(LabError, OSError, ValueError, RuntimeError):  # half typed
            return self.folder.path()
        return None

    def _read_folder(self) -> None:
        """If it holds a campaign, show that one's plan and what is left of it."""

        def check_wanted() -> None:
            if not self._worker.courier.open or self._session.doing == SEQUENCE:
                raise Aborted

        def work() -> tuple[Draft[Sequence], EarlierRuns] | None:
            if folder and (begun := campaigns_sequence(folder)):
                return begun, read_earlier_runs(folder, check_wanted, whole=False)
            return None

        def done(found: tuple[Draft[Sequence], EarlierRuns] | None) -> None:
            self._earlier = found[1] if found else None
            if found and not self.editor.is_users and self._session.doing != SEQUENCE:
                self.editor.show_campaigns(found[0])
            self._show_earlier()
            self._check()

        folder, self._earlier = self._folder(), None
        if folder != self._read_from:
            self._read_from = folder
            self.growing.follow(None)
            self.report.forget()
            self.state.say("")
            self.progress.reset()
        self._worker.run_newest(work, done, lambda error: done(None))
        self._check()

    def _grown(self, campaign: CampaignFit | None) -> None:
        self._fitted = campaign
        self.queue.show_results(campaign)
        if self._earlier:
            self._check()

    def _forecast(self, sequence: Sequence) -> Forecast:
        rig = self._session.rig
        earlier = self._earlier or EarlierRuns(self._folder() or Path())
        if self._fitted and self._fitted.folder == earlier.folder:
            earlier.judge(self._fitted)
        if rig is None:
            return forecast(sequence, load_rig(SIM), earlier)
        return forecast(sequence, rig.settings, earlier, rig.instruments.timing)

    def _check(self) -> None:
        if self._session.doing == SEQUENCE:
            return self._enable()
        try:
            sequence = self.form.settings()
            planned, self._valid = self._forecast(sequence), True
        except EXPECTED as error:
            self._valid = False
            self.plan.explain(describe(error), "danger")
        else:
            text = f"Start takes {planned.afresh}."
            self.plan.say(f"{text} Resume takes {planned.resumed}." if self._earlier else text)
            is_last = self._ran == (self._folder(), sequence)
            self.queue.show_queue(self._ran_queue if is_last else planned.queue)
        self._enable()

    def _job_changed(self) -> None:
        running = self._session.doing == SEQUENCE
        if self._was_running and not running:
            self.state.say("STOPPED. Resume takes the shots that are missing.", "notice")
            self.growing.follow(self.growing.folder)  # A stop may leave the last runs unfitted.
            self._read_folder()
        self._was_running = running
        self._check()

    def _enable(self) -> None:
        session, running = self._session, self._session.doing == SEQUENCE
        for control in (self.editor, self.folder, self.report.wanted):
            control.setEnabled(not running)
        self.start.setEnabled(session.ready and self._valid)
        self.resume.setEnabled(session.ready and self._earlier is not None)
        self.pause.setEnabled(running)
        self.pause.setText("Go on" if running and session.rig.control.paused else "Pause")

    def _start(self) -> None:
        def afresh() -> None:
            with self._context.messages.reporting():
                self.folder.suggest()
                self._run(self.folder.path(), self.form.settings(), resume=False)

        with self._context.messages.reporting():
            folder = self.folder.path()
            if not (folder.is_dir() and run_files(folder)):
                self._run(folder, self.form.settings(), resume=False)
            elif not self.folder.is_suggested():
                raise LabError(
                    f"{folder} already holds runs. Press Resume to finish that campaign, or choose "
                    "another folder."
                )
            elif self._context.memory.text(UNFINISHED) == str(folder):
                text = f"{folder.name} is unfinished. A new campaign begins at the first pressure."
                self._ask(
                    "Start afresh?", text, {"Resume it": self._resume, "Start a new one": afresh}
                )
            else:
                afresh()

    def _resume(self) -> None:
        """With the sequence in the form. If that is not the campaign's own, the user chooses."""
        with self._context.messages.reporting():
            folder = self.folder.path()
            begun = campaigns_sequence(folder)
            if begun and not self.editor.is_users:
                self.editor.show_campaigns(begun)
            if begun and not (self._valid and begun.settings() == self.form.settings()):
                return self._ask_which(folder, begun)
            self._run(folder, self.form.settings(), resume=True)

    def _ask_which(self, folder: Path, begun: Draft[Sequence]) -> None:
        def resume(own: bool) -> None:
            with self._context.messages.reporting():
                if own:
                    self.editor.show_campaigns(begun)
                self._run(folder, self.form.settings(), resume=True)

        text = f"As it was begun, it takes {self._forecast(begun.settings()).resumed}."
        answers = {"Drop the edits and resume": partial(resume, own=True)}
        if self._valid:
            changes = "\n".join(differences(begun, self.form.draft))
            text += f" With these edits, it takes {self._forecast(self.form.settings()).resumed}:"
            text += f"\n\n{changes}"
            answers = {"Resume with the edits": partial(resume, own=False)} | answers
        else:
            text += f" The form cannot be run:\n\n{self.plan.text()}"
        text = f"The form differs from the sequence of {folder.name}. {text}"
        self._ask("Resume with which plan?", text, answers)

    def _ask(self, title: str, text: str, answers: Mapping[str, Callable[[], None]]) -> None:
        self.question = question = Question(self, title, text, answers)
        for change in (self.form.edited, self.folder.edit.textChanged, self._session.changed):
            change.connect(question.reject)  # it would no longer tell the truth

    def _run(self, folder: Path, sequence: Sequence, resume: bool) -> None:
        def done(outcome: Outcome) -> None:
            self._context.memory.keep(UNFINISHED, "")
            self._context.messages.say(outcome.summary)
            self.state.say(f"{self._last_news}. See Results.", "notice" if outcome.gaps else "good")

        def work(rig: Rig) -> Outcome:
            journal = Journal(folder, rig.settings.alerts.urls, wants_report)
            try:
                return run_queue(sequence, rig, journal, resume, queue, on_fit)
            finally:
                if journal.owes_report:
                    send(self.report.write, journal)

        send, wants_report = self._worker.courier.send, self.report.wanted.isChecked()
        on_fit = partial(send, self.growing.add)
        planned, queue = self._forecast(sequence), ShotQueue()
        queue.entries = planned.queue.entries  # until the engine has checked the earlier runs
        self.setFocus()  # out of the form, where Esc would not be STOP
        self._session.run(SEQUENCE, work, done)
        self.report.begin(folder)
        self._ran, self._ran_queue = (folder, sequence), queue
        self._context.memory.keep(UNFINISHED, str(folder))
        self.plan.say(f"Taking {planned.resumed if resume else planned.afresh}.")
        self.state.say("Starting")
        self.progress.reset()
        self.queue.show_queue(queue)
        self.growing.follow(folder)

    def _pause(self) -> None:
        control = self._session.rig.control
        if control.paused:
            control.resume()
        else:
            control.pause()
            self.state.say("Pausing after this shot")
        self._enable()

    def _follow(self, event: Event) -> None:
        if self._session.doing != SEQUENCE or event.kind == "pressure":
            return
        self._last_news = event.message
        if event.total:
            self.progress.setRange(0, event.total)
            self.progress.setValue(event.done)
        left = f"About {duration(event.remaining_s)} left" if event.remaining_s else ""
        if event.kind == "paused":
            self.state.say(f"Paused. {left}", "notice")
        else:
            self.state.say("Pausing after this shot" if self._session.rig.control.paused else left)

    def _open_run(self, index: QModelIndex) -> None:
        entry, folder = self.queue.entries[index.row()], self._folder()
        if folder and entry.state in (State.DONE, State.RETAKEN, State.UNUSABLE):
            self._context.record_wanted.emit(folder / entry.name, None, entry.mode)
