"""Results: a campaign's runs, its eigenvalues beside the models, and the way out to a paper."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QModelIndex, Qt, QTimer
from PyQt6.QtGui import QKeyEvent, QShowEvent
from PyQt6.QtWidgets import QLineEdit, QWidget

from labapp.acquire.events import Event
from labapp.errors import LabError
from labapp.gui.context import Context
from labapp.gui.dialogs.fit_settings import FitSettingsDialog
from labapp.gui.dialogs.question import Question
from labapp.gui.note import Note
from labapp.gui.views.campaign_pages import CampaignPages, name_of
from labapp.gui.views.exporting import Exporter
from labapp.gui.views.open_campaign import FitSettings, OpenCampaign
from labapp.gui.views.run_list import RunList
from labapp.gui.widgets import button, column, panel, row, split
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import Point
from labapp.report.overview import Overview
from labapp.report.selection import Selection
from labapp.report.tables.filters import parse_filter
from labapp.storage.campaign import some_of
from labapp.units import counted

COMPARE, ALONE = "Compare with…", "Stop comparing"
REDRAW_MS = 20  # after the list, so that the two together do not stall the window


class FilterBox(QLineEdit):
    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.clear()
        else:
            super().keyPressEvent(event)


class ResultsView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.campaign, self.beside = OpenCampaign(context), OpenCampaign(context)
        self.exporter = Exporter(self, context, self.campaign)
        self.settings = FitSettingsDialog(self, context, self._refit)
        self._measured_in: Path | None = None
        self._due: Path | None = None  # a folder to read as soon as this view is shown
        self._listed: Selection | None = None
        self._redraw = QTimer(self)
        self._redraw.setSingleShot(True)
        self._redraw.timeout.connect(self._draw)
        self._told_of: Path | None = None  # whose warnings have been shown
        self._told: list[str] = []  # those warnings

        self.title, self.count = Note(bold=True), Note(width=14)
        self.open_button = button("Open…", "Open a folder of runs", self.choose)
        self.compare = button(
            COMPARE, "Lay a second campaign over this", self._compare, widest=COMPARE
        )
        self.settings_button = button("Fit settings…", "Refit every run", self.settings.show)
        self.export_button = button("Export…", "Write the whole report", self.exporter.begin)
        self.filter, self.runs = FilterBox(), RunList()
        self.filter.setPlaceholderText("Filter, such as: 8 mbar, 1-2, 10-100 mbar, unusable")
        self.filter.setClearButtonEnabled(True)
        tip = "Leave the chosen runs out of the models. Their files stay"
        self.exclude = button("Exclude…", tip, self._exclude, widest="Exclude…")
        self.pages = CampaignPages(context, self._open_point)

        left = panel(column(row(self.filter, self.count, self.exclude), self.runs))
        parts = split("results", (left, 11), (self.pages, 10))
        top = row(
            self.open_button, self.title, self.compare, self.settings_button, self.export_button
        )
        top.setStretch(1, 1)
        self.setLayout(column(top, parts, stretch=parts))
        self.filter.textChanged.connect(self._set_filter)
        self.runs.activated.connect(self._open_row)
        self.runs.chosen_changed.connect(self._chosen)
        for campaign in (self.campaign, self.beside):
            campaign.changed.connect(self._show)
            campaign.progressed.connect(partial(self._show_progress, campaign))
        context.session.happened.connect(self._grow)
        context.campaign_changed.connect(self._reread)
        self._show()

    @property
    def working(self) -> bool:
        return self.campaign.working or self.beside.working or self._redraw.isActive()

    @property
    def overview(self) -> Overview | None:
        return self.campaign.selection.overview if self.campaign.selection else None

    def choose(self) -> None:
        self._context.files.folder("Open a campaign", self.open)

    def open(self, folder: Path) -> None:
        self._due, folder = None, folder.resolve()
        if folder != self.campaign.folder:
            self.settings.clear()
            self.filter.clear()
        self.campaign.open(folder)

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._due:
            self.open(self._due)

    def _grow(self, event: Event) -> None:
        """Follow the runs as they are saved, unless the user has since opened something else.

        Out of view it waits, so that fitting the models takes nothing from a shot's display.
        """
        if event.kind != "saved" or (path := event.path) is None:
            return
        folder, earlier, self._measured_in = path.parent, self._measured_in, path.parent
        if folder == earlier and folder not in (self.campaign.folder, self._due):
            return
        if not self.isVisible():
            self._due = folder
        elif folder == self.campaign.folder and (self.overview or self.working):
            self.campaign.add_run(path)
        else:
            self.open(folder)

    def _reread(self, folder: Path) -> None:
        for campaign in (self.campaign, self.beside):
            if campaign.folder == folder:
                campaign.open(folder)

    def _refit(self, settings: FitSettings) -> None:
        self.campaign.open(self.campaign.folder, settings)

    def _compare(self) -> None:
        if self.beside.folder:
            self.beside.open(None)
        else:
            self._context.files.folder(COMPARE, lambda folder: self.beside.open(folder.resolve()))

    def _set_filter(self, text: str) -> None:
        try:
            wanted = parse_filter(text)
        except LabError as error:
            return self.count.say("Not understood", "notice", str(error))
        for campaign in (self.campaign, self.beside):
            campaign.set_filter(wanted)

    def _exclude(self) -> None:
        def exclude() -> None:
            if self.campaign.folder == folder:
                self.campaign.exclude(names, True, self.question.box.text())

        names = list(dict.fromkeys(row.name for row in self.runs.chosen_rows()))
        if self.exclude.text() == "Include":
            return self.campaign.exclude(names, False)
        folder = self.campaign.folder
        text = f"Leave {counted(len(names), 'run')} out of the models, with every mode: "
        self.question = Question(
            self, "Exclude", f"{text}{some_of(names)}. Why?", {"Exclude": exclude}, "the reason"
        )

    def _show_progress(self, campaign: OpenCampaign, done: int, total: int) -> None:
        if campaign.folder and done < total:
            self.title.say(f"{campaign.folder.name}: fitted {done} of {total} runs…")

    def _show(self) -> None:
        selection, overview = self.campaign.selection, self.overview
        if selection is not self._listed:
            self._listed = selection
            self.runs.show_rows(selection.rows if selection else [])
        self._redraw.start(REDRAW_MS)
        self.count.say(f"{len(selection.rows)} of {selection.of_rows}" if selection else "")
        self.compare.setText(ALONE if self.beside.folder else COMPARE)
        for control in (self.compare, self.export_button):
            control.setEnabled(overview is not None)
        self.settings_button.setEnabled(self.campaign.folder is not None)
        if overview:
            self._show_title(overview)
        elif self.campaign.folder and self.campaign.working:
            self.title.say(f"Opening {self.campaign.folder}…")
        else:
            self.title.say("No campaign is open. Take a shot, run a sequence, or open one.")
        self._chosen()

    def _draw(self) -> None:
        self.pages.show_selection(self.campaign.selection, self.beside.selection)

    def _show_title(self, overview: Overview) -> None:
        campaign = overview.campaign
        counts = {"failed": len(campaign.failed), "with a kept refit": len(campaign.refits)}
        counts["excluded"] = len(campaign.excluded.keys() & campaign.runs.keys())
        facts = [counted(len(campaign.runs) + len(campaign.failed), "run")]
        facts += [f"{count} {name}" for name, count in counts.items() if count]
        if self.campaign.settings != FitSettings():
            facts.append("with your fit settings")
        if self.campaign.working:
            facts.append("updating…")
        kind = "simulated" if campaign.simulated else "plain"
        self.title.say(f"{name_of(campaign)}:  {', '.join(facts)}", kind, str(campaign.folder))
        if campaign.folder != self._told_of:
            self._told_of, self._told = campaign.folder, []
            self._context.memory.note("campaigns", campaign.folder)
        for warning in overview.warnings:
            if warning not in self._told:
                self._context.messages.warn(warning)
        self._told = overview.warnings

    def _chosen(self) -> None:
        rows = self.runs.chosen_rows()
        excluded = self.overview.campaign.excluded if self.overview else {}
        all_out = bool(rows) and all(row.name in excluded for row in rows)
        self.exclude.setText("Include" if all_out else "Exclude…")
        self.exclude.setEnabled(bool(rows))
        self.pages.mark({(row.name, row.mode) for row in rows})

    def _open_point(self, campaign: CampaignFit, point: Point) -> None:
        if campaign.folder == self.campaign.folder:
            self.runs.choose_rows({(point.file, point.mode.mode)})
            self.runs.show_row(self.runs.current)
        self._context.open_point(campaign, point)

    def _open_row(self, index: QModelIndex) -> None:
        chosen, campaign = self.runs.shown[index.row()], self.overview.campaign
        self._context.record_wanted.emit(
            campaign.folder / chosen.name, campaign.options, chosen.mode
        )
