"""The report's numbers as tidy CSV: every eigenvalue, their averages, and each figure's."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from analysis import Mode
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.options import FitOptions
from labapp.pipeline.run_fit import RunFit
from labapp.report.charts.drawing import Drawing, Series
from labapp.report.tables.refits import refit_words
from labapp.storage.files import write_whole

HEADER = (
    "file,time_utc,pressure_pa,mode,driven,frequency_hz,frequency_sd_hz,decay_rate_per_s,"
    "decay_rate_sd_per_s,q,amplitude,amplitude_unit,split_hz,glide_hz,efficiency,reliable,flags,"
    "simulated,excluded,note,decay_from,decay_rate_bound_per_s,drift_hz_per_s,drift_sd_hz_per_s,"
    "nonlinear_damping,nonlinear_damping_sd,left_out_s,gas,temperature_k,refit,misfit,verdict,"
    "advice,damping_ratio,lifetime_s,dry_friction,dry_friction_sd,quadratic_damping,"
    "quadratic_damping_sd"
)
FIGURE_HEADER = (
    "panel,x_label,y_label,series,kind,x,x_sd,y,y_sd,model,measured,file,mode,pressure_pa,flagged,"
    "simulated"
)


def write_csv(campaign: CampaignFit, path: Path) -> Path:
    """A row for each mode of each run."""
    rows = (
        _row(name, result, mode, name in campaign.excluded, campaign.refits.get(name))
        for name, result in campaign.runs.items()
        for mode in result.fit.modes
    )
    return _write(path, HEADER.split(","), rows)


def write_fit_csv(name: str, result: RunFit, path: Path) -> Path:
    """Write a row for each mode of one record's fit, with the columns of a campaign's table.

    The rows of any ring-downs come before those of their means, and more columns tell them apart.
    """
    rows = [
        [*_row(name, one, mode, bool(one.left_out_because)), number, one.start_s, None]
        for number, one in enumerate(result.ring_downs, 1)
        for mode in one.fit.modes
    ]
    for mode in result.fit.modes:
        more = ["mean", None, len(result.averaged(mode.mode))] if result.ring_downs else []
        rows.append([*_row(name, result, mode), *more])
    header = f"{HEADER},ring_down,start_s,averaged" if result.ring_downs else HEADER
    path.parent.mkdir(parents=True, exist_ok=True)
    return _write(path, header.split(","), rows)


def write_records(records: Sequence[Any], path: Path) -> Path:
    """A row for each of these dataclasses of numbers, and a column for each of their fields."""
    rows = (map(_number_or_blank, astuple(one)) for one in records)
    return _write(path, [field.name for field in fields(records[0])], rows)


def write_numbers(drawing: Drawing, path: Path, simulated: bool) -> Path:
    """A row for each point of each series, in the units of the figure's axes."""
    rows = (
        [k, _one_line(panel.x_label), _one_line(panel.y_label), *row, simulated]
        for k, panel in enumerate(drawing, 1)
        for series in panel.series
        for row in _series_rows(series)
    )
    return _write(path, FIGURE_HEADER.split(","), rows)


def _series_rows(series: Series) -> Iterator[list[object]]:
    columns = (series.x, series.x_sd, series.y, series.y_sd, series.model, series.measured)
    for k in range(len(series.x)):
        numbers = [None if one is None else _number_or_blank(float(one[k])) for one in columns]
        origin: list[object] = [None] * 4
        if series.points:
            point = series.points[k]
            origin = [as_text(point.file), point.mode.mode, point.pressure_pa, not point.trusted]
        yield [as_text(series.name), series.kind, *numbers, *origin]


def _one_line(label: str) -> str:
    return label.replace("\n", " ")


def _number_or_blank(value: float) -> float | None:
    return None if math.isnan(value) else value


def _write(path: Path, header: list[str], rows: Iterable[Iterable[object]]) -> Path:
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    # With the byte-order mark, Excel reads a note's accents and Greek as they were typed.
    content = text.getvalue()
    write_whole(path, content.encode("ascii" if content.isascii() else "utf-8-sig", "replace"))
    return path


def _row(
    name: str, result: RunFit, mode: Mode, excluded: bool = False, refit: FitOptions | None = None
) -> Iterator[object]:
    info = result.info
    yield from (as_text(name), info.time_utc.isoformat(), info.pressure_pa, mode.mode)
    yield mode.mode == info.driven_mode
    yield from map(_number_or_blank, (mode.frequency_hz, mode.frequency_sd_hz))
    yield from (mode.decay_rate, mode.decay_rate_sd, _number_or_blank(mode.q))
    yield from (mode.amplitude, result.unit, mode.split_hz, mode.glide_hz, mode.efficiency)
    yield from (mode.reliable, as_text(" ".join(mode.flags + info.flags)), info.simulated)
    yield from (excluded, as_text(info.note))
    yield from (mode.decay_from, mode.decay_rate_bound, mode.drift_hz_per_s, mode.drift_sd_hz_per_s)
    yield from (mode.nonlinear_damping, mode.nonlinear_damping_sd)
    yield round(sum(stretch.stop_s - stretch.start_s for stretch in result.fit.left_out), 3)
    yield from (info.gas, info.temperature_k)
    yield refit_words(refit) if refit else ""
    yield from (mode.misfit, mode.verdict, mode.advice)
    yield from (
        one if math.isfinite(one) else None for one in (mode.damping_ratio, mode.lifetime_s)
    )
    yield from (mode.dry_friction, mode.dry_friction_sd)
    yield from (mode.quadratic_damping, mode.quadratic_damping_sd)


def as_text(cell: str) -> str:
    """A spreadsheet would run text that begins like a formula. An apostrophe stops it."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
