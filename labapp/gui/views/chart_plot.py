"""One of a campaign's charts, with points that can be clicked."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QLabel, QWidget

from labapp.gui.plots import Plot, drawing
from labapp.gui.widgets import column
from labapp.pipeline.points import Point
from labapp.report.charts import LIN, Chart
from labapp.report.colours import COLOURS, GREY, RED

MOST_IN_KEY = 10


class ChartPlot(QWidget):
    def __init__(self, open_point: Callable[[Point], None]) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.plot, self.key = Plot("", ""), QLabel()
        self.key.setWordWrap(True)
        self.key.setTextFormat(Qt.TextFormat.RichText)
        self.curves: list[Any] = []
        self._bars = pg.ErrorBarItem(pen=pg.mkPen(GREY), x=np.zeros(0), y=np.zeros(0))
        self._ring = pg.ScatterPlotItem(pen=pg.mkPen(RED, width=2), brush=None, size=17)
        self.dots = pg.ScatterPlotItem(size=7)
        self._open_point = open_point
        self.dots.sigClicked.connect(self._clicked)
        self.dots.setZValue(2)
        self.plot.addItem(self._bars, ignoreBounds=True)
        self.plot.addItem(self._ring)
        self.plot.addItem(self.dots)
        self.setLayout(column(self.plot, self.key, stretch=self.plot))
        self.layout().setContentsMargins(0, 0, 0, 0)

    @drawing
    def draw(self, chart: Chart | None, lin: bool, fitted: bool) -> None:
        if chart is None or self.chart is None or chart.title != self.chart.title:
            self.plot.enableAutoRange()
        self.chart = chart
        for curve in self.curves:
            curve.hide()
        self._bars.setVisible(chart is not None)
        if chart is None:
            self.dots.clear()
            self.key.clear()
            return
        self.plot.name_axes(chart.x_label, chart.y_label)
        self.plot.getAxis("bottom").setLogMode(chart.log_x)
        along: Callable[[Any], Any] = np.log10 if chart.log_x else np.asarray
        values = chart.colour_values
        colours = _colours(np.unique(values), chart.by_mode)
        pens = {value: pg.mkPen(colour) for value, colour in colours.items()}
        brushes, hollow = {value: pg.mkBrush(c) for value, c in colours.items()}, pg.mkBrush(None)
        self.dots.setData(
            along(chart.x),
            chart.y,
            pen=[pens[value] for value in values],
            brush=[
                brushes[v] if p.trusted else hollow
                for v, p in zip(values, chart.points, strict=True)
            ],
        )
        width = None if chart.x_sd is None else 2 * chart.x_sd
        self._bars.setData(x=along(chart.x), y=chart.y, height=2 * chart.y_sd, width=width)

        names = [name for name in chart.curves if (lin if name == LIN else fitted)]
        lines = [(name, *entry) for name in names for entry in chart.curves[name].items()]
        while len(self.curves) < len(lines):
            self.curves.append(pg.PlotCurveItem(antialias=True))
            self.plot.addItem(self.curves[-1])
        for curve, (name, value, (x, y)) in zip(self.curves, lines, strict=False):
            style = Qt.PenStyle.DashLine if name == LIN else Qt.PenStyle.SolidLine
            curve.setData(along(x), y, pen=pg.mkPen(colours[value], style=style))
            curve.show()

        keyed = list(colours)
        keyed = [
            keyed[k]
            for k in np.unique(np.linspace(0, len(keyed) - 1, MOST_IN_KEY).round().astype(int))
        ]
        entries = [
            f'<span style="color: {colours[v].name()}">●</span> {chart.name_of(v)}' for v in keyed
        ]
        entries += ["○ flagged"] * (not all(point.trusted for point in chart.points))
        entries += ["- - Lin, air alone" if name == LIN else f"— {name}" for name in names]
        self.key.setText("&nbsp;&nbsp; ".join(f"<nobr>{entry}</nobr>" for entry in entries))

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


def _colours(values: Any, by_mode: bool) -> dict[float, QColor]:
    if len(values) <= len(COLOURS):
        return dict(zip(values, map(QColor, COLOURS), strict=False))
    places = values if by_mode else np.log(values)
    scale = pg.colormap.get("viridis")  # without its ends, which vanish on black and on white
    shares = 0.2 + 0.7 * (places - places.min()) / np.ptp(places)
    return dict(zip(values, scale.map(shares, "qcolor"), strict=True))
