"""One plot of a campaign as plain arrays, which both the figures and the window draw."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from analysis.arrays import Floats, Mask
from labapp.pipeline.points import Point

MODE, PRESSURE, RESIDUAL = "Mode number", "Pressure (mbar)", "Residual (σ)"
FIT, LIN, STEADY = "fit", "Lin, gas alone", "steady part"  # the curves; all but the fit are dashed
MOST_SERIES = 6  # that a reader can follow, and tell apart by their markers
Key = Literal["mode", "pressure", "set-up"] | None  # what the points are grouped by
Curves = dict[float | None, tuple[Floats, Floats]]  # x and y by group; None is for them all


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    points: list[Point]
    x: Floats
    y: Floats
    y_sd: Floats
    x_sd: Floats | None = None
    log_y: bool = False
    key: Key = None
    featured: tuple[float, ...] = ()  # the groups that have a marker and a curve of their own
    curves: dict[str, Curves] = field(default_factory=dict)
    model: Floats | None = None  # the fit's y for each point
    residuals: Floats | None = None  # in error bars
    raw: "Chart | None" = None  # the same as it was measured, if these points are corrected

    @property
    def log_x(self) -> bool:
        return self.x_label == PRESSURE

    @cached_property
    def groups(self) -> Floats:
        return groups_of(self.points, self.key)

    @cached_property
    def shades(self) -> list[int | None]:
        """For each point, its group's place among the featured, or None."""
        places = {group: k for k, group in enumerate(self.featured)} if self.key else {0.0: 0}
        return [places.get(group) for group in self.groups.tolist()]

    def only(self, kept: Mask) -> "Chart":
        """The same with these of its points."""

        def part(values: Floats | None) -> Floats | None:
            return None if values is None else values[kept]

        return replace(
            self,
            points=[point for point, keep in zip(self.points, kept, strict=True) if keep],
            x=self.x[kept],
            y=self.y[kept],
            y_sd=self.y_sd[kept],
            x_sd=part(self.x_sd),
            model=part(self.model),
            residuals=part(self.residuals),
            raw=self.raw and self.raw.only(kept),
        )

    def name_of(self, group: float) -> str:
        return f"{group:.4g} mbar" if self.key == "pressure" else f"{self.key} {group:g}"


def groups_of(points: list[Point], key: Key) -> Floats:
    """Each point's mode number, its set-up's number, or its step's pressure in mbar."""
    if key is None:
        return np.zeros(len(points))
    if key == "set-up":
        return np.array([point.setup.number for point in points], float)
    return np.array([p.mode.mode if key == "mode" else p.level_pa / 100 for p in points], float)


def spread_over(groups: Floats, most: int = MOST_SERIES) -> tuple[float, ...]:
    """At most so many, from the first to the last, and even in their logarithms."""
    left, chosen = np.unique(groups).tolist(), []
    if len(left) <= most:
        return tuple(left)
    for wanted in np.geomspace(left[0], left[-1], most):
        chosen.append(left.pop(int(np.abs(np.log(np.array(left) / wanted)).argmin())))
    return tuple(sorted(chosen))
