"""Calibration scans: a table with the columns x_um, y_um, vx and vy."""

import csv
import math
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.files import read_text, write_whole
from labapp.storage.readers.labels import bare_unit, plain, squeezed

METRES = {"um": 1e-6, "mm": 1e-3, "mil": 25.4e-6, "in": 0.0254}
VOLTS = {"": 1.0, "v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3}
MAX_BYTES = 10_000_000
Floats = NDArray[np.float64]


def read_scan(path: Path) -> tuple[Floats, Floats]:
    """(n, 2) positions in metres and (n, 2) volts."""
    lines = read_text(path, MAX_BYTES).split("\n")
    start, delimiter, columns, scales = _find_header(path, lines)
    width = len(_cells(lines[start], delimiter))
    points: list[list[float]] = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _cells(line, delimiter)
        if not points and _are_units(cells):
            continue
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
    table *= scales
    return table[:, :2], table[:, 2:]


def write_scan(path: Path, positions_m: Floats, volts: Floats) -> None:
    rows = np.hstack([np.reshape(positions_m, (-1, 2)) * 1e6, np.reshape(volts, (-1, 2))])
    lines = ["x_um,y_um,vx,vy", *(",".join(f"{value:.9g}" for value in row) for row in rows)]
    write_whole(path, "\n".join([*lines, ""]).encode())


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _are_units(cells: list[str]) -> bool:
    return all(bare_unit(cell) is not None or plain(cell) in METRES for cell in cells if cell)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[int], list[float]]:
    """The header's line and delimiter, the four columns' places, and their factors to SI."""
    for number, (line, following) in enumerate(pairwise([*lines[:200], ""])):
        for delimiter in ",;\t| ":
            names = [squeezed(cell) for cell in _cells(line, delimiter)]
            if _are_units(units := _cells(following, delimiter)):
                names = [
                    name + squeezed(unit) * (name in ("x", "y", "vx", "vy"))
                    for name, unit in zip(names, units + [""] * len(names), strict=False)
                ]
            found = [
                [
                    (k, factor)
                    for k, name in enumerate(names)
                    for unit, factor in factors.items()
                    if name == stem + unit
                ]
                for stem, factors in (("x", METRES), ("y", METRES), ("vx", VOLTS), ("vy", VOLTS))
            ]
            if not (found[2] and found[3]):
                continue
            if not (found[0] and found[1]):
                raise LabError(
                    f"{path}, line {number + 1}: the scan needs one x and one y column with their "
                    "unit: x_um and y_um, or _mm, _mil or _in."
                )
            if any(len(columns) > 1 for columns in found):
                raise LabError(f"{path}, line {number + 1}: a column appears twice.")
            return number, delimiter, [one[0][0] for one in found], [one[0][1] for one in found]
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
