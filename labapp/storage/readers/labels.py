"""What the words in a header mean: units, time columns, and stated sample rates."""

import math
import re
from decimal import Decimal

from labapp.storage.readers.channel import Rate

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "min": 60.0}
SECONDS |= dict.fromkeys(("sec", "secs", "second", "seconds", "sek"), 1.0)
for _prefix, _factor in (("milli", 1e-3), ("micro", 1e-6), ("nano", 1e-9)):
    SECONDS |= {f"{_prefix}second": _factor, f"{_prefix}seconds": _factor}
SECONDS |= {"msec": 1e-3, "usec": 1e-6}
VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3, "uv": 1e-6}
UNITS = {*SECONDS, *VOLTS, "um", "mm", "nm", "m", "n", "g", "pa", "ma", "hz", "a.u.", "-"}
UNITS |= {"sequence", "value", "counts"}

TIME = re.compile(
    r"(relative|elapsed|sample)?(t|times?|timestamps?|time(vector|axis)|zeit|temps|tiempo|tempo"
    r"|tijd|tid|czas|время|时间|時間|xaxis|xvalue)\d*"
)
INDEX = re.compile(
    r"|i|n|no|nr|idx|index|row|sequence|(sample|point|scan)s?(no|number|index)?|unnamed\d*"
)
INTERVAL = r"(?:sampl(?:e|ing)[ _]?(?:interval|period|time)|time[ _]?(?:interval|step|increment)"
INTERVAL += r"|[xt]?[ _]?inc(?:rement)?|delta[ _]?[xt]|t?interval|hresolution|dt|abtastintervall)"
RATE = r"(?:(?:sampl(?:e|ing)|scan)[ _]?(?:rate|freq(?:uency)?)|rate|fs|sr|srate|abtastrate)"
_VALUE = (
    r"[ _]*(?:[(\[]?(?P<before>[a-z/]{1,8})[)\]]?)??[\s:=\"]+(?:ch\d+:)?"
    r"(?P<number>\+?\d*\.?\d+(?:e[-+]?\d+)?)(?![\d:]|[.,]\d|[\s']000\b|[ \xa0\u202f']\d{3}\b)"
    r"(?P<gap>[ \t]*)(?P<after>[a-z/]*)"
)
THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")  # 5.000 Hz may be five, or five thousand


def plain(text: str) -> str:
    """In lower case, with u for micro however it was encoded."""
    return re.sub("Â?[µμ]|\ufffd|æ(?=[sVm]\\b)", "u", text).casefold()


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", plain(text))


def bare_unit(cell: str) -> str | None:
    """The unit, if the cell holds nothing else."""
    inner = re.sub(r"^in ", "", plain(cell).strip("()[] "))
    return inner if inner in UNITS or re.fullmatch(r"[(\[].*[)\]]", cell) else None


def name_and_unit(cell: str) -> tuple[str, str]:
    """From "t (ms)", "t [ms]", "t_ms", "t/ms" or "t in ms"."""
    cell = cell[:200]
    if bracketed := re.fullmatch(r"(.*?)\s*[(\[](\S+)[)\]]", cell):
        name, unit = bracketed[1], plain(bracketed[2])
        return (name, unit) if unit in UNITS else (cell, "")
    if joined := re.fullmatch(r"(.*?)\s*(?:[_/, ]|\bin )\s*([^\W_]+)", cell):
        name, unit = joined[1], plain(joined[2])
        # "x_s" could be anything, but "time_s" is a time.
        if unit in VOLTS or (unit in SECONDS and (not name or TIME.fullmatch(squeezed(name)))):
            return name, unit
    return cell, plain(cell) if plain(cell) in SECONDS and len(cell) > 1 else ""


def stated_rate(header: str) -> Rate | None:
    """The first sample interval or rate in a header, whose cells are parted by tabs."""
    pattern = rf"(?:^|[\t,;#%\"]|\.\s)\s*(?:(?P<interval>{INTERVAL})|{RATE}){_VALUE}"
    for found in re.finditer(pattern, re.sub(r"(?<=\d),(?=\d)", ".", plain(header)), re.MULTILINE):
        units = [unit for unit in (found["before"], found["after"]) if unit]
        factors = [_factor_of(unit, bool(found["interval"])) for unit in units]
        if (found["before"] and factors[0] is None) or (
            found["after"] and factors[-1] is None and "\t" not in found["gap"]
        ):
            continue  # a unit that is not known may be of any size
        factor = next((factor for factor in factors if factor), 1.0)
        if factor == 1 and not found["interval"] and THOUSANDS.fullmatch(found["number"]):
            continue
        if rate := rate_from(found["number"], factor, bool(found["interval"])):
            return rate
    return None


def rate_from(number: str, factor: float, interval: bool) -> Rate | None:
    """None for what cannot be meant, which includes the interval of 1 that programs default to."""
    value = float(number) * factor
    if not 1e-15 < value < 1e15 or (interval and value == 1):
        return None
    last_digit = 10.0 ** int(Decimal(number).as_tuple().exponent) / float(number)
    hz = float(f"{1 / value:.14g}") if interval else value
    return Rate(hz, min(max(last_digit / 2, 1e-6), 0.05) if interval else 1e-6)


def rate_from_variable(name: str, value: float) -> Rate | None:
    """From a scalar such as fs, rate_hz or dt."""
    if not math.isfinite(value):
        return None
    rate = stated_rate(f"{name}\t{value:.16e}")
    return rate and Rate(rate.hz)


def _factor_of(unit: str, interval: bool) -> float | None:
    if interval:
        return SECONDS.get(unit)
    scaled = re.fullmatch(
        r"(k|m|g)?(hz|sa?/s(?:ec)?|sps|samples(?:/s(?:ec(?:ond)?)?)?|(?<=k))", unit
    )
    return {None: 1.0, "k": 1e3, "m": 1e6, "g": 1e9}[scaled[1]] if scaled else None
