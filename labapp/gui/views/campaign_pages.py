"""What the report says of a campaign, page by page: its charts, its table and its models."""

from collections.abc import Callable

from PyQt6.QtGui import QTextOption
from PyQt6.QtWidgets import QCheckBox, QSizePolicy, QStackedWidget, QTabBar, QTextBrowser, QWidget

from labapp.gui.theme import badge
from labapp.gui.views.chart_plot import ChartPlot
from labapp.gui.widgets import column, label, panel, row, tooltip
from labapp.pipeline.points import Point
from labapp.report.averages import averages_table
from labapp.report.captions import chart_caption
from labapp.report.chart import Chart
from labapp.report.markup import findings_html, models_html, table_html, tag
from labapp.report.overview import Overview

TABLE, MODELS = "Table", "Findings"
CHARTS = {
    "Decay – p": "decay_vs_pressure",
    "Q – p": "q_vs_pressure",
    "Decay – n": "decay_vs_mode",
    "Loss": "internal_loss",
    "λ plane": "complex_plane",
    "Freq. – p": "frequency_shift",
    "Freq. – n": "stretch_vs_mode",
    "Tension": "tension",
}
TIPS = {
    "Decay – p": "Decay rate against pressure",
    "Q – p": "Q against pressure",
    "Decay – n": "Decay rate against mode number",
    "Loss": "The decay rate less the gas's share",
    "λ plane": "The eigenvalues in the complex plane",
    "Freq. – p": "Frequency shift against pressure",
    "Freq. – n": "Frequency against mode number",
    "Tension": "Tension against time",
    TABLE: "Frequency, decay rate and Q by mode and pressure",
    MODELS: "What the campaign shows, the fitted parameters and their errors",
}


class CampaignPages(QWidget):
    def __init__(self, open_point: Callable[[Point], None]) -> None:
        super().__init__()
        self._overview: Overview | None = None
        self._marked: list[str] = []
        self.tabs, self.chart, self.text = QTabBar(), ChartPlot(open_point), QTextBrowser()
        self.text.setWordWrapMode(QTextOption.WrapMode.WordWrap)  # never within a number
        for name, tip in TIPS.items():
            self.tabs.setTabToolTip(self.tabs.addTab(name), tip)
        self.verdict = label()
        self.verdict.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.lin, self.fitted = QCheckBox("Lin's model"), QCheckBox("Fitted model")
        self.raw = QCheckBox("As measured")
        self.raw.setToolTip("Leave the drift of the tension in, and show no model")
        for box in (self.lin, self.fitted, self.raw):
            box.setChecked(box is not self.raw)
            box.toggled.connect(self._draw)
        self.tabs.currentChanged.connect(self._draw)
        switches = row(self.lin, self.fitted, self.raw, None, "Click a point to open its run.")
        self._stack = QStackedWidget()
        self._stack.addWidget(panel(column(self.verdict, self.chart, switches, stretch=self.chart)))
        self._stack.addWidget(self.text)
        self.setLayout(column(self.tabs, self._stack))
        self.layout().setContentsMargins(0, 0, 0, 0)

    def show_overview(self, overview: Overview | None) -> None:
        self._overview = overview
        self._draw()

    def mark(self, names: list[str]) -> None:
        self._marked = names
        self.chart.mark(names)

    def _draw(self) -> None:
        tab = self.tabs.tabText(self.tabs.currentIndex())
        self._stack.setCurrentIndex(0 if tab in CHARTS else 1)
        if tab in CHARTS:
            self._draw_chart(CHARTS[tab])
        else:
            scrolled = self.text.verticalScrollBar().value()
            self.text.setHtml(_html(self._overview, tab) if self._overview else "")
            self.text.verticalScrollBar().setValue(scrolled)

    def _draw_chart(self, name: str) -> None:
        overview = self._overview
        models = overview.models if overview else None
        chart = overview.charts.get(name) if overview else None
        self.raw.setEnabled(chart is not None and chart.raw is not None)
        if chart and chart.raw and self.raw.isChecked():
            chart = chart.raw
        self.chart.draw(chart, self.lin.isChecked(), self.fitted.isChecked())
        self.chart.mark(self._marked)
        if overview and not chart:
            lacking = "the wire, and a fitted model" if overview.points else "a mode and a pressure"
            self.chart.key.setText(f"Nothing to plot yet: that takes {lacking}.")

        text, about = _verdict(overview, name, chart) if overview else ("", "")
        self.verdict.setText(text)
        self.verdict.setToolTip(tooltip(about))
        badge(self.verdict, "notice" if text and (not models or models.caveats) else "plain")


def _verdict(overview: Overview, name: str, chart: Chart | None) -> tuple[str, str]:
    """The line over a chart, and its tooltip."""
    models = overview.models
    if models is None:
        why = overview.why_no_models if overview.points else ""
        return why, why
    if models.caveats:
        first = models.caveats[0]
        return f"{first.partition('. ')[0]}. See {MODELS}.", first
    if chart is None:
        return "", ""
    caption = chart_caption(name, chart, models.fit)
    if chart.residuals is None:
        return "", caption
    if name == "tension":
        return "The tension that each frequency implies.", caption
    model = models.fit.best_damping.name
    return f'The fit is "{model}". Points are brought to one tension, without the drift.', caption


def _html(overview: Overview, tab: str) -> str:
    if tab == TABLE:
        return table_html(averages_table(overview.averages)) if overview.averages else ""
    models = models_html(overview.models) if overview.models else ""
    return tag("h3", "Findings") + findings_html(overview) + models
