"""Figures that fit one column of a journal as they are: no title, one size of type, and series
that differ by more than their colour."""

from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from labapp.report.charts.chart import MODE, RESIDUAL
from labapp.report.charts.drawing import Drawing, Panel, Series
from labapp.report.colours import COLOURS, GREY, RED
from labapp.report.figures.style import JOURNAL

COLUMN_IN = 3.346  # 85 mm, the narrowest of the usual columns
TALL_IN, LOW_IN, X_AXIS_IN, LEGEND_ROW_IN = 2.0, 0.75, 0.4, 0.16
LEGEND_COLUMNS = 3
ROUND = (1, 2, 5, 10)  # steps between ticks
MARKERS = "os^DvP"
PALE = "#c4c4c4"
TINT = 0.3  # the opacity of a shaded stretch
NARROWEST = 1.3  # the least factor by which a logarithmic axis reaches past its points
BINS_ACROSS = 7  # at the most
LONG_TICK, ACROSS = 5, 32  # characters: in a tick's label, and in all that fit on the x axis
USUAL_RESIDUAL = 2  # error bars: the band that holds 19 points in 20
MANY = 60  # points in a series, past which their markers are smaller


@mpl.rc_context(JOURNAL)
def draw(drawing: Drawing, simulated: bool = False) -> Figure:
    heights = [panel.height_in or (LOW_IN if panel.residuals else TALL_IN) for panel in drawing]
    labelled = [
        below is None or (below.x_label, below.log_x) != (panel.x_label, panel.log_x)
        for panel, below in zip(drawing, [*drawing[1:], None], strict=True)
    ]
    handles = legend_handles(drawing)
    rows = -(-len(handles) // LEGEND_COLUMNS) + simulated
    height = sum(heights) + X_AXIS_IN * sum(labelled) + LEGEND_ROW_IN * rows
    figure = Figure(figsize=(COLUMN_IN, height), layout="constrained")
    column = figure.subplots(len(drawing), squeeze=False, height_ratios=heights)[:, 0]
    for k, (axes, panel) in enumerate(zip(column, drawing, strict=True)):
        if k and not labelled[k - 1]:
            axes.sharex(column[k - 1])
        draw_panel(axes, panel)
        axes.set_xlabel(panel.x_label if labelled[k] else "")
        axes.tick_params(labelbottom=labelled[k])
    for axes, panel in zip(column, drawing, strict=True):  # now that the limits are known
        set_ticks(axes, panel)
    figure.align_ylabels()
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=LEGEND_COLUMNS)
    if simulated:
        above = {"xycoords": "axes fraction", "xytext": (0, 3), "textcoords": "offset points"}
        column[0].annotate("SIMULATED", (1, 1), ha="right", color=RED, **above)
    return figure


def draw_panel(axes: Axes, panel: Panel) -> None:
    """Draw the panel's series on the axes, and label the y axis."""
    axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log_y else "linear")
    axes.set_ylabel(panel.y_label)
    if panel.residuals:
        axes.axhline(0, color="black", lw=0.5, zorder=1)
    if panel.y_label == RESIDUAL:
        axes.axhspan(-USUAL_RESIDUAL, USUAL_RESIDUAL, color="#eeeeee", lw=0, zorder=0)
    drawn = [series for series in panel.series if series.kind != "not drawn"]
    size = (
        2.0
        if max((len(one.points) for one in drawn if one.kind == "points"), default=0) > MANY
        else 3.2
    )
    for series in drawn:
        if series.kind in ("points", "others"):
            _markers(axes, series, size, trusted=True)
        elif series.kind == "band" and series.y_sd is not None:
            low, high = np.maximum(series.y - series.y_sd, 0), series.y + series.y_sd
            axes.fill_between(series.x, low, high, color=PALE, lw=0)
        elif series.kind == "spans":
            for start, stop in series.x.reshape(-1, 2):
                axes.axvspan(start, stop, color=_style(series)["color"], alpha=TINT, lw=0)
        elif series.kind == "level":
            axes.add_artist(Line2D(series.x, series.y, **_style(series)))
        else:
            axes.plot(series.x, series.y, **_style(series), zorder=2 + (series.kind != "dots"))
    along = np.concatenate([series.x for series in drawn])
    if panel.log_x and along.max() < NARROWEST * along.min():  # one pressure, and no curve
        axes.set_xlim(along.min() / NARROWEST, along.max() * NARROWEST)
    if panel.x_label == MODE and not np.ptp(along):  # one mode, and no curve
        axes.set_xlim(along[0] - 1.5, along[0] + 1.5)
    if any(point.trusted for series in drawn for point in series.points):
        axes.set_ylim(axes.get_ylim())  # a wild flagged point must not flatten the rest
    for series in drawn:
        if series.points:
            _markers(axes, series, size, trusted=False)


def _markers(axes: Axes, series: Series, size: float, trusted: bool) -> None:
    """With error bars of one deviation. Those not to be trusted are hollow."""
    chosen = np.array([point.trusted for point in series.points] or [True] * len(series.x))
    chosen = chosen == trusted
    if not chosen.any():
        return
    style = _style(series)
    if not trusted:
        style["mfc"] = "white"
    y_sd, x_sd = (None if sd is None else sd[chosen] for sd in (series.y_sd, series.x_sd))
    style.setdefault("ms", size)
    depth = 1.5 if series.kind == "others" else 4
    axes.errorbar(
        series.x[chosen], series.y[chosen], y_sd, x_sd, elinewidth=0.6, zorder=depth, **style
    )


def _style(series: Series) -> dict[str, Any]:
    colour = "black" if series.shade is None else COLOURS[series.shade]
    styles: dict[str, dict[str, Any]] = {
        "points": {"marker": "x" if series.shade is None else MARKERS[series.shade], "ls": ""},
        "dots": {"marker": MARKERS[series.shade or 0], "ls": "", "ms": 1.6, "mew": 0},
        "faint": {"marker": "o", "ls": "", "ms": 1.6, "mew": 0, "color": GREY},
        "others": {"marker": "o", "ls": "", "ms": 1.8, "color": GREY, "mfc": PALE, "mew": 0.3},
        "curve": {"lw": 0.8},
        "dashed": {"lw": 0.7, "ls": (0, (4, 2))},
        "level": {"lw": 0.8, "ls": ":", "color": GREY},
        "trace": {"lw": 0.5},
        "band": {"lw": 6, "color": PALE, "solid_capstyle": "butt"},
        "bar": {"lw": 2, "solid_capstyle": "butt"},
        "spans": {"lw": 6, "alpha": TINT, "solid_capstyle": "butt"},
    }
    return {"color": colour} | styles[series.kind]


def legend_handles(drawing: Drawing) -> list[Line2D]:
    """Return one entry for each name that the drawing's series have in the legend."""
    drawn = [one for panel in drawing for one in panel.series if one.kind != "not drawn"]
    styles: dict[str, dict[str, Any]] = {}
    for series in drawn:
        if series.legend:
            shared = len({one.shade for one in drawn if one.legend == series.legend}) > 1
            styles.setdefault(
                series.legend, _style(series) | ({"color": "black"} if shared else {})
            )
    if any(not point.trusted for series in drawn for point in series.points):
        styles["flagged"] = {"marker": "o", "ls": "", "color": "black", "mfc": "white"}
    return [Line2D([], [], label=name, **style) for name, style in styles.items()]


def set_ticks(axes: Axes, panel: Panel) -> None:
    """Give both axes round ticks that do not crowd. The panel must have been drawn on them."""
    _ticks(axes.xaxis, panel.log_x, whole=panel.x_label == MODE)
    longest = max((len(text.get_text()) for text in axes.get_xticklabels()), default=0)
    if longest >= LONG_TICK and not panel.log_x:
        axes.locator_params(axis="x", nbins=max(ACROSS // (longest + 1), 2))
    _ticks(axes.yaxis, panel.log_y, whole=panel.y_label == RESIDUAL)


def _ticks(axis: Axis, log: bool, whole: bool) -> None:
    """Plain numbers: no offset or power stands apart, and no exponent is set in smaller type."""
    low, high = sorted(axis.get_view_interval())
    if not log:
        bins: int | Literal["auto"] = BINS_ACROSS if isinstance(axis, XAxis) else "auto"
        axis.set_major_locator(MaxNLocator(bins, steps=ROUND, integer=whole))
    elif high < 10 * low:
        axis.set_major_locator(
            FixedLocator(list(MaxNLocator(6, steps=ROUND).tick_values(low, high)))
        )
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=7))
    if log:
        axis.set_major_formatter(FuncFormatter(lambda value, _: _plain(value)))
        axis.set_minor_formatter(NullFormatter())


def _plain(value: float) -> str:
    return f"{value:.7g}".replace("e-0", "e−").replace("e+0", "e")
