"""Figures of the damping that have no point for each run: by mode in vacuum, and by amplitude."""

from collections import defaultdict

import numpy as np

from analysis.physics import LawTest, PhysicsFit
from analysis.physics.decay.losses import SCALE
from labapp.pipeline.extrapolation import mean_square
from labapp.pipeline.points import Point
from labapp.report.charts.chart import FIT, MODE, RESIDUAL, spread_over
from labapp.report.charts.drawing import Drawing, Panel, Series
from labapp.report.charts.eigenvalues import CURVE_POINTS
from labapp.report.numbers import amplitude_unit


def vacuum_loss_figure(fit: PhysicsFit, test: LawTest) -> Drawing:
    """Return each mode's loss in vacuum, with the smooth law that was fitted to those."""
    n = np.array(list(test.vacuum_loss), dtype=float)
    losses, sd = np.array([(one.value, one.sd) for one in test.vacuum_loss.values()]).T
    label = "Decay rate in vacuum (1/s)"
    measured = Series("measured", "points", n, losses, sd, shade=0, legend="measured")
    if len(n) == 1 or all(one.name == SCALE for one in fit.best_damping.parameters):
        return [Panel(MODE, label, [measured])]
    along = np.linspace(n[0], n[-1], CURVE_POINTS)
    law = Series(
        "smooth law", "curve", along, fit.predict(0, along).other_rate, legend="smooth law"
    )
    left = Series("measured", "points", n, losses - fit.predict(0, n).other_rate, sd, shade=0)
    return [
        Panel(MODE, label, [measured, law]),
        Panel(MODE, "Less the\nlaw (1/s)", [left], residuals=True),
    ]


def amplitude_figure(points: list[Point]) -> tuple[Drawing, float] | None:
    """Return the rates against the amplitude, and the pressure in Pa that they are drawn for: the
    lowest of those with several amplitudes. The residuals are those of every pressure."""
    points = [point for point in points if point.extrapolation and point.trusted]
    if not points:
        return None
    lowest = min(points, key=lambda point: (point.setup, point.level_pa))
    points = [point for point in points if point.unit == lowest.unit]
    factor, unit = amplitude_unit(lowest.unit)
    squares, rates, sd, fitted = np.array([_as_one_exponential(point) for point in points]).T
    amplitudes = factor * np.sqrt(squares)
    places: dict[float, list[int]] = defaultdict(list)
    for k, point in enumerate(points):
        if (point.setup, point.level_pa) == (lowest.setup, lowest.level_pa):
            places[point.mode.mode].append(k)

    series = []
    for shade, n in enumerate(spread_over(np.array(list(places)))):
        own, name, line = places[n], f"mode {n:g}", points[places[n][0]].extrapolation
        assert line is not None
        along = np.linspace(0, np.sqrt(squares[own].max()), CURVE_POINTS)
        curve = line.rate + line.slope * along**2
        series += [
            Series(
                name,
                "points",
                amplitudes[own],
                rates[own],
                sd[own],
                shade=shade,
                legend=name,
                points=[points[k] for k in own],
                model=fitted[own],
            ),
            Series(f"{FIT}, {name}", "curve", factor * along, curve, shade=shade, legend=FIT),
        ]
    residuals = Series("all", "others", amplitudes, (rates - fitted) / sd, points=points)
    x_label = f"Amplitude, rms over the fit ({unit})"
    panels = [
        Panel(x_label, "Decay rate (1/s)", series),
        Panel(x_label, RESIDUAL, [residuals], residuals=True),
    ]
    return panels, lowest.level_pa


def _as_one_exponential(point: Point) -> tuple[float, float, float, float]:
    """Return the shot's mean square amplitude, its rate there with the error bar, and the fit's."""
    mode, line = point.mode, point.extrapolation
    assert line is not None
    square = mean_square(mode, point.seconds)
    rate = mode.decay_rate + (mode.nonlinear_damping or 0.0) * square
    return square, rate, mode.decay_rate_sd, line.rate + line.slope * square
