"""A figure as plain numbers. `journal.py` draws it, and `csv_files.py` saves the same numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.arrays import Floats
from labapp.pipeline.points import Point

# "dots" are too many for markers; "others" are the points of no featured series, drawn in grey.
Kind = Literal["points", "dots", "others", "not drawn", "curve", "dashed", "trace", "band", "bar"]


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    kind: Kind
    x: Floats
    y: Floats
    y_sd: Floats | None = None
    x_sd: Floats | None = None
    shade: int | None = None  # which colour and marker; None is black
    legend: str = ""
    points: Sequence[Point] = ()  # where each number came from
    model: Floats | None = None
    measured: Floats | None = None  # y before any correction


@dataclass(frozen=True, eq=False)
class Panel:
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    residuals: bool = False  # then it is low, and shares the x axis of the panel above
    height_in: float = 0.0  # where it is not the usual one


Drawing = list[Panel]  # from top to bottom
