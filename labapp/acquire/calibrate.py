"""Scanning the detector over a grid of micrometer positions."""

import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np

import calibration
from calibration import Background, Calibration
from drivers import DaqError
from drivers.protocols import Floats
from labapp.acquire.bench import Bench
from labapp.acquire.shot import record
from labapp.errors import LabError
from labapp.storage.campaign import unused_path

SPAN_M = 200e-6
STEPS = 9
AVERAGE_S = 0.2


class Clipped(LabError):
    """A point that the DAQ's range does not cover."""


def grid(span_m: float = SPAN_M, steps: int = STEPS) -> Floats:
    """(steps², 2) positions about zero. x always rises, so that backlash stays on one side."""
    if not (0 < span_m < 0.1 and 5 <= steps <= 41):
        raise LabError("A scan needs a span from 0 to 100 mm, and from 5 to 41 steps.")
    ticks = np.linspace(-span_m / 2, span_m / 2, steps).round(12)
    return np.array([(x, y) for y in ticks for x in ticks])


def read_point(bench: Bench, position_m: Floats, seconds: float = AVERAGE_S) -> Floats:
    """The mean (vx, vy) with the micrometers at `position_m`. The simulator moves its own."""
    world = bench.world if bench.settings.daq.driver == "sim" else None
    try:
        if world:
            world.detector.move_to(*position_m)
        run = bench.retry(lambda: record(bench, None, seconds), DaqError)
    finally:
        if world:
            world.detector.move_to(0, 0)
    if run.info.clipped_samples:
        raise Clipped("The detector clips here. Skip this point, or raise range_v under [daq].")
    return run.volts().mean(axis=0)


def scan_simulated(bench: Bench) -> Calibration:
    """Calibrate the simulated detector."""
    bench.tell("status", "Calibrating the simulated detector")
    positions = grid()
    readings = {}
    for index, position in enumerate(positions):
        with suppress(Clipped):
            readings[index] = read_point(bench, position, 0.1)
    return calibration.fit(positions[list(readings)], np.reshape(list(readings.values()), (-1, 2)))


def save_calibration(result: Calibration, path: Path) -> Path | None:
    """Save it, and return where the file that had this name is now kept, if there was one."""
    if path.is_dir():
        raise LabError(f"{path} is a folder. Name the calibration's file.")
    path.parent.mkdir(parents=True, exist_ok=True)
    earlier = None
    if path.exists():
        earlier = unused_path(path.with_stem(f"{path.stem}-earlier"))
        shutil.copy2(path, earlier)
    calibration.save(result, path)
    return earlier


def noise_m(detector: Calibration | None, background: Background) -> list[float] | None:
    """The background as rms displacement in x and y, if the calibration covers where it rests."""
    if detector is None or (rest := detector.invert([background.mean_v])).outside.any():
        return None
    return detector.displacement_noise(background.noise_v, rest.positions_m)[0].tolist()
