"""What the words of a heading mean: units, times, counters, runs and channels."""

import re
from collections.abc import Iterable

PREFIXES = {"": 1.0, "milli": 1e-3, "micro": 1e-6, "mikro": 1e-6, "nano": 1e-9, "pico": 1e-12}
PREFIXES |= {"m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "м": 1e-3, "мк": 1e-6, "н": 1e-9}
PREFIXES |= {"毫": 1e-3, "微": 1e-6}
SECOND = r"s|secs?|se[ck]|seconde?s?|sekunden?|segundos?|second[io]|с|сек|秒"
LONGER = {r"mins?|minut(?:e[ns]?|os?)|мин": 60.0, r"h|hrs?|hours?|stunden?": 3600.0}
POWER_OF_TEN = (
    r"(?:[x×*] ?)?(?:(?:10(?:\^|\*\*|(?=-))|1?e)(?P<power>[-+]?\d\d?)|(?P<plain>10*|0[.,]0*1))"
)
VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3, "uv": 1e-6}
VOLTS |= {"millivolt": 1e-3, "millivolts": 1e-3, "microvolt": 1e-6, "microvolts": 1e-6}
DECIBELS = re.compile(r"db(?:m|w|[mu]?v(?:rms|pk)?|u|fs|c|spl|a|\(a\)|m?/hz)?|decibels?")
WATTS = re.compile(r"[munpk]w|watts?")
OTHER_UNITS = {"um", "mm", "nm", "m", "n", "g", "pa", "ma", "hz", "a.u.", "-"}
OTHER_UNITS |= {"sequence", "value", "counts"}

TIME = re.compile(
    r"(relative|elapsed|sample|date)?(t|times?|timestamps?|time(vector|axis)|zeit|temps|tiempo"
    r"|tempo|tijd|tid|czas|время|时间|時間|xaxis|xvalue|elapsed|clock|ticks|millis|micros)\d*"
)
INDEX = re.compile(
    r"i|n|no|nr|idx|index|id|count(er)?|seq(uence)?|unnamed\d*"
    r"|(sample|point|scan|row|line)s?(no|nr|num|number|index|id|count)?"
)
CHUNK = re.compile(
    r"(chunk|segment|block|frame|packet|buffer|record|sweep|run|trial|shot|burst)"
    r"(no|nr|num|number|index|id|count)?"
)
RUN = re.compile(
    r"(?<![^\W_])(?:run|trial|take|shot|sweep|repeat|measurement|messung|lauf|data ?set)s?"
    r"[ _.#]*\d+",
    re.IGNORECASE,
)
CHANNEL_WORD = re.compile(r"(?:ch|chan|channel|kanal|canal|ai|input|adc|plot|c|detector)[a-h]?")
DIRECTIONS = ({"x", "y", "z"}, {"left", "right"}, {"l", "r"}, {"horizontal", "vertical"})
LONGEST_HEADING = 200
# As Chinese and Japanese keyboards type them.
WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")


def plain(text: str) -> str:
    """In lower case, with u for micro however it was encoded."""
    return re.sub("Â?[µμ]|\ufffd|æ(?=[sVm]\\b)", "u", text).casefold()


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", plain(text))


def words(text: str) -> list[str]:
    """timeMs, time_ms and "Time (ms)" all have the same two."""
    return re.findall(r"[^\W\d_]+|\d+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def seconds_in(unit: str) -> float | None:
    """For a unit of time such as ms, "milliseconds" or "10^-3 s"; otherwise None."""
    unit = plain(unit).translate(str.maketrans("⁻−⁰¹²³⁶⁹", "--012369")).strip(" .")
    unit, factor = unit.removeprefix("in "), 1.0
    if scaled := re.match(POWER_OF_TEN + r"[ *·]*(?=[^\W\d])", unit):
        power, number = scaled["power"], scaled["plain"]
        factor = 10.0 ** int(power) if power else float(number.replace(",", "."))
        unit = unit[scaled.end() :]
    if found := re.fullmatch(rf"({'|'.join(PREFIXES)})[ -]?(?:{SECOND})", unit):
        return factor * PREFIXES[found[1]]
    return next((factor * s for name, s in LONGER.items() if re.fullmatch(name, unit)), None)


def is_unit(unit: str) -> bool:
    known = unit in VOLTS or unit in OTHER_UNITS or DECIBELS.fullmatch(unit)
    return bool(known or seconds_in(unit))


def bare_unit(cell: str) -> str | None:
    """The unit, if the cell holds nothing else."""
    inner = re.sub(r"^in ", "", plain(cell).strip("()[] "))
    return (
        inner
        if is_unit(inner) or WATTS.fullmatch(inner) or re.fullmatch(r"[(\[].*[)\]]", cell)
        else None
    )


def mentions_time(name: str) -> bool:
    return any(map(TIME.fullmatch, [squeezed(name), *words(name)]))


def name_and_unit(cell: str) -> tuple[str, str]:
    """From "t (ms)", "t [ms] Run 1", "t_ms", "t/ms" or "t in ms". A unit that is not known stays in
    the name, unless that is a time's."""
    cell = cell[:LONGEST_HEADING].translate(WIDE_BRACKETS)
    brackets = list(re.finditer(r"\s*[(\[{<]([^()\[\]]+)[)\]}>]", cell))
    for found in reversed(brackets):
        if is_unit(unit := plain(found[1]).strip().removeprefix("in ")):
            return (cell[: found.start()] + cell[found.end() :]).strip(), unit
    if brackets and TIME.fullmatch(squeezed(cell[: brackets[0].start()])):
        return cell[: brackets[0].start()], plain(brackets[0][1])
    bare = bare_unit(cell) or ""
    if len(cell) > 1 and (seconds_in(bare) or DECIBELS.fullmatch(bare)):
        return cell, bare
    label = RUN.search(cell)
    name, unit = _with_unit_last(RUN.sub("", cell).strip(" ,:_-"))
    return (f"{name} {label[0]}" if label else name, unit) if unit else (cell, "")


def _with_unit_last(cell: str) -> tuple[str, str]:
    for gap in re.finditer(r"[ _/,:.-]+(?:in[ _])?|(?<=[a-z])(?:In)?(?=[A-Z])", cell):
        name, unit = cell[: gap.start()], plain(cell[gap.end() :])
        if DECIBELS.fullmatch(unit) or (unit in VOLTS and gap[0].strip(":.-")):
            return name, unit
        # "x_s" could be anything, but "time_s" is a time. In "t / 25 ns" the unit is not ns.
        if seconds_in(unit) and mentions_time(name) and not re.search(r"[ /][\d.,]+$", name):
            return name, unit
    return cell, ""


def run_of(name: str) -> str:
    """Such as "run2", or nothing."""
    label = RUN.search(name)
    return squeezed(label[0]) if label else ""


def are_one_recording(names: Iterable[str]) -> bool:
    """Whether these differ only as the channels of one instrument do: x and y, CH1 and CH2."""
    names = list(names)
    spelt = [words(re.sub(r"\b([VvUu])([xyz])\b", r"\1 \2", name)) for name in names]
    if len(names) < 2:
        return True
    if len(set(names)) < len(names) or len(set(map(run_of, names))) > 1:
        return False
    if all(any(map(CHANNEL_WORD.fullmatch, one)) for one in spelt):
        return True
    if all(re.fullmatch("[A-H]", name) for name in names):  # as a PicoScope has them
        return True
    common = set.intersection(*map(set, spelt))
    own = [" ".join(word for word in one if word not in common) for one in spelt]
    return any(set(own) <= directions for directions in DIRECTIONS)
