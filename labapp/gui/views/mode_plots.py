"""One mode of a fitted run, in the same panels that the report and `fit --plot` draw."""

from collections.abc import Callable

from PyQt6.QtWidgets import QWidget

from analysis import Mode
from labapp.gui.context import Context
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.panel import PanelPlot
from labapp.gui.plots.residuals import AXIS_PX
from labapp.gui.widgets import column
from labapp.pipeline.run_fit import RunFit
from labapp.report.charts.backbone import backbone_drawing
from labapp.report.charts.drawing import Panel


class ModePlot(PanelPlot):
    """This shows the panel that `describe` gives for a mode, such as its envelope."""

    def __init__(self, context: Context, describe: Callable[[RunFit, Mode], Panel]) -> None:
        super().__init__(context)
        self._describe = describe

    @drawing
    def show_mode(self, result: RunFit | None, mode: Mode | None) -> None:
        self.show_panel(None)
        if result and mode and mode.trace:
            self.simulated = result.info.simulated
            self.show_panel(self._describe(result, mode), f"Mode {mode.mode}")


class BackbonePlot(QWidget):
    """This shows a mode's decay rate against its amplitude, and under it its frequency."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.rate, self.frequency = PanelPlot(context), PanelPlot(context)
        self.frequency.has_legend = False
        for plot in (self.rate, self.frequency):
            plot.pictured = self
            plot.canvas.axis(1).setWidth(AXIS_PX)
        layout = column(self.rate, self.frequency)
        layout.setStretch(0, 1)
        layout.setStretch(1, 1)
        layout.setSpacing(0)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    @drawing
    def show_mode(self, result: RunFit | None, mode: Mode | None) -> None:
        self.rate.show_panel(None)
        self.frequency.show_panel(None)
        self.frequency.hide()
        if result and mode:
            self.rate.simulated = self.frequency.simulated = result.info.simulated
            rate, *frequency = backbone_drawing(result, mode)
            self.rate.show_panel(rate, f"Mode {mode.mode}")
            self.rate.canvas.axis(0).showLabel(not frequency)
            if frequency:
                self.frequency.show_panel(frequency[0])
                self.frequency.show()
