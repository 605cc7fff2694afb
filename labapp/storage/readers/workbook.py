"""An Excel workbook's sheets as tab-separated text, so that every reader of tables reads them."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from labapp.errors import LabError
from labapp.storage.readers.channel import damage_reported
from labapp.storage.readers.marks import AMBIGUOUS

SUFFIXES = (".xlsx", ".xlsm")
MAX_UNPACKED_BYTES = 400_000_000
# From A1 to the last row and column in use. The library holds every cell between, even if empty.
MAX_CELLS = 10_000_000
FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(?=["'])""")
SHARED_TEXT = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d+)""")
OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def read_sheets(path: Path, max_bytes: int = MAX_UNPACKED_BYTES) -> dict[str, list[str]]:
    """The lines of each visible sheet, by its name. Line 1 is row 1."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum  # late: rare

    with path.open("rb") as file:
        if file.read(len(OLD_OR_LOCKED)) == OLD_OR_LOCKED:
            raise LabError(f"{path} has a password, or is an old .xls. Save it as plain .xlsx.")
    with damage_reported(path, "an Excel workbook"):
        book = CalamineWorkbook.from_filelike(_vetted_copy(path, max_bytes))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        return {
            name: _lines(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in names
        }


def _vetted_copy(path: Path, max_bytes: int) -> io.BytesIO:
    """The workbook, if it is within the limits. Errors such as #DIV/0! become text, since the
    library would give them as empty cells."""
    with zipfile.ZipFile(path) as archive:
        members = [one for one in archive.infolist() if one.filename.endswith((".xml", ".rels"))]
        _check_bytes(path, sum(member.file_size for member in members), max_bytes)
        parts = {member.filename: archive.read(member) for member in members}
    if (cells := sum(map(_cells_spanned, parts.values()))) > MAX_CELLS:
        raise LabError(
            f"{path} spans {cells:,} cells, past the limit of {MAX_CELLS:,}. Save it as CSV."
        )
    _check_bytes(path, _shared_text_bytes(parts), max_bytes)
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        for name in list(parts):
            archive.writestr(name, ERROR_CELL.sub(rb"\1str", parts.pop(name)))
    copy.seek(0)
    return copy


def _check_bytes(path: Path, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise LabError(
            f"{path} unpacks to {size / 1e6:.0f} MB, past the limit of {max_bytes / 1e6:g} MB. "
            "Save it as CSV."
        )


def _cells_spanned(xml: bytes) -> int:
    columns, last_row = set(), 0
    for cell in FILLED_CELL.finditer(xml):
        columns.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    return last_row * max(map(_column_number, columns), default=0)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _shared_text_bytes(parts: dict[str, bytes]) -> int:
    """A text is stored once, however many cells show it."""
    stored = b"".join(xml for name, xml in parts.items() if "sharedstrings" in name.lower())
    sizes = dict(enumerate(map(len, re.split(rb"<(?:\w+:)?si\b", stored)[1:])))
    uses = (use for xml in parts.values() for use in SHARED_TEXT.finditer(xml))
    return sum(sizes.get(int(use[1]), 0) for use in uses)


def _lines(rows: list[list[Any]]) -> list[str]:
    timed = {k for row in rows for k, value in enumerate(row) if isinstance(value, datetime)}
    return ["\t".join(_as_text(value, k in timed) for k, value in enumerate(row)) for row in rows]


def _as_text(value: object, among_times: bool) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if AMBIGUOUS.fullmatch(text) else text  # its point is surely decimal
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, date) and among_times:  # midnight comes as a day
        return f"{value.isoformat()}T00:00:00"
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = re.sub(r"\s*[\t\r\n\0]\s*", " ", str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
