"""Where runs are saved."""

from pathlib import Path

from PyQt6.QtWidgets import QLineEdit, QWidget

from labapp.errors import LabError
from labapp.gui.context import Context
from labapp.gui.widgets import button, row
from labapp.storage.campaign import unused_path


class FolderBox(QWidget):
    """It suggests a folder by the date, until the user names one. With an `ending`, a new one."""

    def __init__(self, context: Context, ending: str = "") -> None:
        super().__init__()
        self._context, self._ending, self._suggested = context, ending, ""
        self.edit = QLineEdit()
        self.edit.setToolTip("Every shot is saved here as soon as it is taken")
        self.setLayout(row("Save in", self.edit, button("Choose…", "Pick a folder", self._choose)))
        self.layout().setContentsMargins(0, 0, 0, 0)
        self._for_simulated = context.session.simulated
        context.session.changed.connect(self._follow_rig)
        self.suggest()

    def path(self) -> Path:
        if not self.edit.text().strip():
            raise LabError("Name a folder to save the runs in.")
        return Path(self.edit.text().strip()).expanduser().resolve()

    def is_suggested(self) -> bool:
        return self.edit.text() == self._suggested

    def suggest(self) -> None:
        folder = self._context.memory.today(self._for_simulated, self._ending)
        self.offer(unused_path(folder) if self._ending else folder)

    def offer(self, folder: Path) -> None:
        self._suggested = str(folder)
        self.edit.setText(self._suggested)

    def _follow_rig(self) -> None:
        session = self._context.session
        if session.rig and session.simulated != self._for_simulated:
            self._for_simulated = session.simulated
            begun = self._ending and Path(self._suggested).exists()  # it may be waiting for Resume
            if self.is_suggested() and not begun:
                self.suggest()

    def _choose(self) -> None:
        def chosen(folder: Path) -> None:
            if not self.isEnabled():
                raise LabError("The folder cannot change while a sequence is running.")
            self.edit.setText(str(folder))
            self._context.memory.keep("home", str(folder.parent))

        self._context.files.folder("Save the runs in", chosen)
