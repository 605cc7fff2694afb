"""The fitted models as tables of text, for the terminal, the report and the window."""

import math
from dataclasses import dataclass

from analysis.physics import ModelFit, Parameter
from labapp.pipeline.physics import CampaignModels
from labapp.report.numbers import with_error

MOST_STEPS = 30


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    remark: str = ""


def model_tables(models: CampaignModels) -> list[Table]:
    fit, nominal = models.fit, models.wire
    ends = [fit.frequency["hinged"], fit.frequency["clamped"]]
    return [
        _side_by_side(
            "Tension and stiffness",
            ends,
            f"The wire's nominal bending stiffness is {nominal.bending_stiffness:.4g} N m². Its "
            "length, diameter and density are taken as exact. An ideal string, with no stiffness, "
            f"has χ² = {fit.frequency['ideal'].chi2:.4g}. Repeats scatter by "
            f"{fit.frequency_scatter * 1e6:.2g} ppm beyond their error bars.",
        ),
        _side_by_side(
            "Drift of tension",
            list(fit.drift.values()),
            "With hinged ends, and the air's shift taken out first. A tension per pressure of zero "
            "means that air explains all that pressure does to the frequencies.",
        ),
        _side_by_side(
            "Damping",
            list(fit.damping.values()),
            f'The best of these for its simplicity is "{fit.best_damping.name}". Zener predicts '
            f"a bending loss of {fit.zener_bending_loss:.2g} for these modes in steel. Repeats "
            f"scatter by {fit.decay_scatter:.2%} beyond their error bars.",
        ),
    ]


def _side_by_side(title: str, fits: list[ModelFit], remark: str) -> Table:
    units = {one.name: one.unit for fit in fits for one in fit.parameters}
    steps = [name for name in units if name.startswith("tension, step")]
    hidden = set(steps) - set(steps[:: math.ceil(len(steps) / MOST_STEPS) or 1])
    rows = [
        [f"{name} ({unit})" if unit else name, *(_cell(fit.parameter(name)) for fit in fits)]
        for name, unit in units.items()
        if name not in hidden
    ]
    least = min(fit.aic for fit in fits)
    rows.append(["χ² / freedom", *(f"{fit.chi2:.1f} / {fit.freedom}" for fit in fits)])
    if len(fits) > 1 and all((fit.sd == fits[0].sd).all() for fit in fits):
        rows.append(["AIC above the best", *(f"{fit.aic - least:.1f}" for fit in fits)])
    remark += f" {len(hidden)} steps are not shown." * bool(hidden)
    cells = [["", *(fit.name for fit in fits)], *rows]
    if len(fits) > 2:  # many models fit a page better as rows
        cells = [list(column) for column in zip(*cells, strict=True)]
    return Table(title, cells[0], cells[1:], remark)


def _cell(parameter: Parameter | None) -> str:
    if parameter is None:
        return ""
    return with_error(parameter.value, parameter.sd) if parameter.sd < math.inf else "undetermined"
