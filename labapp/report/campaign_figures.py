"""A campaign's eigenvalues beside the models."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.physics import Air
from analysis.physics.damping import reynolds_number
from labapp.pipeline.points import Point
from labapp.report.charts import LIN, MODE, PRESSURE, Chart
from labapp.report.colours import BLUE, GREY
from labapp.report.style import Key, label, new_figure


def chart_figure(chart: Chart) -> Figure:
    figure = new_figure(chart.title)
    axes, values, key = figure.subplots(), chart.colour_values, key_of(chart.points, chart.by_mode)
    styles: dict[str, dict[str, Any]] = {
        name: {"lw": 1, "ls": "--" if name == LIN else "-"} for name in chart.curves
    }
    for name, curves in chart.curves.items():
        for value, (x, y) in curves.items():
            axes.plot(x, y, color=key(value), **styles[name])
    for value in key.values:
        own = values == value
        group = [point for point, mine in zip(chart.points, own, strict=True) if mine]
        x_sd = None if chart.x_sd is None else chart.x_sd[own]
        bars(axes, group, chart.x[own], chart.y[own], chart.y_sd[own], key(value), x_sd)
    if chart.log_x:
        axes.set(xscale="log")
    if chart.x_label == MODE:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    label(axes, chart.x_label, chart.y_label)
    named = {"Lin, air alone" if name == LIN else name: style for name, style in styles.items()}
    key.explain(figure, named | _hollow(chart.points))
    return figure


def reynolds_chart(points: list[Point]) -> Chart | None:
    """Of the points whose amplitude is known in metres."""
    points = [point for point in points if point.unit == "m"]
    numbers = [
        reynolds_number(
            p.info.wire, Air(p.pressure_pa), np.array(p.mode.eigenvalue.imag), p.mode.amplitude
        )
        for p in points
    ]
    return (
        Chart(
            title="Reynolds number",
            x_label=MODE,
            y_label="Reynolds number",
            points=points,
            x=np.array([point.mode.mode for point in points]),
            y=np.array(numbers),
            y_sd=np.zeros(len(points)),
            by_mode=False,
        )
        if points
        else None
    )


def frequency_against_mode(points: list[Point]) -> Figure | None:
    """At the lowest pressure that has three modes, where the air matters least."""
    levels = sorted({p.level_pa for p in points})
    groups = ([p for p in points if p.level_pa == level and p.trusted] for level in levels)
    group = next((group for group in groups if len({p.mode.mode for p in group}) >= 3), None)
    if group is None:
        return None
    n, f, sd = np.array(
        [(p.mode.mode, p.mode.frequency_hz, p.mode.frequency_sd_hz) for p in group]
    ).T
    ideal_hz = n @ f / (n @ n)
    c2, c4 = np.polynomial.polynomial.polyfit(n**2, (f / n) ** 2, 1)
    smooth = np.linspace(n.min(), n.max(), 200)

    figure = new_figure(f"Frequency against mode at {group[0].level_pa / 100:.4g} mbar", height=7.5)
    top, middle, bottom = figure.subplots(3, sharex=True)
    top.plot(smooth, ideal_hz * smooth, color=GREY, lw=1, label=f"ideal string, {ideal_hz:.4f} Hz")
    stiff = f"stiff string, f₀ = {np.sqrt(c2):.4f} Hz, B = {c4 / c2:.3g}"
    middle.plot(smooth, smooth * (np.sqrt(c2 + c4 * smooth**2) - ideal_hz), GREY, lw=1, label=stiff)
    bottom.axhline(0, color=GREY, lw=1)
    bars(top, group, n, f, sd, BLUE)
    bars(middle, group, n, f - ideal_hz * n, sd, BLUE)
    bars(bottom, group, n, 1e3 * (f - n * np.sqrt(c2 + c4 * n**2)), 1e3 * sd, BLUE)
    label(top, "", "Frequency (Hz)")
    label(middle, "", "Less the ideal string (Hz)")
    label(bottom, MODE, "Less the stiff string (mHz)")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True))
    top.legend()
    middle.legend()
    return figure


def key_of(points: list[Point], by_mode: bool) -> Key:
    if by_mode:
        return Key([point.mode.mode for point in points], MODE, "mode {:g}")
    return Key([point.level_pa / 100 for point in points], PRESSURE, "{:.4g} mbar", log=True)


def bars(
    axes: Axes, group: Sequence[Point], x: Any, y: Any, sd: Any, colour: Any, x_sd: Any = None
) -> None:
    """Points with error bars of one deviation. Those not to be trusted are hollow."""
    trusted = np.array([point.trusted for point in group], dtype=bool)
    for chosen, face in ((trusted, colour), (~trusted, "white")):
        if chosen.any():
            axes.errorbar(
                np.asarray(x)[chosen],
                np.asarray(y)[chosen],
                np.asarray(sd)[chosen],
                None if x_sd is None else np.asarray(x_sd)[chosen],
                fmt="o",
                color=colour,
                mfc=face,
                ms=3.5,
                capsize=3 * bool(np.any(sd)),
                elinewidth=1,
            )


def _hollow(points: list[Point]) -> dict[str, dict[str, Any]]:
    style = {"marker": "o", "mfc": "white", "ls": ""}
    return {} if all(point.trusted for point in points) else {"flagged": style}
