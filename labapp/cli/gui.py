"""`labapp gui`."""

from pathlib import Path
from typing import Annotated

import typer

from labapp.display import why_no_window
from labapp.errors import LabError
from labapp.settings.rig import load_rig
from labapp.storage.campaign import run_files


def gui(
    campaign: Annotated[
        Path | None, typer.Argument(metavar="[CAMPAIGN]", help="A folder of runs to open.")
    ] = None,
    rig: Annotated[
        str | None, typer.Option(metavar="FILE|sim", help='Connect to this rig file, or to "sim".')
    ] = None,
) -> None:
    """Open the bench window."""
    if campaign:
        run_files(campaign)
    if rig:
        load_rig(rig)
    if problem := why_no_window():
        raise LabError(f"The window cannot open. {problem}")
    from labapp.gui.app import launch  # late: only the window needs Qt

    raise typer.Exit(launch(campaign, rig))
