"""What a sequence has measured so far: its last fit, and the plot that grows with each run."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from PyQt6.QtWidgets import QWidget

from labapp.errors import Aborted
from labapp.gui.context import Context
from labapp.gui.note import Note
from labapp.gui.plots.chart import ChartPlot, Layer
from labapp.gui.threads import Signal
from labapp.gui.views.mode_plots import ModePlot
from labapp.gui.views.shot_plot import ShotPlot
from labapp.gui.widgets import column, panel, split, tabs
from labapp.pipeline.campaign import CampaignFit, analyze
from labapp.pipeline.run_fit import RunFit
from labapp.report.charts.chart import Chart
from labapp.report.charts.eigenvalues import growing_chart
from labapp.report.charts.one_mode import envelope_panel
from labapp.report.findings.one_run import run_sentences
from labapp.report.numbers import mode_cells
from labapp.storage.campaign import run_files

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Growth:
    campaign: CampaignFit
    chart: Chart | None
    last: tuple[str, RunFit | None] | None = None  # the run that was added, and its fit


def _without(by_name: dict[str, T], name: str) -> dict[str, T]:
    """A run that is retaken keeps its name."""
    return {other: value for other, value in by_name.items() if other != name}


class GrowingPlots(QWidget):
    grown = Signal(object)  # the campaign, or None

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._worker = context, context.new_worker()
        self.folder: Path | None = None
        self._campaign: CampaignFit | None = None  # the newest, for the worker's thread alone
        self.chart = ChartPlot(context, context.open_point)
        self.envelope = ModePlot(context, envelope_panel)
        self.last, self.arriving = Note(2), ShotPlot(context)
        last_fit = panel(column(self.last, self.envelope))
        last_fit.layout().setSpacing(0)
        self.below = tabs({"Last fit": last_fit, "Arriving record": self.arriving})
        self.setLayout(column(split("growing", (self.chart, 1), (self.below, 1), vertical=True)))
        self.layout().setContentsMargins(0, 0, 0, 0)
        context.campaign_changed.connect(self._reread)
        context.runs_excluded.connect(self._reread)

    @property
    def working(self) -> bool:
        return self._worker.pending > 0

    def follow(self, folder: Path | None) -> None:
        if folder != self.folder:
            self.folder = folder
            self.chart.draw()
            self._show_last("", None)
            self.grown.emit(None)
        self._reread(folder)

    def add(self, name: str, alone: CampaignFit, traced: RunFit | None) -> None:
        """Show a run that the sequence has fitted. `alone` is a campaign of just that run."""

        def work() -> Growth:
            earlier = self._campaign or alone
            self._campaign = replace(
                earlier,
                runs=_without(earlier.runs, name) | alone.runs,
                failed=_without(earlier.failed, name) | alone.failed,
            )
            return Growth(self._campaign, growing_chart(self._campaign), (name, traced))

        if alone.folder == self.folder:
            self._worker.run(work, self._show, self._fail)

    def _reread(self, folder: Path | None) -> None:
        def progress(done: int, total: int) -> None:
            if folder != self.folder or not self._worker.courier.open:
                raise Aborted

        def work() -> Growth:
            assert folder is not None
            self._campaign = CampaignFit(folder, {}, {})
            if folder.is_dir() and run_files(folder):
                self._campaign = analyze(folder, progress=progress)
            return Growth(self._campaign, growing_chart(self._campaign))

        if folder and folder == self.folder:
            self._worker.run(work, self._show, self._fail)

    def _show(self, growth: Growth) -> None:
        if growth.campaign.folder != self.folder:
            return
        self.chart.draw(*([Layer(growth.campaign, growth.chart)] if growth.chart else []))
        self.chart.plot.set_title("As measured" if growth.chart else "")
        if growth.last:
            self._show_last(*growth.last)
        self.grown.emit(growth.campaign)

    def _show_last(self, name: str, result: RunFit | None) -> None:
        mode = next(iter(result.own_modes), None) if result else None
        if result and result.info.kind == "background":
            return
        self.envelope.show_mode(result, mode)
        if result and mode:
            _, hertz, rate, q, _ = mode_cells(mode, result.unit)
            doubt = "" if mode.reliable else "UNUSABLE: "
            text = f"{doubt}{name}\n{hertz} Hz, {rate} /s, Q {q}"
            self.last.say(text, "notice" if doubt else "plain")
        elif name:
            why = " ".join(run_sentences(result)) if result else "It could not be fitted."
            self.last.explain(f"{name}: {why}", "notice")
        else:
            self.last.say("")

    def _fail(self, error: BaseException) -> None:
        if not isinstance(error, Aborted):
            self._context.messages.warn(self._context.messages.harmless(error))
