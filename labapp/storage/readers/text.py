"""Delimited text: oscilloscope exports, spreadsheets' CSV, and LabVIEW's .lvm."""

import re
from dataclasses import replace
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from labapp.errors import LabError
from labapp.storage.files import open_text
from labapp.storage.readers import lvm
from labapp.storage.readers.channel import Axis, Channel, Rate
from labapp.storage.readers.headings import header_rows, headings
from labapp.storage.readers.labels import INDEX, SECONDS, TIME, VOLTS, squeezed, stated_rate
from labapp.storage.readers.layout import CLOCK, Cells, Layout, find_layout, is_number, split
from labapp.storage.readers.rows import Aside, read_rows
from labapp.storage.readers.timing import Floats, is_ramp

HEAD_LINES = 1200  # the data must begin within these
LONGEST_LINE = 20_000
MAX_COLUMNS = 512


def read(path: Path) -> list[Channel]:
    with open_text(path) as file:
        head = list(islice(iter(lambda: file.readline(LONGEST_LINE), ""), HEAD_LINES))
        if any("\0" in line.rstrip("\0") for line in head):
            raise LabError(f"{path} is not a text file, or it is damaged.")
        if any(len(line) == LONGEST_LINE for line in head):
            raise LabError(
                f"{path} has a line of over {LONGEST_LINE:,} characters. Save a sample to a row."
            )
        layout = find_layout([line.rstrip("\n") for line in head])
        if layout is None:
            raise LabError(f"{path} holds no table of numbers in its first {HEAD_LINES} lines.")
        if len(layout.columns) > MAX_COLUMNS:
            raise LabError(f"{path} has over {MAX_COLUMNS} columns. Save a sample to a row.")
        table, asides = read_rows(path, chain(head[layout.start :], file), layout)

    above = header_rows(head, layout)
    first_rows = [split(line.rstrip("\n"), layout.delimiter) for line in head[layout.start :][:60]]
    beside = [["" if k in layout.columns else c for k, c in enumerate(row)] for row in first_rows]
    names = headings(above, beside, layout)
    _check_commas(path, above, table, layout)
    _check_first_row(path, above, layout)
    is_lvm, stated = head[0].startswith(lvm.MARK), _stated_rate(above, beside)
    channels: list[Channel] = []
    axis = None
    for place, (column, (name, unit)) in enumerate(zip(layout.columns, names, strict=True)):
        values = table[:, place]
        starts_block = place == 0 or layout.columns[place - 1] < column - 1 or not channels
        if CLOCK.fullmatch("".join(first_rows[0][column : column + 1])):
            unit = "s"
        if place < len(names) - 1 or channels:
            last = place == len(names) - 1
            found = _as_axis(values, name, unit, axis is None if last else starts_block)
            if found:  # a time column is worth more than an index beside it
                axis = (
                    axis if axis and axis.is_time and not found.is_time and not channels else found
                )
                continue
        if not np.isnan(values).all():
            rate = lvm.rate_of(path, above, column) if is_lvm else stated
            channels.append(Channel(name, values * VOLTS.get(unit, 1.0), rate, axis, True))

    asides = [aside for aside in asides if aside[0] < max(len(table), 1)]  # the rest are a footer
    if not is_lvm:
        _check_asides(path, asides, above, layout)
    elif channels and not axis and channels[0].rate:
        lvm.check_segments(path, above, asides, layout.columns[0], channels[0].rate)
    # Columns of times that stand to the right of their channels.
    return [replace(one, axis=one.axis or axis) for one in channels]


def _as_axis(values: Floats, name: str, unit: str, starts_block: bool) -> Axis | None:
    word = squeezed(name)
    if unit in SECONDS or (
        TIME.fullmatch(word) and not unit and (word != "t" or is_ramp(values) or starts_block)
    ):
        return Axis(values, SECONDS.get(unit, 1.0 if word == "xvalue" else None), is_time=True)
    counts = unit == "sequence" or (word and INDEX.fullmatch(word))
    if (counts or (starts_block and unit not in VOLTS)) and is_ramp(values):
        return Axis(values)
    return None


def _stated_rate(above: list[Cells], beside: list[Cells]) -> Rate | None:
    lines = ["\t".join(row) for row in above + beside]
    # "5,000 Hz" in a file of commas has been cut in two.
    lines = [re.sub(r"(?<=\d)\t(?=\d{3} ?[^\W\d])", " ", line) for line in lines]
    # Rigol writes the value under its name, and not after it.
    for names, values in pairwise(above):
        lines += [
            f"{name}\t{value}"
            for name, value in zip(names, values, strict=False)
            if not re.search(r"\d", name)
        ]
    return stated_rate("\n".join(lines))


def _check_commas(path: Path, above: list[Cells], table: Floats, layout: Layout) -> None:
    named = len([cell for cell in above[-1] if cell]) if above else 0
    whole = layout.delimiter == "," and not layout.decimal
    if whole and 1 < named < table.shape[1] - 1 + (named == 2):
        raise LabError(
            f"{path} has {named} names over {table.shape[1]} columns of whole numbers. With "
            "decimal commas, separate the columns by semicolons."
        )


def _check_first_row(path: Path, above: list[Cells], layout: Layout) -> None:
    """Numbers between the names and the data are a row whose first cell is spoilt."""
    first, *others = layout.columns
    if len(above) < 2 or not others or layout.keyed or min(map(len, above[-2:])) <= others[-1]:
        return
    names, row = ([cells[k] for k in others] for cells in above[-2:])
    numeric = all(map(is_number, row)) and not all(map(str.isdecimal, row))
    named = all(names) and not any(map(is_number, names))
    if numeric and named and not stated_rate("\t".join(above[-1])):
        cell = above[-1][first][:40]
        raise LabError(f'{path}, line {layout.start}: "{cell}" is not a number. Mend that line.')


def _check_asides(path: Path, asides: list[Aside], above: list[Cells], layout: Layout) -> None:
    for _, number, cells in asides:
        if cells not in above:  # a header may be repeated
            shown = layout.delimiter.join(cells)[:60]
            raise LabError(
                f'{path}, line {number}: "{shown}" is not a row of numbers. Mend that line.'
            )
