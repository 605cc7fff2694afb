"""One of a campaign's charts over its residuals, with points that can be clicked."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QWidget

from labapp.gui.plots import Plot, drawing, positive
from labapp.gui.widgets import column
from labapp.pipeline.points import Point
from labapp.report.chart import FIT, RESIDUAL, Chart
from labapp.report.colours import COLOURS, GREY, RED

MARKERS = (("o", "●"), ("s", "■"), ("t1", "▲"), ("d", "◆"), ("t", "▼"), ("+", "✚"))  # as printed
FEATURED_PX, OTHER_PX = 8, 4
FAINT = "60"  # the opacity of the others, in hexadecimal, so that they hide no featured point
AXIS_PX = 84  # the same for both plots, so that they line up
MARGIN = 0.05  # of the trusted points' range, above and below them


class ChartPlot(QWidget):
    def __init__(self, open_point: Callable[[Point], None]) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.plot, self.below, self.key = Plot("", ""), Plot("", RESIDUAL), QLabel()
        self.key.setWordWrap(True)
        self.key.setTextFormat(Qt.TextFormat.RichText)
        self.curves: list[Any] = []
        self._bars = pg.ErrorBarItem(pen=pg.mkPen(GREY), x=np.zeros(0), y=np.zeros(0))
        self._ring = pg.ScatterPlotItem(pen=pg.mkPen(RED, width=2), brush=None, size=17)
        self.dots, self.residuals = pg.ScatterPlotItem(), pg.ScatterPlotItem()
        self._open_point = open_point
        self.plot.addItem(self._bars, ignoreBounds=True)
        self.plot.addItem(self._ring)
        self.below.addLine(y=0, pen=pg.mkPen(GREY))
        self.below.setXLink(self.plot)
        for plot, dots in ((self.plot, self.dots), (self.below, self.residuals)):
            dots.sigClicked.connect(self._clicked)
            dots.setZValue(2)
            plot.addItem(dots)
            plot.getAxis("left").setWidth(AXIS_PX)
        layout = column(self.plot, self.below, self.key)
        layout.setStretch(0, 5)
        layout.setStretch(1, 2)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    @drawing
    def draw(self, chart: Chart | None, references: bool, fitted: bool) -> None:
        """`references` are the dashed curves."""
        old, self.chart = self.chart, chart
        if chart is None or old is None or (chart.title, chart.y_label) != (old.title, old.y_label):
            self.plot.enableAutoRange()
        for curve in self.curves:
            curve.hide()
        self._bars.setVisible(chart is not None)
        self.below.setVisible(chart is not None and chart.residuals is not None)
        if chart is None:
            self.dots.clear()
            self.key.clear()
            return
        self._name_axes(chart)
        self._draw_points(chart)
        names = [name for name in chart.curves if (fitted if name == FIT else references)]
        self._draw_curves(chart, names)
        self.key.setText(_key(chart, names))

    def _name_axes(self, chart: Chart) -> None:
        x_label = chart.x_label if chart.residuals is None else ""
        self.plot.name_axes(x_label, chart.y_label.replace("\n", " "))
        self.below.name_axes(chart.x_label, RESIDUAL)
        self.plot.getAxis("left").setLogMode(chart.log_y)
        for plot in (self.plot, self.below):
            plot.getAxis("bottom").setLogMode(chart.log_x)

    def _draw_points(self, chart: Chart) -> None:
        x, y = _placed(chart.x, chart.log_x), _placed(chart.y, chart.log_y)
        looks = _looks(chart)
        self.dots.setData(x, y, **looks)
        y_sd = chart.y_sd / np.abs(chart.y) / np.log(10) if chart.log_y else chart.y_sd
        width = None if chart.x_sd is None else 2 * chart.x_sd
        self._bars.setData(x=x, y=np.nan_to_num(y), height=2 * np.nan_to_num(y_sd), width=width)
        if chart.residuals is not None:
            self.residuals.setData(x, chart.residuals, **looks)
            trusted = chart.residuals[[point.trusted for point in chart.points]]
            reach = max(float(np.abs(trusted).max()), 3.0)  # a wild flagged point is left off
            self.below.setYRange(-reach, reach, padding=MARGIN)

    def _draw_curves(self, chart: Chart, names: list[str]) -> None:
        lines = [(name, *entry) for name in names for entry in chart.curves[name].items()]
        while len(self.curves) < len(lines):
            self.curves.append(pg.PlotCurveItem(antialias=True, connect="finite"))
            self.plot.addItem(self.curves[-1])
        for curve, (name, group, (x, y)) in zip(self.curves, lines, strict=False):
            style = Qt.PenStyle.SolidLine if name == FIT else Qt.PenStyle.DashLine
            colour = GREY if group is None else COLOURS[chart.featured.index(group)]
            pen = pg.mkPen(colour, style=style)
            curve.setData(_placed(x, chart.log_x), _placed(y, chart.log_y), pen=pen)
            curve.show()

    def _clicked(self, dots: Any, spots: Any, event: Any) -> None:
        if self.chart:
            self._open_point(self.chart.points[spots[0].index()])

    @drawing
    def mark(self, names: list[str]) -> None:
        """Ring the points of these runs."""
        wanted = set(names)
        points = self.chart.points if self.chart else []
        chosen = self.dots.data[[k for k, point in enumerate(points) if point.file in wanted]]
        self._ring.setData(chosen["x"], chosen["y"])


def _placed(values: Any, log: bool) -> Any:
    return np.log10(positive(values)) if log else values


def _looks(chart: Chart) -> dict[str, list[Any]]:
    """Each point's marker. Those of no featured series are small and grey."""
    colours: dict[int | None, str] = dict(enumerate(COLOURS))
    colours[None] = GREY + FAINT
    pens = {shade: pg.mkPen(colour) for shade, colour in colours.items()}
    brushes = {shade: pg.mkBrush(colour) for shade, colour in colours.items()}
    hollow = pg.mkBrush(None)
    return {
        "pen": [pens[shade] for shade in chart.shades],
        "brush": [
            brushes[shade] if point.trusted else hollow
            for shade, point in zip(chart.shades, chart.points, strict=True)
        ],
        "symbol": [MARKERS[shade or 0][0] for shade in chart.shades],
        "size": [OTHER_PX if shade is None else FEATURED_PX for shade in chart.shades],
    }


def _key(chart: Chart, curves: list[str]) -> str:
    entries = [
        f'<span style="color: {COLOURS[k]}">{MARKERS[k][1]}</span> {chart.name_of(group)}'
        for k, group in enumerate(chart.featured)
    ]
    if None in chart.shades:
        entries.append(f'<span style="color: {GREY}">•</span> the others')
    if not all(point.trusted for point in chart.points):
        entries.append("○ flagged")
    entries += [f"— {name}" if name == FIT else f"- - {name}" for name in curves]
    return "&nbsp;&nbsp; ".join(f"<nobr>{entry}</nobr>" for entry in entries)
