"""The simulated surroundings: hands on the valve and the micrometers, and the world's clock."""

import math
from datetime import datetime

import numpy as np

from drivers.clock import SystemClock
from drivers.protocols import Clock, Floats, Stage
from drivers.sim.background import WHITE_V
from drivers.sim.detector import SCAN, UNIT_M
from drivers.sim.world import World

SCAN_SAMPLES = 10_000  # averaged at each point: 0.1 s at the usual rate


class SimLaboratory:
    def __init__(
        self, world: World, *, range_v: float | None, axes: int, real_gauge: bool, real_time: bool
    ) -> None:
        """`range_v` is the simulated DAQ's, or None if the DAQ is real, and so is the detector.

        `real_time` is for a real instrument, which could not keep up with a clock that skips.
        """
        self._world, self._range_v, self._real_gauge = world, range_v, real_gauge
        self._axes = axes
        self.clock: Clock = SystemClock() if real_time else world.clock
        self.stage: Stage | None = None if range_v is None or world.sensor else world.detector

    def detector_scan(self) -> tuple[Floats, Floats] | None:
        """The usual grid, as if it had been scanned earlier. Points that clip are left out."""
        if self._range_v is None or self._world.sensor:
            return None
        detector, ticks = self._world.detector, (SCAN * UNIT_M).round(12)
        positions_m = np.array(
            [(x, y) for y in (ticks if self._axes == 2 else [0.0]) for x in ticks]
        )
        x_m, y_m = (positions_m - detector.offset_m).T
        volts = np.column_stack([detector.volts(channel, x_m, y_m) for channel in (0, 1)])
        volts += self._world.random.normal(0, WHITE_V / math.sqrt(SCAN_SAMPLES), volts.shape)
        in_range = np.abs(volts).max(axis=1) < self._range_v
        return positions_m[in_range, : self._axes], volts[in_range, : self._axes]

    def pressure_wanted(self, pressure_pa: float | None) -> None:
        if pressure_pa is None:
            self._world.chamber.seal()
        else:
            self._world.chamber.go_to(pressure_pa)

    def pressure_measured(self, pressure_pa: float) -> None:
        if self._real_gauge:
            self._world.chamber.jump_to(pressure_pa)

    def continue_from(self, time_utc: datetime, pressure_pa: float | None) -> None:
        """The last world's clock ran ahead, and neither it nor its chamber outlived the program."""
        clock = self._world.clock
        clock.skip(max((time_utc - clock.utc()).total_seconds(), 0))
        if pressure_pa is not None:
            self._world.chamber.jump_to(pressure_pa)
