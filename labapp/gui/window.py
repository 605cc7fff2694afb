"""The main window: the header, the five views, the log and the menus."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QAction, QActionGroup, QCloseEvent
from PyQt6.QtWidgets import (
    QDockWidget,
    QMainWindow,
    QMenu,
    QMessageBox,
    QSizePolicy,
    QTabWidget,
    QWidget,
)

from labapp.gui.context import Context
from labapp.gui.header import Header
from labapp.gui.import_dialog import ImportDialog
from labapp.gui.memory import Memory
from labapp.gui.messages import Messages
from labapp.gui.rig_dialog import RigDialog
from labapp.gui.session import Session
from labapp.gui.theme import THEMES, apply_theme
from labapp.gui.views.calibrate import CalibrateView
from labapp.gui.views.live import LiveView
from labapp.gui.views.measure import MeasureView
from labapp.gui.views.results import ResultsView
from labapp.gui.views.sequence import SequenceView
from labapp.gui.widgets import column


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.memory, self.session = Memory(), Session()
        apply_theme(self.memory.text("theme", THEMES[0]))
        self.messages = Messages(self.session)
        self.context = context = Context(self.session, self.messages, self.memory)
        self.header = Header(context)
        self.measure = MeasureView(context)
        self.live = LiveView(context, self.measure.folder.path)
        self.calibrate, self.sequence = CalibrateView(context), SequenceView(context)
        self.results = ResultsView(context)
        self.rig_dialog: RigDialog | None = None

        self.views = QTabWidget()
        for k, name in enumerate(("Live", "Calibrate", "Measure", "Sequence", "Results")):
            self.views.addTab(getattr(self, name.lower()), f"{k + 1}  {name}")
            self.views.setTabToolTip(k, f"Ctrl+{k + 1}")
        centre = QWidget()
        centre.setLayout(column(self.header, self.messages, self.views, stretch=self.views))
        self.setCentralWidget(centre)
        self.log = QDockWidget("Log")
        self.log.setObjectName("log")
        self.log.setWidget(self.messages.log)
        self.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.log)
        self.resizeDocks([self.log], [110], Qt.Orientation.Vertical)
        self.log.hide()
        self.messages.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.statusBar().addWidget(self.messages.status, 1)

        self._make_menus()
        self.session.changed.connect(self._name)
        self._name()
        self.resize(self.screen().availableSize().boundedTo(QSize(1400, 860)) * 0.96)
        self.memory.restore_layout(self)

    def open_campaign(self, folder: Path) -> None:
        self.views.setCurrentWidget(self.results)
        self.results.open(folder)

    def shut_down(self) -> None:
        """Turn the coil off, close the instruments and end the threads. May be called twice."""
        self.session.shut_down()
        self.messages.shut_down()
        for worker in self.context.workers:
            worker.close()
        self.memory.save_layout(self)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if self.session.doing not in ("", "Connecting", "Disconnecting") and not self._sure():
            event.ignore()
            return
        self.shut_down()
        self.results.run_window.close()

    def _sure(self) -> bool:
        choices = QMessageBox.StandardButton
        answer = QMessageBox.question(
            self,
            "Stop measuring?",
            f"The rig is busy: {self.session.doing.lower()}. Stop and close?\n\n"
            "Runs that are saved stay saved, and a sequence can be resumed.",
            choices.Yes | choices.No,
            choices.No,
        )
        return answer == choices.Yes

    def _name(self) -> None:
        self.setWindowTitle(f"labapp{' (SIMULATED RIG)' * self.session.simulated}")

    def _make_menus(self) -> None:
        file, rig, view = (self.menuBar().addMenu(name) for name in ("&File", "&Rig", "&View"))
        assert file and rig and view
        self._add(file, "&Open campaign…", self._choose_campaign, "Ctrl+O")
        self.recent = file.addMenu("Open &recent")
        self.recent.aboutToShow.connect(self._list_recent)
        self._add(
            file, "Open one run or re&cording…", self.results.choose_recording, "Ctrl+Shift+O"
        )
        self._add(file, "&Import recordings…", self.import_recordings)
        self._add(file, "&Export figures and tables…", self.results.export, "Ctrl+E")
        self._add(file, "&Quit", self.close, "Ctrl+Q")

        self._add(
            rig, "&Settings…", lambda: self.edit_rig(self.header.rigs.currentData()), "Ctrl+,"
        )
        self._add(rig, "&New rig file…", lambda: self.edit_rig(None))
        self._add(rig, "&Open rig file…", self._choose_rig)
        stop = self._add(rig, "S&top", self.session.stop, "Esc")
        stop.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)

        for k in range(self.views.count()):
            name = self.views.tabText(k).split()[-1]
            self._add(view, name, partial(self.views.setCurrentIndex, k), f"Ctrl+{k + 1}")
        view.addSeparator()
        self.log.toggleViewAction().setShortcut("Ctrl+L")
        view.addAction(self.log.toggleViewAction())
        view.addSeparator()
        themes = QActionGroup(self)
        for theme in THEMES:
            action = self._add(view, f"{theme} theme", partial(self.set_theme, theme))
            action.setCheckable(True)
            action.setChecked(theme == self.memory.text("theme", THEMES[0]))
            themes.addAction(action)

    def set_theme(self, name: str) -> None:
        self.memory.keep("theme", name)
        apply_theme(name)

    def edit_rig(self, source: str | None) -> None:
        with self.messages.reporting():
            self.rig_dialog = RigDialog(self, self.context, source, self.header.connect_to)
            self.rig_dialog.show()

    def import_recordings(self) -> None:
        if files := self.memory.ask_open_many(self, "Recordings to import", "All files (*)"):
            self.import_dialog = ImportDialog(self, self.context, files, self.open_campaign)
            self.import_dialog.show()

    def _add(
        self, menu: QMenu, text: str, call: Callable[[], object], shortcut: str = ""
    ) -> QAction:
        action = QAction(text, menu)
        action.setShortcut(shortcut)
        action.triggered.connect(lambda: call())
        menu.addAction(action)
        return action

    def _list_recent(self) -> None:
        assert self.recent
        self.recent.clear()
        for folder in self.memory.recent("campaigns"):
            self._add(
                self.recent, folder.replace("&", "&&"), partial(self.open_campaign, Path(folder))
            )

    def _choose_campaign(self) -> None:
        self.views.setCurrentWidget(self.results)
        self.results.choose()

    def _choose_rig(self) -> None:
        if path := self.memory.ask_open(self, "Open a rig file", "Rig files (*.toml)"):
            self.header.connect_to(str(path))
