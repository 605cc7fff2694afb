"""One frequency, decay rate and Q for each mode at each pressure."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.physics.regression import weighted_mean
from labapp.report.charts.comparison import Comparison, Measured
from labapp.report.numbers import with_error
from labapp.report.tables.table import Table

CORRECTED = (
    "Weighted means over the shots, with statistical errors. Each shot is first brought by the "
    "fitted model to its step's pressure, and to the campaign's median tension and temperature, so "
    "the drift is taken out, and so is any dependence on amplitude that the fit finds."
)
AS_MEASURED = "Weighted means over the shots as they were measured, with statistical errors."
AT_ZERO_AMPLITUDE = "Rates that were measured at several amplitudes are given at zero amplitude."


@dataclass(frozen=True, kw_only=True)
class Average:
    """Of the trusted shots; or, if there are none, of the flagged ones."""

    pressure_pa: float
    mode: int
    frequency_hz: float
    frequency_sd_hz: float
    decay_rate_per_s: float
    decay_rate_sd_per_s: float
    q: float
    q_sd: float
    measured_frequency_hz: float  # with the drift left in
    shots: int
    flagged: bool
    corrected: bool
    setup: int  # which string, rig and gas, if the campaign has several
    extrapolated: bool  # to zero amplitude, from shots at several


def averages_of(measured: Measured, comparison: Comparison | None) -> list[Average]:
    values, hz_sd, rate_sd = measured.values, measured.hz_sd, measured.rate_sd
    corrected = comparison is not None and comparison.models.wire_is_credible
    shared = 0.0
    if comparison and corrected:
        shared = comparison.fit.scatter.cells
        values = comparison.with_residuals(comparison.model(measured.levels_pa, values.n))
        hz_sd, rate_sd = comparison.hz_sd, comparison.rate_sd
    found = []
    cells = {(point.setup.number, point.level_pa, point.mode.mode) for point in measured.points}
    for setup, pascals, n in sorted(cells, key=lambda cell: (cell[0], -cell[1], cell[2])):
        in_cell = (measured.setups == setup) & (measured.levels_pa == pascals) & (values.n == n)
        own = measured.best_of(in_cell)
        if np.isnan(hz_sd[own]).any():  # an envelope's is stated, not measured
            hz, hz_error = float(values.hz[own].mean()), math.nan
        else:
            hz, hz_error = weighted_mean(values.hz[own], hz_sd[own])
        rate, rate_error = weighted_mean(values.rate[own], rate_sd[own])
        if measured.trusted[own].all():  # What the shots have in common does not average out.
            rate_error = math.hypot(rate_error, shared * rate * math.sqrt(1 - 1 / own.sum()))
        q = math.pi * hz / rate if rate > 0 else math.nan
        found.append(
            Average(
                pressure_pa=pascals,
                mode=n,
                frequency_hz=hz,
                frequency_sd_hz=hz_error,
                decay_rate_per_s=rate,
                decay_rate_sd_per_s=rate_error,
                q=q,
                q_sd=q * rate_error / rate if rate > 0 else math.nan,
                measured_frequency_hz=float(measured.values.hz[own].mean()),
                shots=int(own.sum()),
                flagged=not measured.trusted[own].all(),
                corrected=corrected,
                setup=setup,
                extrapolated=any(measured.points[k].extrapolation for k in np.flatnonzero(own)),
            )
        )
    return found


def averages_table(averages: list[Average]) -> Table:
    rows = [
        [
            f"{one.pressure_pa / 100:.4g}",
            str(one.mode),
            with_error(one.frequency_hz, one.frequency_sd_hz),
            with_error(one.decay_rate_per_s, one.decay_rate_sd_per_s),
            "" if math.isnan(one.q) else with_error(one.q, one.q_sd),
            f"{one.shots}, FLAGGED" if one.flagged else str(one.shots),
        ]
        for one in averages
    ]
    corrected = any(one.corrected for one in averages)
    frequency = "frequency at one tension (Hz)" if corrected else "frequency (Hz)"
    headings = ["pressure (mbar)", "mode", frequency, "decay rate (1/s)", "Q", "shots"]
    if len({one.setup for one in averages}) > 1:
        headings = ["set-up", *headings]
        rows = [[str(one.setup), *row] for one, row in zip(averages, rows, strict=True)]
    remark = CORRECTED if corrected else AS_MEASURED
    if any(one.extrapolated for one in averages):
        remark += f" {AT_ZERO_AMPLITUDE}"
    return Table("", headings, rows, remark)
