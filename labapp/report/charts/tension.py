"""The tension against time and against pressure, since a creep can pass for either."""

from dataclasses import replace

import numpy as np

from analysis.physics.implied import SQUEEZE, TENSION
from analysis.physics.observations import BAR_PA
from labapp.pipeline.physics import CampaignModels
from labapp.report.charts.chart import FIT, PRESSURE, STEADY, Chart, Curves
from labapp.report.charts.eigenvalues import BEYOND, CURVE_POINTS

MINUTES_AN_HOUR = 60


def tension_charts(models: CampaignModels) -> dict[str, Chart]:
    if not models.wire_is_credible:
        return {}
    charts = {"tension": (in_time := _against_time(models))}
    if models.fit.data.pressure_varies:
        charts["tension_vs_pressure"] = _against_pressure(models, in_time)
    return charts


def unsteady_part(models: CampaignModels, chart: Chart) -> Chart | None:
    """Of the chart against time: what a steady creep and the pressure leave, if they leave any."""
    steady_n = models.fit.string.steady_n
    if STEADY not in chart.curves or chart.model is None:
        return None
    millinewtons = 1e3 * (chart.model - steady_n)
    return replace(
        chart,
        y_label="Less its\nsteady part (mN)",
        y=1e3 * (chart.y - steady_n),
        y_sd=1e3 * chart.y_sd,
        model=millinewtons,
        curves={FIT: {None: (chart.x, millinewtons)}},
    )


def _against_time(models: CampaignModels) -> Chart:
    fit, data, string = models.fit, models.fit.data, models.fit.string
    timed = bool(data.hours.any())
    x = MINUTES_AN_HOUR * data.hours if timed else np.arange(1.0, len(data.mode) + 1)
    curves: dict[str, Curves] = {FIT: {None: (x, string.fitted_n)}}
    if fit.unsteadiness.moves_the_tension:
        curves[STEADY] = {None: (x, string.steady_n)}
    return Chart(
        title="Tension against time",
        x_label="Time (min)" if timed else "Eigenvalue, in the order of the runs",
        y_label="Tension (N)",
        points=models.points,
        x=x,
        y=string.implied_n,
        y_sd=string.sd_n,
        curves=curves,
        model=string.fitted_n,
        residuals=string.model.residuals / string.model.sd,
    )


def _against_pressure(models: CampaignModels, in_time: Chart) -> Chart:
    string, pascals = models.fit.string, models.fit.data.pressure_pa
    values = {one.name: one.value for one in string.model.parameters}
    smooth_pa = np.geomspace(pascals.min() / BEYOND, pascals.max() * BEYOND, CURVE_POINTS)
    model_n, curve_n = (values[SQUEEZE] * pa / BAR_PA for pa in (pascals, smooth_pa))
    shared = replace(in_time, title="Tension against pressure", x_label=PRESSURE, x=pascals / 100)
    return replace(
        shared,
        y_label="Tension gained from vacuum,\nwith its drift taken out (N)",
        y=model_n + string.implied_n - string.fitted_n,
        curves={FIT: {None: (smooth_pa / 100, curve_n)}},
        model=model_n,
        raw=replace(
            shared,
            y_label="Tension less that at the start,\nin vacuum, as measured (N)",
            y=string.implied_n - values[TENSION],
            curves={},
            model=None,
            residuals=None,
        ),
    )
