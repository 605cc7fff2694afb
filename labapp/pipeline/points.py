"""The eigenvalues of a campaign that are fit to plot, grouped by pressure."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from analysis import Mode
from analysis.arrays import Floats
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.extrapolation import Extrapolation, extrapolate, hidden_square
from labapp.pipeline.setups import Setup, setups_of
from labapp.storage.run import RunInfo

SAME_PRESSURE = 0.05  # pressures this close are one step
AS_SET = 0.005  # a step this close to its set pressure is shown at that round value
LEAST_RANGE = 1.2  # Amplitudes within this factor of one another are too close to extrapolate.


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
    setup: Setup = field(default_factory=Setup)
    extrapolation: Extrapolation | None = None  # of its mode and pressure, to zero amplitude

    @cached_property
    def decay_rate(self) -> float:
        """The mode's, brought to zero amplitude if it was measured at several."""
        if self.extrapolation is None:
            return self.mode.decay_rate
        excess = self.extrapolation.slope * hidden_square(self.mode, self.seconds)
        return self.mode.decay_rate - excess

    @property
    def decay_rate_sd(self) -> float:
        """The error bar, widened so that the shots' mean has the extrapolation's error."""
        widening = self.extrapolation.widening if self.extrapolation else 1.0
        return widening * self.mode.decay_rate_sd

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
    setups = setups_of(runs)
    points = [
        Point(
            name,
            run.info,
            mode,
            run.info.pressure_pa or 0.0,
            level,
            run.unit,
            run.stop_s - run.start_s,
            setup=setups[name],
        )
        for (name, run), level in zip(runs.items(), levels, strict=True)
        for mode in run.own_modes
    ]
    return _extrapolated(points)


def _extrapolated(points: list[Point]) -> list[Point]:
    """Give an extrapolation to the trusted shots of each mode and pressure that was asked for at
    several amplitudes, and reached them."""
    groups: dict[object, list[int]] = defaultdict(list)
    for k, point in enumerate(points):
        if point.trusted and point.info.amplitude_set_m:
            groups[point.setup.number, point.level_pa, point.mode.mode, point.unit].append(k)
    result = list(points)
    for places in groups.values():
        own = [points[k] for k in places]
        reached = [point.mode.amplitude for point in own]
        asked = {point.info.amplitude_set_m for point in own}
        if len(asked) < 2 or max(reached) < LEAST_RANGE * min(reached):
            continue
        line = extrapolate([point.mode for point in own], [point.seconds for point in own])
        extrapolated = [replace(point, extrapolation=line) for point in own]
        if all(point.decay_rate > 0 for point in extrapolated):
            for k, point in zip(places, extrapolated, strict=True):
                result[k] = point
    return result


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
