"""What the report says of a campaign, page by page: its charts, its table and its models."""

from collections.abc import Callable

from PyQt6.QtGui import QTextOption
from PyQt6.QtWidgets import QCheckBox, QComboBox, QTextBrowser, QWidget

from labapp.gui.context import Context
from labapp.gui.note import Note
from labapp.gui.plots.chart import ChartPlot, Layer
from labapp.gui.tables import Table
from labapp.gui.widgets import column, panel, row, tabs
from labapp.gui.wording import for_window
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import Point
from labapp.report.charts.chart import Chart
from labapp.report.charts.eigenvalues import first_chart
from labapp.report.figures.captions import chart_caption, damping_words
from labapp.report.overview import Overview
from labapp.report.page.markup import answer_html, findings_html, models_html, tag
from labapp.report.selection import Selection, comparable
from labapp.report.tables.averages import averages_table

CHARTS = {
    "decay_vs_pressure": "Decay rate against pressure",
    "q_vs_pressure": "Q against pressure",
    "decay_vs_mode": "Decay rate against mode",
    "internal_loss": "Decay rate less the gas's",
    "complex_plane": "The complex plane",
    "frequency_shift": "Frequency against pressure",
    "shift_vs_decay": "Frequency against decay rate",
    "stretch_vs_mode": "Frequency against mode",
    "frequency_vs_mode": "Stiffness",
    "tension": "Tension against time",
    "tension_vs_pressure": "Tension against pressure",
}


class CampaignPages(QWidget):
    def __init__(self, context: Context, open_point: Callable[[CampaignFit, Point], None]) -> None:
        super().__init__()
        self._selection: Selection | None = None
        self._beside: Selection | None = None
        self._is_chosen = False  # whether the user has picked a chart
        self._marked: set[tuple[str, int | None]] = set()
        self._written: dict[QWidget, Overview | None] = {}  # what each page of text holds
        self.chart, self.verdict = ChartPlot(context, open_point), Note(2)
        self.which = QComboBox()
        for name, title in CHARTS.items():
            self.which.addItem(title, name)
        self.which.setMaxVisibleItems(len(CHARTS))
        self.raw = QCheckBox("As measured")
        self.raw.setToolTip("Leave the drift of the tension in, and show no model")
        self.averages, self.about_averages, self.text = Table(), Note(3), QTextBrowser()
        self.text.setWordWrapMode(QTextOption.WrapMode.WordWrap)  # never within a number

        plot = column(row(self.which, self.raw, None), self.verdict, self.chart, stretch=self.chart)
        plot.setSpacing(2)
        means = panel(column(self.averages, self.about_averages))
        self.tabs = tabs({"Plot": panel(plot), "Means": means, "Findings": self.text})
        self.setLayout(column(self.tabs))
        self.layout().setContentsMargins(0, 0, 0, 0)
        self.which.currentIndexChanged.connect(self._choose_chart)
        self.raw.toggled.connect(self._draw_chart)
        self.tabs.currentChanged.connect(self._write)

    def show_selection(self, selection: Selection | None, beside: Selection | None) -> None:
        if selection is not self._selection or beside is not self._beside:
            self._selection, self._beside = selection, beside
            if selection and not self._is_chosen:
                self._offer_chart(selection.overview)
            self._draw_chart()
            self._write()

    def _offer_chart(self, overview: Overview) -> None:
        self.which.blockSignals(True)
        self.which.setCurrentIndex(self.which.findData(first_chart(overview.points)))
        self.which.blockSignals(False)

    def _choose_chart(self) -> None:
        self._is_chosen = True
        self._draw_chart()

    def mark(self, chosen: set[tuple[str, int | None]]) -> None:
        self._marked = chosen
        self.chart.mark(chosen)

    def _write(self) -> None:
        """Only the page in view, and only when it has changed, which keeps its place."""
        page = self.tabs.currentWidget()
        overview = self._selection.overview if self._selection else None
        if page is None or self._written.get(page) is overview:
            return
        self._written[page] = overview
        if page is self.text:
            scrolled = self.text.verticalScrollBar().value()
            self.text.setHtml(_findings(overview) if overview else "")
            self.text.verticalScrollBar().setValue(scrolled)
        elif page.isAncestorOf(self.averages):
            table = averages_table(overview.averages) if overview and overview.averages else None
            self.averages.fill(table.rows if table else [], table.headings if table else ())
            self.about_averages.say(table.remark if table else "")

    def _draw_chart(self) -> None:
        selection, name = self._selection, self.which.currentData()
        chart = self._chart_of(selection, name)
        self.raw.setEnabled(
            selection is not None and name in selection.charts and bool(selection.charts[name].raw)
        )
        if selection is None or chart is None:
            self.chart.draw()
            return self.verdict.say(_why_no_chart(selection))
        layers, remark = [Layer(selection.overview.campaign, chart)], ""
        if self._beside:
            other, second = self._chart_of(self._beside, name), self._beside.overview.campaign
            if other and (pair := comparable(chart, other)):
                layers = [
                    Layer(layers[0].campaign, pair[0]),
                    Layer(second, pair[1], name_of(second)),
                ]
            else:
                remark = f"{name_of(second)} has nothing to show here. "
        self.chart.draw(*layers)
        self.chart.mark(self._marked)
        text, kind, about = _verdict(selection.overview, name, layers[0].chart)
        self.verdict.explain(remark + text, kind, about)

    def _chart_of(self, selection: Selection | None, name: str) -> Chart | None:
        chart = selection.charts.get(name) if selection else None
        return chart.raw if chart and chart.raw and self.raw.isChecked() else chart


def name_of(campaign: CampaignFit) -> str:
    return f"SIMULATED {campaign.folder.name}" if campaign.simulated else campaign.folder.name


def _why_no_chart(selection: Selection | None) -> str:
    if selection is None:
        return ""
    if not selection.overview.points:
        return "Nothing to plot yet: that takes a mode and a pressure."
    if not selection.charts:
        return "Nothing to plot gets through the filter."
    return "This plot takes the wire, a fitted model, and points that it was fitted to."


def _verdict(overview: Overview, name: str, chart: Chart) -> tuple[str, str, str]:
    """The line over a chart, its kind, and its tooltip."""
    models = overview.models
    if models is None:
        return overview.why_no_models, "notice", ""
    if models.caveats:
        first = models.caveats[0]
        return f"{first.partition('. ')[0].rstrip('.')}. See Findings.", "notice", first
    if chart.residuals is None:
        return "As measured.", "plain", ""
    caption = chart_caption(name, chart, models.fit)
    if name.startswith("tension"):
        return "The tension that each frequency implies.", "plain", caption
    text = f"The fit is {damping_words(models.fit)}. Points are brought to one tension, "
    return text + "without the drift.", "plain", caption


def _findings(overview: Overview) -> str:
    models = models_html(overview.models) if overview.models else ""
    return for_window(
        tag("h3", "Findings") + answer_html(overview) + findings_html(overview) + models
    )
