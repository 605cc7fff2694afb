"""A plot that draws a `Panel`, the description that the report's figures are drawn from too."""

from labapp.gui.context import Context
from labapp.gui.plots.marks import Shade
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Dots, Line, Series
from labapp.report.charts import drawing
from labapp.report.colours import COLOURS, GREY

DOT_PX, POINT_PX = 3, 6
MODEL_PX = 3  # A model is so wide, to show beneath the data.


class PanelPlot(Plot):
    """`drawn` holds the series of the panel that is shown, by their names."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, "", "")
        self.drawn: dict[str, Series] = {}
        self._logs = (False, False)  # whether the last panel asked for logarithmic axes

    def show_panel(self, panel: drawing.Panel | None, title: str = "") -> None:
        """Draw the panel in place of the last one. With None, the plot is emptied."""
        self.remove(list(self.drawn.values()))
        self.drawn = {}
        self.clear()
        if panel is None:
            return
        self.name_axes(panel.x_label, panel.y_label)
        self.set_title(panel.why_empty or title)
        logs = (panel.log_x, panel.log_y)
        for which, log in enumerate(logs):
            if log != self._logs[which]:  # Otherwise the user's own choice of axis stays.
                self.set_log(which, log)
        self._logs = logs
        for described in panel.series:
            series = self.drawn[described.name] = self.add(_series_for(described))
            series.set(described.x, described.y)


def _series_for(described: drawing.Series) -> Series:
    """Return an empty series of the window that has the look of the one described."""
    colour = GREY if described.shade is None else COLOURS[described.shade]
    name = described.legend
    match described.kind:
        case "spans":
            return Shade(colour, name)
        case "trace":
            return Line(colour, name)
        case "curve":
            return Line(colour, name, model=True, width=MODEL_PX)
        case "dashed":
            return Line(colour, name, style="dashed", model=True)
        case "level":
            line = Line(colour, name, style="dotted", model=True)
            line.off_scale = line.items
            return line
    dots = Dots(colour, name, size=POINT_PX if described.kind == "points" else DOT_PX)
    dots.y_sd = described.y_sd
    dots.off_scale = []  # The axes make room for the error bars too.
    return dots
