"""A campaign's eigenvalues as a tidy CSV: one row for each mode of each run."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from analysis import Mode
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.single import RunFit
from labapp.storage.files import write_whole

HEADER = (
    "file,time_utc,pressure_pa,mode,driven,frequency_hz,frequency_sd_hz,decay_rate_per_s,"
    "decay_rate_sd_per_s,q,amplitude,amplitude_unit,split_hz,glide_hz,efficiency,reliable,flags,"
    "simulated,excluded,note,decay_from,decay_rate_bound_per_s,drift_hz_per_s,drift_sd_hz_per_s,"
    "nonlinear_damping,nonlinear_damping_sd,left_out_s"
)


def write_csv(campaign: CampaignFit, path: Path) -> Path:
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(HEADER.split(","))
    for name, result in campaign.runs.items():
        excluded = name in campaign.excluded
        writer.writerows(_row(name, result, mode, excluded) for mode in result.fit.modes)
    # With the byte-order mark, Excel reads a note's accents and Greek as they were typed.
    content = text.getvalue()
    write_whole(path, content.encode("ascii" if content.isascii() else "utf-8-sig", "replace"))
    return path


def _row(name: str, result: RunFit, mode: Mode, excluded: bool) -> Iterator[object]:
    info = result.info
    yield from (as_text(name), info.time_utc.isoformat(), info.pressure_pa, mode.mode)
    yield mode.mode == info.driven_mode
    yield from (mode.frequency_hz, mode.frequency_sd_hz, mode.decay_rate, mode.decay_rate_sd)
    yield from (mode.q, mode.amplitude, result.unit, mode.split_hz, mode.glide_hz, mode.efficiency)
    yield from (mode.reliable, as_text(" ".join(mode.flags + info.flags)), info.simulated)
    yield from (excluded, as_text(info.note))
    yield from (mode.decay_from, mode.decay_rate_bound, mode.drift_hz_per_s, mode.drift_sd_hz_per_s)
    yield from (mode.nonlinear_damping, mode.nonlinear_damping_sd)
    yield round(sum(stretch.stop_s - stretch.start_s for stretch in result.fit.left_out), 3)


def as_text(cell: str) -> str:
    """A spreadsheet would run text that begins like a formula. An apostrophe stops it."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
