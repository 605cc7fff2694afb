"""One of a campaign's charts over its residuals, with points that can be clicked."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from PyQt6.QtWidgets import QWidget

from analysis.arrays import Mask
from labapp.gui.context import Context
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.residuals import ResidualPlot
from labapp.gui.plots.series import Dots, Line, Rings, Series
from labapp.gui.widgets import column
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import SAME_PRESSURE, Point
from labapp.report.charts.chart import FIT, RESIDUAL, Chart
from labapp.report.colours import COLOURS, GREY
from labapp.report.tables.rows import exclusion_words

MARKERS = ("o", "s", "t1", "d", "t", "+")  # as the report prints them
FEATURED_PX, OTHER_PX = 8, 4
LEAST_SIGMAS, MARGIN = 3.0, 1.1  # of the residuals' axis


@dataclass(frozen=True, eq=False)
class Layer:
    """One campaign's chart. A second one, laid over the first, has a `name`."""

    campaign: CampaignFit
    chart: Chart
    name: str = ""


class ChartPlot(QWidget):
    def __init__(self, context: Context, open_point: Callable[[CampaignFit, Point], None]) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self._open_point = open_point
        self.plot = Plot(context, "", "")
        self.below = ResidualPlot(context, self.plot)
        self.plot.pictured = self
        self._drawn: dict[Plot, list[Series]] = {self.plot: [], self.below: []}
        self._ring = self.plot.add(Rings())
        layout = column(self.plot, self.below)
        layout.setStretch(0, 5)
        layout.setStretch(1, 2)
        layout.setSpacing(0)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.below.hide()

    def dots(self, plot: Plot | None = None) -> list[Dots]:
        return [series for series in self._drawn[plot or self.plot] if isinstance(series, Dots)]

    @drawing
    def draw(self, *layers: Layer) -> None:
        old, self.chart = self.chart, layers[0].chart if layers else None
        for plot, drawn in self._drawn.items():
            plot.remove(drawn)
            plot.simulated = any(layer.campaign.simulated for layer in layers)
            drawn.clear()
        chart = self.chart
        self.below.setVisible(chart is not None and chart.residuals is not None)
        if chart is None:
            self.plot.clear()
            return self.plot.name_axes("", "")
        if old is None or (chart.x_label, chart.y_label) != (old.x_label, old.y_label):
            self._set_axes(chart)
        self.plot.canvas.axis(0).showLabel(chart.residuals is None)
        for layer in layers:
            self._draw_points(layer, chart)
        for layer in layers:
            self._draw_curves(layer, chart)
        if chart.residuals is not None:  # a wild point that is not trusted is left off
            trusted = chart.residuals[[point.trusted for point in chart.points]]
            reach = MARGIN * float(np.nanmax(np.abs(trusted), initial=LEAST_SIGMAS))
            self.below.set_range(1, -reach, reach)

    @drawing
    def mark(self, chosen: set[tuple[str, int | None]]) -> None:
        """Ring these eigenvalues, given by file and mode."""
        if chart := self.chart:
            ringed = [(point.file, point.mode.mode) in chosen for point in chart.points]
            self._ring.set(chart.x[ringed], chart.y[ringed])

    def _set_axes(self, chart: Chart) -> None:
        self.plot.clear()
        self.plot.name_axes(chart.x_label, chart.y_label.replace("\n", " "))
        self.below.name_axes(chart.x_label, RESIDUAL)
        self.plot.set_log(0, chart.log_x)
        self.plot.set_log(1, chart.log_y)
        self.plot.show_everything()

    def _draw_points(self, layer: Layer, first: Chart) -> None:
        chart = layer.chart
        excluded = np.array([point.excluded for point in chart.points])
        trusted = np.array([point.trusted for point in chart.points])
        shades = {group: _shade(first, group) for group in set(chart.groups.tolist())}
        places = np.array([shades[group] for group in chart.groups.tolist()])
        for shade in sorted(set(places.tolist())):
            colour, name = _look(first, shade)
            symbol = "x" if layer.name else MARKERS[shade % len(MARKERS)]
            size = FEATURED_PX if shade < len(MARKERS) else OTHER_PX
            dots = partial(Dots, colour, size=size, symbol=symbol)
            names = (layer.name, name) if layer.name else (name,)
            self._add(layer, (places == shade) & trusted, partial(dots, *names))
            flagged = (places == shade) & ~trusted & ~excluded
            self._add(layer, flagged, partial(dots, "flagged", *names, hollow=True))
        names = ("excluded", layer.name)
        self._add(layer, excluded, partial(Dots, GREY, *names, size=FEATURED_PX, symbol="o"))

    def _add(self, layer: Layer, among: Mask, make: Callable[[], Dots]) -> None:
        if not among.any():
            return
        chart = layer.chart.only(among)
        for plot, y in ((self.plot, chart.y), (self.below, chart.residuals)):
            if y is not None:
                dots = plot.add(make())
                if plot is self.plot:
                    dots.x_sd, dots.y_sd = chart.x_sd, chart.y_sd
                dots.describe = lambda k: _about(layer.campaign, chart.points[k])
                dots.on_click = lambda k: self._open_point(layer.campaign, chart.points[k])
                dots.set(chart.x, y)
                self._drawn[plot].append(dots)

    def _draw_curves(self, layer: Layer, first: Chart) -> None:
        for name, curves in layer.chart.curves.items():
            for group, (x, y) in curves.items():
                if layer.name and name != FIT:
                    continue
                colour, group_name = (GREY, "")
                if group is not None:
                    colour, group_name = _look(first, _shade(first, group))
                if layer.name:
                    line = Line(
                        colour, "its fit", layer.name, group_name, style="dotted", model=True
                    )
                else:
                    style = "solid" if name == FIT else "dashed"
                    line = Line(colour, name, group_name, style=style, model=True)
                self._drawn[self.plot].append(self.plot.add(line))
                line.set(x, y)


def _shade(first: Chart, group: float) -> int:
    """Its place among the first campaign's featured groups, or else one past them all."""
    if first.key is None:
        return 0
    slack = SAME_PRESSURE if first.key == "pressure" else 0.0
    misses = [abs(group / featured - 1) for featured in first.featured]
    return int(np.argmin(misses)) if misses and min(misses) <= slack else len(MARKERS)


def _look(first: Chart, shade: int) -> tuple[str, str]:
    """The colour and the name."""
    if shade == len(MARKERS):
        return GREY, "the others"
    return COLOURS[shade], first.name_of(first.featured[shade]) if first.key else "measured"


def _about(campaign: CampaignFit, point: Point) -> str:
    doubt = "" if point.trusted else exclusion_words(campaign, point.file) or "flagged"
    return f"mode {point.mode.mode} of {point.file}" + (f"; {doubt}" if doubt else "")
