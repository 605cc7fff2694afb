"""What the columns of a table of pressures hold, by their headings."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass, replace

from labapp.storage.readers.cells import Cells, is_comment, split, uncommented
from labapp.storage.readers.labels import squeezed
from labapp.storage.tables import HEADER_LINES, Table
from labapp.units import PASCALS

UNITS = {name.lower(): name for name in PASCALS}
PRESSURE = rf"(?:pressures?|p)(?:in)?({'|'.join(UNITS)})?"
# A unit that is not known is kept, so that a pressure which needs it is refused for that.
ODD_UNIT = re.compile(r"(?i:pressures?|p)(?: ?[(\[/_] ?| in )([^)\]]+)[)\]]?")
ROLES = {  # each role's headings, squeezed
    "file": r"files?|file(name|path)s?|name|path|recordings?",
    "pressure": PRESSURE,
    "unit": r"(pressure)?units?",
    "mode": r"(driven?|excited)?mode(no|number|driven)?",
    "date": r"(date|day)(utc)?",
    "time": r"(start|date(and)?)?time(stamp|ofday)?(utc)?|utc",
    "note": r"notes?|comments?|remarks?",
}


@dataclass(frozen=True)
class Header:
    start: int  # the first line below it, from 0
    delimiter: str
    roles: tuple[str, ...]  # of each column; empty if it has none
    unit: str = ""  # of the pressures
    ignored: tuple[str, ...] = ()  # the columns with no role, as a message names them
    doubled: str = ""  # a sentence, if it is unsure which column holds the pressures


def role_of(heading: str) -> str:
    word = squeezed(heading)
    return next((role for role, pattern in ROLES.items() if re.fullmatch(pattern, word)), "")


def find_header(table: Table) -> Header | None:
    for number, line in enumerate(table.lines[:HEADER_LINES]):
        for delimiter in table.delimiters:
            cells = split(uncommented(line) if delimiter == " " else line, delimiter)
            roles = set(map(role_of, cells))
            if {"file", "pressure"} <= roles:
                return _header(table, number + 1, delimiter, cells)
            if "file" in roles and (
                odd := next(filter(None, map(ODD_UNIT.fullmatch, cells)), None)
            ):
                cells[cells.index(odd[0])] = "pressure"
                return replace(_header(table, number + 1, delimiter, cells), unit=odd[1].strip())
    return None


def headless(table: Table) -> Header:
    """With no header, the columns are the file and the pressure."""
    first = next((line for line in table.lines if line.strip() and not is_comment(line)), "")
    delimiter = next((one for one in table.delimiters.strip(" ") if one in first), ",")
    return Header(0, delimiter, ("file", "pressure"))


def _header(table: Table, start: int, delimiter: str, cells: Cells) -> Header:
    """Of two columns with one role, the first has it."""
    roles: list[str] = []
    for role in map(role_of, cells):
        roles.append("" if role in roles else role)
    if "name" in (words := list(map(squeezed, cells))) and (better := _other_file_column(cells)):
        roles[words.index("name")], roles[better] = "", "file"
    filled = _filled_columns(table.lines[start:], delimiter)
    ignored = tuple(
        f'"{cell[:40]}"' if cell else f"column {k + 1}"
        for k, (cell, role) in enumerate(zip(cells, roles, strict=True))
        if not role and (cell or k in filled)
    )
    pressures = [cell for cell in cells if role_of(cell) == "pressure"]
    unit = re.fullmatch(PRESSURE, squeezed(pressures[0]))
    doubled = ""
    if len(pressures) > 1:
        doubled = f'both "{pressures[0]}" and "{pressures[1]}" head a pressure. Rename one.'
    while not cells[len(roles) - 1]:  # a trailing separator makes no room for half of 1013,25
        roles.pop()
    return Header(
        start, delimiter, tuple(roles), UNITS.get(unit[1], "") if unit else "", ignored, doubled
    )


def _filled_columns(lines: list[str], delimiter: str) -> set[int]:
    filled: set[int] = set()
    with suppress(csv.Error):  # which is reported, with its line, when the rows are read
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            filled.update(k for k, cell in enumerate(row) if cell.strip())
    return filled


def _other_file_column(cells: Cells) -> int | None:
    """Beside a column "file", one headed "name" is something else."""
    others = (k for k, cell in enumerate(cells) if role_of(cell) == "file")
    return next((k for k in others if squeezed(cells[k]) != "name"), None)
