"""Everything that is shown of a campaign, worked out at once so that showing it is quick."""

from dataclasses import dataclass

from analysis import FitError
from labapp.errors import LabError
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.physics import CampaignModels, models_of
from labapp.pipeline.points import Point, points_of
from labapp.report.charts.chart import Chart
from labapp.report.charts.comparison import Comparison, Measured
from labapp.report.charts.eigenvalues import charts_of
from labapp.report.charts.tension import tension_charts
from labapp.report.tables.averages import Average, averages_of


@dataclass(frozen=True, eq=False)
class Overview:
    campaign: CampaignFit
    points: list[Point]
    charts: dict[str, Chart]
    models: CampaignModels | None
    why_no_models: str
    warnings: list[str]
    averages: list[Average]
    comparison: Comparison | None


def overview_of(campaign: CampaignFit) -> Overview:
    points, models, why = points_of(campaign), None, ""
    try:
        models = models_of(points)
    except (LabError, FitError) as error:
        why = str(error)
    if models and models.strays:
        strays = {(point.file, point.mode.mode): point for point in models.strays}
        points = [strays.get((point.file, point.mode.mode), point) for point in points]
    charts, averages, comparison = {}, [], None
    if points:
        measured = Measured(points)
        comparison = Comparison(measured, models) if models else None
        charts = charts_of(measured, comparison) | (tension_charts(models) if models else {})
        averages = averages_of(measured, comparison)
    return Overview(campaign, points, charts, models, why, campaign.warnings, averages, comparison)
