"""Options and output that the commands share."""

import json
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from analysis.physics import GASES
from labapp.acquire.events import Event, Listener
from labapp.report.tables.documents import strict
from labapp.units import duration

Flags = Annotated[bool, typer.Option("--flags", help="Show the flags behind each verdict too.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
RigFile = Annotated[str, typer.Option(metavar="FILE|sim", help='A rig file, or "sim".')]
WireFile = Annotated[
    str | None,
    typer.Option(
        "--rig", metavar="FILE", help="A rig file, for the wire, the gas and their errors."
    ),
]
GasOption = Annotated[
    str | None, typer.Option("--gas", metavar="|".join(GASES), help="The gas in the chamber.")
]
Temperature = Annotated[float | None, typer.Option(metavar="KELVIN", help="The gas's temperature.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .png, .pdf or .svg.")]


def print_json(document: dict[str, Any], indent: int | None = 1) -> None:
    """Without the indent it is several times faster."""
    try:
        print(json.dumps(document, indent=indent, allow_nan=False))
    except ValueError:
        print(json.dumps(strict(document), indent=indent, allow_nan=False))


def tell(message: str) -> None:
    """Anything but the result goes to stderr."""
    print(message, file=sys.stderr)


def wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(text, 100, initial_indent=bullet, subsequent_indent=" " * len(bullet))


def print_table(headings: list[str], rows: Iterable[Iterable[object]], text: int = 1) -> None:
    """Numbers to the right. The last `text` columns are words, to the left."""
    cells = [headings, *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        aligned = (
            cell.rjust(width) if k < len(row) - text else cell.ljust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(aligned).rstrip())


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None]]:
    """Yields `show(done, total, status)`."""
    columns = (TextColumn(title), BarColumn(24), MofNCompleteColumn())
    status_column = TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with Progress(
        *columns,
        status_column,
        console=console,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("", total=None)

        def show(done: int, total: int, status: str = "") -> None:
            bar.update(task, completed=done, total=total or None, description=status)

        yield show


@contextmanager
def following_a_sequence(bar: bool = True) -> Iterator[Listener]:
    """A listener with a progress bar; or with a line a step, where no bar can be drawn."""

    console = Console(stderr=True)
    # An old Windows console can be drawn on only directly, and a click in it would block that.
    bar = bar and console.is_terminal and not console.legacy_windows

    def lines(event: Event) -> None:
        if event.kind == "prompt" or event.urgent:
            tell(event.message)
        elif event.kind == "warning":
            tell(f"Warning: {event.message}")
        elif event.kind == "saved" and not bar:
            tell(
                f"{event.done}/{event.total} {event.message}, {duration(event.remaining_s or 0)} "
                "left"
            )

    if not bar:
        yield lines
        return
    with progress_bar("Measuring") as show:

        def listener(event: Event) -> None:
            lines(event)
            left = f"{duration(event.remaining_s)} left. " if event.remaining_s else ""
            show(event.done, event.total, left + event.message)

        yield listener
