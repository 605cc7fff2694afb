"""Reading the numbers of a text file, a block of lines at a time."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from warnings import catch_warnings

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.channel import check_size
from labapp.storage.readers.layout import (
    BLANKS,
    Cells,
    Layout,
    is_comment,
    is_number,
    split,
    to_number,
)
from labapp.storage.readers.timing import Floats

BLOCK = 20_000  # lines
MAX_ASIDES = 200_000
Aside = tuple[int, int, Cells]  # a line among the data that is not: rows before it, number, cells


def read_rows(path: Path, lines: Iterable[str], layout: Layout) -> tuple[Floats, list[Aside]]:
    """`lines` begin with the first of the data. Returns (rows, columns), with NaN for blanks."""
    blocks: list[Floats] = []
    asides: list[Aside] = []
    lines, number, rows = iter(lines), layout.start + 1, 0
    while block := list(islice(lines, BLOCK)):
        values = _quickly(block, layout)
        if values is None:
            values = _carefully(path, block, layout, number, rows, asides)
        blocks.append(values)
        number, rows = number + len(block), rows + len(values)
        check_size(path, rows * len(layout.columns))
        if len(asides) > MAX_ASIDES:
            raise LabError(f"{path}, line {asides[0][1]}: from here on it is not a table.")
    return np.concatenate(blocks), asides


def _quickly(block: list[str], layout: Layout) -> Floats | None:
    """NumPy's parser, for a block with nothing odd in it."""
    text, delimiter = "".join(block), None if layout.delimiter == " " else layout.delimiter
    if layout.decimal == "," and ("." in text or delimiter == ","):
        return None
    if layout.decimal == "," or (not layout.decimal and delimiter != ","):
        block = text.replace(",", ".").split("\n")
    if delimiter and text.count(delimiter) > block[0].count(delimiter) * len(block):
        return None  # a row has more cells than the first
    try:
        with catch_warnings(action="error"):
            values = np.loadtxt(
                block, delimiter=delimiter, usecols=layout.columns, comments=None, ndmin=2
            )
    except (ValueError, UserWarning):
        return None
    return values if np.isfinite(values).all() else None


def _carefully(
    path: Path, block: list[str], layout: Layout, first_line: int, before: int, asides: list[Aside]
) -> Floats:
    rows: list[list[float]] = []
    for number, line in enumerate(block, first_line):
        cells = split(line.rstrip("\n\0\x1a"), layout.delimiter)
        if not any(cells) or is_comment(line):
            continue
        wanted = [cells[k] if k < len(cells) else "" for k in layout.columns]
        blank_first = wanted[0].lower() in BLANKS and not any(cells[: layout.columns[0]])
        if not (layout.is_data(cells) or (blank_first and all(map(_is_cell, wanted)))):
            asides.append((before + len(rows), number, cells))
            continue
        if any(map(is_number, cells[layout.columns[-1] + 1 :][:1])) and not layout.keyed:
            raise LabError(f"{path}, line {number}: it has more numbers than the lines before it.")
        try:
            rows.append([to_number(cell, layout.decimal) for cell in wanted])
        except ValueError as error:
            raise LabError(
                f'{path}, line {number}: "{str(error)[:40]}" is not a number. Mend that line.'
            ) from None
    return np.reshape(rows, (-1, len(layout.columns)))


def _is_cell(cell: str) -> bool:
    return is_number(cell) or cell.lower() in BLANKS
