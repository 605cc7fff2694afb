"""What LabVIEW's .lvm adds to a text file: an interval for each channel, and segments."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from labapp.errors import LabError
from labapp.storage.readers.cells import Cells, to_number
from labapp.storage.readers.channel import Channel, Rate
from labapp.storage.readers.labels import plain
from labapp.storage.readers.layout import Layout
from labapp.storage.readers.marks import NUMBER, Marks
from labapp.storage.readers.rows import Aside
from labapp.storage.readers.stated_rate import rate_from

MARK = "LabVIEW Measurement"


def completed(
    path: Path,
    found: dict[int, Channel],
    header: list[Cells],
    asides: list[Aside],
    layout: Layout,
    rows: int,
) -> list[Channel]:
    """The channels, given by their places in the layout, with their rates and units."""
    channels = []
    for place, channel in found.items():
        column = layout.columns[place]
        unit = channel.unit or plain(_entry(header, "Y_Unit_Label", column))
        channels.append(replace(channel, rate=_rate_of(path, header, column), unit=unit))
    if channels and not channels[0].axis and channels[0].rate:
        among = [aside for aside in asides if aside[0] < rows]  # the rest are a footer
        _check_segments(path, header, among, layout.columns[0], channels[0].rate)
    return channels


def _rate_of(path: Path, header: list[Cells], column: int) -> Rate | None:
    if (dimension := _entry(header, "X_Dimension", column)) not in ("", "Time"):
        raise LabError(f"{path} is a function of {dimension[:40]}, not of time.")
    interval = _entry(header, "Delta_X", column).replace(",", ".")
    if not NUMBER.fullmatch(interval) or not interval.isascii() or "d" in interval.lower():
        return None
    rate = rate_from(interval, 1.0, interval=True)
    if rate and rate.tolerance > 1e-4:
        doubt = (
            f"LabVIEW rounded the interval to {interval} s, so the rate of {rate.hz:.6g} Hz may be "
            f"{rate.tolerance:.2%} off. If you know it, set --rate."
        )
        return replace(rate, doubt=doubt)
    return rate


def _check_segments(
    path: Path, header: list[Cells], asides: list[Aside], column: int, rate: Rate
) -> None:
    """Each segment must begin where the one before it ends, by its offset or by its clock."""
    segments: dict[int, list[Cells]] = {}
    for rows_before, _, cells in asides:
        segments.setdefault(rows_before, []).append(cells)
    for rows_before, segment in segments.items():
        due_s = rows_before / rate.hz
        later = [
            _value(segment, key, column) - _value(header, key, column) for key in ("X0", "Time")
        ]
        allowed_s = 0.6 / rate.hz + rate.tolerance * due_s
        if not any(abs(seconds % 86400 - due_s) <= allowed_s for seconds in later):
            raise LabError(
                f"{path}: time has a gap after sample {rows_before}, where a segment begins that "
                "does not follow on from the last. Save each segment as a file of its own."
            )


def _entry(header: list[Cells], key: str, column: int) -> str:
    rows = [row for row in header if row[0] == key and len(row) > 1]
    cells = rows[-1] if rows else [""]
    # With a time column for each channel, an entry stands above the times.
    return next((cells[k] for k in (column, column - 1, 1) if 0 < k < len(cells) and cells[k]), "")


def _value(header: list[Cells], key: str, column: int) -> float:
    with suppress(ValueError):
        return to_number(_entry(header, key, column).replace(",", "."), Marks("."))
    return math.nan
