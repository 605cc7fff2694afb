"""What scans and tables of pressures share: their lines, from text or from a workbook."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from labapp.errors import LabError
from labapp.storage.encoding import Encoding
from labapp.storage.files import check_readable, read_text_and_encoding
from labapp.storage.readers.cells import DELIMITERS
from labapp.storage.readers.kinds import check_not_foreign
from labapp.storage.readers.workbook import is_workbook, read_sheets

HEADER_LINES = 200  # the header must stand within these
WORKBOOK_SWELLING = 5  # a workbook's XML is about this many times as long as the same CSV


@dataclass(frozen=True)
class Table:
    lines: list[str]
    delimiters: str = DELIMITERS  # those that it may have
    encoding: Encoding | None = None  # None for a workbook


def read_table(path: Path, max_bytes: int, has_header: Callable[[Table], object]) -> Table:
    """Of a workbook's sheets, the one with the header; or else the first that is not empty."""
    check_readable(path, max_bytes)
    if not is_workbook(path):
        check_not_foreign(path)
        text, encoding = read_text_and_encoding(path, max_bytes)
        return Table(text.split("\n"), encoding=encoding)
    sheets = read_sheets(path, WORKBOOK_SWELLING * max_bytes)
    tables = {name: Table(lines, "\t") for name, lines in sheets.items() if lines}
    fitting = [name for name, table in tables.items() if has_header(table)]
    if len(fitting) > 1:
        raise LabError(
            f'{path} has such a table on both "{fitting[0]}" and "{fitting[1]}". Hide one sheet, '
            "or save the other as a file of its own."
        )
    if not tables:
        raise LabError(f"{path} is empty.")
    return tables[fitting[0] if fitting else next(iter(tables))]
