"""A legend as rich text. Each entry links to its series' place, so that a click can hide it."""

from collections import defaultdict
from collections.abc import Sequence
from html import escape

from PyQt6.QtWidgets import QApplication

from labapp.gui.plots.series import Series
from labapp.gui.theme import legible


def legend_entries(series: Sequence[Series], hidden: set[str]) -> list[str]:
    """One for each name. If series of several colours share it, it takes the colour of text."""
    places: dict[str, list[int]] = defaultdict(list)
    for place, one in enumerate(series):
        if one.name and not one.is_empty:
            places[one.name].append(place)
    palette, entries = QApplication.palette(), []
    for name, (first, *others) in places.items():
        text = (palette.placeholderText() if name in hidden else palette.text()).color().name()
        alike = all(series[other].colour == series[first].colour for other in others)
        colour = legible(series[first].colour).name() if alike else text
        glyph = f'<b style="color: {colour}">{_unbroken(series[first].glyph)}</b>'
        style = f"color: {text}; text-decoration: {'line-through' if name in hidden else 'none'}"
        entries.append(f'<a href="{first}" style="{style}">{glyph}&nbsp;{_unbroken(name)}</a>')
    return entries


def _unbroken(text: str) -> str:
    return escape(text).replace(" ", "&nbsp;").replace("-", "\N{NON-BREAKING HYPHEN}")
