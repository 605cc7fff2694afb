"""Scanning the detector over a grid of micrometer positions."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

import calibration
from calibration import Background, Calibration
from drivers.protocols import Floats
from labapp.acquire.rig import Rig
from labapp.acquire.shot.record import NOTHING_TO_SCAN
from labapp.errors import LabError
from labapp.storage.campaign import unused_path
from labapp.storage.run import Run
from labapp.storage.scan import write_scan

SPAN_M = 200e-6
STEPS = 9
AVERAGE_S = 0.2
USUAL_RESIDUAL = 0.03  # of the signal


class Clipped(LabError):
    """A point that the DAQ's range does not cover."""


def grid(span_m: float = SPAN_M, steps: int = STEPS, axes: int = 2) -> Floats:
    """(n, axes) positions about zero. x always rises, so that backlash stays on one side."""
    if not (0 < span_m < 0.1 and 5 <= steps <= 41):
        raise LabError("A scan needs a span from 0 to 100 mm, and from 5 to 41 steps.")
    ticks = np.linspace(-span_m / 2, span_m / 2, steps).round(12)
    return ticks[:, None] if axes == 1 else np.array([(x, y) for y in ticks for x in ticks])


def axes_to_scan(rig: Rig) -> int:
    if rig.settings.detector.is_linear:
        raise LabError(NOTHING_TO_SCAN)
    return len(rig.settings.daq.detectors)


def position_words(position_m: Floats) -> str:
    return ", ".join(f"{n} = {m * 1e6:+.1f} µm" for n, m in zip("xy", position_m, strict=False))


def read_point(rig: Rig, position_m: Floats, seconds: float = AVERAGE_S) -> Floats:
    """The mean (vx, vy) with the micrometers at `position_m`. A stage is moved there."""
    stage = rig.instruments.laboratory.stage
    try:
        if stage:
            stage.move_to(*np.append(position_m, 0.0)[:2])
        run = rig.attempt(lambda: rig.recorder.record(None, seconds))
    finally:
        if stage:
            stage.move_to(0, 0)
    if run.info.clipped_samples:
        raise Clipped("The detector clips here. Skip this point, or raise range_v under [daq].")
    return run.volts().mean(axis=0)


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


def take_background(rig: Rig, run: Run) -> Background:
    """A background record's noise and lines. Later shots are fitted with those lines."""
    if run.info.clipped_samples:
        raise Clipped("The detector clips, so the background cannot be judged. Centre it.")
    found = calibration.measure_background(run.volts(), run.info.rate_hz)
    rig.recorder.lines_hz = tuple(line.frequency_hz for line in found.lines)
    return found


def noise_m(run: Run, background: Background) -> list[float] | None:
    """The background as rms displacement in x and y, if the calibration covers where it rests."""
    if run.info.sensor_v_per_m:
        return [volts / run.info.sensor_v_per_m for volts in background.noise_v]
    detector = run.calibration
    if detector is None or (rest := detector.invert([background.mean_v])).outside.any():
        return None
    return detector.displacement_noise(background.noise_v, rest.positions_m)[0].tolist()


class Scan:
    """A scan under way. With a `path`, it is saved there after every change."""

    def __init__(self, positions_m: Floats, path: Path | None = None) -> None:
        self.positions_m, self.path = positions_m, path
        self.readings: dict[int, Floats] = {}  # volts, by the position's index

    @classmethod
    def of(cls, positions_m: Floats, volts: Floats) -> "Scan":
        scan = cls(positions_m)
        scan.readings = dict(enumerate(volts))
        return scan

    def points(self) -> tuple[Floats, Floats]:
        """The positions and the volts of those that have been read, in the grid's order."""
        readings = dict(sorted(self.readings.items()))
        positions_m = self.positions_m[list(readings)]
        return positions_m, np.reshape(list(readings.values()), positions_m.shape)

    def next_unread(self, after: int = -1) -> int | None:
        indices = range(after + 1, len(self.positions_m))
        return next((index for index in indices if index not in self.readings), None)

    def read(self, rig: Rig, index: int, seconds: float = AVERAGE_S) -> None:
        volts = read_point(rig, self.positions_m[index], seconds)
        self._keep(self.readings | {index: volts})

    def read_rest(self, rig: Rig, after_each: Callable[[], None] = lambda: None) -> None:
        """For a stage that moves by itself. Points that clip are left out."""
        for index in sorted(set(range(len(self.positions_m))) - set(self.readings)):
            with suppress(Clipped):
                self.read(rig, index, 0.1)
            after_each()

    def drop(self, index: int) -> None:
        self._keep({k: volts for k, volts in self.readings.items() if k != index})

    def fit(self) -> Calibration:
        return calibration.fit(*self.points())

    def _keep(self, readings: dict[int, Floats]) -> None:
        self.readings = readings  # replaced whole, so another thread may look at any time
        if self.path:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_scan(self.path, *self.points())
