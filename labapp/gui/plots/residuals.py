"""The plot beneath another, which shares its x axis and its legend."""

from typing import Any

from labapp.gui.context import Context
from labapp.gui.plots.plot import Plot
from labapp.report.charts.chart import RESIDUAL
from labapp.report.colours import GREY

LEAST_HEIGHT_PX = 150
AXIS_PX = 76  # the same for both, so that they line up


class ResidualPlot(Plot):
    def __init__(self, context: Context, above: Plot) -> None:
        super().__init__(context, "", RESIDUAL)
        self._above, self.has_legend = above, False
        self.setMinimumHeight(LEAST_HEIGHT_PX)
        self.canvas.addLine(y=0, pen=GREY)
        self.canvas.hideButtons()
        for plot in (self, above):
            plot.canvas.axis(1).setWidth(AXIS_PX)
        above.view_changed.connect(self._follow)
        self.view.sigRangeChangedManually.connect(self._lead)

    def show_everything(self) -> None:
        self._above.show_everything()

    def set_log(self, which: int, log: bool) -> None:
        if which == 0:
            self._above.set_log(which, log)
        else:
            super().set_log(which, log)

    def _follow(self) -> None:
        self.hide_series(self._above.hidden)
        super().set_log(0, self._above.scales[0].log)
        self.view.setXRange(*self._above.view.viewRange()[0], padding=0)

    def _lead(self, *_: Any) -> None:
        self._above.view.setXRange(*self.view.viewRange()[0], padding=0)
