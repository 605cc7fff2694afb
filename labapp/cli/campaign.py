"""Commands on a campaign: `analyze` and `report`."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from analysis import FitError
from labapp.acquire.instruments.signals import exit_on_termination
from labapp.cli.common import (
    Flags,
    GasOption,
    Json,
    Temperature,
    WireFile,
    print_json,
    print_table,
    progress_bar,
    tell,
    wrapped,
)
from labapp.cli.fit_options import with_fit_options
from labapp.errors import LabError
from labapp.pipeline import campaign, conditions
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.options import FitOptions
from labapp.pipeline.physics import CampaignModels, fit_models
from labapp.report.differences import (
    Differences,
    difference_findings,
    differences_of,
    differences_table,
)
from labapp.report.findings.answer import answer, caveats
from labapp.report.findings.conclusions import findings
from labapp.report.findings.one_run import flag_sentences
from labapp.report.numbers import flag_words, frequency_words, verdict_cells, with_error
from labapp.report.overview import Overview, overview_of
from labapp.report.tables.documents import campaign_document, models_document
from labapp.report.tables.models import model_tables
from labapp.report.tables.refits import refit_sentences, refit_words
from labapp.settings.rig import load_rig
from labapp.storage.campaign import run_files, some_of

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A campaign: a folder of run files.")]


Jobs = Annotated[int | None, typer.Option(metavar="N", help="Processes. By default, one a core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask cluster.")]


@with_fit_options("campaign")
def analyze(
    folder: Folder,
    options: FitOptions,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    rig: WireFile = None,
    gas: GasOption = None,
    temperature: Temperature = None,
    flags: Flags = False,
    as_json: Json = False,
) -> None:
    """Fit the runs in a folder that are new or stale, and then the physics to them all."""
    restate, models, why = restating(rig, gas, temperature), None, ""
    result = restate(fit_campaign(folder, options, jobs, scheduler))
    try:
        models = fit_models(result)
    except (LabError, FitError) as error:
        why = str(error)
    if as_json:
        physics = models_document(models) if models else None
        print_json(campaign_document(result) | {"physics": physics}, indent=None)
    else:
        if models and models.caveats:  # here too, since the table of runs may be long
            print(wrapped(models.caveats[0]), end="\n\n")
        print_campaign(result, flags)
        if models:
            print_models(models)
        else:
            tell(why)
        tell("`labapp report` draws the figures and writes the table.")
    if not result.runs:
        raise typer.Exit(1)


@with_fit_options("campaign")
def report(
    folder: Folder,
    options: FitOptions,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, DIR/report.")] = None,
    compare: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Give the differences from this campaign.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    rig: WireFile = None,
    gas: GasOption = None,
    temperature: Temperature = None,
) -> None:
    """Write a campaign's report as one HTML page, with its figures and its table."""
    from labapp.report.page.export import write_overview  # late: matplotlib is slow to import

    restate, out = restating(rig, gas, temperature), out or folder / "report"
    for one in filter(None, (folder, compare)):
        run_files(one, at_least_one=True)
    try:  # before the fitting, which may be long
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise LabError(
            f"Cannot write to {out}: {error.strerror}. Name a folder with --out."
        ) from None

    def overview_in(one: Path) -> Overview:
        return overview_of(restate(fit_campaign(one, options, jobs, scheduler)))

    overview = overview_in(folder)
    for sentence in answer(overview):
        tell(f"Warning: {sentence}" if sentence in caveats(overview) else sentence)
    differences = differences_of(overview, overview_in(compare)) if compare else None
    for path in write_overview(overview, out, differences=differences):
        print(path)
    if differences:
        print_differences(differences)


def restating(
    rig_file: str | None, gas: str | None, temperature_k: float | None
) -> Callable[[CampaignFit], CampaignFit]:
    """What these options do to a campaign. They are checked now, since the fitting may be long."""
    rig = load_rig(rig_file) if rig_file else None
    fields = conditions.stated(gas=gas, temperature_k=temperature_k)

    def restate(result: CampaignFit) -> CampaignFit:
        if rig:
            recorded = {run.info.gas for run in result.runs.values()} - {None, rig.gas.name}
            if recorded and rig.gas.name and gas is None:
                tell(
                    f"Warning: the runs' own gas is used, and not the {rig.gas.name} of "
                    f"{rig_file}. --gas overrules both."
                )
        return conditions.Restatement(rig, fields).applied(result)

    return restate


def fit_campaign(
    folder: Path,
    options: FitOptions | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> CampaignFit:
    run_files(folder, at_least_one=True)
    with exit_on_termination(), progress_bar("Fitting") as show:
        result = campaign.analyze(folder, options, jobs=jobs, scheduler=scheduler, progress=show)
    for warning in result.warnings:
        tell(f"Warning: {warning}")
    for sentence in refit_sentences(result):
        tell(sentence)
    for error in result.failed.items():
        tell("Failed: {}: {}".format(*error))
    return result


def print_findings(models: CampaignModels) -> None:
    print("\nFindings")
    for sentence in (*models.caveats, *findings(models)):
        print(wrapped(sentence, "- "))


def print_differences(differences: Differences) -> None:
    table = differences_table(differences)
    print(f"\nDifferences: {differences.title}")
    print_table(table.headings, table.rows, text=0)
    for sentence in difference_findings(differences):
        print(wrapped(sentence, "- "))


def print_models(models: CampaignModels) -> None:
    print_findings(models)
    for table in model_tables(models):
        print(f"\n{table.title}")
        print_table(table.headings, table.rows, text=len(table.headings))
        print(wrapped(table.remark))
    if notes := models.notes[len(models.caveats) :]:
        print("\nNotes")
        print("\n".join(wrapped(note, "- ") for note in notes))


def print_campaign(result: CampaignFit, flags: bool = False) -> None:
    """Print a row for each run's driven mode, or for every mode of a run that has none."""
    rows: list[tuple[object, ...]] = []
    for name, run in result.runs.items():
        pressure = "" if run.info.pressure_pa is None else f"{run.info.pressure_pa / 100:.4g}"
        modes = run.own_modes
        state = ["EXCLUDED"] if name in result.excluded else []
        if name in result.refits:
            state.append(f"REFIT ({refit_words(result.refits[name])})")
        for mode in modes:
            remarks = " ".join([*state, *run.info.flags, *[flag_words(mode)] * flags])
            numbers = frequency_words(mode), with_error(mode.decay_rate, mode.decay_rate_sd)
            rows.append((pressure, mode.mode, *numbers, *verdict_cells(mode), name, remarks))
        if not modes:
            why = "background" if run.info.kind == "background" else "no mode found"
            rows.append((pressure, run.info.driven_mode or "", "", "", "", "", name, why))
    if result.simulated:
        print("SIMULATED")
    headings = ["mbar", "mode", "frequency (Hz)", "decay rate (1/s)", "misfit", "verdict", "file"]
    print_table([*headings, "remarks" * any(row[-1] for row in rows)], rows, text=3)
    advised: dict[str, list[str]] = {}
    for name, run in result.runs.items():
        for advice in dict.fromkeys(mode.advice for mode in run.own_modes if mode.advice):
            advised.setdefault(advice, []).append(name)
    for advice, names in advised.items():
        print(f"In {some_of(names)}: {advice}")
    if flags:
        print(*flag_sentences(m for run in result.runs.values() for m in run.own_modes), sep="\n")
    for warning in dict.fromkeys(w for run in result.runs.values() for w in run.warnings):
        tell(f"Warning, for some runs: {warning}")
