"""A campaign's charts as the panels of figures."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.physics import Gas, ModelFit
from analysis.physics.damping import reynolds_number
from labapp.pipeline.conditions import temperatures_k
from labapp.pipeline.physics import CampaignModels
from labapp.pipeline.points import Point
from labapp.report.charts.chart import FIT, MODE, RESIDUAL, Chart, groups_of, spread_over
from labapp.report.charts.drawing import Drawing, Kind, Panel, Series
from labapp.report.charts.tension import unsteady_part

SIDE_PANEL_IN = 1.2  # the height of one that is not the figure's subject


def panels_of(chart: Chart) -> Drawing:
    """The featured series with their curves, and beneath them the residuals of every point."""
    series = _points(chart, chart.y, chart.y_sd, rest="not drawn")
    for name, curves in chart.curves.items():
        for group, (x, y) in curves.items():
            shade = None if group is None else chart.featured.index(group)
            title = name if group is None else f"{name}, {chart.name_of(group)}"
            kind: Kind = "curve" if name == FIT else "dashed"
            series.append(Series(title, kind, x, y, shade=shade, legend=name))
    panels = [Panel(chart.x_label, chart.y_label, series, chart.log_x, chart.log_y)]
    if chart.residuals is not None:
        bare = replace(chart, x_sd=None, model=None, raw=None)
        below = _points(bare, chart.residuals, None, rest="others")
        panels.append(Panel(chart.x_label, RESIDUAL, below, chart.log_x, residuals=True))
    return panels


def with_raw_panel(chart: Chart) -> Drawing:
    if chart.raw is None:
        return panels_of(chart)
    return [_aside(chart.raw), *panels_of(chart)]


def stiffness_figure(chart: Chart) -> Drawing:
    """Under the frequencies themselves, on which the stiffness hardly shows."""
    hertz = np.array([point.mode.frequency_hz for point in chart.points])
    whole = replace(chart, y_label="Frequency (Hz)", y=hertz, curves={}, model=None)
    return [_aside(whole), *panels_of(chart)]


def tension_figure(chart: Chart, models: CampaignModels) -> Drawing:
    main, residuals = panels_of(chart)
    if (readings_n := models.fit.data.tension_n) is not None:
        moved_n = readings_n + np.median(chart.y - readings_n)
        name = "transducer"
        main.series.append(
            Series(name, "points", chart.x, moved_n, legend=name, measured=readings_n)
        )
    unsteady = unsteady_part(models, chart)
    return [main, _aside(unsteady), residuals] if unsteady else [main, residuals]


def residuals_figure(models: CampaignModels) -> Drawing:
    """In their own units, where the other figures have them in error bars."""

    def panel(label: str, model: ModelFit) -> Panel:
        n, y, sd = models.fit.data.mode, model.residuals, model.sd
        series = Series("all", "points", n, y, sd, shade=0, points=models.points)
        return Panel(MODE, label, [series], residuals=True, height_in=SIDE_PANEL_IN)

    panels = [panel("Frequency less\nthe fit (Hz)", models.fit.string.model)]
    if models.wire_is_credible:
        panels.append(panel("Decay rate less\nthe fit (1/s)", models.fit.main_damping))
    return panels


def reynolds_chart(points: list[Point]) -> Chart | None:
    """Of the points whose amplitude is known in metres."""
    points = [point for point in points if point.unit == "m" and point.info.known_wire]
    points = [point for point in points if point.info.is_string]
    if not points:
        return None
    numbers = [
        reynolds_number(
            point.info.wire,
            Gas(point.pressure_pa, point.info.gas, kelvins),
            np.array(point.mode.eigenvalue.imag),
            point.mode.amplitude,
        )
        for point, kelvins in zip(points, temperatures_k([p.info for p in points]), strict=True)
    ]
    return Chart(
        title="Reynolds number",
        x_label=MODE,
        y_label="Reynolds number",
        points=points,
        x=groups_of(points, "mode"),
        y=np.array(numbers),
        y_sd=np.zeros(len(points)),
        log_y=True,
        key="pressure",
        featured=spread_over(groups_of(points, "pressure")),
    )


def _aside(chart: Chart) -> Panel:
    return replace(panels_of(chart)[0], height_in=SIDE_PANEL_IN)


def _points(chart: Chart, y: Floats, y_sd: Floats | None, rest: Kind) -> list[Series]:
    def series(name: str, kind: Kind, own: Mask, shade: int | None, legend: str) -> Series:
        def of(values: Floats | None) -> Floats | None:
            return None if values is None else values[own]

        return Series(
            name,
            kind,
            chart.x[own],
            y[own],
            y_sd=of(y_sd),
            x_sd=of(chart.x_sd),
            shade=shade,
            legend=legend,
            points=[chart.points[k] for k in np.flatnonzero(own)],
            model=of(chart.model),
            measured=of(chart.raw.y if chart.raw else None),
        )

    if chart.key is None:
        return [series("all", "points", np.ones(len(y), dtype=bool), 0, "measured")]
    found = [
        series(chart.name_of(group), "points", chart.groups == group, k, chart.name_of(group))
        for k, group in enumerate(chart.featured)
    ]
    if (others := ~np.isin(chart.groups, chart.featured)).any():
        found.append(series("the others", rest, others, None, "the others"))
    return found
