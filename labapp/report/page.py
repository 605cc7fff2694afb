"""The report as one HTML page that needs no other file, no network and no script."""

import base64
from collections import Counter
from dataclasses import fields
from datetime import UTC, datetime
from html import escape

from analysis import FLAG_MEANINGS
from calibration import Calibration
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.stored import algorithm_version
from labapp.report.markup import bullets, models_html, table_html, tag
from labapp.report.numbers import flag_words
from labapp.report.overview import Overview
from labapp.report.summary import Table
from labapp.units import format_pressure
from labapp.version import __version__

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 66em; margin: 2em auto; padding: 0 1em;
       color: #111; background: #fff; }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.8em; }
div { overflow-x: auto; }
table { border-collapse: collapse; font-size: 14px; }
th, td { text-align: left; vertical-align: top; border-bottom: 1px solid #e3e3e3; padding: 3px 14px
3px 0; } td { white-space: pre-wrap; overflow-wrap: break-word; max-width: 46em; }
figure { margin: 2em 0; break-inside: avoid; } img { max-width: 100%; max-height: 42em; }
figcaption { color: #444; } strong { display: block; margin-bottom: 1em;
       background: #E69F00; padding: .3em .8em; }
"""
METHOD = [
    "Each record is taken from the end of the drive's transient, corrected for the lag between its "
    "channels, and turned into displacement by the detector's calibration, if it has one.",
    "The modes are numbered along the stiff-string series. The record is compressed to one complex "
    "amplitude per mode, channel and segment. Segments spoilt by a spike, a knock or lost samples "
    "are left out. The decay rate is fitted to the norm over the channels, and is that at small "
    "amplitude. The frequency is fitted to the phase, with the pitch's glide and drift.",
    "Of a driven run, only the driven mode enters the figures and the models. Error bars are one "
    "standard deviation. Hollow points are flagged, and are left out of the models.",
    "Frequencies follow ω² = (Tk² + EIk⁴)/ρA. Air acts by Lin's model, λ²(1 + Γρa/ρ) = −ω², with "
    "Stokes's function Γ. The other losses add γ₀ + (ω/2)(η₀ + η_b·Bn²/(1 + Bn²)) to the decay "
    "rate: support loss, friction and bending loss.",
]
Picture = tuple[str, str, bytes]  # the file's name, the caption, and a PNG


def page(overview: Overview, detector: Calibration | None, pictures: list[Picture]) -> str:
    campaign, models = overview.campaign, overview.models
    title = f"Ring-down campaign {campaign.folder.resolve().name}"
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{tag('title', title)}<style>{STYLE}</style></head><body>",
        tag("h1", title),
        tag("strong", "SIMULATED: these runs come from the simulated rig") * campaign.simulated,
        table_html(_summary(overview)),
        bullets(overview.warnings),
        tag("h2", "Fitted parameters"),
        models_html(models) if models else tag("p", overview.why_no_models),
        tag("h2", "Figures"),
        *(_figure(*picture) for picture in pictures),
        tag("h2", "Flagged, excluded and failed runs"),
        _doubtful(campaign),
        tag("h2", "Method"),
        *(tag("p", paragraph) for paragraph in METHOD),
        tag("h2", "Settings"),
        table_html(_settings(overview)),
        tag("h2", "Calibration"),
        _calibration(campaign, detector),
        *_notes_and_sources(campaign),
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _summary(overview: Overview) -> Table:
    campaign, points = overview.campaign, overview.points
    excluded = len(campaign.excluded.keys() & campaign.runs.keys())
    counts = (
        f"{len(campaign.runs)} fitted, {excluded} of them excluded; {len(campaign.failed)} failed"
    )
    rows = [["Runs", counts]]
    if points:
        levels, numbers = (
            sorted({p.level_pa for p in points}),
            sorted({p.mode.mode for p in points}),
        )
        lowest, highest = format_pressure(levels[0]), format_pressure(levels[-1])
        ends = f"{len(levels)} steps from {lowest} to {highest}"
        rows.append(["Pressures", ends if len(levels) > 1 else lowest])
        rows.append(["Modes", ", ".join(map(str, numbers))])
    if times := [run.info.time_utc for run in campaign.runs.values() if run.info.time_known]:
        rows.append(["Measured", f"{_utc(min(times))} to {_utc(max(times))}"])
    made = f"{_utc(datetime.now(UTC))} by labapp {__version__}, algorithm {algorithm_version()}"
    return Table("", [], [*rows, ["Reported", made]])


def _settings(overview: Overview) -> Table:
    campaign = overview.campaign
    infos = [run.info for run in campaign.runs.values()]
    wires = [overview.models.wire] if overview.models else [info.wire for info in infos]
    listed = {
        "Wire": [
            f"{w.length_m:.5g} m long, {w.diameter_m * 1e6:.4g} µm across, "
            f"{w.density_kg_m3:g} kg/m³, E = {w.youngs_modulus_pa / 1e9:.4g} GPa"
            for w in wires
        ],
        "Sample rate": [f"{info.rate_hz:.9g} Hz" for info in infos],
        "Fitted stretch": [
            f"{run.start_s:.3g} s to {run.stop_s:.4g} s"
            for run in campaign.runs.values()
            if run.info.kind != "background"
        ],
        "Steady lines": [f"multiples of {i.hum_hz:g} Hz" for i in infos if i.hum_hz],
        "DAQ": [info.daq for info in infos],
        "Gauge": [info.gauge for info in infos],
        "Controller": [info.controller for info in infos],
        "Recorded by": [info.software for info in infos],
    }
    rows = []
    for name, values in listed.items():
        if different := [value for value in dict.fromkeys(values) if value]:
            more = f"; and {len(different) - 5} more" * (len(different) > 5)
            rows.append([name, "; ".join(different[:5]) + more])
    chosen = ((f.name, getattr(campaign.options, f.name)) for f in fields(campaign.options))
    typed = [
        f"{name} = {value}" for name, value in chosen if value is not None and name != "calibration"
    ]
    return Table("", [], [*rows, ["Fit options", "; ".join(typed) or "the defaults"]])


def _calibration(campaign: CampaignFit, detector: Calibration | None) -> str:
    if detector is None:
        return tag("p", "There is none. The records were fitted in their own units.")
    rows = [
        [
            name,
            f"{low * 1e6:.4g} to {high * 1e6:.4g}",
            f"{residual:.2%}",
            ", ".join(f"{c:.5g}" for c in terms),
        ]
        for name, (low, high), residual, terms in zip(
            "xy", detector.range_m, detector.relative_residual, detector.coefficients, strict=True
        )
    ]
    whose = "Each run was fitted with its own. This is the last run's"
    whose = (
        "One calibration replaced every run's own. It was"
        if campaign.options.calibration
        else whose + ","
    )
    intro = f"{whose} made on {_utc(detector.created)} from {len(detector.scan_volts)} points."
    headings = [
        "axis",
        "valid range (µm)",
        "residual",
        "coefficients over that range scaled to ±1 (V)",
    ]
    return tag("p", intro) + table_html(Table("", headings, rows))


def _doubtful(campaign: CampaignFit) -> str:
    rows, flags = [], set()
    for name, run in campaign.runs.items():
        own = run.own_modes
        doubts = [f"mode {m.mode}: {flag_words(m)}" for m in own if not m.reliable] + run.warnings
        flags |= {flag for mode in own if not mode.reliable for flag in mode.flags}
        if run.info.kind != "background":
            doubts += ["No mode was found."] * (not own)
            doubts += ["It has no pressure, so it is in no figure."] * (not run.info.pressure_pa)
        if name in campaign.excluded:
            rows.append([name, "excluded", campaign.excluded[name]])
        elif doubts:
            rows.append([name, "flagged", "\n".join(doubts)])
    rows += [[name, "failed", error] for name, error in campaign.failed.items()]
    if not rows:
        return tag("p", "None.")
    meanings = bullets([f"{flag}: {FLAG_MEANINGS[flag]}" for flag in sorted(flags)])
    return table_html(Table("", ["run", "state", "why"], rows)) + meanings


def _notes_and_sources(campaign: CampaignFit) -> list[str]:
    infos, parts = {name: run.info for name, run in campaign.runs.items()}, []
    if counts := Counter(info.note for info in infos.values() if info.note):
        first = {info.note: name for name, info in reversed(infos.items())}
        rows = [[first[note] + f" and {n - 1} more" * (n > 1), note] for note, n in counts.items()]
        parts += [tag("h2", "Operator's notes"), table_html(Table("", ["runs", "note"], rows))]
    if rows := [[name, i.source, i.source_sha256[:12]] for name, i in infos.items() if i.source]:
        parts += [
            tag("h2", "Imported from"),
            table_html(Table("", ["run", "file", "SHA-256"], rows)),
        ]
    return parts


def _figure(name: str, caption: str, png: bytes) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    text = tag("figcaption", f"{name}: {caption}")
    return f'<figure><img alt="{escape(name)}" src="{source}">{text}</figure>'


def _utc(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
