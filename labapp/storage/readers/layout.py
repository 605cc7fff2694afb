"""Where the numbers are in a text file, judged from its first lines."""

import re
from dataclasses import dataclass, replace
from itertools import islice

from labapp.storage.readers.cells import (
    DELIMITERS,
    Cells,
    cell_at,
    is_blank,
    is_comment,
    is_number,
    split,
)
from labapp.storage.readers.marks import GROUPED

JUDGED_ROWS = 40  # the last of the first lines, which are past any header
MOST = 0.8  # of the rows: what is left is room for a header's lines and for spoilt cells
FEWEST_NUMBERS = 3  # that make a column
LONGEST_PREAMBLE = 8  # rows of numbers in a header; this many in a row are the data
NEARLY = re.compile(r"(?!\d+\.\d+\.\d+$)[-+]?\d[\d.,'\s]*(?:[eE][-+]?\d+)?\s?[^\W\d]{0,2}")
SPLIT_AT_COMMA = re.compile(r"\s*([-+]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?\s*")


@dataclass(frozen=True)
class Layout:
    delimiter: str  # a space stands for any run of them
    columns: tuple[int, ...]  # those that hold the data
    keyed: bool  # whether the cell before the first column is empty in the data, and holds headers
    start: int = 0  # the first line of data

    def is_data(self, cells: Cells) -> bool:
        first = self.columns[0]
        if len(cells) <= first or (self.keyed and cells[first - 1] and not any(cells[: first - 1])):
            return False
        return is_number(cells[first])

    def data_in(self, cells: Cells) -> Cells:
        return [cell_at(cells, column) for column in self.columns]


def find_layout(lines: list[str]) -> Layout | None:
    """None if the lines hold no table of numbers."""
    delimiter = _delimiter(lines)
    rows = [[] if is_comment(line) else split(line, delimiter) for line in lines]
    layout = _plain_columns(_typical_rows(rows), delimiter)
    start = _first_row(rows, layout) if layout else None
    if layout is None or start is None:
        return None
    data = [row for row in rows[start:] if layout.is_data(row)]
    if _are_settings(data, layout):
        return None
    every = range(max(map(len, data)))
    columns = tuple(k for k in every if k in layout.columns or _is_channel(data, k))
    keyed = layout.keyed and columns[0] == layout.columns[0]
    return replace(layout, columns=columns, keyed=keyed, start=start)


def _delimiter(lines: list[str]) -> str:
    last = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    last = last[-JUDGED_ROWS:]
    best = max(DELIMITERS, key=lambda one: _fitness(last, one))
    if best == " " and not any(" " in line.strip() for line in last):
        best = "\t"  # a no-break space marks thousands, and parts nothing
    if best == "," and (_commas_are_decimal(lines, last) or _commas_mark_thousands(lines, last)):
        return "\t"
    return best


def _fitness(lines: list[str], delimiter: str) -> tuple[float, bool]:
    """The share of the digits that fall into numbers, and whether it parts anything at all."""
    rows = [split(line, delimiter) for line in lines]
    numbers = sum(len(re.findall(r"\d", cell)) for row in rows for cell in row if is_number(cell))
    digits = sum(len(re.findall(r"\d", line)) for line in lines)
    return round(numbers / max(digits, 1), 1), any(len(row) > 1 for row in rows)


def _commas_are_decimal(lines: list[str], last: list[str]) -> bool:
    """Whether lines such as 0,25 are one column, and not two of whole numbers."""
    pairs = [pair for pair in map(SPLIT_AT_COMMA.fullmatch, last) if pair]
    if len(pairs) < MOST * len(last):
        return False
    if any(pair[1] == "-0" or re.match(r"0\d|.*[eE]", pair[2] or "") for pair in pairs):
        return True  # no whole number is written so
    few_wholes = len({pair[1] for pair in pairs}) < len(last) / 4
    return few_wholes and _has_one_name(lines)


def _commas_mark_thousands(lines: list[str], last: list[str]) -> bool:
    """Whether lines such as 1,234.5 and 1.234,5 are one column: they are if others have no comma,
    or if one name stands above them."""
    cells = [line.strip() for line in lines if re.fullmatch(r"\s*[-+]?[\d.,'\xa0\u202f]+\s*", line)]
    grouped = any(map(GROUPED.fullmatch, cells))
    if len(cells) < MOST * len(last) or not (grouped and all(map(is_number, cells))):
        return False
    return sum("," not in cell for cell in cells) >= FEWEST_NUMBERS or _has_one_name(lines)


def _has_one_name(lines: list[str]) -> bool:
    headers = [line for line in lines if re.search(r"[^\W\deE]", line) and not is_comment(line)]
    return bool(headers) and "," not in headers[-1]


def _typical_rows(rows: list[Cells]) -> list[Cells]:
    """In a short file the header's numbers may outnumber the data's, but they have words beside
    them."""
    latest_first = (row for row in reversed(rows) if any(map(is_number, row)))
    numeric = list(islice(latest_first, 5 * JUDGED_ROWS))[::-1]
    pure = [row for row in numeric if all(is_number(cell) or is_blank(cell) for cell in row)]
    return (pure if len(pure) >= min(FEWEST_NUMBERS, len(numeric)) else numeric)[-JUDGED_ROWS:]


def _plain_columns(typical: list[Cells], delimiter: str) -> Layout | None:
    """With the columns that have a number in over half of these rows."""
    columns = tuple(
        k
        for k in range(max(map(len, typical), default=0))
        if 2 * sum(is_number(cell_at(row, k)) for row in typical) > len(typical)
    )
    if not columns:
        return None
    keyed = columns[0] > 0 and not any(cell_at(row, columns[0] - 1) for row in typical)
    return Layout(delimiter, columns, keyed)


def _first_row(rows: list[Cells], layout: Layout) -> int | None:
    """A few lines of numbers that are followed by words, and then by more, are only a preamble."""
    blocks: list[list[int]] = [[]]
    for number, row in enumerate(rows):
        if layout.is_data(row) and (blocks[-1] or len(row) > layout.columns[-1]):
            blocks[-1].append(number)
        elif any(row) and blocks[-1] and not any(map(is_number, layout.data_in(row)[1:])):
            blocks.append([])
    enough = min(max(map(len, blocks)), LONGEST_PREAMBLE)
    return next((block[0] for block in blocks if block and len(block) >= enough), None)


def _are_settings(data: list[Cells], layout: Layout) -> bool:
    """Samples are not each introduced by words of their own."""
    keys = {re.sub(r"[\W\d]", "", "".join(row[: layout.columns[0]])) for row in data}
    return len(data) < 2 or 2 * len(keys - {""}) > len(data)


def _is_channel(rows: list[Cells], column: int) -> bool:
    """For a column that is not plainly numbers to the end: a channel, or a preamble's values?"""
    filled = [row for row in rows if not is_blank(cell_at(row, column))]
    # Those with units count too, so that they get an error and are not lost.
    numbers = sum(is_number(row[column]) or bool(NEARLY.fullmatch(row[column])) for row in filled)
    keys = [row[column - 1] for row in filled] if column else []
    labelled = sum(bool(key) and not is_number(key) for key in keys)
    return numbers >= FEWEST_NUMBERS and numbers > MOST * len(filled) and 2 * labelled < len(filled)
