"""What the window says: a strip for the latest news and for what needs the operator, and a log.

The strip is always there and always as tall, so that no message moves a control.
"""

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial

from PyQt6.QtWidgets import QApplication, QLineEdit, QPlainTextEdit, QWidget

from labapp.acquire.events import Event
from labapp.acquire.instruments.coil import MAY_BE_ON
from labapp.errors import EXPECTED, Aborted, describe
from labapp.gui.note import Note
from labapp.gui.plots.drawing import LOG
from labapp.gui.session import SEQUENCE, Session
from labapp.gui.threads import Courier
from labapp.gui.widgets import button, is_text_box, on_enter, on_key, row
from labapp.gui.wording import for_window

Offers = dict[str, Callable[[], object]]
URGENT_SHARE = 4  # times the room that the status has beside it
WIDEST_OFFER = "Hold the pressure"


class _ToWindow(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__(logging.WARNING)
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        self._show(record.getMessage())


class Messages(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._courier = session, Courier()
        self._prompted, self._offers = "", Offers()
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setMaximumBlockCount(2000)

        self.status, self.problem = Note(2), Note(2)
        self.prompt, self.notice = Note(2, bold=True), Note(2, bold=True)
        self.reply = QLineEdit()
        self.reply.setPlaceholderText("such as 8 mbar")
        self.reply.setFixedWidth(130)
        self.answer = button("OK", "Give this answer", self._answer)
        on_enter(self.answer, self.reply)
        on_key("Esc", self.reply, self._decline)
        self.offers = [
            button("", "Do this now", partial(self._take_offer, k), widest=WIDEST_OFFER)
            for k in range(2)
        ]
        self._dismiss = button("Dismiss", "It stays in the log", self.dismiss)
        # The controls stand at the two ends, where the texts between them cannot push them.
        notes = (self.prompt, self.notice, self.problem, self.status)
        layout = row(self.reply, self.answer, *notes, *reversed(self.offers), self._dismiss)
        for note in notes:
            layout.setStretchFactor(note, 1 if note is self.status else URGENT_SHARE)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.setFixedHeight(self.status.height())
        self._ask("")

        session.happened.connect(self._show_event)
        session.failed.connect(self.error)
        session.asked.connect(self._ask)
        session.changed.connect(self._job_changed)
        self._handler = _ToWindow(lambda text: self._courier.send(self.warn, text))
        LOG.addHandler(self._handler)

    def shut_down(self) -> None:
        LOG.removeHandler(self._handler)
        self._courier.open = False

    def say(self, text: str) -> None:
        self.status.explain(text.split("\n")[0])
        self._write_to_log(text)

    def _write_to_log(self, text: str) -> None:
        self.log.appendPlainText(f"{datetime.now():%H:%M:%S}  {for_window(text)}")

    def announce(self, text: str, offers: Offers) -> None:
        """What has stopped, with up to two things to do about it."""
        self._write_to_log(text)
        self.status.say("")
        self.notice.explain(text, "notice")
        self._offers = offers
        self._arrange()

    def warn(self, text: str) -> None:
        self._write_to_log(f"Warning: {text}")
        if self.problem.kind != "danger":
            self._show_problem(text, "notice")

    def error(self, error: BaseException) -> None:
        if isinstance(error, Aborted):
            return
        if not isinstance(error, EXPECTED):
            return self.crashed(error)
        self._write_to_log(f"Error: {describe(error)}")
        self.status.say("")
        self._show_problem(f"Error: {describe(error)}", "danger")

    def harmless(self, error: BaseException) -> str:
        """What to say of an error in work that never touches the rig. So even a fault of ours
        need not stop a measurement."""
        if isinstance(error, EXPECTED):
            return describe(error)
        self._write_to_log("".join(traceback.format_exception(error)))
        return f"labapp met a fault of its own ({describe(error)}). The log has the details."

    def crashed(self, error: BaseException) -> None:
        """For an exception that nobody caught, in any thread. The coil comes first."""
        if worker := self._session.worker:
            worker.wind_down()
        self._courier.send(self._show_crash, error)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show a user's mistake, without stopping a measurement as a stray exception would."""
        try:
            yield
        except EXPECTED as error:
            self.error(error)

    def dismiss(self) -> None:
        """The problem first, if there are both."""
        if not self.problem.text():
            self._withdraw_notice()
        self._show_problem("", "plain")

    def _answer(self) -> None:
        if self.problem.kind != "danger":  # the complaint about the last answer
            self._show_problem("", "plain")
        self._session.answer(self.reply.text())

    def _decline(self) -> None:
        if self._session.doing != SEQUENCE:  # which only STOP ends
            self._session.stop()

    def _withdraw_notice(self) -> None:
        self.notice.say("")
        self._offers = {}

    def _take_offer(self, place: int) -> None:
        with self.reporting():
            list(self._offers.values())[place]()

    def _show_crash(self, error: BaseException) -> None:
        self._show_problem(
            f"Error: {self.harmless(error)} Measuring stops. Saved runs are safe, "
            "and a sequence can be resumed.",
            "danger",
        )

    def _show_problem(self, text: str, kind: str) -> None:
        """Nothing replaces or dismisses the warning of a coil that may be on."""
        if self._session.coil_is_unknown:
            text, kind = f"{MAY_BE_ON} {text.replace(MAY_BE_ON, '').strip()}", "danger"
        self.problem.explain(text, kind)
        self._arrange()

    def _show_event(self, event: Event) -> None:
        if event.urgent:
            self._write_to_log(event.message)
            self._show_problem(event.message, "notice")
        elif event.kind == "warning":
            self.warn(event.message)
        elif event.kind != "pressure":
            self.say(event.message)
            self._prompted = event.message if event.kind == "prompt" else ""
            self._ask("")

    def _ask(self, question: str) -> None:
        self.prompt.explain(f"{self._prompted} {question}".strip(), "notice")
        self.reply.clear()
        if self.reply.hasFocus() and not question:
            self.reply.clearFocus()  # or it would fall into some other box
        for control in (self.reply, self.answer):
            control.setVisible(bool(question))
        if question and not is_text_box(QApplication.focusWidget()):  # where somebody is typing
            self.reply.setFocus()
        if self.prompt.text():
            QApplication.alert(self.window())
        self._arrange()

    def _job_changed(self) -> None:
        if self._session.doing:
            self._withdraw_notice()
            self._show_problem("", "plain")
        else:
            self._prompted = ""
            self._ask("")
            if self.problem.text().startswith(MAY_BE_ON) != self._session.coil_is_unknown:
                self._show_problem("", "plain")

    def _arrange(self) -> None:
        urgent = (self.prompt, self.notice, self.problem)
        for note in urgent:
            note.setVisible(bool(note.text()))
        crowded = self.prompt.text() or self.notice.text() or self.problem.kind == "danger"
        self.status.setVisible(not crowded)
        self._dismiss.setVisible(bool(self.notice.text() or self.problem.text()))
        names = [*self._offers, "", ""]
        for offer, name in zip(self.offers, names, strict=False):
            offer.setText(name)
            offer.setVisible(bool(name))
