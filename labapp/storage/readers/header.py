"""All that a text file says above and beside its numbers."""

import re
from dataclasses import dataclass, replace

from labapp.storage.readers.cells import Cells, cell_at, split, uncommented
from labapp.storage.readers.channel import Axis, Rate, Tuning
from labapp.storage.readers.headings import Heading, header_rows, headings
from labapp.storage.readers.labels import bare_unit, seconds_in, squeezed
from labapp.storage.readers.layout import Layout
from labapp.storage.readers.stated_rate import stated_rate, stated_tick_s, stated_tuning
from labapp.storage.readers.statements import Statements, statements_in

ROWS_BESIDE = 60  # settings beside the data end within these


@dataclass(frozen=True, kw_only=True)
class Header:
    above: list[Cells]
    headings: list[Heading]
    statements: Statements
    rate: Rate | None
    tick_s: float | None
    tuning: Tuning
    has_settings_beside: bool  # as an oscilloscope writes them for each trace of one shot

    def with_unit(self, axis: Axis) -> Axis:
        """A column of times, with the unit that the header gives if it has none of its own."""
        if axis.unit_s or not axis.is_time:
            return axis
        if self.tick_s and (axis.values % 1 == 0).all():
            return replace(axis, unit_s=self.tick_s)
        unit = axis.strange_unit or self.statements.time_unit
        return replace(axis, unit_s=seconds_in(unit), strange_unit=unit)


def header_of(lines: list[str], layout: Layout) -> Header:
    """From a file's first lines."""
    above = header_rows(lines, layout)
    beside = [
        [
            "" if k in layout.columns else cell
            for k, cell in enumerate(split(line, layout.delimiter))
        ]
        for line in lines[layout.start :][:ROWS_BESIDE]
    ]
    text = _as_text(lines[: layout.start], beside, layout)
    statements = statements_in(text)
    settings = f"{text}\n{_values_under_names(above)}"
    return Header(
        above=above,
        headings=headings(above, beside, layout),
        statements=statements,
        rate=stated_rate(settings, statements.time_unit, statements.rate_unit),
        tick_s=stated_tick_s(text),
        tuning=stated_tuning(settings),
        has_settings_beside=any(squeezed(cell) == "source" for row in beside for cell in row),
    )


def _as_text(lines: list[str], beside: list[Cells], layout: Layout) -> str:
    """With tabs between the cells. Spaces that part the data do not part a header's words."""
    delimiter = "\t" if layout.delimiter == " " else layout.delimiter
    rows = [split(uncommented(line), delimiter) for line in lines] + beside
    text = "\n".join("\t".join(row) for row in rows if any(row))
    return re.sub(r"(?<=\d)\t(?=\d{3} ?[^\W\d])", " ", text)  # "5,000 Hz" was cut at its comma


def _values_under_names(above: list[Cells]) -> str:
    """Rigol writes a setting under its name, and not after it. A unit may stand below that."""
    return "\n".join(
        f"{name}\t{cell_at(values, k)}\t{bare_unit(cell_at(below, k)) or ''}"
        for names, values, below in zip(above, above[1:], [*above[2:], []], strict=False)
        for k, name in enumerate(names)
        if not re.search(r"\d", name)
    )
