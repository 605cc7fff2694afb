"""A table of file names and pressures, for importing. It may also give a mode, a time and a
note."""

import csv
import re
from datetime import UTC, datetime
from pathlib import Path, PureWindowsPath
from typing import Any

from labapp.errors import LabError
from labapp.storage.files import read_text
from labapp.storage.readers.labels import squeezed
from labapp.units import HIGHEST_MODE, PASCALS, parse_pressure

MAX_BYTES = 20_000_000
UNITS = {name.lower(): name for name in PASCALS}
Details = dict[str, Any]  # fields of a run's information


class PressureTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: list[tuple[tuple[str, ...], Details]] = []
        lines = read_text(path, MAX_BYTES).split("\n")
        start, delimiter, columns, unit = _find_header(lines)
        reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in ([cell.strip() for cell in row] for row in reader):
                typed = {key: cells[k] for key, k in columns.items() if k < len(cells) and cells[k]}
                name = typed.get("file", "")
                if not squeezed(name) and (below := squeezed(typed.get("pressure", ""))) in UNITS:
                    unit = UNITS[below]
                elif (
                    squeezed("".join(typed.values()))
                    and not name.startswith("#")
                    and not _is_file_heading(name)
                ):
                    if any(cells[columns["end"] :]):
                        raise LabError("it has more cells than the header. Is a comma decimal?")
                    self._rows.append(
                        (PureWindowsPath(name.casefold()).parts, _details(typed, unit))
                    )
        except (LabError, csv.Error) as error:
            raise LabError(f"{path}, line {start + reader.line_num}: {error}") from None

    def details(self, file: Path) -> Details:
        """By the end of its path, or by its name without the suffix."""
        whole = tuple(part.casefold() for part in file.absolute().parts)
        for parts in (whole, (*whole[:-1], file.stem.casefold())):
            found = [(len(name), one) for name, one in self._rows if parts[-len(name) :] == name]
            best = [one for length, one in found if length == max(length for length, _ in found)]
            if any(one != best[0] for one in best):
                raise LabError(f"{self.path} lists {file.name} twice, and differently.")
            if best:
                return best[0]
        raise LabError(f"{self.path} has no line for {file.name}. Add one, or leave that file out.")


def _is_file_heading(cell: str) -> bool:
    return squeezed(cell) in ("file", "files", "filename", "name", "path", "recording")


def _find_header(lines: list[str]) -> tuple[int, str, dict[str, int], str]:
    """Its line, the delimiter, the columns, and the pressures' unit if the header has it."""
    for number, line in enumerate(lines[:200]):
        for delimiter in "\t;|, ":
            cells = next(
                csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), []
            )
            columns, unit = {"end": len(cells)}, ""
            for k, word in enumerate(map(squeezed, cells)):
                if pressure := re.fullmatch(rf"(?:pressure|p)(?:in)?({'|'.join(UNITS)})?", word):
                    columns["pressure"], unit = k, UNITS.get(pressure[1], "")
                elif _is_file_heading(word) or word in ("mode", "time", "timeutc", "note"):
                    columns["file" if _is_file_heading(word) else word[:4]] = k
            if "file" in columns and "pressure" in columns:
                return number + 1, delimiter, columns, unit
    first = next((line for line in lines if line.strip() and line[0] != "#"), "")
    delimiter = next((one for one in "\t;|," if one in first), ",")
    return 0, delimiter, {"file": 0, "pressure": 1, "end": 2}, ""


def _details(typed: dict[str, str], unit: str) -> Details:
    if "file" not in typed or "pressure" not in typed:
        raise LabError('it needs a file and a pressure, under the header "file,pressure".')
    text = typed["pressure"]
    pascals = parse_pressure(text if re.search(r"[^\W\d]\s*$", text) else f"{text} {unit}")
    details: Details = {"pressure_before_pa": pascals, "note": typed.get("note", "")}
    if mode := re.sub(r"[.,]0+$", "", typed.get("mode", "")):
        if not (mode.isdecimal() and 1 <= int(mode[:9]) <= HIGHEST_MODE):
            raise LabError(f'"{mode}" is not a mode\'s number.')
        details["driven_mode"] = int(mode)
    if time := typed.get("time"):
        try:
            when = datetime.fromisoformat(time)
        except ValueError:
            raise LabError(f'Write the time "{time}" like 2026-03-31 14:05.') from None
        details |= {"time_utc": when.replace(tzinfo=when.tzinfo or UTC), "time_known": True}
    return details
