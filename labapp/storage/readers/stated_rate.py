"""A sample rate or interval that a header, a variable or an attribute states."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from unicodedata import normalize

from labapp.storage.readers.channel import FINEST, Rate, Tuning
from labapp.storage.readers.labels import plain, seconds_in

INTERVAL = r"(?:sampl(?:e|ing)[ _]?(?:interval|period|time)|time[ _]?(?:interval|step|increment)"
INTERVAL += r"|[xt]?[ _]?inc(?:rement)?|delta[ _]?[xt]|t?interval|hresolution|dt|abtastintervall)"
RATE = r"(?:(?:sampl(?:e|ing)|scan)[ _]?(?:rate|freq(?:uency)?)|rate|fs|sr|srate|abtastrate)"
CLOCK_RATE = r"(?:clock[ _]?(?:base|rate|freq(?:uency)?)|tick[ _]?rate|ticks[ _]per[ _]second)"
CARRIER = (
    r"(?:(?:cent(?:er|re)|ref(?:erence)?|osc(?:illator)?|demod(?:ulat(?:or|ion))?|drive|carrier"
)
CARRIER += r"|resonan(?:ce|t)|mode)\.?[ _]?)?(?:freq(?:uency)?|frequenz)|f0"
TIME_CONSTANT = r"(?:filter[ _])?(?:time[ _]?const(?:ant)?|tc)"
START_OF_KEY = r"(?:^|[\t,;#%\"]|[.\d\s]\s|\s(?=fs\b|dt\b|sampl))[ ]*"
UNIT = r"[^\W\d_]+(?:/[a-z]+)?"
VALUE = (
    rf"[ _]*(?:(?:in |\t|/ ?)?[(\[]?(?:in )?(?P<before>{UNIT})[)\]]?)??[\s:=\"]+(?:ch\d+:)?"
    r"(?P<number>\+?\d*\.?\d+(?:e[-+]?\d+)?)(?![\d:]|[.,]\d|[\s']000\b|[ \xa0\u202f']\d{3}\b)"
    rf"(?=(?P<gap>[ \t]*)[(\[]?(?P<after>{UNIT})?(?P<rest>[^\n]{{0,60}}))"
)
THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")  # 5.000 Hz may be five, or five thousand
HERTZ = re.compile(
    r"(k|m|g|kilo|mega|milli|)(?:hz|hertz|sa?/s(?:ec)?|sps|samples(?:/s(?:ec(?:ond)?)?)?|(?<=k))"
)
MULTIPLES = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "g": 1e9, "milli": 1e-3}
COARSEST = 0.05  # relative: the most that rounding leaves open of an interval


def stated_rate(header: str, time_unit: str = "", rate_unit: str = "") -> Rate | None:
    """The first sample interval or rate in a header, whose cells are parted by tabs. The units
    are for a value that has none of its own."""
    pattern = rf"{START_OF_KEY}(?:(?P<interval>{INTERVAL})|{RATE}){VALUE}"
    for found in re.finditer(pattern, _searchable(header), re.MULTILINE):
        if found["interval"]:
            factor = seconds_in(_unit_of(found) or time_unit or "s")
        else:
            factor = _hertz_in(found, rate_unit)
        # A unit that is not known may be of any size.
        if factor and (rate := rate_from(found["number"], factor, bool(found["interval"]))):
            return rate
    return None


def stated_tick_s(header: str) -> float | None:
    """The period of the clock whose ticks a column of time stamps counts."""
    found = re.search(START_OF_KEY + CLOCK_RATE + VALUE, _searchable(header), re.MULTILINE)
    factor = _hertz_in(found) if found else None
    rate = rate_from(found["number"], factor, interval=False) if found and factor else None
    return 1 / rate.hz if rate else None


def stated_tuning(header: str) -> Tuning:
    text = _searchable(normalize("NFKC", header))
    return Tuning(
        _only_value(CARRIER, text, _hertz_in),
        _only_value(TIME_CONSTANT, text, lambda found: seconds_in(_unit_of(found))),
    )


def _only_value(
    key: str, text: str, factor_of: Callable[[re.Match[str]], float | None]
) -> float | None:
    """None unless the header gives just one."""
    values = set()
    for found in re.finditer(rf"(?:^|[\t,;#%\"])[ ]*(?:{key}){VALUE}", text, re.MULTILINE):
        value = float(found["number"]) * (factor_of(found) or 0)
        if "\n" not in found[0] and 0 < value < math.inf:
            values.add(value)
    return values.pop() if len(values) == 1 else None


def rate_from(number: str, factor: float, interval: bool) -> Rate | None:
    """None for what cannot be meant, which includes the interval of 1 that programs default to."""
    value = float(number) * factor
    if not 1e-15 < value < 1e15 or (interval and value == 1):
        return None
    if not interval:
        return Rate(value)
    last_digit = 10.0 ** int(Decimal(number).as_tuple().exponent) / float(number)
    return Rate(float(f"{1 / value:.14g}"), min(max(last_digit / 2, FINEST), COARSEST))


def rate_from_variable(name: str, value: float, unit: str = "") -> Rate | None:
    """From a scalar such as fs, rate_hz or dt."""
    if not math.isfinite(value):
        return None
    rate = stated_rate(f"{name[:100]}\t{value:.16e} {unit.replace('1/s', 'Hz')}")
    return rate and Rate(rate.hz)


def _searchable(header: str) -> str:
    header = re.sub(r"(?<![A-Za-z])mHz", "millihertz", header)  # in lower case it would be MHz
    return re.sub(r"(?<=\d),(?=\d)", ".", re.sub(r"([ \t])\1{2,}", r"\1\1", plain(header)))


def _unit_of(found: re.Match[str]) -> str:
    """A word in the next cell is the unit, unless it stands apart or has a value of its own."""
    after = found["after"] or ""
    if after and not (seconds_in(after) or HERTZ.fullmatch(after)):
        has_value = re.match(r"[^\t]*(?:[:=]|\t[-+.]?\d)", found["rest"])
        if "\t\t" in found["gap"] or (has_value and found["gap"]):
            after = ""
    return found["before"] or after


def _hertz_in(found: re.Match[str], otherwise: str = "") -> float | None:
    unit = HERTZ.fullmatch(_unit_of(found) or otherwise or "hz")
    if not unit or (not unit[1] and THOUSANDS.fullmatch(found["number"])):
        return None
    return MULTIPLES[unit[1]]
