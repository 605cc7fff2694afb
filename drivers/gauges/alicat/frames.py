"""An Alicat's data frame, such as `A +014.70 +000.36 HLD`, and its own table of the columns."""

import re
from dataclasses import dataclass

from drivers.gauges.base import expect
from drivers.link import BadReply

NUMBER = r"[+-]?\d+(?:\.\d*)?"
WORD = r"[A-Za-z][!-~]*"  # a flag, or the name of a gas


@dataclass(frozen=True)
class Columns:
    """Places among a frame's numbers. The defaults are for a unit that lists none."""

    pressure: int = 0
    setpoint: int | None = None
    unit: str = ""  # of the setpoint, as it spells it: "PSIA", "mbarG"


@dataclass(frozen=True)
class Frame:
    pressure: float  # in the device's unit, as the next two are
    last_digit: float
    setpoints: tuple[float, ...]  # every number that may be it, if the columns are not known
    flags: tuple[str, ...]


def read_frame(reply: str, address: str, columns: Columns) -> Frame:
    words = expect(rf"{address}((?: +(?:{NUMBER}|{WORD}))+)", reply)[1].split()
    numbers = [word for word in words if re.fullmatch(NUMBER, word)]
    if len(numbers) <= max(columns.pressure, columns.setpoint or 0, 1):
        raise BadReply(f"sent the garbled reply {reply[:40]!r}")
    pressure = numbers[columns.pressure]
    setpoints = numbers[1:] if columns.setpoint is None else [numbers[columns.setpoint]]
    return Frame(
        pressure=float(pressure),
        last_digit=10.0 ** -len(pressure.partition(".")[2]),
        setpoints=tuple(map(float, setpoints)),
        flags=tuple(word for word in words if word not in numbers),
    )


def read_columns(table: list[str]) -> Columns:
    """From the answer to `??D*`: rows like `A D02 002 Abs Press  s decimal 7/2 010 02 PSIA`."""
    rows = [row for row in table if re.search(r"\b(decimal|signed)\b", row)]
    setpoints = [k for k, row in enumerate(rows) if re.search("setp", row, re.IGNORECASE)]
    pressures = [k for k, row in enumerate(rows) if "Press" in row and k not in setpoints]
    if not (setpoints and pressures):
        return Columns()
    unit = rows[setpoints[0]].split()[-1]
    regulated = [k for k in pressures if rows[k].split()[-1] == unit]  # it may show two kinds
    return Columns((regulated or pressures)[0], setpoints[0], unit)
