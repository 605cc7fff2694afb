"""A campaign's eigenvalues beside the models."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.physics import Air, eigenvalues, tension_for
from labapp.pipeline.points import Point
from labapp.report.colours import BLUE, GREY
from labapp.report.style import Key, label, mark_simulated, new_figure

DECAY, PRESSURE, MODE = "Decay rate (1/s)", "Pressure (mbar)", "Mode number"
LIN = {"Lin's model, air alone": {"lw": 1}}


def campaign_figures(points: list[Point]) -> dict[str, Figure]:
    """By file name. A figure for which the campaign holds too little is left out."""
    makers = {
        "decay_vs_pressure": decay_against_pressure,
        "decay_vs_mode": decay_against_mode,
        "frequency_vs_mode": frequency_against_mode,
        "frequency_shift": frequency_shift,
        "complex_plane": complex_plane,
    }
    figures = {name: figure for name, make in makers.items() if points and (figure := make(points))}
    if any(point.info.simulated for point in points):
        for figure in figures.values():
            mark_simulated(figure)
    return figures


def decay_against_pressure(points: list[Point]) -> Figure:
    figure = new_figure("Decay rate against pressure")
    axes, key = figure.subplots(), _mode_key(points)
    pressures = _pressure_range(points)
    model = np.array([-lin(points, p, key.values).real for p in pressures])
    for n, curve in zip(key.values, model.T, strict=True):
        axes.plot(pressures / 100, curve, color=key(n), lw=1)
        _decay_bars(axes, [p for p in points if p.mode.mode == n], _mbar, key(n))
    axes.set(xscale="log", ylim=(0, None))
    label(axes, PRESSURE, DECAY)
    key.explain(figure, LIN | _hollow(points))
    return figure


def decay_against_mode(points: list[Point]) -> Figure:
    figure = new_figure("Decay rate against mode")
    axes, key = figure.subplots(), _pressure_key(points)
    numbers = np.linspace(1, max(2, *(p.mode.mode for p in points)), 100)
    for mbar in key.values:
        axes.plot(numbers, -lin(points, mbar * 100, numbers).real, color=key(mbar), lw=1)
        group = [p for p in points if p.level_pa / 100 == mbar]
        _decay_bars(axes, group, lambda p: p.mode.mode, key(mbar))
    axes.set(ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    label(axes, MODE, DECAY)
    key.explain(figure, LIN | _hollow(points))
    return figure


def complex_plane(points: list[Point]) -> Figure:
    figure = new_figure("Eigenvalues in the complex plane")
    axes, key = figure.subplots(), _pressure_key(points)
    for mbar in key.values:
        group = [p for p in points if p.level_pa / 100 == mbar]
        values = np.array([p.mode.eigenvalue for p in group])
        sd = np.array([(p.mode.decay_rate_sd, 2 * np.pi * p.mode.frequency_sd_hz) for p in group])
        bars(axes, group, values.real, values.imag, sd[:, 1], key(mbar), x_sd=sd[:, 0])
    axes.axvline(0, color=GREY, lw=1)
    label(axes, "Re λ (1/s)", "Im λ (rad/s)")
    key.explain(figure, _hollow(points))
    return figure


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


def frequency_shift(points: list[Point]) -> Figure | None:
    """Also against time, because a creeping tension can pass for an effect of pressure."""
    trusted = [p for p in points if p.trusted]
    if len({p.level_pa for p in trusted}) < 2:
        return None
    figure = new_figure("Frequency shift from the lowest pressure", width=10)
    left, right = figure.subplots(1, 2)
    key, pressures = _mode_key(trusted), _pressure_range(points)
    model = np.array([lin(points, p, key.values).imag for p in pressures]) / (2 * np.pi)
    began = min(p.time for p in points)
    for n, curve in zip(key.values, model.T, strict=True):
        group = [p for p in trusted if p.mode.mode == n]
        pascals, f, sd = np.array(
            [(p.pressure_pa, p.mode.frequency_hz, p.mode.frequency_sd_hz) for p in group]
        ).T
        air = np.interp(np.log(pascals), np.log(pressures), curve)
        base = np.array([p.level_pa for p in group]) == min(p.level_pa for p in group)
        shift, air_shift = f - f[base].mean(), air - air[base].mean()
        left.plot(pressures / 100, curve - air[base].mean(), color=key(n), lw=1)
        bars(left, group, pascals / 100, shift, sd, key(n))
        minutes = [(p.time - began).total_seconds() / 60 for p in group]
        bars(right, group, minutes, 1e6 * (shift - air_shift) / f, 1e6 * sd / f, key(n))
    left.set(xscale="log")
    label(left, PRESSURE, "Frequency shift (Hz)")
    label(right, "Time (min)", "Shift not due to air (ppm)")
    key.explain(figure, LIN)
    return figure


def lin(points: list[Point], pressure_pa: float, numbers: Any) -> Any:
    """Lin's eigenvalues for the campaign's wire, at the tension that its lowest mode implies."""
    lowest = min(points, key=lambda p: (not p.trusted, p.mode.mode))
    n, wire = lowest.mode.mode, lowest.info.wire
    fundamental_hz = lowest.mode.frequency_hz / n / np.sqrt(1 + wire.inharmonicity * (n**2 - 1))
    return eigenvalues(tension_for(wire, fundamental_hz), Air(pressure_pa), numbers)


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
                capsize=3,
                elinewidth=1,
            )


def _decay_bars(axes: Axes, group: list[Point], x: Callable[[Point], float], colour: Any) -> None:
    rates, sd = [p.mode.decay_rate for p in group], [p.mode.decay_rate_sd for p in group]
    bars(axes, group, [x(p) for p in group], rates, sd, colour)


def _mbar(point: Point) -> float:
    return point.pressure_pa / 100


def _pressure_range(points: list[Point]) -> Any:
    pressures = [point.pressure_pa for point in points]
    return np.geomspace(min(pressures) / 1.3, max(pressures) * 1.3, 200)


def _mode_key(points: list[Point]) -> Key:
    return Key([point.mode.mode for point in points], MODE, "mode {}")


def _pressure_key(points: list[Point]) -> Key:
    return Key([point.level_pa / 100 for point in points], PRESSURE, "{:.4g} mbar", log=True)


def _hollow(points: list[Point]) -> dict[str, dict[str, Any]]:
    style = {"marker": "o", "mfc": "white", "ls": ""}
    return {} if all(point.trusted for point in points) else {"flagged": style}
