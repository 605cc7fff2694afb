"""Upright lines and tinted stretches, which mark places along x and leave the scale alone."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from analysis.arrays import Floats
from labapp.gui.plots.series import DOTS_Z, MARKS_Z, NONE, STYLES, Series
from labapp.gui.theme import legible
from labapp.report.tables.spreadsheet import Columns

TINT = 60  # its opacity, of 255
GRIP_PX = 12
GAP_PX = 3  # beside a label
NEAREST_PX = 4  # lines that stand closer would only fill the plot


class _Overlay(pg.GraphicsObject):
    """It covers the view, and its series paints in pixels. One item is quicker than a hundred."""

    def __init__(self, series: "Marks | Shade") -> None:
        super().__init__()
        self._series = series
        self.setZValue(MARKS_Z)

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        transform = painter.transform()
        area = transform.mapRect(self.boundingRect())
        places = self._series.scales[0].placed(self._series.x)
        painter.resetTransform()
        self._series.paint(painter, area, transform.m11() * places + transform.dx())


class Marks(Series):
    """`row` says where the labels stand: in lines of text from the top."""

    is_data = False

    def __init__(self, colour: str, name: str, style: str = "solid", row: int = 0) -> None:
        super().__init__(colour, name)
        self.glyph = "│" if style == "solid" else "┊"
        self._style, self._row = STYLES[style][1], row
        self.labels: Sequence[str] = ()
        self.items = self.off_scale = [_Overlay(self)]

    def show(self, x: ArrayLike, labels: Sequence[str] = ()) -> None:
        self.labels = labels
        self.set(x, np.full(np.shape(x), np.nan))

    def draw(self) -> None:
        self.items[0].update()

    def about(self, index: int) -> str:
        return self.labels[index] if self.labels else ""

    def columns(self) -> Columns:
        return self._named((self.scales[0].label, self.x), ("label", self.labels))

    def paint(self, painter: QPainter, area: QRectF, pixels: Floats) -> None:
        painter.setPen(QPen(legible(self.colour), 1, self._style))
        metrics, drawn_at, free_from = painter.fontMetrics(), -math.inf, -math.inf
        baseline = area.top() + self._row * metrics.height() + metrics.ascent()
        for k in np.flatnonzero((pixels >= area.left()) & (pixels <= area.right())):
            x, text = round(float(pixels[k])), self.about(int(k))
            if x - drawn_at >= NEAREST_PX:
                painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
                drawn_at = x
            if text and x >= free_from:
                painter.drawText(QPointF(x + GAP_PX, baseline), text)
                free_from = x + metrics.horizontalAdvance(text) + 2 * GAP_PX


class Shade(Series):
    glyph, is_data = "▒", False

    def __init__(self, colour: str, name: str) -> None:
        super().__init__(colour, name)
        self.items = self.off_scale = [_Overlay(self)]

    @property
    def spans(self) -> list[tuple[float, float]]:
        return [(start, stop) for start, stop in self.x.reshape(-1, 2).tolist()]

    def show(self, spans: Sequence[tuple[float, float]]) -> None:
        self.set(np.ravel(spans), np.full(2 * len(spans), np.nan))

    def draw(self) -> None:
        self.items[0].update()

    def places(self) -> tuple[Floats, Floats]:
        return NONE, NONE

    def columns(self) -> Columns:
        return self._named(("from", self.x[::2]), ("to", self.x[1::2]))

    def paint(self, painter: QPainter, area: QRectF, pixels: Floats) -> None:
        tint = QColor(legible(self.colour))
        tint.setAlpha(TINT)
        pixels = np.clip(np.nan_to_num(pixels, nan=area.left()), area.left(), area.right())
        for left, right in pixels.reshape(-1, 2).tolist():
            if right > area.left() and left < area.right():  # a spike's may be under a pixel wide
                painter.fillRect(
                    QRectF(left, area.top(), max(right - left, 1), area.height()), tint
                )


class Handle(Series):
    """An upright line to drag. `on_drag` hears of each step, and `on_drop` of the last."""

    is_data = False

    def __init__(self, colour: str) -> None:
        super().__init__(colour)
        self.on_drag: Callable[[], object] = lambda: None
        self.on_drop: Callable[[], object] = lambda: None
        self.line = pg.InfiniteLine(movable=True)
        self.line.addMarker("<|>", position=0.5, size=GRIP_PX)
        self.line.setZValue(DOTS_Z + 1)
        self.line.setCursor(Qt.CursorShape.SizeHorCursor)
        self.line.sigDragged.connect(self._dragged)
        self.line.sigPositionChangeFinished.connect(lambda: self.on_drop())
        self.items = self.off_scale = [self.line]

    @property
    def at(self) -> float:
        return float(self.x[0])

    def move_to(self, x: float) -> None:
        self.set([x], [np.nan])

    def draw(self) -> None:
        places = self.scales[0].placed(self.x)
        self.line.setPen(pg.mkPen(legible(self.colour), width=2))
        self.line.setHoverPen(pg.mkPen(legible(self.colour), width=4))
        self.line.setVisible(bool(np.isfinite(places).any()))
        if self.line.isVisible():
            self.line.setValue(float(places[0]))

    def places(self) -> tuple[Floats, Floats]:
        return NONE, NONE

    def columns(self) -> Columns:
        return []

    def _dragged(self) -> None:
        self.x = self.scales[0].value([self.line.value()])
        self.on_drag()
