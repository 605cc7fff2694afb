"""A scan's points with the fitted quartic, and their residuals."""

from collections.abc import Callable

import numpy as np
from PyQt6.QtWidgets import QGridLayout, QWidget

from calibration import Calibration
from drivers.protocols import Floats
from labapp.gui.context import Context
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Dots, Line, Rings
from labapp.report.colours import BLUE, GREY, ORANGE


class ScanPlots(QWidget):
    def __init__(self, context: Context, choose: Callable[[int], None]) -> None:
        super().__init__()
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self.dots: dict[tuple[int, int], Dots] = {}  # by row and axis
        self._rings: dict[tuple[int, int], Rings] = {}
        self._indices: list[int] = []  # of the points drawn, in the grid
        self._marked: int | None = None
        self._curves, self._y_plots = [], []
        for axis, (name, colour) in enumerate((("x", BLUE), ("y", ORANGE))):
            for place, y_label in enumerate((f"v{name} (V)", "Residual (mV)")):
                plot = Plot(context, f"{name} (µm)", y_label)
                plot.canvas.axis(1).setWidth(55)
                dots = self.dots[place, axis] = plot.add(Dots(colour, "measured", size=7))
                dots.on_click = lambda k: choose(self._indices[k])
                self._rings[place, axis] = plot.add(Rings())
                if place == 0:
                    self._curves.append(plot.add(Line(GREY, "fit", model=True)))
                if name == "y":
                    self._y_plots.append(plot)
                layout.addWidget(plot, place, axis)
        layout.setRowStretch(0, 3)
        layout.setRowStretch(1, 2)

    @drawing
    def draw(self, grid_m: Floats, readings: dict[int, Floats], fit: Calibration | None) -> None:
        self._indices = indices = list(readings)
        self._marked = None
        positions_m, axes = grid_m[indices], grid_m.shape[1]
        volts = np.reshape(list(readings.values()), positions_m.shape)
        for plot in self._y_plots:
            plot.setVisible(axes == 2)
        for axis in range(axes):
            along = positions_m[:, axis] * 1e6
            self.dots[0, axis].set(along, volts[:, axis])
            if fit is None:
                self.dots[1, axis].clear()
                self._curves[axis].clear()
                continue
            residual_mv = 1e3 * (volts - fit.to_volts(positions_m))[:, axis]
            self.dots[1, axis].set(along, residual_mv)
            # One curve for each of a few settings of the other micrometer, with gaps between.
            paths, (low, high) = np.full((3, 51, axes), np.nan), fit.range_m.T
            paths[:, :50, axis] = np.linspace(low[axis], high[axis], 50)
            if axes == 2:
                paths[:, :50, 1 - axis] = np.linspace(low[1 - axis], high[1 - axis], 3)[:, None]
            path = paths.reshape(-1, axes)
            self._curves[axis].set(path[:, axis] * 1e6, fit.to_volts(path)[:, axis])

    @drawing
    def mark(self, index: int) -> None:
        if index == self._marked:
            return
        self._marked = index
        for key, dots in self.dots.items():
            chosen = np.equal(self._indices[: len(dots.x)], index)
            self._rings[key].set(dots.x[chosen], dots.y[chosen])
