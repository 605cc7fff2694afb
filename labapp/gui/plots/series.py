"""What a plot draws. A series keeps its true values, and places them on whatever axes there are."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6.QtCore import Qt

from analysis.arrays import Floats
from labapp.gui.plots.scale import Scale
from labapp.gui.theme import legible
from labapp.pipeline.outline import Outline
from labapp.report.colours import GREY, RED
from labapp.report.tables.spreadsheet import Columns, check_length

MARKS_Z, MODEL_Z, BARS_Z, LINE_Z, DOTS_Z = range(5)  # so that data is drawn over its model
GLYPHS = {"o": "●", "s": "■", "t1": "▲", "d": "◆", "t": "▼", "+": "✚", "x": "✖"}
HOLLOW_GLYPHS = {"o": "○", "s": "□"}
STYLES = {"solid": ("━", Qt.PenStyle.SolidLine), "dashed": ("- -", Qt.PenStyle.DashLine)}
STYLES["dotted"] = ("···", Qt.PenStyle.DotLine)
RING_PX = 17
FEWEST_COLUMNS = 100  # for a plot that has not been given its size yet
NONE = np.zeros(0)


class Series:
    """It is hidden when any of its `names` is. The first, unless it is empty, is in the legend."""

    glyph = ""
    is_data = True  # which the pointer and the cursors prefer to a model

    def __init__(self, colour: str, *names: str) -> None:
        self.colour, self.names = colour, names or ("",)
        self.x: Floats = NONE
        self.y: Floats = NONE
        self.items: list[Any] = []
        self.off_scale: list[Any] = []  # those of them that the axes need not make room for
        self.scales = (Scale(""), Scale(""))
        self.on_change: Callable[[Series], None] = lambda series: None

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def is_empty(self) -> bool:
        return not len(self.x)

    def set(self, x: ArrayLike, y: ArrayLike) -> None:
        self.x, self.y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        self.draw()
        self.on_change(self)

    def clear(self) -> None:
        self.set(NONE, NONE)

    def draw(self) -> None:
        raise NotImplementedError

    def restyle(self) -> None:
        self.draw()

    def places(self) -> tuple[Floats, Floats]:
        return self.scales[0].placed(self.x), self.scales[1].placed(self.y)

    def point(self, index: int) -> tuple[float, float]:
        return float(self.x[index]), float(self.y[index])

    def about(self, index: int) -> str:
        return ""

    def point_near(self, x: float) -> tuple[float, float] | None:
        """The one at the nearest x, within those that it has."""
        known = np.flatnonzero(np.isfinite(self.x + self.y))
        xs = self.x[known]
        if not (len(xs) and xs.min() <= x <= xs.max()):
            return None
        return self.point(int(known[np.abs(xs - x).argmin()]))

    def columns(self) -> Columns:
        return self._named((self.scales[0].label, self.x), (self.scales[1].label, self.y))

    def _named(self, *columns: tuple[str, Any]) -> Columns:
        name = ", ".join(filter(None, self.names))
        return [(f"{name}: {label}" if name else label, values) for label, values in columns]


class Line(Series):
    """A pen of data stays one pixel wide and opaque, which Qt draws fast."""

    def __init__(
        self, colour: str, *names: str, style: str = "solid", model: bool = False, width: int = 1
    ) -> None:
        super().__init__(colour, *names)
        (self.glyph, self._style), self._width, self.is_data = STYLES[style], width, not model
        self.curve = pg.PlotCurveItem(connect="finite", antialias=model)
        self.curve.setZValue(MODEL_Z if model else LINE_Z)
        self.items = [self.curve]
        self.restyle()

    def restyle(self) -> None:
        self.curve.setPen(pg.mkPen(legible(self.colour), style=self._style, width=self._width))

    def draw(self) -> None:
        x, y = self.places()
        self.curve.setData(*((x, y) if np.isfinite(x + y).any() else (NONE, NONE)))


class Zoomable(Line):
    """A line of any length. Only what is in view is drawn, a column of pixels at a time.

    With `tops`, as for a spectrum, a column shows only its highest value.
    """

    def __init__(self, colour: str, *names: str, tops: bool = False) -> None:
        super().__init__(colour, *names)
        self.outline: Outline | None = None
        self._tops, self._factor = tops, 1.0
        self.curve.dataBounds = partial(self._bounds, self.curve.dataBounds)

    @property
    def is_empty(self) -> bool:
        return self.outline is None

    def show(self, outline: Outline | None, factor: float = 1.0) -> None:
        self.outline, self._factor = outline, factor
        self.set(NONE, NONE)

    def clear(self) -> None:
        self.show(None)

    def draw(self) -> None:
        view = self.curve.getViewBox()
        if self.outline and view:
            ends = self._extent() if view.autoRangeEnabled()[0] else view.viewRange()[0]
            edges = self.scales[0].edges(ends, max(round(view.width()), FEWEST_COLUMNS))
            x, low, high = self.outline.columns(edges)
            if self._tops or np.array_equal(low, high, equal_nan=True):
                self.x, self.y = x, self._factor * high
            else:
                self.x, self.y = (
                    np.repeat(x, 2),
                    self._factor * np.column_stack([low, high]).ravel(),
                )
        super().draw()

    def point(self, index: int) -> tuple[float, float]:
        """The very value that was drawn there, at its own x and not at the middle of its column."""
        assert self.outline is not None
        beside = self.x[np.clip([index - 2, index + 2], 0, len(self.x) - 1)]  # two to a column
        xs, ys = self.outline.between(*beside)
        own = np.nanargmin(np.abs(self._factor * ys - self.y[index]))
        return float(xs[own]), self._factor * float(ys[own])

    def point_near(self, x: float) -> tuple[float, float] | None:
        outline = self.outline
        if outline is None or not outline.first_x <= x <= outline.last_x:
            return None
        if self._tops:
            return super().point_near(x)
        index = round((x - outline.first_x) / outline.step)
        return outline.first_x + index * outline.step, self._factor * float(outline.values[index])

    def columns(self) -> Columns:
        """Every value in view, and not the outline that is drawn."""
        if self.outline is None:
            return []
        low, high = self.scales[0].value(self.curve.getViewBox().viewRange()[0])
        check_length(len(self.outline.span(low, high)))
        x, y = self.outline.between(low, high)
        return self._named((self.scales[0].label, x), (self.scales[1].label, self._factor * y))

    def _extent(self) -> Floats:
        assert self.outline is not None
        first, last, step = self.outline.first_x, self.outline.last_x, self.outline.step
        if self.scales[0].log:
            first, last = max(first, step), max(last, step)
        return self.scales[0].placed([first, last])

    def _bounds(self, of_drawn: Any, ax: int, *arguments: Any, **keywords: Any) -> Any:
        """So that showing everything shows the whole of it."""
        if ax == 0 and self.outline:
            return tuple(self._extent())
        return of_drawn(ax, *arguments, **keywords)


class Dots(Series):
    def __init__(
        self, colour: str, *names: str, size: int = 5, symbol: str = "o", hollow: bool = False
    ) -> None:
        super().__init__(colour, *names)
        self.glyph = HOLLOW_GLYPHS.get(symbol, "○") if hollow else GLYPHS[symbol]
        self._hollow = hollow
        self.x_sd: Floats | None = None
        self.y_sd: Floats | None = None
        self.describe: Callable[[int], str] | None = None  # what to say of a point
        self.on_click: Callable[[int], object] = lambda index: None
        self.spots = pg.ScatterPlotItem(size=size, symbol=symbol)
        self.spots.setZValue(DOTS_Z)
        self.spots.sigClicked.connect(self._clicked)  # Qt would keep a lambda's series for ever
        self.bars = pg.PlotCurveItem(connect="pairs")
        self.bars.setZValue(BARS_Z)
        self.items, self.off_scale = [self.bars, self.spots], [self.bars]

    def about(self, index: int) -> str:
        return self.describe(index) if self.describe else ""

    def draw(self) -> None:
        (x, y), colour = self.places(), legible(self.colour)
        shown = np.flatnonzero(np.isfinite(x + y))
        pen, brush = (pg.mkPen(colour), None) if self._hollow else (None, pg.mkBrush(colour))
        self.spots.setData(x[shown], y[shown], data=shown, pen=pen, brush=brush)
        self._draw_bars()

    def columns(self) -> Columns:
        abouts = list(map(self.describe, range(len(self.x)))) if self.describe else None
        extra = (("± x", self.x_sd), ("± y", self.y_sd), ("about", abouts))
        return super().columns() + self._named(*(one for one in extra if one[1] is not None))

    def _clicked(self, _: Any, spots: Any, event: Any) -> None:
        self.on_click(int(spots[0].data()))

    def _draw_bars(self) -> None:
        ends = [np.zeros((2, 0, 2))]  # x and y, of each bar, at its two ends
        for axis, sd in enumerate((self.x_sd, self.y_sd)):
            if sd is not None and len(sd) == len(self.x):
                bars = np.repeat(np.array([self.x, self.y])[:, :, None], 2, axis=2)
                bars[axis] += np.outer(sd, (-1, 1))
                ends.append(bars)
        x, y = map(Scale.placed, self.scales, np.concatenate(ends, axis=1))
        whole = np.isfinite(x + y).all(axis=1)
        self.bars.setData(x[whole].ravel(), y[whole].ravel(), pen=pg.mkPen(legible(GREY)))


class Rings(Dots):
    """Around the points that are chosen."""

    is_data = False

    def __init__(self) -> None:
        super().__init__(RED, size=RING_PX, hollow=True)
        self.spots.setZValue(BARS_Z)  # beneath the points, which take the clicks

    def columns(self) -> Columns:
        return []
