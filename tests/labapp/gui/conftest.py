import gc
import time
from contextlib import ExitStack

import pytest

from labapp.display import missing_qt_libraries

if missing_qt_libraries():
    collect_ignore_glob = ["test_*.py"]


class Operator:
    """Somebody at the window, with a mouse and a keyboard."""

    def __init__(self, qtbot, monkeypatch, stack):
        from PyQt6.QtWidgets import QFileDialog

        self.qtbot, self._stack, self.picks = qtbot, stack, []
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(self.picks.pop()), ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (self.picks, ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(self.picks.pop()))
        self.open_window()

    def open_window(self):
        from labapp.gui.app import guarding
        from labapp.gui.window import MainWindow

        self.window = MainWindow()
        self._stack.callback(self.window.deleteLater)
        self._stack.enter_context(guarding(self.window))
        self.window.show()
        self.window.activateWindow()
        self.qtbot.waitActive(self.window)
        return self.window

    def connect(self, rig_file):
        self.window.header.connect_to(str(rig_file))
        self.wait_for_rig()
        assert self.window.session.ready, self.problem
        return self.window.session.rig

    def go_to(self, view):
        self.window.views.setCurrentWidget(view)
        return view

    def click(self, widget, picking=None):
        from PyQt6.QtCore import Qt

        assert widget.isEnabled() and widget.isVisible()
        self.picks = [picking] if picking else []
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)

    def type(self, box, text):
        box.selectAll()
        self.qtbot.keyClicks(box, text)

    def until(self, condition, seconds=60):
        from PyQt6.QtWidgets import QApplication

        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, self.window.messages.log.toPlainText()
            QApplication.processEvents()
            time.sleep(0.002)

    def wait_for_rig(self):
        self.until(lambda: not self.window.session.doing)

    def wait_for_results(self):
        self.until(lambda: not self.window.results.working)
        return self.window.results.overview

    @property
    def problem(self):
        return self.window.messages.problem.text()


@pytest.fixture
def operator(qtbot, monkeypatch):
    from PyQt6.QtCore import QEvent
    from PyQt6.QtWidgets import QApplication

    with ExitStack() as stack:
        person = Operator(qtbot, monkeypatch, stack)
        yield person
        log = person.window.messages.log.toPlainText()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()  # here, and not later in some other test's thread
    if not getattr(person, "expects_faults", False):
        assert "Traceback" not in log and "A plot failed" not in log, log
