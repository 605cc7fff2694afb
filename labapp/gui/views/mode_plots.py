"""One mode of a fitted run, in the same panels that the report and `fit --plot` draw."""

from collections.abc import Callable

from analysis import Mode
from labapp.gui.context import Context
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.panel import PanelPlot
from labapp.pipeline.run_fit import RunFit
from labapp.report.charts.drawing import Panel


class ModePlot(PanelPlot):
    """This shows the panel that `describe` gives for a mode, such as its envelope."""

    def __init__(
        self, context: Context, describe: Callable[[RunFit, Mode], Panel], needs_trace: bool = True
    ) -> None:
        super().__init__(context)
        self._describe, self._needs_trace = describe, needs_trace

    @drawing
    def show_mode(self, result: RunFit | None, mode: Mode | None) -> None:
        self.show_panel(None)
        if result and mode and (mode.trace or not self._needs_trace):
            self.simulated = result.info.simulated
            self.show_panel(self._describe(result, mode), f"Mode {mode.mode}")
