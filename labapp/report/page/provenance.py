"""The report's record of how the runs were taken: settings, calibration, flags and notes."""

from collections import Counter
from dataclasses import fields
from datetime import UTC, datetime

import numpy as np

from analysis import FLAG_MEANINGS
from analysis.physics import Wire
from calibration import Calibration
from calibration.quartic import OWN_TERMS
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.stored import algorithm_version
from labapp.report.findings.conclusions import gas_words
from labapp.report.numbers import flag_words, mode_ranges, with_error
from labapp.report.overview import Overview
from labapp.report.page.markup import bullets, table_html, tag
from labapp.report.tables.table import Table
from labapp.storage.run import RunInfo
from labapp.units import format_pressure
from labapp.version import __version__

TERMS = ("1", "u", "u²", "u³", "u⁴", "w", "u·w")  # of the detector's quartic


def summary_table(overview: Overview) -> Table:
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
        rows.append(["Modes", mode_ranges(numbers)])
        if len(setups := {point.setup for point in points}) > 1:
            rows += [[f"Set-up {one.number}", one.description] for one in sorted(setups)]
    if times := [run.info.time_utc for run in campaign.runs.values() if run.info.time_known]:
        rows.append(["Measured", f"{_utc(min(times))} to {_utc(max(times))}"])
    made = f"{_utc(datetime.now(UTC))} by labapp {__version__}, algorithm {algorithm_version()}"
    return Table("", [], [*rows, ["Reported", made]])


def settings_table(overview: Overview) -> Table:
    campaign = overview.campaign
    infos = [run.info for run in campaign.runs.values()]
    models = overview.models
    listed = {
        "Wire": [
            _wire_words(info.wire) if info.known_wire else "unknown"
            for info in infos
            if info.is_string
        ],
        "Gas": [gas_words(models.fit)] if models else [info.gas or "" for info in infos],
        "Channels": [", ".join(info.channels) for info in infos],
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


def _wire_words(wire: Wire) -> str:
    return (
        f"{wire.length_m:.5g} m long, {wire.diameter_m * 1e6:.4g} µm across, "
        f"{wire.density_kg_m3:g} kg/m³, E = {wire.youngs_modulus_pa / 1e9:.4g} GPa"
    )


def calibration_html(campaign: CampaignFit, detector: Calibration | None) -> str:
    if detector is None:
        sensors = dict.fromkeys(_sensor_words(run.info) for run in campaign.runs.values())
        return tag("p", " ".join(sensors))
    whose = "Each run was fitted with its own. This is the last run's,"
    if campaign.options.calibration:
        whose = "One calibration replaced every run's own. It was"
    intro = (
        f"{whose} made on {_utc(detector.created)} from {len(detector.scan_volts)} points. Each "
        "voltage is b0 + b1 u + b2 u² + b3 u³ + b4 u⁴ + b5 w + b6 u w. Here u is the position "
        "along the detector's own axis and w that along the other, each scaled to run from −1 to 1 "
        "over its valid range."
    )
    if detector.axes == 1:
        intro += " This rig has one detector, so b5 and b6 are left out."
    deviations = np.sqrt(np.diagonal(detector.covariance, axis1=1, axis2=2))
    rows = [
        [f"b{k}, of {term} (V)", *map(with_error, detector.coefficients[:, k], deviations[:, k])]
        for k, term in enumerate(TERMS if detector.axes == 2 else TERMS[:OWN_TERMS])
    ]
    ranges = (f"{low * 1e6:.4g} to {high * 1e6:.4g}" for low, high in detector.range_m)
    rows.append(["valid range of its own axis (µm)", *ranges])
    rows.append(["residual, of the signal", *(f"{one:.2%}" for one in detector.relative_residual)])
    return tag("p", intro) + table_html(Table("", ["", "vx", "vy"][: 1 + detector.axes], rows))


def _sensor_words(info: RunInfo) -> str:
    if info.sensor_v_per_m:
        return f"The sensor is linear, with a stated {info.sensor_v_per_m / 1e3:g} mV/µm."
    if info.sensor_v_per_m_s:
        return f"The sensor is linear, with a stated {info.sensor_v_per_m_s:g} V/(m/s)."
    if info.linear_sensor:
        return "The sensor is linear, and of unknown sensitivity, so amplitudes are in volts."
    return "There is none. The records were fitted in their own units."


def doubtful_html(overview: Overview) -> str:
    campaign, rows, flags = overview.campaign, [], set()
    strays = overview.models.strays if overview.models else ()
    for name, run in campaign.runs.items():
        own = run.own_modes
        unusable = [mode for mode in own if not mode.reliable]
        doubts = [f"Mode {m.mode} is unusable ({flag_words(m)}). {m.advice}" for m in unusable]
        doubts += run.warnings
        doubts += [f"Mode {p.mode.mode} lies far from the model." for p in strays if p.file == name]
        flags |= {flag for mode in unusable for flag in mode.flags}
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


def notes_and_origins(campaign: CampaignFit) -> list[str]:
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


def _utc(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
