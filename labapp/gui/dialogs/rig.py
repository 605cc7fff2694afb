"""Editing a rig file, with what is plugged in to choose from, and a test of the settings."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QDialog, QWidget

from labapp.acquire.rig import Rig
from labapp.acquire.setup.discovery import Found, discover
from labapp.acquire.setup.doctor import Diagnosis, diagnose
from labapp.errors import EXPECTED, describe
from labapp.gui.context import Context
from labapp.gui.forms.editors import Suggestions
from labapp.gui.forms.settings import SettingsForm
from labapp.gui.note import Note
from labapp.gui.tables import Table
from labapp.gui.widgets import button, column, on_enter, row
from labapp.gui.wording import for_window
from labapp.report.colours import RED
from labapp.settings.draft import Draft
from labapp.settings.rig import SIM, RigSettings, placed_in
from labapp.settings.writing import rig_template

BUSY = "The rig is busy, so these cannot be tested or used until it is free."
HINT = "An empty box has the value shown in grey."


class RigDialog(QDialog):
    """`source` is a rig file, "sim", or None for a new real rig."""

    def __init__(
        self, parent: QWidget, context: Context, source: str | None, use: Callable[[str], None]
    ) -> None:
        if source in (SIM, None):
            draft = Draft(RigSettings, rig_template(source or "ni"))
            if source == SIM:
                draft.set(("calibration", "file"), context.session.simulators_calibration)
        else:
            draft = Draft.load(RigSettings, Path(source))
        super().__init__(parent)
        self._context, self._use, self._worker = context, use, context.new_worker()
        self._testing = False
        self.setWindowTitle(f"Rig settings: {draft.path or 'not yet saved'}")
        self.form = SettingsForm(draft, hints_beside=True)
        self.checks = Table(["check", "result", "what was found"])
        self.form.tabs.addTab(self.checks, "Test")
        self.found, self.verdict = Note(3), Note(2)
        self.look = button("Look again", "List the devices and ports again", self._discover)
        self.test = button("Test", "Try each instrument. The coil is not driven", self._test)
        self.save = button("Save and connect", "Write the rig file, and use it", self._save)
        cancel = button("Cancel", "Change nothing", self.reject)
        top = row(self.found, self.look)
        top.setStretch(0, 1)
        self.setLayout(
            column(top, self.form, self.verdict, row(self.test, None, self.save, cancel))
        )
        self.resize(900, 560)
        on_enter(self.save, self.form)
        self.form.edited.connect(self._edited)
        context.session.changed.connect(self._job_changed)
        self._edited()
        self._discover()

    def _discover(self) -> None:
        def failed(error: BaseException) -> None:
            self.found.explain(self._context.messages.harmless(error), "notice")

        self.found.say("Looking for devices and ports…")
        self._worker.run(discover, self._show_found, failed)

    def _show_found(self, found: Found) -> None:
        devices = {name: f"{name} ({model})" for name, model in found.devices.items()}
        for keys, editor in self.form.editors.items():
            if isinstance(editor, Suggestions):
                editor.suggest(devices if keys[-1] == "device" else found.ports)
        self.found.explain("\n".join(found.remarks()))

    def _edited(self) -> None:
        self.checks.fill([])  # they were of other settings
        try:
            self.form.settings()
            self._valid = True
        except EXPECTED as error:
            self._valid = False
            self.verdict.explain(describe(error), "danger")
        self._enable()

    def _job_changed(self) -> None:
        if self._testing and not (self._context.session.doing or self._worker.pending):
            self._testing = False  # its checks follow, unless it was stopped
        self._enable()

    def _enable(self) -> None:
        if self._valid and not self._testing and not self.checks.rows:
            self.verdict.say(BUSY if self._context.session.doing else HINT)
        self.form.setEnabled(not self._testing)
        for control in (self.test, self.save):
            control.setEnabled(
                self._valid and not self._testing and not self._context.session.doing
            )

    def _test(self) -> None:
        def work() -> Diagnosis:
            return diagnose(str(path or SIM), folder, settings=settings)

        def in_turn(rig: Rig) -> Diagnosis:
            rig.close()  # since both may want the same instruments
            try:
                return work()
            finally:
                rig.open()

        session, path = self._context.session, self.form.draft.path
        settings = placed_in(path.parent if path else Path.cwd(), self.form.settings())
        folder = self._context.memory.today(settings.simulated)
        self.checks.fill([])
        self.verdict.say("Testing…")
        self._testing = True
        self._enable()
        if session.rig:
            session.run("Testing the settings", in_turn, self._show_checks)
        else:
            self._worker.run(work, self._show_checks, self._test_failed)

    def _show_checks(self, diagnosis: Diagnosis) -> None:
        checks, self._testing = diagnosis.checks, False
        self.checks.fill(
            [(one.name, "ok" if one.ok else "FAILED", for_window(one.detail)) for one in checks],
            colour=lambda place: None if checks[place].ok else RED,
        )
        self.form.tabs.setCurrentWidget(self.checks)
        if failed := [check.name for check in checks if not check.ok]:
            self.verdict.say(f"Failed: {', '.join(failed)}.", "notice")
        else:
            self.verdict.say("Every check passed.", "good")
        self._enable()

    def _test_failed(self, error: BaseException) -> None:
        self._testing = False
        self._enable()
        self.verdict.explain(self._context.messages.harmless(error), "danger")

    def _save(self) -> None:
        if path := self.form.draft.path:
            self._save_as(path)
        else:
            self._context.files.save("Save the rig file", self._save_as, "rig.toml")

    def _save_as(self, path: Path) -> None:
        try:
            self.form.form.save(path)
        except EXPECTED as error:
            return self.verdict.explain(describe(error), "danger")
        self.accept()
        self._use(str(path))
