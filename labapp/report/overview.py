"""Everything that is shown of a campaign, worked out at once so that showing it is quick."""

from dataclasses import dataclass

from analysis import FitError
from labapp.errors import LabError
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.physics import CampaignModels, models_of
from labapp.pipeline.points import Point, points_of
from labapp.pipeline.single import RunFit
from labapp.report.averages import Average, averages_of
from labapp.report.chart import Chart
from labapp.report.charts import charts_of
from labapp.report.comparison import Comparison, Measured
from labapp.report.numbers import flag_words, with_error
from labapp.report.tension_charts import tension_charts

HEADINGS = ("mbar", "mode", "frequency (Hz)", "decay rate (1/s)", "remarks", "file")


@dataclass(frozen=True)
class Row:
    """One run, by its driven mode or else its lowest. `keys` are what its cells sort by."""

    name: str
    cells: tuple[str, ...]
    keys: tuple[float | str, ...]
    left_out: bool


@dataclass(frozen=True, eq=False)
class Overview:
    campaign: CampaignFit
    rows: list[Row]
    points: list[Point]
    charts: dict[str, Chart]
    models: CampaignModels | None
    why_no_models: str
    warnings: list[str]
    averages: list[Average]


def overview_of(campaign: CampaignFit) -> Overview:
    points, models, why = points_of(campaign), None, ""
    try:
        models = models_of(points)
    except (LabError, FitError) as error:
        why = str(error)
    if models and models.strays:
        strays = {(point.file, point.mode.mode): point for point in models.strays}
        points = [strays.get((point.file, point.mode.mode), point) for point in points]
    charts, averages = {}, []
    if points:
        measured = Measured(points)
        comparison = Comparison(measured, models) if models else None
        charts = charts_of(measured, comparison) | (tension_charts(models) if models else {})
        averages = averages_of(measured, comparison)
    rows = [_row(name, run, name in campaign.excluded) for name, run in campaign.runs.items()]
    for name, problem in campaign.failed.items():
        remark = f"FAILED: {problem}"
        rows.append(Row(name, ("", "", "", "", remark, name), (0, 0, 0, 0, remark, name), True))
    return Overview(campaign, rows, points, charts, models, why, campaign.warnings, averages)


def _row(name: str, run: RunFit, excluded: bool) -> Row:
    info = run.info
    mode = next(iter(run.own_modes), None)
    number = mode.mode if mode else info.driven_mode or 0
    remarks = ["EXCLUDED"] * excluded
    if mode:
        others = 0 if info.driven_mode else len(run.fit.modes) - 1
        remarks += [flag_words(mode, *info.flags), f"and {others} more modes" * bool(others)]
    else:
        remarks.append("background" if info.kind == "background" else "no mode found")
    remark = "; ".join(filter(None, [*remarks, " ".join(info.note[:200].split())]))
    mbar = (info.pressure_pa or 0) / 100
    cells = (
        f"{mbar:.4g}" if mbar else "",
        str(number or ""),
        with_error(mode.frequency_hz, mode.frequency_sd_hz) if mode else "",
        with_error(mode.decay_rate, mode.decay_rate_sd) if mode else "",
    )
    keys = (mbar, number, mode.frequency_hz if mode else 0, mode.decay_rate if mode else 0)
    return Row(name, (*cells, remark, name), (*keys, remark, name), excluded)
