"""The names and units of a text file's columns, from above them or from beside them."""

import re
from dataclasses import dataclass, replace

from labapp.storage.readers.cells import CLOCK, Cells, is_comment, split, splittings, uncommented
from labapp.storage.readers.labels import bare_unit, name_and_unit, squeezed
from labapp.storage.readers.layout import Layout
from labapp.storage.readers.marks import NUMBER

NAME_KEYS = ("source", "tracename", "channel", "channelname")


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""


def header_rows(lines: list[str], layout: Layout) -> list[Cells]:
    """The lines above the data that are not empty, as cells. A comment loses its mark."""
    rows = (_header_cells(line, layout) for line in lines[: layout.start])
    return [row for row in rows if any(row)]


def headings(above: list[Cells], beside: list[Cells], layout: Layout) -> list[Heading]:
    """One for each column of data."""
    units = _units_in(layout.data_in(above[-1])) if above else None
    names = _names(above[:-1] if units else above, layout)
    if units:
        names = [
            replace(one, unit=one.unit or unit) for one, unit in zip(names, units, strict=True)
        ]
    return _completed_from(beside, names, layout)


def _header_cells(line: str, layout: Layout) -> Cells:
    """A comment may be parted otherwise than the data, and so may names that hold spaces."""
    text, count = uncommented(line), len(layout.columns)
    cells = split(text, layout.delimiter)
    if layout.delimiter == " " and len(cells) != count:
        others = [*splittings(text, " "), cells[1:] if text.partition(" ")[0].endswith(":") else []]
    elif is_comment(line) and len(cells) == 1 and not re.search(r"[:=]", text):
        others = list(splittings(text))
    else:
        return cells
    return next((one for one in others if len(one) == count), cells)


def _units_in(cells: Cells) -> list[str] | None:
    """None unless it is a row of units."""
    if any(bare_unit(cell) is None for cell in cells if cell):
        return None
    return [bare_unit(cell) or "" for cell in cells]


def _names(rows: list[Cells], layout: Layout) -> list[Heading]:
    """From the row just above the data, or else from one that begins with a key such as Source."""
    keyed = [row for row in rows if squeezed(row[0]) in NAME_KEYS]
    for cells in map(layout.data_in, [*rows[-1:], *keyed]):
        if _are_names(cells):
            return [Heading(*name_and_unit(cell)) for cell in cells]
    return [Heading()] * len(layout.columns)


def _are_names(cells: Cells) -> bool:
    """Oscilloscopes number their channels, but a fraction is a setting, and so is "rate: 5"."""
    if not (any(cells) and all(cells[1:])) or any(map(CLOCK.fullmatch, cells)):
        return False
    fraction = any(NUMBER.fullmatch(cell) and not cell.isdecimal() for cell in cells)
    return not fraction and not re.search(r"[:=]\s*\d", cells[0])


def _completed_from(beside: list[Cells], found: list[Heading], layout: Layout) -> list[Heading]:
    """Settings beside the data describe the times and the values that stand to their right."""
    found = list(found)
    for row in beside:
        for k, key in enumerate(map(squeezed, row[:-1])):
            if key not in ("source", "horizontalunits", "verticalunits"):
                continue
            right = [place for place, column in enumerate(layout.columns) if column > k + 1][:2]
            if len(right) < 2:
                continue
            place, value = right[0] if key == "horizontalunits" else right[1], row[k + 1]
            name, unit = (value, "") if key == "source" else ("", bare_unit(value) or "")
            found[place] = Heading(found[place].name or name, found[place].unit or unit)
    return found
