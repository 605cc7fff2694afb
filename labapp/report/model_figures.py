"""What the fitted models leave over, and how the tension moved."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import Floats
from labapp.pipeline.physics import CampaignModels
from labapp.report.campaign_figures import bars, key_of
from labapp.report.charts import MODE, PRESSURE
from labapp.report.colours import GREY
from labapp.report.style import label, new_figure


def residuals_figure(models: CampaignModels) -> Figure:
    figure = new_figure("Residuals of the fitted models", 10, 6.5)
    panels, fit = figure.subplots(2, 2, sharex="col", sharey="row"), models.fit
    n, mbar = np.array([(p.mode.mode, p.pressure_pa / 100) for p in models.points]).T
    rows = (
        (fit.frequency["hinged"], "Frequency less\nthe hinged string's (mHz)"),
        (fit.best_damping, f"Decay rate less\n{fit.best_damping.name} (10⁻³/s)"),
    )
    for (left, right), (model, name) in zip(panels, rows, strict=True):
        for axes, x in ((left, n), (right, mbar)):
            axes.axhline(0, color=GREY, lw=1)
            _by_pressure(axes, models, x, 1e3 * model.residuals, 1e3 * model.sd)
        last = model is fit.best_damping
        label(left, MODE * last, name)
        label(right, PRESSURE * last, "")
        right.set(xscale="log")
    key_of(models.points, by_mode=False).explain(figure, {})
    return figure


def tension_figure(models: CampaignModels) -> Figure:
    """Against time as well as pressure, because a creep can pass for an effect of pressure."""
    points, fit = models.points, models.fit
    timed = all(point.info.time_known for point in points)
    figure = new_figure("Tension from each frequency, with the air's shift taken out", 10)
    left, right = figure.subplots(1, 2)
    hertz, mbar = np.array([(p.mode.frequency_hz, p.pressure_pa / 100) for p in points]).T
    minutes = np.array([(point.time - points[0].time).total_seconds() / 60 for point in points])
    per_hz, drift = 2 * fit.tension_n / hertz, fit.drift["time and pressure"]
    sd = per_hz * drift.sd
    x = minutes if timed else np.arange(1.0, len(points) + 1)
    _by_pressure(left, models, x, fit.tension_n, sd)
    extras: dict[str, dict[str, Any]] = {}
    if "transducer" in fit.drift:
        readings = np.array([point.info.tension_n for point in points], dtype=float)
        style: dict[str, Any] = {"marker": "x", "ls": "", "ms": 4, "mew": 0.7}
        offset = np.median(fit.tension_n - readings)
        left.plot(x, readings + offset, color="black", **style)
        extras[f"transducer {offset:+.3f} N"] = style
    creep = drift.parameter("creep")
    known = creep is not None and np.isfinite(creep.sd)
    crept = creep.value * minutes / 60 if creep and known else 0
    _by_pressure(right, models, mbar, fit.tension_n - crept, sd)
    right.set(xscale="log")
    label(left, "Time (min)" if timed else "Eigenvalue, in the order of the runs", "Tension (N)")
    label(right, PRESSURE, "Tension less its creep (N)" if known else "Tension (N)")
    for axes in (left, right):
        axes.ticklabel_format(axis="y", useOffset=False)
    key_of(points, by_mode=False).explain(figure, extras)
    return figure


def _by_pressure(axes: Axes, models: CampaignModels, x: Floats, y: Floats, sd: Floats) -> None:
    key, levels = key_of(models.points, False), np.array([p.level_pa / 100 for p in models.points])
    for level in key.values:
        own = np.flatnonzero(levels == level)
        bars(axes, [models.points[k] for k in own], x[own], y[own], sd[own], key(level))
