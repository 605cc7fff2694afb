"""STOP: keeping it within reach, what Esc means where, and what is said afterwards."""

from collections.abc import Callable

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent, QMouseEvent
from PyQt6.QtWidgets import QApplication, QMenuBar, QPushButton, QWidget

from labapp.acquire.events import Event
from labapp.acquire.instruments.pump import pump_state
from labapp.gui.context import Context
from labapp.gui.messages import Offers
from labapp.gui.session import SEQUENCE, Session
from labapp.gui.widgets import is_text_box

HOLDING, SEQUENCE_STOPPED = "Holding the pressure", "The sequence is STOPPED."
WATCHED = {QEvent.Type.Show, QEvent.Type.KeyPress, QEvent.Type.MouseButtonPress}


class StopButton(QPushButton):
    def __init__(self, session: Session, text: str = "STOP  (Esc)") -> None:
        super().__init__(text)
        self.setToolTip("Turn the coil off at once, and stop whatever is being measured")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setStyleSheet(
            "QPushButton { background: #c62828; color: white; font-weight: bold; border: none;"
            "border-radius: 4px; padding: 9px 22px; } QPushButton:pressed { background: #7f1717; }"
        )
        self.pressed.connect(session.stop)


class StopGuard(QObject):
    """It sees every event of the application before anything else does."""

    def __init__(self, window: QWidget, session: Session) -> None:
        super().__init__()
        self._window, self._session = window, session
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        QApplication.instance().installEventFilter(self)

    def shut_down(self) -> None:
        QApplication.instance().removeEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event.type() not in WATCHED or not isinstance(watched, QWidget):
            return False
        if isinstance(event, QKeyEvent):
            return event.key() == Qt.Key.Key_Escape and self._escape(watched, event)
        if isinstance(event, QMouseEvent):
            self._press_beside_a_menu(event)
        elif watched.isModal():  # Qt opens some by itself, as before a file is replaced
            # QWidget's method, since a message box's own would hide it.
            QWidget.setWindowModality(watched, Qt.WindowModality.NonModal)
        return False

    def _escape(self, receiver: QWidget, event: QKeyEvent) -> bool:
        """Returns whether the key has been used up."""
        focus = QApplication.focusWidget()
        has_its_own_meaning = (
            receiver.window() is not self._window
            or QApplication.activePopupWidget() is not None
            or is_text_box(focus)
            or isinstance(focus, QMenuBar)
            or event.isAutoRepeat()  # the key that closed a dialog is still down
        )
        if self._session.driving or not has_its_own_meaning:
            self._session.stop()
        return not has_its_own_meaning

    def _press_beside_a_menu(self, event: QMouseEvent) -> None:
        """An open menu takes the first click wherever it falls, even on STOP."""
        menu, place = QApplication.activePopupWidget(), event.globalPosition().toPoint()
        if menu is None or menu.geometry().contains(place):
            return
        for stop in self._window.findChildren(StopButton):
            if stop.isVisible() and stop.rect().contains(stop.mapFromGlobal(place)):
                self._session.stop()


class StopNotice:
    """It says what has stopped and what has not, and offers the ways on."""

    def __init__(self, context: Context, go_on: Callable[[], None]) -> None:
        self._session, self._messages, self._go_on = context.session, context.messages, go_on
        self._what, self._holding = "", False
        self._session.stopped.connect(self._stopped)
        self._session.changed.connect(self._job_changed)
        self._session.happened.connect(self._follow_the_pump)

    def _stopped(self, job: str) -> None:
        if job == SEQUENCE or self._what == SEQUENCE_STOPPED:
            self._what = SEQUENCE_STOPPED
        else:
            self._what = f"STOPPED: {job.lower()}." if job else "STOP: nothing was running."
        self._messages.announce(*self._news())

    def _news(self) -> tuple[str, Offers]:
        rig, coil = self._session.rig, self._session.coil
        sentences, offers = [self._what], Offers()
        if coil and coil.state == "off":  # or else an error says so, for as long as it is true
            sentences.append("The coil is off.")
        if rig:
            pump = pump_state(rig.chamber)
            sentences.append(pump.words)
            if self._what == SEQUENCE_STOPPED:
                offers["Go on"] = self._go_on
            if pump.may_be_moving:
                offers["Hold the pressure"] = self._hold
        return " ".join(sentences), offers

    def _hold(self) -> None:
        self._session.run(HOLDING, lambda rig: rig.attempt(rig.chamber.stay), lambda _: None)

    def _job_changed(self) -> None:
        """Whether or not the pressure could be held, it then says what the pump is doing."""
        job, was_holding = self._session.doing, self._holding
        self._holding = job == HOLDING
        if job and not self._holding:
            self._what = ""
        elif was_holding and not job:
            self._messages.announce(*self._news())

    def _follow_the_pump(self, event: Event) -> None:
        shown = self._messages.notice.text()
        if shown and event.kind == "pressure" and self._news()[0] != shown:
            self._messages.announce(*self._news())
