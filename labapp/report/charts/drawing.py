"""A figure as plain numbers, which `journal.py` and the window draw, and `csv_files.py` saves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.arrays import Floats
from labapp.pipeline.points import Point

Kind = Literal[
    "points",  # markers, with any error bars
    "dots",  # points that are too many for markers
    "faint",  # dots in grey, for what was not fitted
    "others",  # the points of no featured series, in grey
    "not drawn",
    "curve",
    "dashed",
    "level",  # a dotted line, for which the y axis makes no room
    "trace",
    "band",
    "bar",
    "spans",  # tinted stretches: x holds the start and the end of each in turn
]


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
    why_empty: str = ""  # what to say in place of the series, if there are none


Drawing = list[Panel]  # from top to bottom
