"""The names and units of a text file's columns, from above them or from beside them."""

import re

from labapp.storage.readers.labels import bare_unit, name_and_unit, squeezed
from labapp.storage.readers.layout import CLOCK, NUMBER, Cells, Layout, split

NAME_KEYS = ("source", "tracename", "channel", "channelname")


def header_rows(lines: list[str], layout: Layout) -> list[Cells]:
    """The lines above the data, as cells. One that is a comment loses its mark."""
    rows = []
    for line in lines[: layout.start]:
        line = re.sub(r"^ *(#|%|//)+ *", "", line.rstrip("\n"))
        cells = split(line, layout.delimiter)
        if layout.delimiter == " " and len(cells) != len(layout.columns):
            wide = re.split(r"\s{2,}|\t|,\s*", line.strip())
            joined = re.findall(r'"[^"]*"|\S+(?: \d+\b)?(?: [(\[][^)\]]*[)\]])?', line)
            fitting = (
                one
                for one in (wide, joined, cells[1:] * line.split(" ")[0].endswith(":"))
                if len(one) == len(layout.columns)
            )
            cells = [cell.strip('"') for cell in next(fitting, cells)]
        rows += [cells] * any(cells)
    return rows


def headings(above: list[Cells], beside: list[Cells], layout: Layout) -> list[tuple[str, str]]:
    """A name and a unit for each column of data. Either may be empty."""
    table = [[row[k] if k < len(row) else "" for k in layout.columns] for row in above]
    units = [""] * len(layout.columns)
    found = [("", "")] * len(layout.columns)
    if table and all(bare_unit(cell) is not None for cell in table[-1] if cell):
        units = [bare_unit(cell) or "" for cell in table.pop()]
    keyed = [
        cells for row, cells in zip(above, table, strict=False) if squeezed(row[0]) in NAME_KEYS
    ]
    for cells in [*table[-1:], *keyed]:
        named = all(cells[1:]) and any(cells) and not any(map(CLOCK.fullmatch, cells))
        # Oscilloscopes number their channels, but a fraction is a setting, and so is "rate: 5".
        fraction = any(NUMBER.fullmatch(cell) and not cell.isdecimal() for cell in cells)
        if named and not fraction and not re.search(r"[:=]\s*\d", cells[0]):
            found = [name_and_unit(cell) for cell in cells]
            break
    found = [(name, unit or below) for (name, unit), below in zip(found, units, strict=True)]

    for row in beside:  # "Source,CH1" names the value column of the block to its right
        for k, cell in enumerate(row[:-1]):
            right = [place for place, column in enumerate(layout.columns) if column > k + 1][:2]
            if squeezed(cell) == "source" and len(right) == 2 and not found[right[1]][0]:
                found[right[1]] = (row[k + 1], found[right[1]][1])
            if squeezed(cell) == "horizontalunits" and right and not found[right[0]][1]:
                found[right[0]] = (found[right[0]][0], bare_unit(row[k + 1]) or "")
    return found
