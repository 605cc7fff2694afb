"""Calibration scans: a table with the columns x_um, y_um, vx and vy."""

import csv
import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.files import read_text, write_whole

METRES = {"um": 1e-6, "mm": 1e-3, "mil": 25.4e-6, "in": 0.0254}
MAX_BYTES = 10_000_000
Floats = NDArray[np.float64]


def read_scan(path: Path) -> tuple[Floats, Floats]:
    """(n, 2) positions in metres and (n, 2) volts."""
    lines = read_text(path, MAX_BYTES).split("\n")
    start, delimiter, columns, scales = _find_header(path, lines)
    width = len(_cells(lines[start], delimiter))
    points = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _cells(line, delimiter)
        if not any(cells) or line.lstrip().startswith("#") or line == lines[start]:
            continue
        if any(cells[width:]):
            raise LabError(
                f"{path}, line {number}: more values than the header has columns. "
                "With decimal commas, separate the columns by semicolons."
            )
        cells += [""] * width
        points.append([_number(cells[i], f"{path}, line {number}") for i in columns])
    table = np.array(points).reshape(-1, 4)
    return table[:, :2] * scales, table[:, 2:]


def write_scan(path: Path, positions_m: Floats, volts: Floats) -> None:
    rows = np.hstack([np.reshape(positions_m, (-1, 2)) * 1e6, np.reshape(volts, (-1, 2))])
    lines = ["x_um,y_um,vx,vy", *(",".join(f"{value:.9g}" for value in row) for row in rows)]
    write_whole(path, "\n".join([*lines, ""]).encode())


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[int], list[float]]:
    """The header's line and delimiter, the four columns' places, and metres per unit."""
    for number, line in enumerate(lines[:200]):
        for delimiter in ",;\t| ":
            cells = (re.sub("[µμ]", "u", cell.lower()) for cell in _cells(line, delimiter))
            names = [re.sub(r"[\W_]", "", cell) for cell in cells]
            names = [name[:2] if name in ("vxv", "vyv") else name for name in names]
            if "vx" not in names or "vy" not in names:
                continue
            found = [[unit for unit in METRES if axis + unit in names] for axis in "xy"]
            if any(len(units) != 1 for units in found):
                raise LabError(
                    f"{path}, line {number + 1}: the scan needs one x and one y column with their "
                    "unit: x_um and y_um, or _mm, _mil or _in."
                )
            (x_unit,), (y_unit,) = found
            wanted = [f"x{x_unit}", f"y{y_unit}", "vx", "vy"]
            if any(names.count(name) > 1 for name in wanted):
                raise LabError(f"{path}, line {number + 1}: a column appears twice.")
            return number, delimiter, [*map(names.index, wanted)], [METRES[x_unit], METRES[y_unit]]
    raise LabError(f"{path} has no header line with the columns x_um, y_um, vx and vy.")


def _number(cell: str, place: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        problem = f'"{cell[:40]}" is not a number' if cell else "a value is missing"
        raise LabError(f"{place}: {problem}. Mend that line or delete it.")
    return value
