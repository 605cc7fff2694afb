"""Reading the numbers of a text file, a block of lines at a time."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from warnings import catch_warnings

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.cells import Cells, is_blank, is_comment, is_number, split, to_number
from labapp.storage.readers.channel import check_size
from labapp.storage.readers.layout import Layout
from labapp.storage.readers.marks import Marks
from labapp.storage.readers.timing import Floats

BLOCK = 20_000  # lines
MAX_ASIDES = 200_000
SCPI_OVERLOAD = 9.9e37  # what instruments send for a reading that is over their range
Aside = tuple[int, int, Cells]  # a line among the data that is not: rows before it, number, cells


def read_rows(
    path: Path, lines: Iterable[str], layout: Layout, marks: Marks
) -> tuple[Floats, list[Aside]]:
    """`lines` begin with the first of the data. Returns (rows, columns), with NaN for blanks and
    infinity for over-range."""
    blocks: list[Floats] = []
    asides: list[Aside] = []
    lines, number, rows = iter(lines), layout.start + 1, 0
    while block := list(islice(lines, BLOCK)):
        values = _quickly(block, layout, marks)
        if values is None:
            values = _carefully(path, enumerate(block, number), layout, marks, rows, asides)
        values[np.abs(values) >= SCPI_OVERLOAD] *= np.inf
        blocks.append(values)
        number, rows = number + len(block), rows + len(values)
        check_size(path, rows * len(layout.columns))
        if len(asides) > MAX_ASIDES:
            raise LabError(f"{path}, line {asides[0][1]}: from here on it is not a table.")
    return np.concatenate(blocks), asides


def not_a_number(path: Path, line: int, cell: str) -> LabError:
    return LabError(f'{path}, line {line}: "{cell[:40]}" is not a number. Mend that line.')


def _quickly(block: list[str], layout: Layout, marks: Marks) -> Floats | None:
    """NumPy's parser, for a block with nothing odd in it."""
    text, delimiter = "".join(block), None if layout.delimiter == " " else layout.delimiter
    if marks.decimal != "." and "." in text:
        return None
    if _cell_count(text, delimiter) > _cell_count(block[0], delimiter) * len(block):
        return None  # a row has more cells than the first
    if marks.decimal == "," and delimiter != ",":
        block = text.replace(",", ".").split("\n")
    try:
        with catch_warnings(action="error"):
            values = np.loadtxt(
                block,
                delimiter=delimiter,
                quotechar='"',
                usecols=layout.columns,
                comments=None,
                ndmin=2,
            )
    except (ValueError, UserWarning):
        return None
    if '"' in text and len(values) < len([line for line in block if line.strip()]):
        return None  # a stray quote has swallowed lines
    return values if np.isfinite(values).all() else None


def _cell_count(text: str, delimiter: str | None) -> int:
    """But for one a line, where there is a delimiter."""
    return text.count(delimiter) if delimiter else len(text.split())


def _carefully(
    path: Path,
    lines: Iterable[tuple[int, str]],
    layout: Layout,
    marks: Marks,
    rows_before: int,
    asides: list[Aside],
) -> Floats:
    rows: list[list[float]] = []
    for number, line in lines:
        cells = split(line.rstrip("\n\0\x1a"), layout.delimiter)
        if not any(cells) or is_comment(line):
            continue
        if not (layout.is_data(cells) or _begins_blank(cells, layout)):
            asides.append((rows_before + len(rows), number, cells))
            continue
        if any(map(is_number, cells[layout.columns[-1] + 1 :][:1])) and not layout.keyed:
            raise LabError(f"{path}, line {number}: it has more numbers than the lines before it.")
        try:
            rows.append([to_number(cell, marks) for cell in layout.data_in(cells)])
        except LabError as error:
            raise LabError(f"{path}, line {number}: {error}") from None
        except ValueError as error:
            raise not_a_number(path, number, str(error)) from None
    return np.reshape(rows, (-1, len(layout.columns)))


def _begins_blank(cells: Cells, layout: Layout) -> bool:
    """Whether it is a row of data but for its first cell."""
    data = layout.data_in(cells)
    if not is_blank(data[0]) or any(cells[: layout.columns[0]]):
        return False
    return all(is_number(cell) or is_blank(cell) for cell in data)
