"""Tables and plotted numbers as text that a spreadsheet takes: one number to a cell."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from labapp.errors import LabError
from labapp.report.tables.csv_files import as_text

MOST_ROWS = 2**20 - 1  # what a sheet holds beneath its headings
NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
WITH_ERROR = re.compile(rf"\(?({NUMBER}) ± ({NUMBER})(?:\)(e[-+]?\d+))?")
Columns = list[tuple[str, Any]]  # each heading with its numbers or texts


def table_text(headings: Sequence[str], rows: Iterable[Sequence[str]], decimal: str = ".") -> str:
    """With tabs. A column of values with errors becomes two."""
    columns: Columns = []
    for heading, *cells in zip(headings, *rows, strict=True):
        pairs = [WITH_ERROR.fullmatch(cell) for cell in cells]
        values = [_part(pair, 1) if pair else cell for pair, cell in zip(pairs, cells, strict=True)]
        columns.append((heading, [_number_or_text(value) for value in values]))
        if any(pairs):
            errors = [float(_part(pair, 2)) if pair else "" for pair in pairs]
            columns.append((f"± {heading}", errors))
    return columns_text(columns, "\t", decimal)


def columns_text(columns: Columns, separator: str, decimal: str = ".") -> str:
    """Side by side, whatever their lengths."""
    check_length(max((len(values) for _, values in columns), default=0))
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(_cell(heading, decimal) for heading, _ in columns)
    for cells in zip_longest(*(values for _, values in columns), fillvalue=""):
        writer.writerow(_cell(cell, decimal) for cell in cells)
    return text.getvalue()


def check_length(rows: int) -> None:
    if rows > MOST_ROWS:
        raise LabError(f"That is {rows:,} rows, and a spreadsheet holds {MOST_ROWS:,}. Zoom in.")


def _part(pair: re.Match[str], group: int) -> str:
    return pair[group] + (pair[3] or "")


def _number_or_text(cell: str) -> float | str:
    return float(cell) if re.fullmatch(NUMBER, cell) else cell


def _cell(value: float | str, decimal: str) -> str:
    if isinstance(value, str):
        return as_text(" ".join(value.split()))
    return f"{value:.12g}".replace(".", decimal) if math.isfinite(value) else ""
