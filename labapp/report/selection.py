"""The part of a campaign that a filter lets through, with its excluded runs among the rest.

The models are always those of the whole campaign, less the excluded runs.
"""

from dataclasses import dataclass

import numpy as np

from labapp.pipeline.points import Point, excluded_points
from labapp.report.charts.chart import Chart
from labapp.report.charts.comparison import Comparison, Measured
from labapp.report.charts.eigenvalues import charts_of
from labapp.report.overview import Overview
from labapp.report.tables.filters import Filter
from labapp.report.tables.rows import Key, Row, rows_of


@dataclass(frozen=True, eq=False)
class Selection:
    overview: Overview
    rows: list[Row]
    of_rows: int  # how many there are with no filter
    charts: dict[str, Chart]


class Selector:
    """It does once what all the selections from one overview share."""

    def __init__(self, overview: Overview) -> None:
        self.overview, models = overview, overview.models
        self._points = overview.points + excluded_points(overview.campaign, overview.points)
        self._measured = Measured(self._points) if self._points else None
        self._comparison = overview.comparison
        if models and self._measured and len(self._points) > len(overview.points):
            self._comparison = Comparison(self._measured, models)
        strays = {_key(point) for point in self._points if point.stray}
        self._rows = rows_of(overview.campaign, self._residuals(), strays)

    def select(self, wanted: Filter) -> Selection:
        rows = [row for row in self._rows if wanted.admits(row.pressure_pa, row.mode, row.about)]
        charts = self._charts({(row.name, row.mode or 0) for row in rows})
        return Selection(self.overview, rows, len(self._rows), charts)

    def _residuals(self) -> dict[Key, float]:
        comparison = self._comparison
        if comparison is None or not comparison.models.wire_is_credible:
            return {}
        sigmas = comparison.rate_residual / comparison.rate_sd
        return dict(zip(map(_key, self._points), sigmas.tolist(), strict=True))

    def _charts(self, shown: set[Key]) -> dict[str, Chart]:
        among = np.array([_key(point) in shown for point in self._points], dtype=bool)
        if self._measured is None or not among.any():
            return {}
        if among.all() and len(self._points) == len(self.overview.points):
            return self.overview.charts
        charts = self.overview.charts | charts_of(self._measured, self._comparison, among)
        masks = {name: [_key(p) in shown for p in chart.points] for name, chart in charts.items()}
        return {
            name: charts[name].only(np.array(mask)) for name, mask in masks.items() if any(mask)
        }


def comparable(chart: Chart, other: Chart) -> tuple[Chart, Chart] | None:
    """Two campaigns' charts on the same axes: as they are, or else both as measured."""
    for pair in ((chart, other), (chart.raw or chart, other.raw or other)):
        if len({(one.x_label, one.y_label) for one in pair}) == 1:
            return pair
    return None


def _key(point: Point) -> Key:
    return point.file, point.mode.mode
