"""Pieces of HTML. Every text that passes through here stays text."""

from html import escape

from labapp.pipeline.physics import CampaignModels
from labapp.report.findings.answer import answer, caveats
from labapp.report.findings.conclusions import details
from labapp.report.overview import Overview
from labapp.report.tables.models import model_tables
from labapp.report.tables.refits import refit_sentences
from labapp.report.tables.table import Table


def tag(name: str, text: object) -> str:
    return f"<{name}>{escape(str(text))}</{name}>"


def bullets(lines: list[str]) -> str:
    return f"<ul>{''.join(tag('li', line) for line in lines)}</ul>" if lines else ""


def table_html(table: Table) -> str:
    rows = [[tag("th", cell) for cell in table.headings]] if any(table.headings) else []
    rows += [[_cell(cell) for cell in row] for row in table.rows]
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    title = tag("h3", table.title) if table.title else ""
    remark = tag("p", table.remark) if table.remark else ""
    return f'{title}<div><table cellpadding="4">{body}</table></div>{remark}'


def _cell(text: str) -> str:
    number = len(text) < 55 and (" ± " in text or " / " in text)
    return f'<td style="white-space: nowrap">{escape(text)}</td>' if number else tag("td", text)


def answer_html(overview: Overview) -> str:
    """Return the answer's sentences. Whatever undermines the numbers comes first, and is bold."""
    doubts = caveats(overview)
    return "\n".join(
        f"<p>{tag('b', sentence)}</p>" if sentence in doubts else tag("p", sentence)
        for sentence in answer(overview)
    )


def findings_html(overview: Overview) -> str:
    """Return what follows the answer: the folder's warnings, and the other findings."""
    parts = [f"<p>{tag('b', warning)}</p>" for warning in overview.warnings]
    parts += [tag("p", sentence) for sentence in refit_sentences(overview.campaign)]
    return "\n".join(parts) + bullets(details(overview.models) if overview.models else [])


def models_html(models: CampaignModels) -> str:
    notes = models.notes[len(models.caveats) :]
    remarks = tag("h3", "Notes") + bullets(notes) if notes else ""
    return "\n".join(map(table_html, model_tables(models))) + remarks
