"""The report as one HTML page that shows whole with no other file, no network and no script."""

import base64
import os
from dataclasses import dataclass
from html import escape
from pathlib import Path
from urllib.parse import quote

from calibration import Calibration
from labapp.pipeline.campaign import CampaignFit
from labapp.report.charts.eigenvalues import first_chart
from labapp.report.differences import Differences, difference_findings, differences_table
from labapp.report.overview import Overview
from labapp.report.page import provenance
from labapp.report.page.markup import (
    answer_html,
    bullets,
    findings_html,
    models_html,
    table_html,
    tag,
)
from labapp.report.page.method import ENVELOPES, METHOD, RESONATORS, SOURCES
from labapp.report.tables.averages import averages_table
from labapp.report.tables.refits import refits_table

EIGENVALUES_FILE, AVERAGES_FILE = "eigenvalues.csv", "by_mode_and_pressure.csv"
DIFFERENCES_FILE = "differences_by_mode.csv"
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 66em; margin: 1em auto; padding: 0 1em;
       color: #111; background: #fff; }
h1 { font-size: 1.5em; margin: .4em 0; }
header { display: grid; grid-template: auto 1fr / 1fr 28em; column-gap: 2em; }
header section { font-size: 1.2em; }
header figure { display: contents; }
header img { grid-area: 1 / 2 / 3; }
header figcaption { font-size: .9em; }
@media (max-width: 52em) { header { display: block; } }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.8em; }
div { overflow: auto; max-height: 40em; }
table { border-collapse: collapse; font-size: 14px; }
th, td { text-align: left; vertical-align: top; border-bottom: 1px solid #e3e3e3;
         padding: 3px 14px 3px 0; }
th { position: sticky; top: 0; background: #fff; }
td { white-space: pre-wrap; overflow-wrap: break-word; max-width: 46em; }
figure { margin: 2.5em 0; break-inside: avoid; display: flex; flex-wrap: wrap; gap: 1em 2em;
         align-items: flex-start; }
img { width: 32em; max-width: 100%; }
figcaption { color: #333; flex: 1 1 18em; }
strong { display: block; margin-bottom: 1em; background: #E69F00; padding: .3em .8em; }
@media print { div { max-height: none; } }
"""


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    files: list[Path]


def page(
    overview: Overview,
    detector: Calibration | None,
    pictures: list[Picture],
    folder: Path,
    differences: Differences | None = None,
) -> str:
    """`folder` is where it will be saved, from which its links start."""
    campaign, models = overview.campaign, overview.models
    title = f"Ring-down campaign {campaign.folder.resolve().name}"
    leading = (first_chart(overview.points), "differences")
    in_order = sorted(pictures, key=lambda picture: picture.name not in leading)
    figures = {one.name: _figure(k, one, folder) for k, one in enumerate(in_order, 1)}
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{tag('title', title)}<style>{STYLE}</style></head><body>",
        tag("h1", title),
        tag("strong", "SIMULATED: these runs come from the simulated rig") * campaign.simulated,
        f"<header><section>{answer_html(overview)}</section>",
        f"{figures.pop(leading[0], '')}</header>",
    ]
    if differences:
        parts += [
            tag("h2", f"Differences: {differences.title}"),
            bullets(difference_findings(differences)),
            figures.pop("differences"),
            table_html(differences_table(differences)),
        ]
    parts += [
        tag("h2", "Findings"),
        findings_html(overview),
        table_html(provenance.summary_table(overview)),
        tag("h2", "Figures"),
        *figures.values(),
    ]
    if overview.averages:
        parts += [
            tag("h2", "Frequency, decay rate and Q"),
            table_html(averages_table(overview.averages)),
        ]
    if models and models.wire_is_credible:
        parts += [tag("h2", "Fitted models"), models_html(models)]
    parts += [
        tag("h2", "Flagged, excluded and failed runs"),
        provenance.doubtful_html(overview),
        tag("h2", "Method"),
        *_method(campaign),
        tag("h2", "Settings"),
        table_html(provenance.settings_table(overview)),
        table_html(refits_table(campaign)) if campaign.refits else "",
        tag("h2", "Calibration"),
        provenance.calibration_html(campaign, detector),
        *provenance.notes_and_origins(campaign),
        tag("h2", "Files"),
        _files(overview, folder, bool(differences)),
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _method(campaign: CampaignFit) -> list[str]:
    infos = [run.info for run in campaign.runs.values()]
    others = (ENVELOPES if info.envelope else RESONATORS for info in infos if not info.is_string)
    parts = [tag("p", paragraph) for paragraph in dict.fromkeys(others)]
    if not parts or any(info.is_string for info in infos):
        parts += [*(tag("p", one) for one in METHOD), tag("h2", "Sources"), bullets(SOURCES)]
    return parts


def _figure(number: int, picture: Picture, folder: Path) -> str:
    source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    links = ", ".join(_link(path, folder) for path in picture.files)
    caption = f"{tag('b', f'Figure {number}.')} {escape(picture.caption)}<p>{links}</p>"
    image = f'<img alt="{escape(picture.name)}" src="{source}">'
    return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"


def _files(overview: Overview, folder: Path, compared: bool) -> str:
    campaign = overview.campaign
    tables = {EIGENVALUES_FILE: "every mode of every run, as measured"}
    if overview.averages:
        tables[AVERAGES_FILE] = "the table of frequency, decay rate and Q"
    if compared:
        tables[DIFFERENCES_FILE] = "the table of differences"
    items = [f"{_link(folder / name, folder)}: {about}" for name, about in tables.items()]
    for name in ("summary.txt", "campaign.toml", "campaign.log", "excluded.txt"):
        if (campaign.folder / name).exists():
            items.append(_link(campaign.folder / name, folder))
    runs = ", ".join(_link(campaign.folder / name, folder) for name in campaign.runs)
    items.append(f"<details><summary>The runs</summary>{runs}</details>")
    return f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>"


def _link(path: Path, folder: Path) -> str:
    """Relative, so that it holds when the campaign is moved with its report."""
    try:
        relative = Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        address = quote(relative, errors="surrogateescape")
    except ValueError:  # on Windows, it is on another drive
        address = path.resolve().as_uri()
    return f'<a href="{escape(address)}">{escape(path.name)}</a>'
