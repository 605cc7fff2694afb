"""How one campaign differs from another, mode by mode: in numbers, in words and as a figure."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.physics import LawTest
from analysis.physics.regression import weighted_mean
from labapp.errors import LabError
from labapp.pipeline.points import SAME_PRESSURE
from labapp.pipeline.profile import NEAR
from labapp.pipeline.setups import setup_words
from labapp.report.charts.chart import MODE
from labapp.report.charts.drawing import Drawing, Panel, Series
from labapp.report.numbers import listed, with_error, with_total_error
from labapp.report.overview import Overview
from labapp.report.tables.averages import Average
from labapp.report.tables.table import Table
from labapp.units import counted, format_pressure

BY_CHANCE = 1e-3  # Two campaigns are said to differ if noise would do as much no more often.
PANEL_IN = 1.4  # the height of each panel


@dataclass(frozen=True, kw_only=True)
class Difference:
    """One mode in the first campaign less the same in the second, with statistical errors. What
    cannot be compared is NaN."""

    mode: int
    decay_rate_per_s: float  # the mean over the pressures that they share
    decay_rate_sd_per_s: float
    vacuum_loss_per_s: float
    vacuum_loss_sd_per_s: float
    frequency_hz: float
    frequency_sd_hz: float
    pressures: int  # how many they share for this mode


@dataclass(frozen=True)
class Differences:
    first: Overview
    second: Overview
    by_mode: list[Difference]
    pressures_pa: list[float]  # those that they share

    @property
    def title(self) -> str:
        first, second = (one.campaign.folder.resolve() for one in (self.first, self.second))
        if first.name == second.name:
            return f"{first.parent.name}/{first.name} minus {second.parent.name}/{second.name}"
        return f"{first.name} minus {second.name}"

    def column(self, name: str) -> Floats:
        return np.array([getattr(one, name) for one in self.by_mode], dtype=float)


def differences_of(first: Overview, second: Overview) -> Differences:
    """Compare the reliable means at the pressures that two campaigns share, and their losses in
    vacuum, which need no shared pressure."""
    for one in (first, second):
        if len(setups := {point.setup for point in one.points if point.trusted}) > 1:
            raise LabError(
                f"{one.campaign.folder} holds more than one string or rig, so it cannot be "
                f"compared. {setup_words(setups)}"
            )
    pairs, tests = _pairs(first, second), (_law_test(first), _law_test(second))
    losses = [test.vacuum_loss if test else {} for test in tests]
    # The systematic errors cancel only if they are the same in both.
    infos = [point.info for one in (first, second) for point in one.points]
    one_rig = len({(info.wire.diameter_m, info.gas, info.gauge) for info in infos}) == 1
    by_mode = []
    for n in sorted(pairs.keys() | (losses[0].keys() & losses[1].keys())):
        rate, hertz, vacuum = [(math.nan, math.nan)] * 3
        if n in pairs:
            rates, rate_sd, frequencies, frequency_sd = np.array(
                [_difference(own, other, second) for own, other in pairs[n]]
            ).T
            rate, hertz = weighted_mean(rates, rate_sd), weighted_mean(frequencies, frequency_sd)
        if n in losses[0] and n in losses[1]:
            own, other = losses[0][n], losses[1][n]
            errors = (own.sd, other.sd) if one_rig else (own.total_sd, other.total_sd)
            vacuum = own.value - other.value, math.hypot(*errors)
        by_mode.append(
            Difference(
                mode=n,
                decay_rate_per_s=rate[0],
                decay_rate_sd_per_s=rate[1],
                vacuum_loss_per_s=vacuum[0],
                vacuum_loss_sd_per_s=vacuum[1],
                frequency_hz=hertz[0],
                frequency_sd_hz=hertz[1],
                pressures=len(pairs.get(n, ())),
            )
        )
    if not by_mode:
        raise LabError(
            f"{first.campaign.folder} and {second.campaign.folder} have no reliable mode at one "
            "pressure in common, nor a mode whose loss in vacuum both give."
        )
    shared_pa = {own.pressure_pa for found in pairs.values() for own, _ in found}
    return Differences(first, second, by_mode, sorted(shared_pa))


def _law_test(overview: Overview) -> LawTest | None:
    models = overview.models
    if models and models.wire_is_credible and models.fit.gas_test:
        return models.fit.gas_test.used
    return None


def _pairs(first: Overview, second: Overview) -> dict[int, list[tuple[Average, Average]]]:
    """Return each mode's means at the pressures that the campaigns share. With a model to bring
    the second's to the first's pressure, they may be farther apart."""
    reach = math.log(NEAR if _has_a_model(second) else 1 + SAME_PRESSURE)
    own, others = ([a for a in one.averages if not a.flagged] for one in (first, second))

    def apart(one: Average, other: Average) -> float:
        return abs(math.log(one.pressure_pa / other.pressure_pa))

    def nearest(one: Average, among: list[Average]) -> Average | None:
        near = [other for other in among if other.mode == one.mode and apart(one, other) < reach]
        return min(near, key=lambda other: apart(one, other), default=None)

    pairs = defaultdict(list)
    for one in own:
        if (other := nearest(one, others)) and nearest(other, own) is one:
            pairs[one.mode].append((one, other))
    return dict(pairs)


def _has_a_model(overview: Overview) -> bool:
    return overview.models is not None and overview.models.wire_is_credible


def _difference(own: Average, other: Average, second: Overview) -> tuple[float, ...]:
    """Return the difference of the rates and its error, and then those of the frequencies."""
    rate = own.decay_rate_per_s - other.decay_rate_per_s
    hertz = own.frequency_hz - other.frequency_hz
    if second.comparison and _has_a_model(second):
        pascals = np.array([own.pressure_pa, other.pressure_pa])
        model = second.comparison.model(pascals, np.full(2, float(own.mode)))
        rate, hertz = rate - model.rate[0] + model.rate[1], hertz - model.hz[0] + model.hz[1]
    return (
        rate,
        math.hypot(own.decay_rate_sd_per_s, other.decay_rate_sd_per_s),
        hertz,
        math.hypot(own.frequency_sd_hz, other.frequency_sd_hz),
    )


def difference_findings(found: Differences) -> list[str]:
    """Return whether the damping differs, where it differs most, and each campaign's gas scale."""
    first, second = (one.campaign for one in (found.first, found.second))
    sentences = []
    if first.simulated != second.simulated:
        sentences.append("One campaign is SIMULATED, and the other is real.")
    if found.pressures_pa:
        where = f"at {listed(map(format_pressure, found.pressures_pa))}"
        if len(found.pressures_pa) > 2:
            where = f"over the {len(found.pressures_pa)} pressures that they share"
        sentences.append(_verdict(found, "decay_rate", f"The decay rates {where}"))
    else:
        sentences.append("The campaigns share no pressure.")
    tests = _law_test(found.first), _law_test(found.second)
    if tests[0] and tests[1]:
        sentences.append(_verdict(found, "vacuum_loss", "The losses in vacuum"))
        scales = (with_total_error(test.gas_scale) for test in tests if test)
        sentences.append(f"The gas scales are {listed(scales)}.")
    if found.second.models and (caveats := found.second.models.caveats):
        sentences.append(f"Of {second.folder.resolve().name}: {' '.join(caveats)}")
    return [sentence for sentence in sentences if sentence]


def _verdict(found: Differences, quantity: str, subject: str) -> str:
    values, sd = found.column(f"{quantity}_per_s"), found.column(f"{quantity}_sd_per_s")
    count = int(np.sum(sd > 0))
    if not count:
        return ""
    modes = counted(count, "mode")
    if np.nansum((values / sd) ** 2) < scipy.special.chdtri(count, BY_CHANCE):
        return f"{subject} agree within their errors, for {modes}."
    k = int(np.nanargmax(np.abs(values / sd)))
    return (
        f"{subject} differ. Of {modes}, the clearest is mode {found.by_mode[k].mode}, by "
        f"{with_error(values[k], sd[k])} /s."
    )


def differences_table(found: Differences) -> Table:
    def cell(value: float, sd: float) -> str:
        return "" if math.isnan(value) else with_error(value, sd)

    rows = [
        [
            str(one.mode),
            cell(one.decay_rate_per_s, one.decay_rate_sd_per_s),
            cell(one.vacuum_loss_per_s, one.vacuum_loss_sd_per_s),
            cell(one.frequency_hz, one.frequency_sd_hz),
            str(one.pressures),
        ]
        for one in found.by_mode
    ]
    headings = ["mode", "decay rate (1/s)", "vacuum loss (1/s)", "frequency (Hz)", "pressures"]
    remark = (
        "Decay rates and frequencies are means over the pressures that the campaigns share. The "
        "errors are statistical, and are widened where the pressures disagree. Those of the vacuum "
        "losses include the systematic ones if the wires, the gases or the gauges differ."
    )
    return Table("", headings, rows, remark)


def differences_figure(found: Differences) -> Drawing:
    quantities = (
        ("Difference in\ndecay rate (1/s)", "decay_rate_per_s", "decay_rate_sd_per_s"),
        ("Difference in\nvacuum loss (1/s)", "vacuum_loss_per_s", "vacuum_loss_sd_per_s"),
        ("Difference in\nfrequency (Hz)", "frequency_hz", "frequency_sd_hz"),
    )
    panels = []
    for label, name, sd_name in quantities:
        values, sd = found.column(name), np.nan_to_num(found.column(sd_name))
        if (known := np.isfinite(values)).any():
            n = found.column("mode")[known]
            series = Series("difference", "points", n, values[known], sd[known], shade=0)
            panels.append(Panel(MODE, label, [series], residuals=True, height_in=PANEL_IN))
    return panels
