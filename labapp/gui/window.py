"""The main window: the header, the messages, the five views and the log."""

import platform
from functools import cached_property, partial
from pathlib import Path

from PyQt6.QtCore import QSize, Qt, qVersion
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import (
    QDockWidget,
    QMainWindow,
    QMessageBox,
    QStackedWidget,
    QTabWidget,
    QWidget,
)

from labapp.acquire.instruments.coil import MAY_BE_ON
from labapp.gui.context import Context
from labapp.gui.dialogs.importing import ImportDialog
from labapp.gui.dialogs.manual import ManualDialog
from labapp.gui.dialogs.question import Question
from labapp.gui.dialogs.rig import RigDialog
from labapp.gui.dropping import kind_of
from labapp.gui.header import Header
from labapp.gui.menus import make_menus
from labapp.gui.session import CONNECTING, DISCONNECTING
from labapp.gui.stopping import StopGuard, StopNotice
from labapp.gui.theme import THEMES, apply_theme
from labapp.gui.viewer.window import Viewer
from labapp.gui.views.calibrate import CalibrateView
from labapp.gui.views.live import LiveView
from labapp.gui.views.measure import MeasureView
from labapp.gui.views.results import ResultsView
from labapp.gui.views.sequence import SequenceView
from labapp.gui.views.welcome import Welcome
from labapp.gui.widgets import column
from labapp.pipeline.stored import algorithm_version
from labapp.settings.rig import SIM
from labapp.version import __version__

VIEWS = ("Live", "Calibrate", "Measure", "Sequence", "Results")
LARGEST_AT_FIRST = QSize(1600, 950)


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.context = context = Context(self)
        self.memory, self.session, self.messages = context.memory, context.session, context.messages
        apply_theme(self.memory.text("theme", THEMES[0]))
        self.header, self.measure = Header(context), MeasureView(context)
        self.live, self.welcome = LiveView(context, self.measure.folder.path), self._welcome()
        self.calibrate, self.sequence = CalibrateView(context), SequenceView(context)
        self.results, self.viewer = ResultsView(context), Viewer(self, context)
        self.rig_dialog: RigDialog | None = None
        self._quitting = False
        self._guard, self._notice = (
            StopGuard(self, self.session),
            StopNotice(context, self.sequence.go_on),
        )

        self._first = QStackedWidget()
        self._first.addWidget(self.welcome)
        self._first.addWidget(self.live)
        self.views = QTabWidget()
        self.views.setDocumentMode(True)
        pages = (self._first, self.calibrate, self.measure, self.sequence, self.results)
        for k, (name, page) in enumerate(zip(VIEWS, pages, strict=True)):
            self.views.addTab(page, f"{k + 1}  {name}")
            self.views.setTabToolTip(k, f"Ctrl+{k + 1}")
            page.layout().setContentsMargins(0, 6, 0, 0)
        self._first.layout().setContentsMargins(0, 0, 0, 0)
        centre = QWidget()
        centre.setLayout(column(self.header, self.messages, self.views, stretch=self.views))
        centre.layout().setContentsMargins(6, 4, 6, 4)
        centre.layout().setSpacing(4)
        self.setCentralWidget(centre)
        self.log = QDockWidget("Log")
        self.log.setObjectName("log")
        self.log.setWidget(self.messages.log)
        self.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.log)
        self.resizeDocks([self.log], [110], Qt.Orientation.Vertical)
        self.log.hide()
        self.menus = make_menus(self)

        for child in self.findChildren(QWidget):  # or a box would take a dropped file for text
            child.setAcceptDrops(False)
        self.setAcceptDrops(True)
        self.views.currentChanged.connect(lambda: self.views.setFocus())  # so that Esc is STOP
        self.views.setFocus()
        context.record_wanted.connect(self.viewer.show_file)
        self.session.changed.connect(self._follow_rig)
        self._follow_rig()
        self.resize(self.screen().availableSize().boundedTo(LARGEST_AT_FIRST) * 0.96)
        self.memory.restore_layout(self)

    def open_campaign(self, folder: Path) -> None:
        self.results.open(folder)
        self.views.setCurrentWidget(self.results)

    def open_paths(self, paths: list[Path]) -> None:
        """Nothing that is dropped reaches the rig until the user says so."""
        first = paths[0]
        match kind_of(paths):
            case "campaign":
                self.open_campaign(first if first.is_dir() else first.parent)
            case "recordings":
                self.import_recordings(paths)
            case "record":
                self.viewer.show_file(first)
            case "calibration":
                self.views.setCurrentWidget(self.calibrate)
                self.calibrate.open(first)
            case "sequence":
                self.views.setCurrentWidget(self.sequence)
                self.sequence.editor.open(first)
            case "rig":
                self.edit_rig(str(first))

    def choose_campaign(self) -> None:
        self.context.files.folder("Open a campaign", self.open_campaign)

    def choose_record(self) -> None:
        self.context.files.open("Open a run or a recording", self.viewer.show_file)

    def choose_recordings(self) -> None:
        self.context.files.open_many("Recordings to import", self.import_recordings)

    def choose_rig(self) -> None:
        self.context.files.open(
            "Open a rig file", lambda path: self.header.connect_to(str(path)), "Rig files (*.toml)"
        )

    def import_recordings(self, files: list[Path]) -> None:
        self.import_dialog = ImportDialog(self, self.context, files, self.open_campaign)
        self.import_dialog.show()

    def export(self) -> None:
        self.views.setCurrentWidget(self.results)
        self.results.exporter.begin()

    def edit_rig(self, source: str | None) -> None:
        with self.messages.reporting():
            self.rig_dialog = RigDialog(self, self.context, source, self.header.connect_to)
            self.rig_dialog.show()

    def set_theme(self, name: str) -> None:
        self.memory.keep("theme", name)
        apply_theme(name)

    @cached_property
    def manual(self) -> ManualDialog:
        return ManualDialog(self)

    def show_manual(self) -> None:
        with self.messages.reporting():
            self.manual.show()
            self.manual.raise_()

    def show_version(self) -> None:
        text = (
            f"labapp {__version__}, with fitting algorithm {algorithm_version()}\n"
            f"Python {platform.python_version()}, Qt {qVersion()}\n\n"
            "The window uses PyQt6, which is under the GPL, version 3."
        )
        self.about = QMessageBox(QMessageBox.Icon.NoIcon, "About labapp", text, parent=self)
        self.about.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.about.setModal(False)
        self.about.show()

    def shut_down(self) -> None:
        """Turn the coil off, close the instruments and end the threads. May be called twice."""
        self.session.shut_down()
        self.messages.shut_down()
        self._guard.shut_down()
        for worker in self.context.workers:
            worker.close()
        self.memory.save_layout(self)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        is_busy = self.session.doing not in ("", CONNECTING, DISCONNECTING)
        if self._quitting or not (is_busy or self.session.coil_is_unknown):
            self.shut_down()
            for child in self.findChildren(QWidget):
                if child.isWindow():
                    child.close()
            return
        event.ignore()
        text = (
            f"The rig is busy: {self.session.doing.lower()}.\n\n"
            "Runs that are saved stay saved, and a sequence can be resumed."
        )
        if self.session.coil_is_unknown:
            text = f"{MAY_BE_ON}\n\nWith the window closed, nothing on the screen will say so."
        self.question = Question(self, "Close labapp?", text, {"Stop and close": self._quit})

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.setDropAction(Qt.DropAction.CopyAction)  # a move would have the file removed
            event.accept()

    def dropEvent(self, event: QDropEvent | None) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        urls = event.mimeData().urls()
        with self.messages.reporting():
            self.open_paths([Path(url.toLocalFile()) for url in urls if url.isLocalFile()])

    def _quit(self) -> None:
        self._quitting = True
        self.close()

    def _follow_rig(self) -> None:
        self.setWindowTitle(f"labapp{' (SIMULATED RIG)' if self.session.simulated else ''}")
        self._first.setCurrentWidget(self.live if self.session.rig else self.welcome)

    def _welcome(self) -> Welcome:
        return Welcome(
            {"Connect the simulated rig": partial(self.header.connect_to, SIM)},
            {
                "Set up a new rig…": partial(self.edit_rig, None),
                "Open a rig file…": self.choose_rig,
            },
            {
                "Open a campaign…": self.choose_campaign,
                "Open a run or a recording…": self.choose_record,
                "Import recordings…": self.choose_recordings,
            },
        )
