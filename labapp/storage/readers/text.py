"""Delimited text: oscilloscope exports, spreadsheets, and LabVIEW's .lvm."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from labapp.errors import LabError
from labapp.storage.files import open_text
from labapp.storage.readers import lvm
from labapp.storage.readers.arrangement import rearranged
from labapp.storage.readers.cells import CLOCK, Cells, split
from labapp.storage.readers.channel import Channel, NoRecording
from labapp.storage.readers.columns import Column, channels_in
from labapp.storage.readers.header import Header, header_of
from labapp.storage.readers.labels import VOLTS, are_one_recording
from labapp.storage.readers.layout import Layout, find_layout
from labapp.storage.readers.marks import Marks, judge_marks, shows_marks
from labapp.storage.readers.rows import read_rows
from labapp.storage.readers.spoilt import check_asides, check_commas, check_first_row
from labapp.storage.readers.timing import Floats
from labapp.storage.readers.workbook import read_sheets

HEAD_LINES = 1200  # the data must begin within these
LONGEST_LINE = 20_000
MAX_COLUMNS = 512
SCREEN_DIVISIONS = 20  # twice what an oscilloscope shows, which leaves room for an offset
Opener = Callable[[], TextIO]


def read(path: Path) -> list[Channel]:
    return _read(path, lambda: open_text(path))


def read_workbook(path: Path) -> list[Channel]:
    """Every sheet that holds a table of numbers."""
    sheets = {name: _read_sheet(path, name, text) for name, text in recorded_sheets(path).items()}
    if len(sheets) == 1:
        return sheets.popitem()[1]
    together = are_one_recording(sheets)
    return [
        replace(one, name=f"{name}/{one.name}", record=one.record + ("" if together else name))
        for name, channels in sheets.items()
        for one in channels
    ]


def recorded_sheets(path: Path) -> dict[str, str]:
    sheets = read_sheets(path).items()
    texts = {name: "\n".join(lines) for name, lines in sheets if find_layout(lines[:HEAD_LINES])}
    if not texts:
        raise NoRecording(f"{path} is no recording: no sheet holds a table of samples.")
    return texts


def check_is_recording(path: Path) -> None:
    """Raises NoRecording, from the first lines alone, if the text holds no table of numbers."""
    with open_text(path) as file:
        _layout(path, _head(path, file))


def _read_sheet(path: Path, name: str, text: str) -> list[Channel]:
    try:
        return _read(path, lambda: io.StringIO(text))
    except LabError as error:
        raise LabError(str(error).replace(", line ", f', sheet "{name}", row ', 1)) from None


def _read(path: Path, opened: Opener) -> list[Channel]:
    with opened() as file:
        head = _head(path, file)
        layout = _layout(path, head)
        marks = _marks(head, layout, opened)
        table, asides = read_rows(path, chain(head[layout.start :], file), layout, marks)
    header = header_of([line.rstrip("\n") for line in head], layout)
    check_commas(path, header.above, table, layout)
    check_first_row(path, header.above, layout)
    columns = _columns(table, header, layout, split(head[layout.start].rstrip(), layout.delimiter))
    is_lvm = head[0].startswith(lvm.MARK)
    found = channels_in(columns, simultaneous=is_lvm or header.has_settings_beside)
    if is_lvm:
        channels = lvm.completed(path, found, header.above, asides, layout, len(table))
    else:
        channels = [_completed(one, header) for one in found.values()]
        channels = rearranged(path, channels, header.statements)
        joins = check_asides(path, asides, header.above, layout, len(table))
        channels = [
            one if one.is_timed else replace(one, doubts=one.doubts + joins) for one in channels
        ]
    return [_in_volts(one, header) for one in channels]


def _head(path: Path, file: TextIO) -> list[str]:
    head = list(islice(iter(lambda: file.readline(LONGEST_LINE), ""), HEAD_LINES))
    if any("\0" in line.rstrip("\0") for line in head):
        raise LabError(f"{path} is not a text file, or it is damaged.")
    if any(len(line) == LONGEST_LINE for line in head):
        raise LabError(
            f"{path} has a line of over {LONGEST_LINE:,} characters. Save a sample to a row."
        )
    return head


def _layout(path: Path, head: list[str]) -> Layout:
    layout = find_layout([line.rstrip("\n") for line in head])
    if layout is None and len(head) < HEAD_LINES:
        raise NoRecording(f"{path} is no recording: it holds no table of samples.")
    if layout is None:
        raise LabError(f"{path} holds no table of numbers in its first {HEAD_LINES} lines.")
    if len(layout.columns) > MAX_COLUMNS:
        raise LabError(f"{path} has over {MAX_COLUMNS} columns. Save a sample to a row.")
    return layout


def _marks(head: list[str], layout: Layout, opened: Opener) -> Marks:
    """If the first lines do not show the decimal mark, the rest are searched for one that does."""
    rows = list(_data_rows(iter(head[layout.start :]), layout))
    if not any(map(shows_marks, rows)):
        mark = re.compile(r'[."]' if layout.delimiter == "," else r"[.,]")
        with opened() as file:
            rest = _data_rows(filter(mark.search, islice(file, len(head), None)), layout)
            rows += islice(rest, 1)
            rows += islice(filter(shows_marks, rest), 1)
    return judge_marks(rows, layout.delimiter)


def _data_rows(lines: Iterator[str], layout: Layout) -> Iterator[Cells]:
    rows = (split(line.rstrip("\n"), layout.delimiter) for line in lines)
    return (layout.data_in(row) for row in rows if layout.is_data(row))


def _columns(table: Floats, header: Header, layout: Layout, first_row: Cells) -> list[Column]:
    return [
        Column(
            values,
            heading.name,
            heading.unit,
            is_clock=bool(CLOCK.fullmatch(cell)),
            leads=column - 1 not in layout.columns,
        )
        for values, heading, cell, column in zip(
            table.T, header.headings, layout.data_in(first_row), layout.columns, strict=True
        )
    ]


def _completed(channel: Channel, header: Header) -> Channel:
    """With what the header states for all the columns."""
    axis = channel.axis and header.with_unit(channel.axis)
    unit = channel.unit or header.statements.value_unit
    return replace(channel, rate=header.rate, axis=axis, unit=unit, tuning=header.tuning)


def _in_volts(channel: Channel, header: Header) -> Channel:
    unit, division = channel.unit, header.statements.volts_a_division
    if division and not unit:  # the unit is the largest in which the trace fits on the screen
        peak = np.abs(channel.values[np.isfinite(channel.values)]).max(initial=0)
        fitting = (u for u in ("v", "mv", "uv") if peak * VOLTS[u] <= SCREEN_DIVISIONS * division)
        unit = next(fitting, "")
    if unit in VOLTS:
        channel = replace(channel, values=channel.values * VOLTS[unit], unit="v")
    return replace(channel, from_cells=True)
