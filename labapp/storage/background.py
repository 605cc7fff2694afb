"""The steady lines of a saved background record."""

from pathlib import Path

from calibration import measure_background
from labapp.errors import LabError
from labapp.storage.runfile import load_run


def load_lines(path: str | Path) -> tuple[float, ...]:
    run = load_run(path)
    if run.info.kind != "background":
        raise LabError(f"{path} is not a background record. Take one with `labapp background`.")
    lines = measure_background(run.volts(), run.info.rate_hz).lines
    return tuple(line.frequency_hz for line in lines)
