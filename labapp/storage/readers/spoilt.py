"""Checks that no row of a text file's data was taken for a header, a remark or a footer."""

from pathlib import Path

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.cells import SPREADSHEET_ERROR, Cells, is_number
from labapp.storage.readers.layout import Layout
from labapp.storage.readers.rows import Aside, not_a_number
from labapp.storage.readers.stated_rate import stated_rate
from labapp.storage.readers.timing import Floats


def check_commas(path: Path, above: list[Cells], table: Floats, layout: Layout) -> None:
    """Decimal commas between commas make about two columns for each name."""
    named, found = sum(map(bool, above[-1])) if above else 0, table.shape[1]
    too_many = named > 1 and found >= min(named + 2, 2 * named - 1)  # one more may be an index
    if layout.delimiter == "," and too_many and not np.any(table % 1 > 0):
        raise LabError(
            f"{path} has {named} names over {found} columns of whole numbers. With "
            "decimal commas, separate the columns by semicolons."
        )


def check_first_row(path: Path, above: list[Cells], layout: Layout) -> None:
    """The last line of the header may be a row whose first cell is spoilt."""
    if not above:
        return
    cell = layout.data_in(above[-1])[0]
    if SPREADSHEET_ERROR.match(cell) or _has_numbers_under_names(above, layout):
        raise not_a_number(path, layout.start, cell)


def check_asides(
    path: Path, asides: list[Aside], above: list[Cells], layout: Layout, rows: int
) -> tuple[str, ...]:
    """Among the data only the header may stand again. That is a doubt, unless there are times."""
    repeats = []
    for rows_before, number, cells in asides:
        is_footer = rows_before >= rows > 0
        if is_footer and not SPREADSHEET_ERROR.match(layout.data_in(cells)[0]):
            continue
        if cells not in above:
            shown = layout.delimiter.join(cells)[:60]
            raise LabError(
                f'{path}, line {number}: "{shown}" is not a row of numbers. Mend that line.'
            )
        repeats.append(number)
    if not repeats:
        return ()
    return (f"The header stands again on line {repeats[0]}. What follows is taken to follow on.",)


def _has_numbers_under_names(above: list[Cells], layout: Layout) -> bool:
    if len(above) < 2 or len(layout.columns) < 2 or layout.keyed:
        return False
    names, row = (layout.data_in(cells)[1:] for cells in above[-2:])
    numeric = all(map(is_number, row)) and not all(map(str.isdecimal, row))
    named = all(names) and not any(map(is_number, names))
    return numeric and named and not stated_rate("\t".join(above[-1]))
