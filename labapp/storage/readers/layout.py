"""Where the numbers are in a text file, judged from its first lines."""

import csv
import math
import re
from dataclasses import dataclass

DELIMITERS = ("\t", ";", "|", ",", " ")
BLANKS = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---"}
COMMENTS = ("#", "%", "//")
CLOCK = re.compile(
    r"(?:[\d/.-]{8,10}[T ]+)?(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)\s?(?:Z|[-+]\d\d:?\d\d|[AP]M)?"
)
NUMBER = re.compile(r"[-+−]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+−]?\d+)?", re.ASCII)
NEARLY = re.compile(r"(?!\d+\.\d+\.\d+$)[-+]?\d[\d.,'\s]*(?:[eE][-+]?\d+)?\s?[^\W\d]{0,2}")
SPREADSHEET_ERROR = re.compile(r"\W*#(N/A|NV\b|[A-Z/0]+[!?])")
Cells = list[str]


@dataclass(frozen=True)
class Layout:
    delimiter: str  # a space stands for any run of them
    decimal: str  # ".", "," or, if the first lines do not show it, ""
    columns: tuple[int, ...]  # those that hold the data
    keyed: bool  # whether the cell before the first column is empty in the data, and holds headers
    start: int = 0  # the first line of data

    def is_data(self, cells: Cells) -> bool:
        first = self.columns[0]
        if len(cells) <= first or (self.keyed and cells[first - 1] and not any(cells[: first - 1])):
            return False
        return is_number(cells[first])


def split(line: str, delimiter: str) -> Cells:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    cells = line.split(delimiter)
    if '"' in line and len(line) < 100_000:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def to_number(cell: str, decimal: str) -> float:
    """NaN for a blank. Raises ValueError, also for a mark that would be a thousands separator."""
    if NUMBER.fullmatch(cell) and {".": ",", ",": ".", "": "\n"}[decimal] not in cell:
        return float(cell.lower().translate({ord(","): ".", ord("−"): "-", ord("d"): "e"}))
    if clock := CLOCK.fullmatch(cell):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if cell.lower() in BLANKS:
        return math.nan
    raise ValueError(cell)


def find_layout(lines: list[str]) -> Layout | None:
    """None if the lines hold no table of numbers."""
    last = [line for line in lines if re.search(r"\d", line) and not is_comment(line)][-40:]
    delimiter = max(DELIMITERS, key=lambda one: _fitness(last, one))
    if delimiter == "," and _commas_are_decimal(lines, last):
        delimiter = "\t"
    rows = [[] if is_comment(line) else split(line, delimiter) for line in lines]
    numeric = [row for row in rows if any(map(is_number, row))]
    # In a short file the header's numbers may outnumber the data's, but they have words beside
    # them.
    pure = [row for row in numeric[-200:] if all(is_number(c) or c.lower() in BLANKS for c in row)]
    tail = (pure if len(pure) >= min(3, len(numeric)) else numeric)[-40:]
    width = max(map(len, tail), default=0)
    sure = [k for k in range(width) if 2 * sum(is_number(_at(r, k)) for r in tail) > len(tail)]
    if not sure:
        return None
    keyed = sure[0] > 0 and not any(_at(row, sure[0] - 1) for row in tail)
    start = _first_row(rows, Layout(delimiter, "", tuple(sure), keyed))
    if start is None:
        return None
    layout = Layout(delimiter, "", tuple(sure), keyed)
    data = [row for row in rows[start:] if layout.is_data(row)]
    columns = [k for k in range(max(map(len, data))) if k in sure or _is_channel(data, k)]
    cells = [cell for row in data for k in columns if NUMBER.fullmatch(cell := _at(row, k))]
    dots, commas = (sum(mark in cell for cell in cells) for mark in ".,")
    decimal = "" if not dots + commas else "." if dots >= commas else ","
    return Layout(delimiter, decimal, tuple(columns), keyed and columns[0] == sure[0], start)


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENTS) and not SPREADSHEET_ERROR.match(line)


def _at(row: Cells, column: int) -> str:
    return row[column] if column < len(row) else ""


def _fitness(lines: list[str], delimiter: str) -> tuple[float, bool]:
    """The share of the characters that fall into numbers, and whether it parts anything at all."""
    rows = [split(line, delimiter) for line in lines]
    numbers = sum(len(re.findall(r"\d", cell)) for row in rows for cell in row if is_number(cell))
    digits = sum(len(re.findall(r"\d", line)) for line in lines)
    return round(numbers / max(digits, 1), 1), any(len(row) > 1 for row in rows)


def _commas_are_decimal(lines: list[str], last: list[str]) -> bool:
    """Whether lines such as 0,25 are one column, and not two of whole numbers."""
    pairs = [re.fullmatch(r"\s*([-+]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?\s*", line) for line in last]
    if sum(map(bool, pairs)) < 0.8 * len(last):
        return False
    headers = [line for line in lines if re.search(r"[^\W\deE]", line) and not is_comment(line)]
    odd = any(p and (p[1] == "-0" or re.match(r"0\d|.*[eE]", p[2] or "")) for p in pairs)
    few_wholes = len({pair[1] for pair in pairs if pair}) < len(last) / 4
    return odd or (few_wholes and bool(headers) and "," not in headers[-1])


def _first_row(rows: list[Cells], layout: Layout) -> int | None:
    """A few lines of numbers that are followed by words, and then by more, are only a preamble."""
    blocks: list[list[int]] = [[]]
    for number, row in enumerate(rows):
        if layout.is_data(row) and (blocks[-1] or len(row) > layout.columns[-1]):
            blocks[-1].append(number)
        elif (
            any(row) and blocks[-1] and not any(is_number(_at(row, k)) for k in layout.columns[1:])
        ):
            blocks.append([])
    enough = min(max(map(len, blocks)), 8)
    return next((block[0] for block in blocks if block and len(block) >= enough), None)


def _is_channel(rows: list[Cells], column: int) -> bool:
    """For a column that is not plainly numbers to the end: a channel, or a preamble's values?"""
    filled = [row for row in rows if _at(row, column).lower() not in BLANKS]
    # Those with units or thousands marks count too, so that they get an error and are not lost.
    numbers = sum(is_number(row[column]) or bool(NEARLY.fullmatch(row[column])) for row in filled)
    labelled = sum(
        bool(column and (key := row[column - 1]) and not is_number(key)) for row in filled
    )
    return numbers >= 3 and numbers > 0.8 * len(filled) and labelled < 0.5 * len(filled)
