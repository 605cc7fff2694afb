"""The form over a sequence file, which is the same file that the command line takes."""

from pathlib import Path

from PyQt6.QtWidgets import QWidget

from labapp.gui.context import Context
from labapp.gui.dialogs.question import Question
from labapp.gui.forms.settings import SettingsForm
from labapp.gui.note import Note
from labapp.gui.widgets import button, column, row
from labapp.settings.draft import Draft
from labapp.settings.sequence import Sequence
from labapp.settings.writing import sequence_template


class SequenceEditor(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._loaded = context, False
        self.form = SettingsForm(Draft(Sequence, sequence_template()), hints_beside=False)
        self.name, self._origin = Note(), ""
        self.form.edited.connect(self._name)
        self.load = button("Load…", "Open a sequence file", self._load)
        self.save = button("Save…", "Save this sequence as a file", self._save)
        top = row(self.load, self.save, self.name)
        top.setStretch(2, 1)
        self.setLayout(column(top, self.form, stretch=self.form))
        self.layout().setContentsMargins(0, 0, 0, 0)

    @property
    def is_users(self) -> bool:
        """Whether it holds what the user typed or loaded, which nothing may replace unasked."""
        return self._loaded or bool(self.form.form.edits)

    def show_campaigns(self, draft: Draft[Sequence]) -> None:
        draft.path = None  # so that Save does not offer to overwrite the campaign's record
        self._show(draft, "From the campaign", loaded=False)

    def open(self, path: Path) -> None:
        def show() -> None:
            if self.isEnabled():
                self._show(draft, path.name, loaded=True)
            else:
                self._context.messages.warn("A sequence is running. Load another afterwards.")

        draft = Draft.load(Sequence, path)
        if self.form.form.edits and self.isEnabled():
            text = f"The form has edits that are not saved. Replace them with {path.name}?"
            self.question = Question(self, "Load a sequence", text, {"Replace them": show})
        else:
            show()

    def _show(self, draft: Draft[Sequence], name: str, loaded: bool) -> None:
        self._loaded, self._origin = loaded, name
        self.form.show_draft(draft)

    def _name(self) -> None:
        self.name.say(
            ", ".join(filter(None, [self._origin, "edited" if self.form.form.edits else ""]))
        )

    def _load(self) -> None:
        self._context.files.open("Load a sequence", self.open, "Sequences (*.toml)")

    def _save(self) -> None:
        def save(path: Path) -> None:
            self.form.settings()
            self.form.draft.save(path)
            self.form.form.edits.clear()
            self._loaded, self._origin = True, path.name
            self._name()
            self._context.session.tell(f"Saved {path}")

        self._context.files.save("Save the sequence", save, self.form.draft.path or "sequence.toml")
