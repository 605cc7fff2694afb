"""What the figures share. They never go through pyplot, so they need no display."""

import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labapp.errors import LabError
from labapp.report.colours import RED
from labapp.storage.files import write_whole

FORMATS = ("png", "pdf", "svg")
PNG_PIXELS = 1000  # across, at the least: 300 dpi for a journal's column
SCREEN_DPI = 150
FONT_PT = 8
JOURNAL: Any = {
    "font.size": FONT_PT,
    **dict.fromkeys(
        ("axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize"), FONT_PT
    ),
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-99, 99),
    "axes.linewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.25,
    "legend.borderpad": 0.1,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.fonttype": "none",  # text stays text
}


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


@mpl.rc_context(JOURNAL)  # ticks are made, and fonts embedded, only now
def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():  # a file's name may be in a script that the font lacks
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=max(SCREEN_DPI, PNG_PIXELS / figure.get_figwidth()))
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
