"""Decimal and thousands marks. 4,800 can be either, so the whole file must say which."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from labapp.errors import LabError

NUMBER = re.compile(r"[-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+−]?\d+)?", re.ASCII)
AMBIGUOUS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
GROUPED = re.compile(
    r"[-+−]?[1-9]\d{0,2}(?P<thousands>[.,'’ \xa0\u202f])\d{3}(?:(?P=thousands)\d{3})*"
    r"(?:(?!(?P=thousands))(?P<decimal>[.,])\d+)?",
    re.ASCII,
)
OTHER = {".": ",", ",": "."}
NAMES = {".": "point", ",": "comma"}
AS_PYTHON = str.maketrans({",": ".", "−": "-", "d": "e", "D": "e"})


@dataclass(frozen=True)
class Marks:
    decimal: str = ""  # empty if no number shows it
    thousands: str = ""  # only if a number such as 1,234.5 shows it

    def value(self, cell: str) -> float:
        """Raises ValueError for what is no number, and LabError for what may be two."""
        if AMBIGUOUS.fullmatch(cell) and cell[-4] != self.decimal:
            if cell[-4] != self.thousands:
                raise LabError(self._ambiguity(cell))
            cell = cell.replace(self.thousands, "")
        elif not NUMBER.fullmatch(cell):
            grouped = GROUPED.fullmatch(cell)
            if not grouped:
                raise ValueError(cell)
            cell = cell.replace(grouped["thousands"], "")
        return float(cell.translate(AS_PYTHON))

    def _ambiguity(self, cell: str) -> str:
        mark, whole = cell[-4], cell[:-4] + cell[-3:]
        why = "the other numbers do not settle it"
        if self.decimal:
            why = f"other numbers have a decimal {NAMES[self.decimal]}"
        return (
            f'the {NAMES[mark]} in "{cell}" is ambiguous: it may mark thousands, and {why}. '
            f"Write {whole} or {cell[:-4]}{self.decimal or mark}{cell[-3:]}0, or save the file "
            "without thousands separators."
        )


POINT, COMMA = Marks("."), Marks(",")


def judge_marks(rows: Iterable[Sequence[str]], delimiter: str) -> Marks:
    """From cells by row and column. Those that are not numbers are passed over."""
    shown: set[Marks] = set()
    unsure: set[int] = set()
    whole: set[int] = set()
    for row in rows:
        for column, cell in enumerate(row):
            if AMBIGUOUS.fullmatch(cell):
                unsure.add(column)
            elif marks := _shown_by(cell):
                shown.add(marks)
            elif NUMBER.fullmatch(cell):
                whole.add(column)
    decimals = {one.decimal for one in shown}
    if len(decimals) > 1:  # whoever mixes 8,5 and 8.5 leaves 1.013 open
        return Marks()
    if decimals:
        return Marks(decimals.pop(), max(one.thousands for one in shown))
    # Those who write decimal commas part their columns by semicolons, and never by commas. And
    # 1.013 may well be a whole number where it stands among them, or heads a row of them.
    among_whole = bool(unsure & whole) or (0 in unsure and bool(whole))
    pointed = delimiter == "," or (delimiter != ";" and not among_whole)
    return Marks("." if pointed and unsure else "")


def shows_marks(row: Sequence[str]) -> bool:
    return any(_shown_by(cell) for cell in row if not AMBIGUOUS.fullmatch(cell))


def _shown_by(cell: str) -> Marks | None:
    """For a cell that is not ambiguous."""
    if NUMBER.fullmatch(cell):
        return POINT if "." in cell else COMMA if "," in cell else None
    if grouped := GROUPED.fullmatch(cell):
        if grouped["thousands"] in OTHER:
            return Marks(OTHER[grouped["thousands"]], grouped["thousands"])
        return Marks(grouped["decimal"]) if grouped["decimal"] else None
    return None
