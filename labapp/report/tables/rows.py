"""A campaign as a list: a row for each run's driven mode, or for each mode if it has none."""

import textwrap
from dataclasses import dataclass

from analysis import Mode
from labapp.pipeline.campaign import CampaignFit
from labapp.report.numbers import flag_words, mode_cells, verdict_word

HEADINGS = (
    "mbar",
    "mode",
    "frequency (Hz)",
    "decay rate (1/s)",
    "Q",
    "residual (σ)",
    "remarks",
    "file",
)
NOTE_SHOWN = 40  # characters. A sequence gives all its runs one note, which would fill the list
Key = tuple[str, int]  # of an eigenvalue: its file and its mode


@dataclass(frozen=True)
class Row:
    name: str
    mode: int | None
    pressure_pa: float | None
    cells: tuple[str, ...]
    keys: tuple[float | str, ...]  # what the cells sort by
    about: str  # what a filter searches: its name, remarks, advice and flags, and the whole note
    left_out: bool


def rows_of(campaign: CampaignFit, residuals: dict[Key, float], strays: set[Key]) -> list[Row]:
    """`residuals` are those of the decay rates from their model, in error bars."""
    rows = []
    for name, run in campaign.runs.items():
        rows += [
            _row(
                campaign, name, mode, residuals.get((name, mode.mode)), (name, mode.mode) in strays
            )
            for mode in run.own_modes
        ] or [_row(campaign, name, None, None, False)]
    for name, problem in campaign.failed.items():
        ends = (f"FAILED: {problem}", name)
        cells, keys = ("",) * (len(HEADINGS) - 2), (0,) * (len(HEADINGS) - 2)
        rows.append(Row(name, None, None, (*cells, *ends), (*keys, *ends), " ".join(ends), True))
    return rows


def exclusion_words(campaign: CampaignFit, name: str) -> str:
    if name not in campaign.excluded:
        return ""
    return f"EXCLUDED: {campaign.excluded[name] or 'no reason given'}"


def _row(
    campaign: CampaignFit, name: str, mode: Mode | None, residual: float | None, stray: bool
) -> Row:
    info = campaign.runs[name].info
    number, mbar = mode.mode if mode else info.driven_mode, (info.pressure_pa or 0) / 100
    remarks = [exclusion_words(campaign, name), "REFIT" if name in campaign.refits else ""]
    details = []
    if mode is None:
        remarks.append("background" if info.kind == "background" else "no mode found")
    else:
        remarks += ["FAR FROM THE MODEL" if stray else "", verdict_word(mode), *info.flags]
        details = [mode.advice or "", flag_words(mode), "" if mode.reliable else "unreliable"]
    note = textwrap.shorten(info.note[: 2 * NOTE_SHOWN], NOTE_SHOWN, placeholder="…")
    remark = "; ".join(filter(None, [*remarks, note]))
    cells = (
        f"{mbar:.4g}" if mbar else "",
        str(number or ""),
        *(mode_cells(mode, "")[1:4] if mode else ("", "", "")),
        "" if residual is None else f"{residual:+z.1f}",
    )
    values = (mode.frequency_hz, mode.decay_rate, mode.q) if mode else (0, 0, 0)
    return Row(
        name=name,
        mode=number,
        pressure_pa=info.pressure_pa,
        cells=(*cells, remark, name),
        keys=(mbar, number or 0, *values, residual or 0, remark, name),
        about="; ".join(filter(None, [name, *remarks, *details, info.note])),
        left_out=name in campaign.excluded,
    )
