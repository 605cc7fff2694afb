"""A line of a table as cells, and what a cell holds: a number, a clock, a blank or words."""

import csv
import math
import re
from collections.abc import Iterator

from labapp.storage.readers.marks import GROUPED, NUMBER, Marks

Cells = list[str]
DELIMITERS = "\t;|, "  # a space stands for any run of them
BLANKS = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---"}
COMMENT_MARK = re.compile(r'^[ \t"]*(?:#|%|//)+ *')
# In any language they are capitals that end in ! or ?. A column that is too narrow shows #####.
SPREADSHEET_ERROR = re.compile(
    r"""[ \t"]*#(?:N/[ABD]\b|NV\b|[¡¿]?[^\W\da-z_][^\s,;a-z]*[!?](?!\s*[^\W\d])"""
    r"""|#{2,}"?\s*[,;|\t]\s*"?-?\d)"""
)
OVER_RANGE = re.compile(
    r"[-+−]?(?:∞|inf(?:inity)?|1[.,]#inf0*|o\.?l\.?|ovl?d|over(?:[ _-]?(?:range|load|flow))?"
    r"|under[ _-]?range)|[<>] ?[-+]?\d[\d.,]*",
    re.IGNORECASE,
)
CLOCK = re.compile(
    r"(?:(?:\d{1,4}[/.-]\d\d?[/.-]\d{1,4}|\d\d?[ -][^\W\d]{3,9}[ -]\d{2,4})[T, ]+)?"
    r"(?P<hours>\d{1,2}):(?P<minutes>\d\d):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r"\s?(?:(?P<half>[AaPp])\.?[Mm]\.?)?\s?(?:Z|UTC|[-+]\d\d:?\d\d)?"
)
LONGEST_QUOTED = 100_000  # characters in a line, which is within what csv accepts


def split(line: str, delimiter: str) -> Cells:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    cells = line.split(delimiter)
    if '"' in line and len(line) < LONGEST_QUOTED:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def splittings(line: str, delimiters: str = DELIMITERS) -> Iterator[Cells]:
    """The ways in which a line of names may be parted, where a name may hold a space."""
    line = line[:LONGEST_QUOTED]
    for delimiter in delimiters.replace(" ", ""):
        yield split(line, delimiter)
    if " " in delimiters:
        wide = re.split(r"\s{2,}|\t|,\s*", line.strip())
        word = r'"[^"]*"|\S+(?: \d+\b)?(?: ?[(\[][^)\]]{0,20}[)\]]| (?:/|in) \S+)?'
        yield [cell.strip('"') for cell in wide]
        yield [cell.strip('"') for cell in re.findall(word, line)]
        yield split(line, " ")


def cell_at(row: Cells, column: int) -> str:
    return row[column] if column < len(row) else ""


def is_comment(line: str) -> bool:
    return bool(COMMENT_MARK.match(line)) and not SPREADSHEET_ERROR.match(line)


def uncommented(line: str) -> str:
    """A quote that opens the first cell stays."""
    mark = COMMENT_MARK.match(line)
    if not mark or not is_comment(line):
        return line
    return ('"' if '"' in mark[0] else "") + line[mark.end() :]


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS


def is_number(cell: str) -> bool:
    if NUMBER.fullmatch(cell):
        return True
    return any(kind.fullmatch(cell) for kind in (CLOCK, GROUPED, OVER_RANGE))


def to_number(cell: str, marks: Marks) -> float:
    """NaN for a blank, infinity for an over-range mark, and seconds for a clock. Raises as
    `Marks.value` does."""
    try:
        return marks.value(cell)
    except ValueError:
        if clock := CLOCK.fullmatch(cell):
            return _seconds(clock)
        if is_blank(cell):
            return math.nan
        if OVER_RANGE.fullmatch(cell):
            return -math.inf if cell[0] in "-−<" else math.inf
        raise


def _seconds(clock: re.Match[str]) -> float:
    hours = int(clock["hours"])
    if clock["half"]:
        hours = hours % 12 + (12 if clock["half"] in "Pp" else 0)
    return 3600 * hours + 60 * int(clock["minutes"]) + float(clock["seconds"].replace(",", "."))
