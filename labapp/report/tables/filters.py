"""A filter on a campaign's eigenvalues, as a physicist types it: "1-2 8 mbar unusable"."""

import math
import re
from dataclasses import dataclass

from labapp.errors import LabError
from labapp.pipeline.points import SAME_PRESSURE
from labapp.units import PASCALS, parse_modes, parse_pressure

NUMBER = r"\d*[.,]?\d+(?:e[-+]?\d+)?"
UNIT = "|".join(sorted(map(str.lower, PASCALS), key=len, reverse=True))
PRESSURE = re.compile(
    rf"(?<![\w.])(?:(?P<side>[<>])=?\s*|(?P<low>{NUMBER})\s*(?P<low_unit>{UNIT})?\s*(?:-|–|to)\s*)?"
    rf"(?P<value>{NUMBER})\s*(?P<unit>{UNIT})\b"
)
MODES = re.compile(r"[1-9]\d{0,2}(?:-[1-9]\d{0,2})?")


@dataclass(frozen=True)
class Filter:
    """Any of its pressures will do, and any of its modes, but it takes all of its words."""

    pressures_pa: tuple[tuple[float, float], ...] = ()  # from and to
    modes: frozenset[int] = frozenset()
    words: tuple[str, ...] = ()

    def admits(self, pressure_pa: float | None, mode: int | None, text: str) -> bool:
        pascals = math.nan if pressure_pa is None else pressure_pa
        if self.pressures_pa and not any(a <= pascals <= b for a, b in self.pressures_pa):
            return False
        if self.modes and mode not in self.modes:
            return False
        return all(word in text.casefold() for word in self.words)


def parse_filter(text: str) -> Filter:
    """What is neither a pressure nor a mode is looked for in a run's name and remarks."""
    text = text.casefold()
    pressures = tuple(map(_span_pa, PRESSURE.finditer(text)))
    rest = re.sub(r"(?<=\d)\s*(?:-|–|\bto\b)\s*(?=\d)", "-", PRESSURE.sub(" ", text))
    modes, words = set(), []
    for token in re.findall(r"[^\s,;]+", re.sub(r"\bmodes?\s+(?=\d)", "", rest)):
        if MODES.fullmatch(token):
            modes.update(_modes(token))
        else:
            words.append(token)
    return Filter(pressures, frozenset(modes), tuple(words))


def _modes(token: str) -> list[int]:
    try:
        return parse_modes(token)
    except LabError as error:
        raise LabError(f'{error} A pressure needs its unit: "{token} mbar".') from None


def _span_pa(match: re.Match[str]) -> tuple[float, float]:
    """A reading is never exactly its step's pressure, so each end has that much slack."""
    low = high = parse_pressure(f"{match['value']} {match['unit']}")
    if match["side"] == "<":
        return 0.0, high * (1 + SAME_PRESSURE)
    if match["side"] == ">":
        return low * (1 - SAME_PRESSURE), math.inf
    if match["low"]:
        other = parse_pressure(f"{match['low']} {match['low_unit'] or match['unit']}")
        low, high = sorted((low, other))
    return low * (1 - SAME_PRESSURE), high * (1 + SAME_PRESSURE)
