"""Dates as people and spreadsheets write them. What could mean two days is refused."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone

from dateutil import parser

from labapp.errors import LabError

IN_DIGITS = re.compile(r"(?<![\d:])(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?![\d:])")
ORDERS = frozenset({"ymd", "dmy", "mdy"})
LONGEST = 80  # characters
# What dateutil takes for the parts that a text leaves out. If they matter, it is no whole date.
DEFAULTS = (datetime(2000, 1, 1), datetime(2004, 3, 3))
EXAMPLE = "like 2026-03-31 14:05"


def orders_of(texts: Iterable[str]) -> frozenset[str]:
    """The orders of day, month and year that all of a column's dates allow: 19/02/2013 settles
    03/02/2013."""
    orders = ORDERS
    for text in texts:
        found = IN_DIGITS.search(text[:LONGEST])
        if found and len(found[1]) <= 2 and (readings := _readings(found)):
            orders = orders.intersection(readings)
    return orders


def parse_time(text: str, orders: frozenset[str] = ORDERS) -> datetime:
    """In UTC, unless the text gives another offset."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        raise LabError(f'The time "{text}" is a spreadsheet\'s day number. Write it {EXAMPLE}.')
    try:
        if len(text) > LONGEST:
            raise ValueError(text)
        when = _parsed(_with_iso_date(text, orders))
        return when.replace(tzinfo=when.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise LabError(f'Write the time "{text[:LONGEST]}" {EXAMPLE}.') from None


def _with_iso_date(text: str, orders: frozenset[str]) -> str:
    found = IN_DIGITS.search(text)
    if not found:
        return text
    readings = _readings(found)
    if not readings:
        raise ValueError(text)
    days = {day for order, day in readings.items() if order in orders or len(found[1]) > 2}
    if len(days) != 1:
        raise LabError(
            f'The order of day, month and year in "{text}" is unsure, and the other dates do not '
            f"settle it. Write it {EXAMPLE}."
        )
    clock = re.sub(r"(?<=[ T]\d\d)\.(?=\d\d)|(?<= \d)\.(?=\d\d)", ":", text[found.end() :])  # 9.51
    return f"{text[: found.start()]}{days.pop().isoformat()}{clock}"


def _readings(found: re.Match[str]) -> dict[str, date]:
    """The day that each order would make of it, where there is such a day."""
    first, separator, second, third = found.groups()
    if len(first) > 2:
        orders = frozenset({"ymd"})
    else:
        orders = frozenset({"dmy"}) if separator == "." else ORDERS  # nobody writes 02.19.2013
    readings = {}
    for order in orders:
        parts = dict(zip(order, (first, second, third), strict=True))
        if len(parts["y"]) in (2, 4) and len(parts["d"]) <= 2:
            with suppress(ValueError):
                year = parser.parserinfo().convertyear(int(parts["y"]), len(parts["y"]) == 4)
                readings[order] = date(year, int(parts["m"]), int(parts["d"]))
    return readings


def _parsed(text: str) -> datetime:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if not re.search(r"\d{4}|[^\W\d]{3}", text):  # neither a year nor a month's name
        raise ValueError(text)
    text = re.sub(r"(?:UTC|GMT) ?(?=[-+]\d)", "", text)  # dateutil takes UTC+1 as behind UTC
    one, other = (parser.parse(text, default=day, tzinfos=_zone) for day in DEFAULTS)
    if one != other:
        raise ValueError(text)
    return one


def _zone(name: str | None, offset_s: int | None) -> timezone | None:
    if name and offset_s is None:  # CST is in China, in Cuba and in Chicago
        raise LabError(f'The time zone "{name}" is unsure. Write its offset, such as +01:00.')
    return None if offset_s is None else timezone(timedelta(seconds=offset_s))
