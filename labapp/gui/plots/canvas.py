"""pyqtgraph's part of a plot: the axes, and the view that is panned and zoomed."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication

SIDES = ("bottom", "left")  # of the x and the y axis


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


class View(pg.ViewBox):
    """If it is `along_x`, the wheel and a drag leave y alone, except on the y axis itself."""

    along_x = False

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        super().wheelEvent(event, 0 if axis is None and self.along_x else axis)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        super().mouseDragEvent(event, 0 if axis is None and self.along_x else axis)


class Canvas(pg.PlotWidget):
    def __init__(self) -> None:
        axes = {side: Axis(side) for side in SIDES}
        super().__init__(viewBox=View(enableMenu=False), axisItems=axes, enableMenu=False)
        self.plotItem.layout.setContentsMargins(4, 6, 12, 2)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setFrameShape(self.Shape.NoFrame)
        self.setMinimumSize(140, 80)

    def axis(self, which: int) -> Axis:
        return self.plotItem.getAxis(SIDES[which])

    def restyle(self) -> None:
        self.setBackground(QApplication.palette().base().color())
        for which in range(2):
            restyle_axis(self.axis(which))


def restyle_axis(axis: pg.AxisItem) -> None:
    palette = QApplication.palette()
    axis.setPen(palette.placeholderText().color())
    axis.setTextPen(palette.text().color())
