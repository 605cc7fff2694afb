"""The eigenvalues of a campaign that are fit to plot, grouped by pressure."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from analysis import Mode
from analysis.arrays import Floats
from labapp.pipeline.campaign import CampaignFit
from labapp.storage.run import RunInfo

SAME_PRESSURE = 0.05  # pressures this close are one step
AS_SET = 0.005  # a step this close to its set pressure is shown at that round value


@dataclass(frozen=True)
class Point:
    file: str
    info: RunInfo
    mode: Mode
    pressure_pa: float
    level_pa: float  # the pressure that stands for its group
    unit: str  # of the mode's amplitude
    seconds: float = 0.0  # that were fitted
    stray: bool = False  # it lies far from a model that the rest of the campaign follows
    excluded: bool = False

    @property
    def time(self) -> datetime:
        return self.info.time_utc

    @cached_property
    def trusted(self) -> bool:
        left_out = self.stray or self.excluded or "pressure_moved" in self.info.flags
        return self.mode.reliable and not left_out


def points_of(campaign: CampaignFit) -> list[Point]:
    """Each run's driven mode; or every mode, of a run that was not driven at one."""
    runs = {
        name: run
        for name, run in campaign.runs.items()
        if run.info.pressure_pa and run.info.kind != "background" and name not in campaign.excluded
    }
    levels = _levels([run.info for run in runs.values()])
    return [
        Point(
            name,
            run.info,
            mode,
            run.info.pressure_pa or 0.0,
            level,
            run.unit,
            run.stop_s - run.start_s,
        )
        for (name, run), level in zip(runs.items(), levels, strict=True)
        for mode in run.own_modes
    ]


def excluded_points(campaign: CampaignFit, points: list[Point]) -> list[Point]:
    """Those of the excluded runs, each at its step of the campaign's `points` if it has one."""
    runs = {name: run for name, run in campaign.runs.items() if name in campaign.excluded}
    levels = {point.level_pa for point in points}

    def level_pa(point: Point) -> float:
        near = [one for one in levels if abs(point.pressure_pa / one - 1) < SAME_PRESSURE]
        return min(near, key=lambda one: abs(one - point.pressure_pa), default=point.level_pa)

    own = points_of(replace(campaign, runs=runs, excluded={}))
    return [replace(point, level_pa=level_pa(point), excluded=True) for point in own]


def _levels(infos: list[RunInfo]) -> list[float]:
    """For each run, the median reading of the runs that share its pressure."""
    readings = np.array([info.pressure_pa for info in infos], dtype=float)
    targets = sorted({info.pressure_set_pa for info in infos if info.pressure_set_pa})
    keys = np.array([_target_reached(info, targets) for info in infos])
    first = 0.0
    for k in np.argsort(readings):
        if not keys[k]:
            first = first if readings[k] < first * (1 + SAME_PRESSURE) else readings[k]
            keys[k] = -first
    medians = {key: _typical(readings[keys == key]) for key in set(keys)}
    return [
        float(key) if key > 0 and abs(medians[key] / key - 1) < AS_SET else medians[key]
        for key in keys
    ]


def _typical(readings: Floats) -> float:
    """To three digits; or to four if they are all alike, as when one was typed for them all."""
    digits = 3 if np.ptp(readings) else 4
    return float(f"{np.median(readings):.{digits}g}")


def _target_reached(info: RunInfo, targets: list[float]) -> float:
    """The set pressure that the reading bears out, the run's own for choice; or else 0."""
    if not info.pressure_set_pa or not info.pressure_pa:
        return 0.0
    reading = info.pressure_pa
    nearest = min(targets, key=lambda target: abs(reading / target - 1))
    for target in (info.pressure_set_pa, nearest):
        if abs(reading / target - 1) < SAME_PRESSURE:
            return target
    return 0.0
