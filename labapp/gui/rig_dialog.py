"""Editing a rig file."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QDialog, QWidget

from labapp.errors import EXPECTED, describe
from labapp.gui.context import Context
from labapp.gui.form import SettingsForm
from labapp.gui.theme import badge
from labapp.gui.widgets import button, column, label, row
from labapp.settings.draft import Draft
from labapp.settings.rig import SIM, RigSettings
from labapp.settings.writing import rig_template


class RigDialog(QDialog):
    """`source` is a rig file, "sim", or None for a new real rig."""

    def __init__(
        self, parent: QWidget, context: Context, source: str | None, use: Callable[[str], None]
    ) -> None:
        if source in (SIM, None):
            draft = Draft(RigSettings, rig_template(source or "ni"))
        else:
            draft = Draft.load(RigSettings, Path(source))
        super().__init__(parent)
        self._context, self._use = context, use
        self.setWindowTitle(f"Rig settings: {draft.path or 'not yet saved'}")
        self.form, self.verdict = SettingsForm(draft), label(wrap=True)
        self.save = button(
            "Save and connect", "Write the rig file, and connect with it", self._save
        )
        cancel = button("Cancel", "Change nothing", self.reject)
        hint = label("An empty box has the value shown in grey.")
        self.setLayout(column(hint, self.form, self.verdict, row(None, self.save, cancel)))
        self.resize(820, 600)
        self.form.edited.connect(self._check)
        self._check()

    def _check(self) -> None:
        try:
            self.form.draft.settings()
            self._judge("")
        except EXPECTED as error:
            self._judge(describe(error))
        self.save.setEnabled(not self.verdict.text())

    def _judge(self, problem: str) -> None:
        self.verdict.setText(problem)
        badge(self.verdict, "danger" if problem else "plain")

    def _save(self) -> None:
        draft = self.form.draft
        path = draft.path or self._context.memory.ask_save(self, "Save the rig file", "rig.toml")
        if path:
            try:
                draft.save(path)
            except EXPECTED as error:
                return self._judge(describe(error))
            self.accept()
            self._use(str(path))
