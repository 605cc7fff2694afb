"""What the window remembers between days."""

from datetime import date
from pathlib import Path

import platformdirs
from PyQt6.QtCore import QByteArray, QSettings
from PyQt6.QtWidgets import QMainWindow, QSplitter

RECENT = 8


class Memory:
    def __init__(self) -> None:
        file = platformdirs.user_config_path("labapp") / "window.ini"
        self._store = QSettings(str(file), QSettings.Format.IniFormat)

    def text(self, key: str, default: str = "") -> str:
        return str(self._store.value(key, default))

    def keep(self, key: str, value: object) -> None:
        self._store.setValue(key, value)

    def recent(self, kind: str) -> list[str]:
        """The newest first."""
        return [str(entry) for entry in self._store.value(f"recent/{kind}", [], type=list)]

    def note(self, kind: str, entry: str | Path) -> None:
        self.keep(f"recent/{kind}", list(dict.fromkeys([str(entry), *self.recent(kind)]))[:RECENT])

    def today(self, simulated: bool, ending: str = "") -> Path:
        """Where to save unless told otherwise. Simulated runs are kept apart from real ones."""
        home = Path(self.text("home", str(platformdirs.user_documents_path() / "labapp")))
        return home / f"{date.today()}{'-simulated' * simulated}{ending}"

    def save_layout(self, window: QMainWindow) -> None:
        self.keep("layout/geometry", window.saveGeometry())
        self.keep("layout/docks", window.saveState())
        for splitter in window.findChildren(QSplitter):
            if splitter.property("moved"):
                self.keep(f"layout/{splitter.objectName()}", splitter.saveState())
        self._store.sync()

    def restore_layout(self, window: QMainWindow) -> None:
        restorers = {"geometry": window.restoreGeometry, "docks": window.restoreState}
        for splitter in window.findChildren(QSplitter):
            restorers[splitter.objectName()] = splitter.restoreState
            splitter.splitterMoved.connect(lambda *_, s=splitter: s.setProperty("moved", True))
        for name, restore in restorers.items():
            if isinstance(state := self._store.value(f"layout/{name}"), QByteArray):
                restore(state)
