"""A calibration scan, guided from the keyboard."""

from pathlib import Path

import numpy as np

from drivers.protocols import Floats
from labapp.acquire.rig import Rig
from labapp.acquire.setup.calibrate import Clipped, Scan, position_words
from labapp.errors import LabError
from labapp.storage.scan import read_scan

HELP = (
    "Centre the detector where it reads 0 V, and call that the zero of each micrometer.\n"
    "Then, at each point: Enter reads it, r retakes the last, s skips, q stops."
)


def guide_scan(rig: Rig, positions: Floats, scan_file: Path) -> None:
    """Fill `scan_file`, which is saved after every point. Points already in it are kept."""
    scan = Scan(positions, scan_file)
    scan.readings = _earlier_points(positions, scan_file)
    print(HELP)
    index = max(scan.readings, default=-1) + 1
    while index <= len(positions):
        answer = _ask(positions, index)
        if answer == "q":
            raise LabError(
                f"Stopped with {len(scan.readings)} points, kept in {scan_file}. "
                "The same command goes on from there."
            )
        if answer == "r":
            index = max((k for k in scan.readings if k < index), default=index)
        elif answer not in ("", "s"):
            print(HELP)
        elif answer == "s" or index == len(positions):
            index += 1
        else:
            try:
                scan.read(rig, index)
            except Clipped as error:
                print(f"  {error}")
                continue
            volts = zip("xy", scan.readings[index], strict=False)
            print("  " + ", ".join(f"v{name} = {value:+.4f} V" for name, value in volts))
            index += 1


def _ask(positions: Floats, index: int) -> str:
    question = "That was the last point. Enter fits, r retakes it: "
    if index < len(positions):
        question = f"{index + 1}/{len(positions)}  Set {position_words(positions[index])}: "
    try:
        return input(question).strip().lower()
    except (EOFError, KeyboardInterrupt) as error:
        return "" if index == len(positions) and isinstance(error, EOFError) else "q"


def _earlier_points(positions: Floats, scan_file: Path) -> dict[int, Floats]:
    if not scan_file.exists():
        return {}
    readings = {}
    for position, volts in zip(*read_scan(scan_file), strict=True):
        distances = np.abs(positions - position).max(axis=1)
        if distances.min() > 1e-9 or len(position) != positions.shape[1]:
            raise LabError(f"{scan_file} holds a scan on another grid. Move it, or use that grid.")
        readings[int(distances.argmin())] = volts
    print(f"Going on from the {len(readings)} points in {scan_file}.")
    return readings
