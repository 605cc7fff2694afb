"""What the figures share. They never go through pyplot, so they need no display."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from labapp.errors import LabError
from labapp.report.colours import COLOURS, RED
from labapp.storage.files import write_whole

SCALE = ListedColormap(mpl.colormaps["viridis"](np.linspace(0, 0.9, 256)))
FORMATS = ("png", "pdf", "svg")


def new_figure(title: str, width: float = 7.5, height: float = 4.8) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, parse_math=False)  # it may hold a user's file name
    return figure


def label(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.grid(alpha=0.25)


def mark_simulated(figure: Figure) -> None:
    if "SIMULATED" not in (text.get_text() for text in figure.texts):
        figure.text(0.995, 0.995, "SIMULATED", ha="right", va="top", color=RED, fontweight="bold")


class Key:
    """Colours for a set of values: named in a legend if they are few, and on a bar if many."""

    def __init__(self, values: Sequence[float], name: str, pattern: str, log: bool = False) -> None:
        self.values, self._name, self._pattern = sorted(set(values)), name, pattern
        self.few = len(self.values) <= len(COLOURS)
        self._scale = ScalarMappable(
            (LogNorm if log else Normalize)(min(values), max(values)), SCALE
        )

    def __call__(self, value: float) -> Any:
        return (
            COLOURS[self.values.index(value)] if self.few else self._scale.to_rgba(np.array(value))
        )

    def explain(self, figure: Figure, extras: dict[str, dict[str, Any]]) -> None:
        """`extras` are further legend entries, each with its line's style."""
        entries = {
            self._pattern.format(value): {"color": self(value), "marker": "o", "ls": ""}
            for value in self.values * self.few
        }
        entries |= {name: {"color": "black"} | style for name, style in extras.items()}
        handles = [Line2D([], [], label=name, **style) for name, style in entries.items()]
        if not self.few:
            figure.colorbar(self._scale, ax=figure.axes, label=self._name)
        if handles:
            figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():  # a file's name may be in a script that the font lacks
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()


def figure_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise LabError(f"{path} must end in .png, .pdf or .svg.")
    return kind


def save(figure: Figure, path: Path) -> Path:
    content = render(figure, figure_format(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)
    return path
