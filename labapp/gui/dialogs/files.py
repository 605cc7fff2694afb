"""Choosing files and folders. Each method returns at once, and `then` is called with the choice."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QLineEdit, QListView, QWidget

from labapp.gui.memory import Memory
from labapp.gui.messages import Messages

ANY = "All files (*)"
LAST_FOLDER = "last folder"
Mode = QFileDialog.FileMode
Then = Callable[[Path], object]


class FileChooser:
    """It has one dialog, so a new choice takes the place of one that was left open."""

    def __init__(self, window: QWidget, memory: Memory, messages: Messages) -> None:
        self._window, self._memory, self._messages = window, memory, messages
        self._then: Callable[[list[Path]], object] = lambda paths: None

    @cached_property
    def dialog(self) -> QFileDialog:
        dialog = QFileDialog(self._window)
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)  # the system's own is modal
        dialog.accepted.connect(self._accepted)
        return dialog

    @property
    def name_box(self) -> QLineEdit:
        (box,) = self.dialog.findChildren(QLineEdit, "fileNameEdit")
        return box

    def open(self, title: str, then: Then, kinds: str = ANY) -> None:
        self._ask(title, Mode.ExistingFile, kinds, lambda paths: then(paths[0]))

    def open_many(self, title: str, then: Callable[[list[Path]], object]) -> None:
        self._ask(title, Mode.ExistingFiles, ANY, then)

    def folder(self, title: str, then: Then, start: Path | None = None) -> None:
        self._ask(title, Mode.Directory, ANY, lambda paths: then(paths[0]), start)

    def save(self, title: str, then: Then, name: str | Path) -> None:
        path = self._last_folder() / name
        self._ask(title, Mode.AnyFile, f"*{path.suffix}", lambda paths: then(paths[0]), path.parent)
        self.dialog.setDefaultSuffix(path.suffix)
        self.name_box.setText(path.name)

    def _ask(
        self,
        title: str,
        mode: QFileDialog.FileMode,
        kinds: str,
        then: Callable[[list[Path]], object],
        start: Path | None = None,
    ) -> None:
        dialog, self._then, accept = self.dialog, then, QFileDialog.AcceptMode
        dialog.setWindowTitle(title)
        dialog.setAcceptMode(accept.AcceptSave if mode == Mode.AnyFile else accept.AcceptOpen)
        dialog.setFileMode(mode)
        dialog.setNameFilter(kinds)
        dialog.setDefaultSuffix("")
        dialog.setDirectory(str(start or self._last_folder()))
        dialog.findChild(QListView, "listView").clearSelection()  # or it would outrank a typed name
        self.name_box.clear()
        dialog.show()
        self.name_box.setFocus()
        dialog.raise_()
        dialog.activateWindow()

    def _last_folder(self) -> Path:
        return Path(self._memory.text(LAST_FOLDER, str(Path.cwd())))

    def _accepted(self) -> None:
        if paths := [Path(name) for name in self.dialog.selectedFiles()]:
            self._memory.keep(LAST_FOLDER, str(paths[0].parent))
            with self._messages.reporting():
                self._then(paths)
