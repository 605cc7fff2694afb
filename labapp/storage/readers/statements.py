"""What a header says about the numbers below it, besides their rate."""

import re
from dataclasses import dataclass

from labapp.storage.readers.labels import DECIBELS, VOLTS, is_unit, plain, seconds_in

KEY = r"(?:^|[\t,;#]) *"
UNIT_AFTER = r"[ _]?units?[\s:=\"(\[]+(?P<unit>[^\W\d]+)"
TIME_UNIT = re.compile(
    rf"{KEY}(?:horizontal|time(?:base)?|[xh]|(?:\w+ )?interval)(?:[ _-]axis)?{UNIT_AFTER}",
    re.MULTILINE,
)
RATE_UNIT = re.compile(rf"{KEY}(?:\w+ )?rate{UNIT_AFTER}", re.MULTILINE)
VALUE_UNIT = re.compile(
    rf"{KEY}(?:(?:vertical|amplitude|value|data|[yv])(?:[ _-]axis)?)?{UNIT_AFTER}(?P<more>.*)",
    re.MULTILINE,
)
LEVEL = r"(?:values?|samples|data|levels?|amplitudes?|magnitude|power)"
DB_SCALE = re.compile(
    "|".join(
        [
            rf"\b({DECIBELS.pattern}) scale\b",
            rf"\b(?:scale|format)[\t :=]+(?:in )?({DECIBELS.pattern})\b",
            rf"^[^\t\n]*\b{LEVEL} (?:are |is )?(?:in|as) ({DECIBELS.pattern})\b",
            rf"^{LEVEL} ?[(\[]({DECIBELS.pattern})[)\]]$",
            r"^(?:(?:vertical|amplitude|y) )?scale[\t :=]+log(?:arithmic)?\b|\blogarithmic scale",
        ]
    ),
    re.MULTILINE,
)
ALTERNATE = r"alternat(?:e|ing) (?:lines|rows)|interleav\w+|(?:lines|rows|channels) alternate"
IN_TURN = (
    r"channel first|channel,? then \w+ channel(?! on (?:the )?same)|one after (?:the |an)other"
)
PAIRS = (
    r"min(?:imum)?[ /_-]*(?:and )?max(?:imum)?(?![\t :=]*[-+.]?\d)|peak[ _-]?det\w*|format\s+env\b"
)
DENIED = r"[^\n]{0,20}?\b(?:off|no|false|disabled|none)\b|\w*[\s:=]+0\s*$"
COUNT = re.compile(
    r"\b(\d{1,3}) (?:\w+ )?channels\b|\bchannel(?:s|[ _]?count)[\t :=]+(\d{1,3})\s*$", re.MULTILINE
)
TWO_CHANNELS = re.compile(r"\bstereo\b|\bleft\b.{0,40}\bright\b|\bx and y\b")
VOLTS_A_DIVISION = re.compile(r"voltbase[\s:=]+(\d+\.?\d*)\s*\(?([mu]?v)\b")


@dataclass(frozen=True, kw_only=True)
class Statements:
    time_unit: str = ""
    rate_unit: str = ""
    value_unit: str = ""
    channel_count: int | None = None
    alternate: bool = False  # the channels take turns, row by row
    in_turn: bool = False  # all of one channel, and then all of the next
    pairs: bool = False  # a minimum and a maximum for each interval
    volts_a_division: float | None = None


def statements_in(header: str) -> Statements:
    """From a header whose cells are parted by tabs."""
    header = plain(header)
    time_unit, value_unit = _unit(TIME_UNIT, header), _value_unit(header)
    if seconds_in(value_unit):  # "Unit: ms" is not that of the values
        time_unit, value_unit = time_unit or value_unit, ""
    division = VOLTS_A_DIVISION.search(header)
    return Statements(
        time_unit=time_unit,
        rate_unit=_unit(RATE_UNIT, header),
        value_unit=value_unit,
        channel_count=_channel_count(header),
        alternate=_affirms(ALTERNATE, header),
        in_turn=_affirms(IN_TURN, header),
        pairs=_affirms(PAIRS, header),
        volts_a_division=float(division[1]) * VOLTS[division[2]] if division else None,
    )


def _unit(pattern: re.Pattern[str], header: str) -> str:
    found = pattern.search(header)
    return found["unit"] if found else ""


def _affirms(words: str, header: str) -> bool:
    pattern = rf"(?<!not )(?<!non-)\b(?>{words})(?!{DENIED})"
    return bool(re.search(pattern, header, re.MULTILINE))


def _channel_count(header: str) -> int | None:
    if count := COUNT.search(header):
        return int(count[1] or count[2])
    return 2 if TWO_CHANNELS.search(header) else None


def _value_unit(header: str) -> str:
    """Only one that holds for every channel."""
    if scale := DB_SCALE.search(header):
        return scale[scale.lastindex] if scale.lastindex else "db"
    units = {
        unit
        for found in VALUE_UNIT.finditer(header)
        for unit in (found["unit"], *found["more"].split())
        if is_unit(unit)
    }
    return units.pop() if len(units) == 1 else ""
