import gc
import time
from contextlib import ExitStack

import pytest

from labapp.display import missing_qt_libraries

if missing_qt_libraries():
    collect_ignore_glob = ["test_*.py"]


class Operator:
    """Somebody at the window, with a mouse and a keyboard."""

    def __init__(self, qtbot, stack):
        self.qtbot, self._stack = qtbot, stack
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
        pages = self.window.views
        pages.setCurrentIndex(0 if view is self.window.live else pages.indexOf(view))
        return view

    def click(self, widget, picking=None):
        from PyQt6.QtCore import Qt

        assert widget.isEnabled() and widget.isVisible()
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)
        if picking:
            self.pick(picking)

    def pick(self, path):
        """In the file dialog that is open."""
        files = self.window.context.files
        dialog = files.dialog
        assert dialog.isVisible()
        self.until(files.name_box.hasFocus, 5)
        if dialog.fileMode() == dialog.FileMode.Directory:
            path.mkdir(exist_ok=True)
        files.name_box.setText(str(path))
        dialog.accept()

    def type(self, box, text):
        box.selectAll()
        self.qtbot.keyClicks(box, text)

    def press(self, widget, key):
        """With the focus in that widget."""
        from PyQt6.QtCore import Qt

        widget.window().activateWindow()
        widget.setFocus()
        self.until(widget.hasFocus, 5)
        self.qtbot.keyClick(widget, getattr(Qt.Key, f"Key_{key}"))

    def pixel(self, plot, x, y):
        """Where those values are drawn."""
        from PyQt6.QtCore import QPointF

        plot.grab()  # a plot finds its range when it is painted
        place = QPointF(*(float(s.placed(v)) for s, v in zip(plot.scales, (x, y), strict=True)))
        return plot.canvas.mapFromScene(plot.view.mapViewToScene(place))

    def move(self, plot, pixel, dragging=False):
        from PyQt6.QtCore import QEvent, QPointF, Qt
        from PyQt6.QtGui import QMouseEvent
        from PyQt6.QtWidgets import QApplication

        time.sleep(0.02)  # pyqtgraph drops moves that come faster
        port, none = plot.canvas.viewport(), Qt.MouseButton.NoButton
        held = Qt.MouseButton.LeftButton if dragging else none
        places = QPointF(pixel), QPointF(port.mapToGlobal(pixel))
        keys = Qt.KeyboardModifier.NoModifier
        QApplication.sendEvent(port, QMouseEvent(QEvent.Type.MouseMove, *places, none, held, keys))

    def drag(self, plot, start, end):
        from PyQt6.QtCore import Qt

        self.move(plot, start)
        self.qtbot.mousePress(plot.canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
        for pixel in ((start + end) / 2, end):
            self.move(plot, pixel, dragging=True)
        self.qtbot.mouseRelease(plot.canvas.viewport(), Qt.MouseButton.LeftButton, pos=end)

    def start_sequence(self, folder, report=False, **boxes):
        view = self.go_to(self.window.sequence)
        view.report.wanted.setChecked(report)
        for key, text in ({"pressures": "1 atm", "modes": "1", "repeats": "3"} | boxes).items():
            view.form.editors[key,].setText(text)
        view.folder.edit.setText(str(folder))
        self.click(view.start)
        return view

    def until(self, condition, seconds=60):
        from PyQt6.QtWidgets import QApplication

        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, self.window.messages.log.toPlainText()
            QApplication.processEvents()
            time.sleep(0.002)

    def wait_for_rig(self):
        self.until(lambda: not self.window.session.doing)

    def wait_for_sequence(self):
        self.wait_for_rig()
        self.until(lambda: not self.window.sequence.working)

    def view(self, path):
        viewer = self.window.viewer
        viewer.show_file(path)
        self.until(lambda: not viewer.working)
        return viewer

    def wait_for_results(self):
        self.until(lambda: not self.window.results.working)
        return self.window.results.overview

    @property
    def problem(self):
        return self.window.messages.problem.text()


@pytest.fixture
def operator(qtbot):
    from PyQt6.QtCore import QEvent
    from PyQt6.QtWidgets import QApplication

    with ExitStack() as stack:
        person = Operator(qtbot, stack)
        yield person
        log = person.window.messages.log.toPlainText()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()  # here, and not later in some other test's thread
    if not getattr(person, "expects_faults", False):
        assert "Traceback" not in log and "A plot failed" not in log, log


@pytest.fixture
def driving(operator, quick_rig, tmp_path):
    """A shot in real time, caught with the coil on."""
    rig, view = operator.connect(quick_rig()), operator.go_to(operator.window.measure)
    view.folder.edit.setText(str(tmp_path / "shots"))
    view.by_hand.setChecked(True)
    view.frequency.setValue(1.0)  # so that the output is high for half a second at a time
    view.drive_s.setValue(5)
    operator.click(view.shoot)
    operator.until(lambda: rig.world.coil_v > 0 and operator.window.header.coil.text() == "COIL ON")
    return rig
