"""`labapp import`."""

from pathlib import Path
from typing import Annotated

import typer

from labapp.cli.common import GasOption, Temperature, WireFile, progress_bar, tell
from labapp.cli.fit_options import with_fit_options
from labapp.errors import LabError
from labapp.pipeline.importing import for_import, import_files
from labapp.pipeline.options import FitOptions


@with_fit_options("import")
def import_recordings(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Or folders of them.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The campaign's folder.")],
    options: FitOptions,
    pressure: Annotated[
        str | None, typer.Option(metavar="P", help='Of them all: "8 mbar".')
    ] = None,
    pressures: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Columns file, pressure; mode, time, note.")
    ] = None,
    rig: WireFile = None,
    gas: GasOption = None,
    temperature: Temperature = None,
) -> None:
    """Turn recordings from other programs into a campaign."""
    with progress_bar("Importing") as show:
        result = import_files(
            files,
            out,
            options,
            pressure=pressure,
            pressures=pressures,
            progress=show,
            **for_import(rig, gas, temperature),
        )
    if len(result.failed) == 1 and not (result.saved or result.already):
        raise LabError(*result.failed.values())
    for source, runs in result.new_runs.items():
        for run in runs:
            print(f"{source} -> {run}")
    for source, run in result.already.items():
        print(f"{source} is there already, as {run.name}")
    for warning in result.warnings:
        tell(f"Warning: {warning}")
    if result.saved and not (pressure or pressures):
        tell("Warning: with no --pressure or --pressures, these runs are in no figure or model.")
    for problem in result.failed.values():
        tell(f"Failed: {problem}")
    if result.failed:
        raise typer.Exit(1)
