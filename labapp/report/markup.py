"""Pieces of HTML. Every text that passes through here stays text."""

from html import escape

from labapp.pipeline.physics import CampaignModels
from labapp.report.summary import Table, model_tables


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
    number = len(text) < 40 and (" ± " in text or " / " in text)
    return f'<td style="white-space: nowrap">{escape(text)}</td>' if number else tag("td", text)


def models_html(models: CampaignModels) -> str:
    doubts = tag("h3", "Read these first") + bullets(models.notes) if models.notes else ""
    return doubts + "\n".join(map(table_html, model_tables(models)))
