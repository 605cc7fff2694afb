"""A table of file names and pressures, for importing. It may also give a mode, a time and a
note."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

from labapp.errors import LabError
from labapp.storage.dates import orders_of, parse_time
from labapp.storage.pressure_header import UNITS, Header, find_header, headless, role_of
from labapp.storage.readers.cells import is_comment
from labapp.storage.readers.labels import squeezed
from labapp.storage.readers.marks import AMBIGUOUS, Marks, judge_marks
from labapp.storage.tables import Table, read_table
from labapp.units import HIGHEST_MODE, PASCALS, parse_pressure

MAX_BYTES = 20_000_000
HIGHEST_PA = 1e7  # 100 bar, which no chamber holds: so 1.013 bar is not a thousand and thirteen
NUMBER_AND_UNIT = re.compile(r"(.*?\d[.,]?)\s*([^\W\d]*)")
Details = dict[str, Any]  # fields of a run's information
Row = dict[str, str]  # the cells that are not empty, by their column's role


class PressureTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        table = read_table(path, MAX_BYTES, find_header)
        header = find_header(table) or headless(table)
        if header.doubled:
            raise LabError(f"{path}, line {header.start}: {header.doubled}")
        rows = dict(_rows(path, table, header))
        marks = judge_marks(([_number_and_unit(row)[0]] for row in rows.values()), header.delimiter)
        orders = orders_of(map(_when, rows.values()))
        self._rows: list[tuple[tuple[str, ...], Details]] = []
        for number, row in rows.items():
            try:
                self._rows.append((_parts(row["file"]), _details(row, marks, orders)))
            except LabError as error:
                raise LabError(f"{path}, line {number}: {error}") from None
        self.warnings = [f"{path.name}: {doubt}" for doubt in _doubts(table, header, rows)]

    def details(self, file: Path) -> Details:
        """By the end of its path, or by its name without the suffix."""
        whole = _parts(str(file.absolute()))
        for parts in (whole, (*whole[:-1], *_parts(file.stem))):
            found = [(len(name), one) for name, one in self._rows if parts[-len(name) :] == name]
            best = [one for length, one in found if length == max(length for length, _ in found)]
            if any(one != best[0] for one in best):
                raise LabError(f"{self.path} lists {file.name} twice, and differently.")
            if best:
                return best[0]
        raise LabError(f"{self.path} has no line for {file.name}. Add one, or leave that file out.")

    def names(self, file: Path) -> bool:
        """Whether a line has this file's name in full, with its suffix."""
        return any(name[-1:] == _parts(file.name) for name, _ in self._rows)


def _parts(path: str) -> tuple[str, ...]:
    """macOS stores an accent apart from its letter."""
    return PureWindowsPath(unicodedata.normalize("NFC", path).casefold()).parts


def _rows(path: Path, table: Table, header: Header) -> Iterator[tuple[int, Row]]:
    """Each recording's line number and cells."""
    lines = (f"{line}\n" for line in table.lines[header.start :])
    reader, unit = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True), header.unit
    try:
        for cells in ([re.sub(r"\s*\n\s*", " ", cell).strip() for cell in one] for one in reader):
            row = {role: cell for role, cell in zip(header.roles, cells, strict=False) if cell}
            row.pop("", None)
            name = row.get("file", "")
            if not squeezed(name) and (below := squeezed(row.get("pressure", ""))) in UNITS:
                unit = UNITS[below]
            elif squeezed("".join(row.values())) and not _is_aside(name, cells[0]):
                _check_cells(row, cells[len(header.roles) :])
                if unit in PASCALS and UNITS.get(squeezed(row.get("unit", unit))) != unit:
                    raise LabError(f'its unit is "{row["unit"]}", but the heading says {unit}.')
                yield header.start + reader.line_num, {"unit": unit} | row
    except (LabError, csv.Error) as error:
        raise LabError(f"{path}, line {header.start + reader.line_num}: {error}") from None


def _is_aside(name: str, first_cell: str) -> bool:
    """A comment, or the header again."""
    commented = first_cell.startswith("#") and not re.fullmatch(r"#\d+", first_cell)
    return role_of(name) == "file" or (commented and is_comment(first_cell))


def _check_cells(row: Row, past_the_header: list[str]) -> None:
    if any(past_the_header):
        raise LabError("it has more cells than the header. Is a comma decimal?")
    if "file" not in row or "pressure" not in row:
        raise LabError('it needs a file and a pressure, under the header "file,pressure".')


def _details(row: Row, marks: Marks, orders: frozenset[str]) -> Details:
    details: Details = {"pressure_before_pa": _pascals(row, marks), "note": row.get("note", "")}
    if "mode" in row:
        details["driven_mode"] = _mode(row["mode"])
    if when := _when(row):
        details |= {"time_utc": parse_time(when, orders), "time_known": True}
    return details


def _number_and_unit(row: Row) -> tuple[str, str]:
    found = NUMBER_AND_UNIT.fullmatch(row["pressure"][:100])
    return (found[1], found[2] or row["unit"]) if found else (row["pressure"], "")


def _pascals(row: Row, marks: Marks) -> float:
    number, unit = _number_and_unit(row)
    if AMBIGUOUS.fullmatch(number) and "." in number:
        as_decimal = parse_pressure(f"{number} {unit}")
        if 1000 * as_decimal > HIGHEST_PA:
            return as_decimal
    try:
        number = f"{marks.value(number):.15g}"
    except ValueError:
        return parse_pressure(f"{number} {unit}".strip())  # which says what is wrong with it
    return parse_pressure(f"{number} {unit}")


def _mode(text: str) -> int:
    number = re.sub(r"[.,]0+$", "", text)
    if not (number.isdecimal() and 1 <= int(number[:9]) <= HIGHEST_MODE):
        raise LabError(f'"{text}" is not a mode\'s number.')
    return int(number)


def _when(row: Row) -> str:
    """The date and the time of day may have a column each."""
    return f"{row.get('date', '')} {row.get('time', '')}".strip()


def _doubts(table: Table, header: Header, rows: dict[int, Row]) -> Iterator[str]:
    if header.ignored:
        yield (
            f"Not understood, and left out: {', '.join(header.ignored)}. The columns that labapp "
            "reads are file, pressure, unit, mode, date, time and note."
        )
    dated = [when for when in map(_when, rows.values()) if when]
    if days := [when for when in dated if not re.search(r":|T\d|\d [\d.]+$|[AaPp][Mm]$", when)]:
        yield f'"{days[0]}" has no time of day, so midnight is taken. That blurs a fit of creep.'
    unsure = [row["note"] for row in rows.values() if not row.get("note", "").isascii()]
    if unsure and table.encoding and table.encoding.guessed:
        yield (
            f"Its encoding is not UTF-8, and was guessed as {table.encoding.name}. If the note "
            f'"{unsure[0][:40]}" looks wrong, save the table as UTF-8.'
        )
