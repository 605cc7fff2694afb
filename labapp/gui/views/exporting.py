"""Exporting the report: asking where, asking before it replaces one, and offering to open it."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QWidget

from labapp.gui.context import Context
from labapp.gui.dialogs.question import Question
from labapp.gui.views.open_campaign import OpenCampaign
from labapp.report.overview import Overview
from labapp.storage.campaign import some_of, unused_path


class Exporter:
    def __init__(self, parent: QWidget, context: Context, campaign: OpenCampaign) -> None:
        self._parent, self._context, self._campaign = parent, context, campaign
        self.question: Question | None = None

    def begin(self) -> None:
        if self._campaign.folder is None:
            return self._context.messages.warn("Open a campaign first.")
        self._context.files.folder("Export to", self._check, self._campaign.folder)

    def _check(self, chosen: Path) -> None:
        def look(overview: Overview) -> list[Path]:
            # Late, since matplotlib is slow to import.
            from labapp.report.page.export import files_in_the_way

            return files_in_the_way(folder)

        def decide(old: list[Path]) -> None:
            if not old:
                return self._write(folder)
            other = unused_path(folder / "report" if folder.name != "report" else folder)
            text = f"{folder} already holds {some_of([path.name for path in old])}."
            answers = {
                f"Export to {other.name}": partial(self._write, other),
                "Replace them": partial(self._write, folder),
            }
            self.question = Question(self._parent, "Replace the earlier report?", text, answers)

        folder = chosen / "report" if chosen.resolve() == self._campaign.folder else chosen
        self._campaign.with_overview(look, decide)

    def _write(self, folder: Path) -> None:
        def work(overview: Overview) -> list[Path]:
            from labapp.report.page.export import write_overview

            return write_overview(overview, folder)

        def done(paths: list[Path]) -> None:
            text = f"Exported {len(paths)} files to {folder}"
            self._context.messages.say(text)
            answers = {"Open the report": partial(self._open, paths[0])}
            self.question = Question(self._parent, "Exported", text, answers, refusal="Not now")

        self._context.messages.say(f"Exporting to {folder}…")
        self._campaign.with_overview(work, done)

    def _open(self, page: Path) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(page))):
            self._context.messages.warn(f"No browser would open it. The report is {page}.")
