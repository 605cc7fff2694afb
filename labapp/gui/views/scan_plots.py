"""A scan's points with the fitted quartic, and their residuals."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QGridLayout, QWidget

from calibration import Calibration
from drivers.protocols import Floats
from labapp.gui.plots import Plot, drawing
from labapp.report.colours import BLUE, GREY, ORANGE, RED


class ScanPlots(QWidget):
    def __init__(self, choose: Callable[[int], None]) -> None:
        super().__init__()
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self.dots: dict[tuple[int, int], Any] = {}  # by row and axis
        self._rings: dict[tuple[int, int], Any] = {}
        self._curves = []
        for axis, (name, colour) in enumerate((("x", BLUE), ("y", ORANGE))):
            for place, y_label in enumerate((f"v{name} (V)", "Residual (mV)")):
                plot = Plot(f"{name} (µm)", y_label)
                plot.getAxis("left").setWidth(55)
                self._curves += [plot.line(GREY)] if place == 0 else []
                dots = pg.ScatterPlotItem(pen=None, brush=colour, size=7)
                dots.sigClicked.connect(lambda _, spots, event: choose(int(spots[0].data())))
                ring = pg.ScatterPlotItem(pen=pg.mkPen(RED, width=2), brush=None, size=15)
                plot.addItem(ring)
                plot.addItem(dots)
                self.dots[place, axis], self._rings[place, axis] = dots, ring
                layout.addWidget(plot, place, axis)
        layout.setRowStretch(0, 3)
        layout.setRowStretch(1, 2)

    @drawing
    def draw(self, grid_m: Floats, readings: dict[int, Floats], fit: Calibration | None) -> None:
        indices = list(readings)
        positions_m, volts = grid_m[indices], np.reshape(list(readings.values()), (-1, 2))
        for axis in range(2):
            along = positions_m[:, axis] * 1e6
            self.dots[0, axis].setData(along, volts[:, axis], data=indices)
            if fit is None:
                self.dots[1, axis].clear()
                self._curves[axis].setData([], [])
                continue
            residual_mv = 1e3 * (volts - fit.to_volts(positions_m))[:, axis]
            self.dots[1, axis].setData(along, residual_mv, data=indices)
            # One curve for each of a few settings of the other micrometer, with gaps between.
            paths, (low, high) = np.full((3, 51, 2), np.nan), fit.range_m.T
            paths[:, :50, axis] = np.linspace(low[axis], high[axis], 50)
            paths[:, :50, 1 - axis] = np.linspace(low[1 - axis], high[1 - axis], 3)[:, None]
            path = paths.reshape(-1, 2)
            self._curves[axis].setData(
                path[:, axis] * 1e6, fit.to_volts(path)[:, axis], connect="finite"
            )

    @drawing
    def mark(self, index: int) -> None:
        for key, dots in self.dots.items():
            chosen = dots.data[dots.data["data"] == index]
            self._rings[key].setData(chosen["x"], chosen["y"])
