"""Results: a campaign's runs, its eigenvalues beside the models, and the way out to a paper."""

import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PyQt6.QtWidgets import QLineEdit, QProgressBar, QSizePolicy, QWidget

from labapp.acquire.events import Event
from labapp.errors import EXPECTED, Aborted, LabError, describe
from labapp.gui.context import Context
from labapp.gui.options_form import OptionsForm
from labapp.gui.run_window import RunWindow
from labapp.gui.theme import badge
from labapp.gui.views.campaign_pages import CampaignPages
from labapp.gui.views.run_list import RunList
from labapp.gui.widgets import button, column, label, panel, row, split, tooltip
from labapp.pipeline.campaign import CampaignFit, analyze, with_run
from labapp.pipeline.points import Point
from labapp.report.overview import Overview, overview_of
from labapp.storage.exclusions import set_excluded

# A new shot is being drawn just as its fit arrives here. Fitting the models meanwhile would compete
# for the interpreter, and stall the window three times as long.
AFTER_THE_SHOT_S = 0.2


class ResultsView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._worker = context, context.new_worker()
        self.folder: Path | None = None
        self.overview: Overview | None = None
        self._campaign: CampaignFit | None = None  # the newest, for the worker's thread alone
        self._opening = 0  # rises with each campaign asked for, which ends the work on the last
        self._measured_in: Path | None = None
        self._settings: dict[str, str] = {}
        self.run_window = RunWindow(self, context)

        self.title = label(
            "No campaign is open. Take a shot, run a sequence, or open one.", bold=True
        )
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.progress = QProgressBar()
        self.progress.setFormat("Fitted %v of %m")
        self.progress.setFixedWidth(220)
        self.progress.hide()
        self.open_button = button("Open…", "Open a folder of runs", self.choose)
        self.export_button = button("Export…", "Write the report, figures and table", self.export)
        self.form = OptionsForm(context)
        self.refit = button("Refit all", "Fit every run with these settings", self._refit)

        self.filter, self.runs = QLineEdit(), RunList()
        self.filter.setPlaceholderText("Filter: a mode's number, 8mbar, unreliable…")
        self.filter.setClearButtonEnabled(True)
        self.filter.textChanged.connect(self.runs.set_filter)
        self.runs.activated.connect(lambda index: self._open_run(self.runs.rows[index.row()].name))
        self.runs.selectionModel().selectionChanged.connect(self._chosen)
        self.exclude = button(
            "Exclude", "Leave the chosen runs out. Their files stay", self._exclude
        )

        self.pages = CampaignPages(self._open_point)
        left = panel(column(row(self.filter, self.exclude), self.runs))
        parts = split("results", (left, 2), (self.pages, 3))
        top = row(self.open_button, self.title, self.progress, self.export_button)
        top.setStretch(1, 1)
        self.setLayout(column(top, parts, row(self.form, self.refit), stretch=parts))
        context.session.happened.connect(self._grow)
        self._chosen()

    @property
    def working(self) -> bool:
        return self._worker.pending > 0

    def choose(self) -> None:
        if folder := self._context.memory.ask_folder(self, "Open a campaign"):
            self.open(folder)

    def choose_recording(self) -> None:
        if path := self._context.memory.ask_open(
            self, "Open a run or a recording", "All files (*)"
        ):
            self.run_window.open(path, {})

    def open(self, folder: Path, keep_settings: bool = False) -> None:
        def progress(done: int, total: int) -> None:
            if opening != self._opening or not self._worker.courier.open:
                raise Aborted
            self._worker.courier.send(self._show_progress, done, total)

        def work(earlier: CampaignFit | None) -> CampaignFit:
            self._campaign = None
            return analyze(folder, options, jobs=jobs, progress=progress)

        with self._context.messages.reporting():
            if not keep_settings:
                self.form.set_texts({})
            options, self._settings = self.form.options(), self.form.texts()
            jobs = 1 if self._context.session.doing else None  # the rig comes first
            self._opening = opening = self._opening + 1
            self.folder = folder = folder.resolve()
            self._show(None)
            self.title.setText(f"Opening {folder}…")
            self._update(work)

    def export(self) -> None:
        def work() -> list[Path]:
            from labapp.report.export import write_overview  # late: matplotlib is slow to import

            return write_overview(overview, folder)

        if self.overview is None:
            return self._context.messages.warn("Open a campaign first.")
        overview, say = self.overview, self._context.messages.say
        campaign = overview.campaign
        if chosen := self._context.memory.ask_folder(self, "Export to", campaign.folder):
            folder = chosen / "report" if chosen.resolve() == campaign.folder else chosen
            say(f"Exporting to {folder}…")
            self._worker.run(
                work, lambda paths: say(f"Exported {len(paths)} files to {folder}"), self._fail
            )

    def _refit(self) -> None:
        if self.folder:
            self.open(self.folder, keep_settings=True)

    def _grow(self, event: Event) -> None:
        """Follow the runs as they are saved, unless the user has since opened something else."""
        if event.kind != "saved" or (path := event.path) is None:
            return
        if path.parent == self.folder and (self.overview or self.working):
            self._update(lambda campaign: campaign and with_run(campaign, path))
        elif path.parent != self._measured_in or path.parent == self.folder:
            self.open(path.parent)
        self._measured_in = path.parent

    def _exclude(self) -> None:
        names, exclude = self.runs.chosen(), self.exclude.text() == "Exclude"
        self._update(lambda c: c and replace(c, excluded=set_excluded(c.folder, names, exclude)))

    def _update(self, change: Callable[[CampaignFit | None], CampaignFit | None]) -> None:
        def work() -> Overview | None:
            self._campaign = change(self._campaign)
            if connected:
                time.sleep(AFTER_THE_SHOT_S)
            return overview_of(self._campaign) if self._campaign else None

        def done(overview: Overview | None) -> None:
            if opening == self._opening:
                self._show(overview)

        def failed(error: BaseException) -> None:
            done(self.overview)
            self._fail(error)

        opening, connected = self._opening, self._context.session.rig is not None
        self._worker.run(work, done, failed)

    def _fail(self, error: BaseException) -> None:
        """Nothing here touches the rig, so even a fault of ours need not stop a measurement."""
        if not isinstance(error, EXPECTED):
            self._context.messages.say("".join(traceback.format_exception(error)))
            error = LabError(
                f"The results could not be worked out ({describe(error)}). See the log."
            )
        self._context.messages.error(error)

    def _show_progress(self, done: int, total: int) -> None:
        self.progress.setRange(0, total)
        self.progress.setValue(done)
        self.progress.setVisible(done < total)

    def _show(self, overview: Overview | None) -> None:
        first, self.overview = self.overview is None, overview
        self.progress.hide()
        self.runs.show_rows(overview.rows if overview else [])
        text, simulated = "No campaign is open.", False
        if overview:
            campaign = overview.campaign
            simulated = campaign.simulated
            counts = {"runs": len(overview.rows), "failed": len(campaign.failed)}
            counts["excluded"] = len(campaign.excluded.keys() & campaign.runs.keys())
            text = f"{'SIMULATED  ' * simulated}{campaign.folder.name}:  "
            text += ", ".join(f"{count} {name}" for name, count in counts.items() if count)
            self.title.setToolTip(tooltip(str(campaign.folder)))
            if first:
                for warning in overview.warnings:
                    self._context.messages.warn(warning)
                self._context.memory.note("campaigns", campaign.folder)
        self.title.setText(text.replace("  1 runs", "  1 run"))
        badge(self.title, "simulated" if simulated else "plain")
        self.pages.show_overview(overview)
        self._chosen()

    def _chosen(self) -> None:
        names = self.runs.chosen()
        excluded = self.overview.campaign.excluded if self.overview else {}
        self.exclude.setText("Include" if names and set(names) <= set(excluded) else "Exclude")
        self.exclude.setEnabled(bool(names))
        self.refit.setEnabled(self.folder is not None)
        self.export_button.setEnabled(self.overview is not None)
        self.pages.mark(names)

    def _open_point(self, point: Point) -> None:
        self.runs.choose(point.file)
        self._open_run(point.file, point.mode.mode)

    def _open_run(self, name: str, mode: int | None = None) -> None:
        assert self.folder is not None
        self.run_window.open(self.folder / name, self._settings, mode)
