"""The report that follows a sequence: whether it is wanted, writing it, and opening it."""

from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QCheckBox, QWidget

from labapp.acquire.sequence.journal import Journal
from labapp.acquire.sequence.report import Report, write_report
from labapp.errors import Aborted
from labapp.gui.context import Context
from labapp.gui.widgets import button, row

WANTED = "report after a sequence"
OPEN, WRITING = "Open the report", "Writing…"


class ReportRow(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._messages, self._worker = context.messages, context.new_worker()
        self._unwritten: list[Journal] = []  # Taking one off this list ends its writing.
        self.page: Path | None = None
        self.wanted = QCheckBox("Write the report at the end")
        self.wanted.setToolTip("A second process then fits the runs while the rig measures")
        self.wanted.setChecked(context.memory.text(WANTED) != "no")
        self.wanted.toggled.connect(lambda on: context.memory.keep(WANTED, "yes" if on else "no"))
        self.open = button(OPEN, "Show the sequence's report in a browser", self._open, widest=OPEN)
        layout = row(self.wanted, self.open)
        layout.setStretch(0, 1)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.forget()

    @property
    def working(self) -> bool:
        return self._worker.pending > 0

    def forget(self) -> None:
        """Stop offering the last report."""
        self._offer(None)

    def begin(self, folder: Path) -> None:
        """A sequence begins there, so a report of that folder would be out of date at once."""
        self._unwritten = [one for one in self._unwritten if one.campaign.path != folder]
        self.forget()

    def write(self, journal: Journal) -> None:
        """The rig is free meanwhile, and closing the window ends the writing."""

        def check_wanted() -> None:
            if journal not in self._unwritten or not self._worker.courier.open:
                raise Aborted

        def done(report: Report) -> None:
            if journal not in self._unwritten:
                return
            self._unwritten.remove(journal)
            self._offer(report.page)
            if report.page:
                self._messages.say(f"The report is ready.\n{report.text}")
            else:
                self._messages.warn(report.text)

        self._unwritten.append(journal)
        self._worker.run(lambda: write_report(journal, check_wanted, low_priority=True), done)
        self.forget()

    def _offer(self, page: Path | None) -> None:
        self.page = page
        self.open.setText(WRITING if self._unwritten and not page else OPEN)
        self.open.setEnabled(page is not None)

    def _open(self) -> None:
        if self.page and not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.page.resolve()))):
            self._messages.warn(f"No browser would open it. The report is {self.page}.")
