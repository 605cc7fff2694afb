"""Calibration scans: a table with the columns x_um, y_um, vx and vy; or x_um and vx alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.files import write_whole
from labapp.storage.readers.cells import Cells, cell_at, is_comment, split, splittings, uncommented
from labapp.storage.readers.labels import bare_unit, plain, squeezed
from labapp.storage.readers.marks import Marks, judge_marks
from labapp.storage.tables import HEADER_LINES, Table, read_table

METRES = {"um": 1e-6, "mm": 1e-3, "mil": 25.4e-6, "in": 0.0254}
VOLTS = {"": 1.0, "v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3}
COLUMNS = {"x": METRES, "y": METRES, "vx": VOLTS, "vy": VOLTS}
MAX_BYTES = 10_000_000
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Header:
    line: int  # from 0
    delimiter: str  # of the rows below it
    names: Cells  # squeezed, each with its unit

    @property
    def stems(self) -> list[str]:
        return _stems(self.names)


def read_scan(path: Path) -> tuple[Floats, Floats]:
    """(n, axes) positions in metres, and volts."""
    table = read_table(path, MAX_BYTES, _find_header)
    header = _find_header(table)
    if header is None:
        raise LabError(f"{path} has no header line with the columns x_um, y_um, vx and vy.")
    columns, scales = zip(*(_column(path, header, stem) for stem in header.stems), strict=True)
    rows = {number: [cells[k] for k in columns] for number, cells in _rows(path, table, header)}
    marks = judge_marks(rows.values(), header.delimiter)
    points = [
        [_number(cell, marks, f"{path}, line {number}") for cell in cells]
        for number, cells in rows.items()
    ]
    values = np.array(points).reshape(-1, len(columns)) * scales
    positions_m, volts = np.hsplit(values, 2)
    return positions_m, volts


def write_scan(path: Path, positions_m: Floats, volts: Floats) -> None:
    rows = np.hstack([positions_m * 1e6, volts])
    names = "x_um,vx" if positions_m.shape[1] == 1 else "x_um,y_um,vx,vy"
    lines = [names, *(",".join(f"{value:.9g}" for value in row) for row in rows)]
    write_whole(path, "\n".join([*lines, ""]).encode())


def _find_header(table: Table) -> Header | None:
    for number, (line, following) in enumerate(pairwise([*table.lines[:HEADER_LINES], ""])):
        for cells in splittings(uncommented(line), table.delimiters):
            names = _with_units([squeezed(cell) for cell in cells], following, table.delimiters)
            if _places(names, "vx") and (_places(names, "vy") or _is_of_one_axis(names)):
                return _fitted_to_rows(table, number, names)
    return None


def _is_of_one_axis(names: Cells) -> bool:
    """With no trace of y, which would rather mean a heading that is misspelt."""
    return bool(_places(names, "x")) and not any(name.startswith(("y", "vy")) for name in names)


def _stems(names: Cells) -> list[str]:
    return ["x", "vx"] if _is_of_one_axis(names) else list(COLUMNS)


def _with_units(names: Cells, following: str, delimiters: str) -> Cells:
    for units in splittings(uncommented(following), delimiters):
        if len(units) > 1 and _are_units(units):
            padded = units + [""] * len(names)
            return [
                name + squeezed(unit) if name in COLUMNS else name
                for name, unit in zip(names, padded, strict=False)
            ]
    return names


def _fitted_to_rows(table: Table, number: int, names: Cells) -> Header:
    """NumPy writes a header as a comment, parted as its author chose, so the rows must decide."""
    line, below = table.lines[number], table.lines[number + 1 :][:HEADER_LINES]
    below = [one for one in below if any(map(str.isdigit, one)) and not is_comment(one)]
    candidates = [one for one in table.delimiters if one in line] + list(table.delimiters)
    first = below[0] if below else line
    needed = len(_stems(names))
    delimiter = next((one for one in candidates if len(split(first, one)) >= needed), ",")
    rows = [split(one, delimiter) for one in below]
    if is_comment(line) and rows:
        names = names if names[0] else names[1:]
        if len(rows[0]) == len(names) + 1 and _are_numbered(rows):
            names = ["", *names]  # here # heads the points' numbers
    return Header(number, delimiter, names)


def _are_numbered(rows: list[Cells]) -> bool:
    numbers = [row[0] for row in rows]
    return all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)


def _places(names: Cells, stem: str) -> list[tuple[int, float]]:
    return [
        (k, factor)
        for k, name in enumerate(names)
        for unit, factor in COLUMNS[stem].items()
        if name == stem + unit
    ]


def _column(path: Path, header: Header, stem: str) -> tuple[int, float]:
    """Its place, and its factor to SI."""
    places = _places(header.names, stem)
    if not places:
        raise LabError(
            f"{path}, line {header.line + 1}: the scan needs one x and one y column with their "
            "unit: x_um and y_um, or _mm, _mil or _in."
        )
    if len(places) > 1:
        raise LabError(f"{path}, line {header.line + 1}: a column appears twice.")
    return places[0]


def _rows(path: Path, table: Table, header: Header) -> Iterator[tuple[int, Cells]]:
    """Each point's line number, and a cell for each name."""
    width, begun = len(header.names), False
    for number, line in enumerate(table.lines[header.line + 1 :], header.line + 2):
        cells = split(line, header.delimiter)
        if not any(cells) or is_comment(line) or line == table.lines[header.line]:
            continue
        if not begun and _are_units(cells):
            _check_units(header.names, cells, f"{path}, line {number}")
            continue
        if any(cells[width:]):
            raise LabError(
                f"{path}, line {number}: more values than the header has columns. "
                "With decimal commas, separate the columns by semicolons."
            )
        if header.delimiter == " " and len(cells) < width:  # the rest would shift into its place
            raise LabError(f"{path}, line {number}: a value is missing. Mend or delete that line.")
        begun = True
        yield number, cells + [""] * width


def _check_units(names: Cells, units: Cells, place: str) -> None:
    for stem, factors in COLUMNS.items():
        for k, factor in _places(names, stem):
            if factors.get(squeezed(cell_at(units, k)) or "none", factor) != factor:
                raise LabError(
                    f'{place}: the unit "{units[k]}" is not that of the heading above it.'
                )


def _are_units(cells: Cells) -> bool:
    named = [cell for cell in cells if cell]
    return all(bare_unit(cell) is not None or plain(cell) in METRES for cell in named)


def _number(cell: str, marks: Marks, place: str) -> float:
    try:
        value = marks.value(cell)
    except LabError as error:
        raise LabError(f"{place}: {error}") from None
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        problem = f'"{cell[:40]}" is not a number' if cell else "a value is missing"
        raise LabError(f"{place}: {problem}. Mend that line or delete it.")
    return value
