"""STOP: keeping it within reach, what Esc means where, and what is said afterwards."""

from collections.abc import Callable

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent, QMouseEvent
from PyQt6.QtWidgets import QApplication, QMenuBar, QPushButton, QWidget

from labapp.acquire.instruments.pump import pump_state
from labapp.gui.context import Context
from labapp.gui.messages import Offers
from labapp.gui.session import Session
from labapp.gui.widgets import is_text_box

SEQUENCE = "Running a sequence"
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
        self._sequence_waits = False
        self._session.stopped.connect(self._stopped)
        self._session.changed.connect(self._forget_the_sequence)

    def _stopped(self, job: str) -> None:
        self._sequence_waits |= job == SEQUENCE
        what = f"STOPPED: {job.lower()}." if job else "STOP: nothing was running."
        self._announce("The sequence is STOPPED." if self._sequence_waits else what)

    def _announce(self, what: str, may_hold: bool = True, pump_words: str = "") -> None:
        rig, coil = self._session.rig, self._session.coil
        sentences, offers = [what], Offers()
        if coil and coil.state == "off":  # or else an error says so, for as long as it is true
            sentences.append("The coil is off.")
        if rig:
            pump = pump_state(rig.chamber)
            sentences.append(pump_words or pump.words)
            if self._sequence_waits:
                offers["Go on"] = self._go_on
            if pump.may_be_moving and may_hold:
                offers["Hold the pressure"] = self._hold
        self._messages.announce(" ".join(sentences), offers)

    def _hold(self) -> None:
        def done(controlled: bool) -> None:
            self._sequence_waits = waits
            what = "The sequence is STOPPED." if waits else "STOPPED."
            self._announce(what, False, "" if controlled else "Close the valve now, by hand.")

        waits = self._sequence_waits
        self._session.run("Holding the pressure", lambda rig: rig.attempt(rig.chamber.stay), done)

    def _forget_the_sequence(self) -> None:
        if self._session.doing:
            self._sequence_waits = False
