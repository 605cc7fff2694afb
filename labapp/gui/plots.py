"""A plot that follows the theme, and drawing that can fail without stopping the work."""

import functools
import logging
from collections.abc import Callable
from typing import Any, ParamSpec

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtWidgets import QApplication, QSizePolicy

P = ParamSpec("P")
LOG = logging.getLogger("labapp.gui")


def drawing(function: Callable[P, None]) -> Callable[P, None]:
    """For code that only draws. If it fails, that is logged once, and the measurement goes on."""
    told: set[str] = set()

    @functools.wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> None:
        try:
            function(*arguments, **keywords)
        except Exception as error:
            if repr(error) not in told:
                told.add(repr(error))
                LOG.warning("A plot failed, and may be out of date: %r", error)

    return guarded


class Axis(pg.AxisItem):
    """Its logarithmic ticks are plain numbers, and few enough to read."""

    def updateAutoSIPrefix(self) -> None:
        """Never scale the ticks. pyqtgraph would, at each new label, even when told not to."""
        self._updateLabel()

    def logTickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decades = abs(self.range[1] - self.range[0])
        shown = (1,) if decades > 3.5 else (1, 2, 5) if decades > 0.8 else None
        numbers = 10 ** np.clip(values, -99, 99)
        leading = np.round(numbers / 10 ** np.floor(np.log10(numbers) + 1e-9), 3)
        return [
            f"{number:.6g}" if shown is None or digit in shown else ""
            for number, digit in zip(numbers, leading, strict=True)
        ]

    def logTickValues(self, low: float, high: float, size: float, usual: Any) -> Any:
        if abs(high - low) > 0.8 or not -99 < low < high < 99:
            return super().logTickValues(low, high, size, usual)
        spacing = 10 ** np.floor(np.log10((10**high - 10**low) / 2))
        spacing *= 2 if (10**high - 10**low) / spacing > 8 else 1
        ticks = np.arange(np.ceil(10**low / spacing), 10**high / spacing) * spacing
        return [(None, np.log10(ticks).tolist())]


class Plot(pg.PlotWidget):
    """Axis labels carry their units. Pens stay one pixel wide and opaque, which Qt draws fast."""

    def __init__(self, x: str, y: str, *, log_y: bool = False, legend: bool = False) -> None:
        super().__init__(axisItems={side: Axis(side) for side in ("left", "bottom")})
        self.plotItem.setMenuEnabled(False)
        self.plotItem.layout.setContentsMargins(4, 8, 10, 2)
        self.plotItem.setLogMode(y=log_y)
        self.setToolTip("Drag to pan and scroll to zoom. The A in the corner shows everything.")
        self.setMinimumSize(160, 110)
        self.key = pg.LegendItem(colCount=3, frame=False) if legend else None
        if self.key is not None:  # in the title's place, where it hides no data
            self.plotItem.layout.removeItem(self.plotItem.titleLabel)
            self.plotItem.layout.addItem(self.key, 0, 1, Qt.AlignmentFlag.AlignRight)
            self.plotItem.layout.setRowFixedHeight(0, 20)
            self.plotItem.layout.setContentsMargins(4, 0, 10, 2)
            self.key.layout.setContentsMargins(0, 0, 0, 0)
            self.key.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
            self.plotItem.legend = self.key
        self._shades: list[Any] = []
        self.name_axes(x, y)
        self._restyle()

    def name_axes(self, x: str, y: str) -> None:
        for side, text in (("bottom", x), ("left", y)):
            self.plotItem.getAxis(side).setLabel(text or None)
            self.plotItem.getAxis(side).resizeEvent()  # which centres it

    def line(self, colour: str, name: str | None = None, dashed: bool = False) -> Any:
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        return self.plotItem.plot(pen=pg.mkPen(colour, style=style), name=name)

    def dots(self, colour: str, name: str | None = None, size: int = 5, symbol: str = "o") -> Any:
        return self.plotItem.plot(
            pen=None, symbol=symbol, symbolSize=size, symbolPen=None, symbolBrush=colour, name=name
        )

    def shade(self, spans: list[tuple[float, float]], colour: str) -> None:
        """Tint these ranges of x, in place of any tinted before."""
        for region in self._shades:
            self.plotItem.removeItem(region)
        tint = pg.mkColor(colour)
        tint.setAlpha(70)
        self._shades = [
            pg.LinearRegionItem(span, brush=tint, pen=pg.mkPen(None), movable=False)
            for span in spans
        ]
        for region in self._shades:
            self.plotItem.addItem(region, ignoreBounds=True)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and "key" in self.__dict__:
            self._restyle()
        super().changeEvent(event)

    def _restyle(self) -> None:
        palette = QApplication.palette()
        self.setBackground(palette.base().color())
        for side in ("bottom", "left"):
            axis = self.plotItem.getAxis(side)
            axis.setPen(palette.placeholderText().color())
            axis.setTextPen(palette.text().color())
        if self.key is not None:
            self.key.setLabelTextColor(palette.text().color())
            for _, text in self.key.items:
                text.setText(text.text)


def positive(values: ArrayLike) -> Any:
    """For a logarithmic axis: a gap wherever a value is not above zero."""
    array = np.asarray(values, dtype=float)
    return np.where(array > 0, array, np.nan)
