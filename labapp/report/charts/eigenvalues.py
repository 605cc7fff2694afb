"""A campaign's eigenvalues against pressure, mode number and one another."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.physics import Gas, angular_frequencies, tension_for
from analysis.physics.damping import in_gas
from analysis.physics.decay import laws
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import Point, points_of
from labapp.report.charts.chart import (
    FIT,
    LIN,
    MODE,
    MOST_SERIES,
    PRESSURE,
    Chart,
    Curves,
    Key,
    groups_of,
    spread_over,
)
from labapp.report.charts.comparison import Comparison, Measured, Values

CURVE_POINTS = 80
BEYOND = 1.3  # how far a curve runs past the pressures measured
MOST_REFERENCES = 4  # with more series, only the outer two get Lin's curve as well
Model = Callable[[Floats, Floats], Values]  # from pressures and mode numbers


@dataclass(frozen=True)
class Quantity:
    label: str
    of: Callable[[Values], Floats]
    raw_label: str = ""  # where that is another
    exact: bool = False


PRESSURE_MBAR = Quantity(PRESSURE, lambda v: v.pressure_pa / 100, exact=True)
NUMBER = Quantity(MODE, lambda v: v.n, exact=True)
DECAY = Quantity("Decay rate (1/s)", lambda v: v.rate)
Q = Quantity("Q", lambda v: np.pi * v.hz / np.where(v.rate > 0, v.rate, np.nan))
REAL = Quantity("Re λ (1/s)", lambda v: -v.rate)
IMAGINARY = Quantity("Im λ (rad/s)", lambda v: 2 * np.pi * v.hz)
INTERNAL = Quantity("Decay rate less the gas's (1/s)", lambda v: v.rate - v.gas_rate)
SHIFT = Quantity(
    "Shift from vacuum,\nat one tension (Hz)",
    lambda v: v.hz - v.zero_hz,
    "Shift as\nmeasured (Hz)",
)
STRETCH = Quantity(
    "Frequency ÷ mode number,\nat one tension (Hz)",
    lambda v: v.hz / v.n,
    "Frequency ÷ mode number,\nas measured (Hz)",
)


@dataclass(frozen=True)
class Plan:
    title: str
    x: Quantity
    y: Quantity
    key: Key
    log_y: bool = False
    most: int = MOST_SERIES
    lin: bool = False  # whether Lin's prediction is drawn too
    needs_wire: bool = True


PLANS = {
    "decay_vs_pressure": Plan(
        "Decay rate against pressure", PRESSURE_MBAR, DECAY, "mode", log_y=True, lin=True
    ),
    "q_vs_pressure": Plan("Q against pressure", PRESSURE_MBAR, Q, "mode", log_y=True),
    "decay_vs_mode": Plan("Decay rate against mode", NUMBER, DECAY, "pressure", lin=True),
    "complex_plane": Plan("Eigenvalues in the complex plane", REAL, IMAGINARY, "pressure"),
    "frequency_shift": Plan("Frequency against pressure", PRESSURE_MBAR, SHIFT, "mode"),
    # In these two the curves run close together, so that more would lie on one another.
    "shift_vs_decay": Plan("Frequency shift against decay rate", DECAY, SHIFT, "mode", most=3),
    "stretch_vs_mode": Plan(
        "Frequency against mode", NUMBER, STRETCH, "pressure", most=2, needs_wire=False
    ),
}


def charts_of(
    measured: Measured, comparison: Comparison | None, among: Mask | None = None
) -> dict[str, Chart]:
    """By file name. Where no model can be trusted, they are as measured.

    The series that get a marker and a curve are chosen `among` these points, or else among all.
    """
    best = measured.best_of(np.ones(len(measured.points), bool) if among is None else among)
    charts = {name: _as_measured(plan, measured, best) for name, plan in _plans(measured).items()}
    if comparison is None:
        return charts | _beside_lin(charts, measured)

    def at_points(key: Key) -> Values:
        values = measured.values
        pascals = measured.levels_pa if key == "pressure" else values.pressure_pa
        return comparison.model(pascals, values.n)

    credible = comparison.models.wire_is_credible
    for name, plan in PLANS.items():
        if credible or not plan.needs_wire:
            charts[name] = _fitted(plan, charts[name], comparison, at_points(plan.key))
    charts["frequency_vs_mode"] = _stiffness(comparison, at_points(None))
    if credible:
        charts["internal_loss"] = _internal_loss(comparison, at_points("pressure"), best)
    return charts


def _plans(measured: Measured) -> dict[str, Plan]:
    """An envelope's frequency is only stated, if that, and only a string has a series."""
    infos, names = [point.info for point in measured.points], set(PLANS)
    if not all(info.is_string for info in infos):
        names -= {"stretch_vs_mode"}
    if any(info.envelope for info in infos):
        names -= {"frequency_shift", "shift_vs_decay"}
    if np.isnan(measured.values.hz).any():
        names -= {"q_vs_pressure", "complex_plane"}
    plans = {name: plan for name, plan in PLANS.items() if name in names}
    if len(set(measured.setups[measured.trusted].tolist())) > 1:  # They must not look like one.
        return {name: replace(plan, key="set-up") for name, plan in plans.items()}
    return plans


def first_chart(points: list[Point]) -> str:
    """The decay rates against pressure, if there are two of those."""
    several = len({point.level_pa for point in points}) > 1
    return "decay_vs_pressure" if several else "decay_vs_mode"


def growing_chart(campaign: CampaignFit) -> Chart | None:
    """With no fit, which would take too long after every shot."""
    points = points_of(campaign)
    return charts_of(Measured(points), None)[first_chart(points)] if points else None


def _as_measured(plan: Plan, measured: Measured, best: Mask) -> Chart:
    groups = groups_of(measured.points, plan.key)[best]
    chart = _placed(
        plan, measured, measured.values, np.nan_to_num(measured.hz_sd), measured.rate_sd
    )
    label = plan.y.raw_label or plan.y.label
    return replace(chart, y_label=label, featured=spread_over(groups, plan.most))


def _placed(plan: Plan, measured: Measured, at: Values, hz_sd: Floats, rate_sd: Floats) -> Chart:
    def sd_of(quantity: Quantity) -> Floats:
        here = quantity.of(at)
        moved = (quantity.of(at.plus(hz=hz_sd)), quantity.of(at.plus(rate=rate_sd)))
        return np.hypot(moved[0] - here, moved[1] - here)

    return Chart(
        title=plan.title,
        x_label=plan.x.label,
        y_label=plan.y.label,
        points=measured.points,
        x=plan.x.of(at),
        y=plan.y.of(at),
        x_sd=None if plan.x.exact else sd_of(plan.x),
        y_sd=sd_of(plan.y),
        log_y=plan.log_y,
        key=plan.key,
    )


def _compared(plan: Plan, comparison: Comparison, model: Values) -> Chart:
    """With no curves yet. In the complex plane it is the real part whose residuals tell."""
    shown = comparison.with_residuals(model)
    chart = _placed(plan, comparison.measured, shown, comparison.hz_sd, comparison.rate_sd)
    if plan.x is REAL:
        residuals = -comparison.rate_residual / comparison.rate_sd
    else:
        residuals = (chart.y - plan.y.of(model)) / chart.y_sd
    return replace(chart, model=plan.y.of(model), residuals=residuals)


def _fitted(plan: Plan, raw: Chart, comparison: Comparison, model: Values) -> Chart:
    def lin(pressure_pa: Floats, n: Floats) -> Values:
        return comparison.model(pressure_pa, n, laws.LIN)

    measured = comparison.measured
    curves = {FIT: _curves(plan, raw.featured, measured, comparison.model)}
    if plan.lin and comparison.fit.main_damping.name != laws.LIN:
        curves[LIN] = _curves(plan, _referenced(raw), measured, lin)
    chart = _compared(plan, comparison, model)
    return replace(chart, featured=raw.featured, curves=curves, raw=raw)


def _stiffness(comparison: Comparison, model: Values) -> Chart:
    """Every pressure at once, since the gas's shift is taken out too."""
    wire, n = comparison.fit.wire, _smooth_n(comparison.measured)
    curve = comparison.model(0 * n, n)
    ideal_hz = comparison.model(np.zeros(1), np.ones(1)).hz[0] / np.sqrt(1 + wire.inharmonicity)
    label = "Less the ideal string's (Hz)"
    excess = Quantity(label, lambda v: v.vacuum_hz - v.n * ideal_hz)
    chart = _compared(Plan("Stiffness", NUMBER, excess, None), comparison, model)
    return replace(chart, curves={FIT: {None: (n, excess.of(curve))}})


def _internal_loss(comparison: Comparison, model: Values, best: Mask) -> Chart:
    """From the lowest pressures, where there is least of the gas's damping to take away."""
    n = _smooth_n(comparison.measured)
    chart = _compared(Plan("Internal loss", NUMBER, INTERNAL, "pressure"), comparison, model)
    lowest = np.unique(chart.groups[best])[: MOST_SERIES // 2]
    curve = INTERNAL.of(comparison.model(0 * n, n))
    return replace(chart, featured=tuple(lowest.tolist()), curves={FIT: {None: (n, curve)}})


def _beside_lin(charts: dict[str, Chart], measured: Measured) -> dict[str, Chart]:
    """With nothing fitted, Lin's prediction for the first run's wire and gas is still a guide."""
    values, infos = measured.values, [point.info for point in measured.points]
    if not all(info.is_string for info in infos):
        return {}
    if not infos[0].known_wire or np.ptp(measured.setups):
        return {}
    wire = tension_for(infos[0].wire, float(np.median(values.hz / values.n)))

    def lin(pressure_pa: Floats, n: Floats) -> Values:
        predicted = in_gas(
            wire, Gas(pressure_pa, infos[0].gas), angular_frequencies(wire, n), slip=0
        )
        return replace(values, pressure_pa=pressure_pa, n=n, rate=-predicted.real)

    return {
        name: replace(
            charts[name], curves={LIN: _curves(plan, _referenced(charts[name]), measured, lin)}
        )
        for name, plan in PLANS.items()
        if plan.lin
    }


def _referenced(chart: Chart) -> tuple[float, ...]:
    groups = chart.featured
    return groups if len(groups) <= MOST_REFERENCES else (groups[0], groups[-1])


def _curves(plan: Plan, groups: tuple[float, ...], measured: Measured, model: Model) -> Curves:
    pascals, n = measured.values.pressure_pa, _smooth_n(measured)
    smooth_pa = np.geomspace(pascals.min() / BEYOND, pascals.max() * BEYOND, CURVE_POINTS)
    smooth = smooth_pa if plan.key == "mode" else n
    same, along = np.repeat(groups, len(smooth)), np.tile(smooth, len(groups))
    values = model(along, same) if plan.key == "mode" else model(100 * same, along)
    xs, ys = (one.of(values).reshape(len(groups), len(smooth)) for one in (plan.x, plan.y))
    return {group: (x, y) for group, x, y in zip(groups, xs, ys, strict=True)}


def _smooth_n(measured: Measured) -> Floats:
    """Closer at the low modes, where the damping curves most. Each measured mode is among them,
    since a curve with a free loss for every mode has a corner there."""
    n = measured.values.n
    smooth = np.geomspace(n.min() if np.ptp(n) else 1, max(n.max(), 2), CURVE_POINTS)
    return np.union1d(smooth.round(6), n)
