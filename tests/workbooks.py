"""A small writer of .xlsx, with shared texts, dates and errors as Excel stores them."""

import zipfile
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

SCHEMAS = "http://schemas.openxmlformats.org"
MAIN = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"'
LINKS = f"{SCHEMAS}/officeDocument/2006/relationships"
STYLES = f'<styleSheet {MAIN}><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>'


def write_workbook(path, hidden=(), **sheets):
    """Each sheet is a list of rows, or a dict of cells by their references."""
    texts, listed, links = {}, "", ""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for k, (name, rows) in enumerate(sheets.items(), 1):
            state = "hidden" if name in hidden else "visible"
            listed += f'<sheet name="{name}" sheetId="{k}" state="{state}" r:id="s{k}"/>'
            links += (
                f'<Relationship Id="s{k}" Type="{LINKS}/worksheet" Target="worksheets/{k}.xml"/>'
            )
            data = f"<worksheet {MAIN}><sheetData>{_rows(rows, texts)}</sheetData></worksheet>"
            archive.writestr(f"xl/worksheets/{k}.xml", data)
        shared = "".join(f"<si><t>{escape(text)}</t></si>" for text in texts)
        book = f'<workbook {MAIN} xmlns:r="{LINKS}"><sheets>{listed}</sheets></workbook>'
        root = f'<Relationship Id="b" Type="{LINKS}/officeDocument" Target="xl/workbook.xml"/>'
        archive.writestr("xl/sharedStrings.xml", f"<sst {MAIN}>{shared}</sst>")
        archive.writestr("xl/styles.xml", STYLES)
        archive.writestr("xl/workbook.xml", book)
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        archive.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
    return path


def _rows(rows, texts):
    if isinstance(rows, dict):
        return "".join(f"<row>{_cell(place, value, texts)}</row>" for place, value in rows.items())
    return "".join(
        f'<row r="{number}">'
        + "".join(_cell(f"{chr(65 + k)}{number}", value, texts) for k, value in enumerate(row))
        + "</row>"
        for number, row in enumerate(rows, 1)
    )


def _cell(place, value, texts):
    if value is None:
        return f'<c r="{place}"/>'
    if isinstance(value, datetime):
        days = (value - datetime(1899, 12, 30)) / timedelta(days=1)
        return f'<c r="{place}" s="1"><v>{days}</v></c>'
    if not isinstance(value, str):
        return f'<c r="{place}"><v>{value}</v></c>'
    if value.startswith("#"):
        return f'<c r="{place}" t="e"><v>{value}</v></c>'
    return f'<c r="{place}" t="s"><v>{texts.setdefault(value, len(texts))}</v></c>'
