"""Commands on a campaign: `analyze` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

import calibration
from labapp.cli.common import (
    CalibrationFile,
    Hum,
    Json,
    print_json,
    print_table,
    progress_bar,
    tell,
)
from labapp.pipeline import campaign
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.options import FitOptions
from labapp.report.documents import campaign_document
from labapp.report.numbers import with_error
from labapp.storage.campaign import run_files

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A campaign: a folder of run files.")]


def analyze(
    folder: Folder, calibration_file: CalibrationFile = None, hum: Hum = None, as_json: Json = False
) -> None:
    """Fit every run in a folder."""
    result = fit_campaign(folder, calibration_file, hum)
    if as_json:
        print_json(campaign_document(result))
    else:
        print_campaign(result)
        tell("`labapp report` draws the figures and writes the table.")
    if not result.runs:
        raise typer.Exit(1)


def report(
    folder: Folder,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, DIR/report.")] = None,
    calibration_file: CalibrationFile = None,
    hum: Hum = None,
) -> None:
    """Write a campaign's figures and its table."""
    from labapp.report.export import write_report  # late: matplotlib is slow to import

    result = fit_campaign(folder, calibration_file, hum)
    for path in write_report(result, out or folder / "report"):
        print(path)


def fit_campaign(
    folder: Path, calibration_file: Path | None = None, hum: float | None = None
) -> CampaignFit:
    options = FitOptions(
        calibration=calibration.load(calibration_file) if calibration_file else None, hum_hz=hum
    )
    run_files(folder, at_least_one=True)
    with progress_bar("Fitting") as show:
        result = campaign.analyze(folder, options, progress=show)
    for error in result.failed.items():
        tell("Failed: {}: {}".format(*error))
    return result


def print_campaign(result: CampaignFit) -> None:
    """A row for each run's driven mode, or for every mode of a run that has none."""
    rows: list[tuple[object, ...]] = []
    for name, run in result.runs.items():
        pressure = "" if run.info.pressure_pa is None else f"{run.info.pressure_pa / 100:.4g}"
        modes = [mode for mode in run.fit.modes if run.info.driven_mode in (None, mode.mode)]
        for mode in modes:
            flags = ("UNRELIABLE",) * (not mode.reliable) + mode.flags + run.info.flags
            frequency = with_error(mode.frequency_hz, mode.frequency_sd_hz)
            rate = with_error(mode.decay_rate, mode.decay_rate_sd)
            rows.append((pressure, mode.mode, frequency, rate, name, " ".join(flags)))
        if not modes:
            why = "background" if run.info.kind == "background" else "no mode found"
            rows.append((pressure, run.info.driven_mode or "", "", "", name, why))
    if any(run.info.simulated for run in result.runs.values()):
        print("SIMULATED")
    print_table(
        ["mbar", "mode", "frequency (Hz)", "decay rate (1/s)", "file", "flags"], rows, text=2
    )
    for warning in dict.fromkeys(w for run in result.runs.values() for w in run.warnings):
        tell(f"Warning, for some runs: {warning}")
