"""Commands on a single file: `info` and `fit`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from analysis import METHODS, FitError, cross_check
from labapp.cli.common import Flags, Json, Plot, print_json, print_table, tell, wrapped
from labapp.cli.fit_options import with_fit_options
from labapp.errors import LabError
from labapp.pipeline.fitting import fit_as_it_suits
from labapp.pipeline.options import FitOptions
from labapp.pipeline.refits import refit_path
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.single import fit_with_signal, open_as_run
from labapp.report.findings import one_run as findings
from labapp.report.numbers import flag_words, mode_cells, mode_headings, verdict_cells
from labapp.report.tables.csv_files import write_fit_csv
from labapp.report.tables.documents import fit_document
from labapp.report.tables.ring_downs import HOW_AVERAGED, averaged_words, ring_downs_table
from labapp.report.tables.second_opinion import side_by_side
from labapp.storage.readers import is_run_file
from labapp.storage.run import Run
from labapp.units import nearest

MOST_OTHER_PEAKS = 12  # in the table, so that the modes stay on the screen
File = Annotated[Path, typer.Argument(help="A run file or a recording.")]


@with_fit_options("info")
def info(file: File, options: FitOptions, as_json: Json = False) -> None:
    """Show what a file holds, or a stretch of it."""
    run, _ = open_as_run(file, options)
    samples, is_run = _samples_between(run, options.start_s, options.stop_s), is_run_file(file)
    if not is_run:
        for doubt in run.info.flags:
            tell(f"Warning: {doubt}")
    document = {
        "rate_hz": run.info.rate_hz,
        "samples": samples,
        "channels": list(run.info.channels),
        "duration_s": samples / run.info.rate_hz,
    }
    if is_run:
        document |= run.info.model_dump(mode="json") | {"calibrated": run.calibration is not None}
    if as_json:
        return print_json(document)
    for key, value in document.items():
        if value not in (None, "", []):
            print(f"{key:<20}{', '.join(map(str, value)) if isinstance(value, list) else value}")


def _samples_between(run: Run, start_s: float | None, stop_s: float | None) -> int:
    if not 0 <= (start_s or 0) < (math.inf if stop_s is None else stop_s):
        raise LabError(f"The start, {start_s or 0:g} s, must be from 0 s and before the stop.")
    count = len(run.samples)

    def sample_at(seconds: float) -> int:
        return round(min(run.info.drive_end_sample + seconds * run.info.rate_hz, count))

    first = 0 if start_s is None else sample_at(start_s)
    return (count if stop_s is None else sample_at(stop_s)) - first


@with_fit_options("fit")
def fit(
    file: File,
    options: FitOptions,
    plot: Plot = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table of modes.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            "--cross-check", metavar="METHOD", help="Refit each mode by it, such as hsvd."
        ),
    ] = None,
    flags: Flags = False,
    as_json: Json = False,
) -> None:
    """Fit each mode's frequency and decay rate."""
    if method is not None and method not in METHODS:
        raise LabError(f'There is no method "{method}". {nearest(method, METHODS)}')
    if method and options.each:
        raise LabError("A cross-check is of one ring-down. Choose it with --start and --stop.")
    if csv and csv.exists() and (is_run_file(csv) or (file.exists() and csv.samefile(file))):
        raise LabError(f"{csv} is a record, and is never overwritten. Give --csv another name.")
    if csv and csv.is_dir():
        raise LabError(f"{csv} is a folder. Give --csv the name of a file.")
    try:
        result, signal = fit_with_signal(file, options, fit_as_it_suits)
    except FitError as error:
        raise FitError(f"{file}: {error}") from None
    if method and result.info.envelope:
        raise LabError("An envelope has no phase, which a cross-check needs.")
    if plot:
        # Late, since matplotlib is slow to import.
        from labapp.report.figures import ring_down_figures, run_figures, style

        draw = ring_down_figures.ring_downs_figure if options.each else run_figures.fit_figure
        style.save(draw(file.name, signal(), result), plot)
    if csv:
        write_fit_csv(file.name, result, csv)
    for warning in result.warnings:
        tell(f"Warning: {warning}")
    if is_run_file(file) and refit_path(file).exists():
        tell(
            f"A refit is kept in {refit_path(file).name}. Its campaign uses that; this fit does "
            "not."
        )
    if not result.fit.modes:
        hint = " within 12 % of a multiple of --fundamental" if options.fundamental_hz else ""
        tell(f"No modes were found in {file}: nothing there rings down above the noise{hint}.")
    checks = [cross_check(mode, method) for mode in result.fit.modes] if method else []
    if as_json:
        return print_json(fit_document(result, checks))
    _print_fit(result, flags)
    if method and checks:
        table = side_by_side(result.fit.modes, checks, method)
        print(f"\n{table.title}")
        print_table(table.headings, table.rows)
        print(table.remark)


def _kind_words(result: RunFit) -> str:
    fit = result.fit
    if result.info.envelope:
        return f"The free decay of an envelope, on the scale {result.info.envelope}."
    if fit.fundamental_hz is None:
        return "Numbered by rising frequency."
    stiffness = "" if fit.inharmonicity is None else f", inharmonicity {fit.inharmonicity:.3g}"
    return f"Fundamental {fit.fundamental_hz:.4f} Hz{stiffness}."


def _print_modes(result: RunFit, flags: bool) -> None:
    modes, headings = result.fit.modes, mode_headings(result.unit)
    rows = [mode_cells(mode, result.unit) + verdict_cells(mode) for mode in modes]
    more: dict[str, list[str]] = {}
    if result.ring_downs:
        more["ring-downs"] = [averaged_words(result, mode) for mode in modes]
    if flags:
        more["flags"] = [flag_words(mode) for mode in modes]
    rows = [[*row, *cells] for row, *cells in zip(rows, *more.values(), strict=True)]
    print_table([*headings, *more], rows, text=1 + len(more))
    print()


def _print_fit(result: RunFit, flags: bool) -> None:
    fit = result.fit
    channels = f"Channels fitted: {', '.join(result.channels)}."
    if not fit.modes:
        print(channels)
    else:
        print(
            f"{'SIMULATED. ' * result.info.simulated}From {result.start_s:.3g} s to "
            f"{result.stop_s:.4g} s. {_kind_words(result)} {channels}\n"
        )
        if result.ring_downs:
            table = ring_downs_table(result)
            print(f"{table.title}:")
            print_table(table.headings, table.rows)
            print(f"\n{wrapped(f'The means. {HOW_AVERAGED}')}")
        _print_modes(result, flags)
    if (lifetimes := findings.lifetimes_table(fit.modes)).rows:
        print_table(lifetimes.headings, lifetimes.rows, text=0)
        print()
    if advice := findings.advice_sentences(fit.modes):
        print(*advice, "", sep="\n")
    if fit.other_peaks:
        table = findings.other_peaks_table(result, MOST_OTHER_PEAKS)
        print(f"{table.title}:")
        print_table(table.headings, table.rows)
        print(f"{table.remark}\n" if table.remark else "")
    sentences = findings.left_out_sentences(result) + findings.drift_sentences(fit.modes)
    for mode in fit.modes:
        sentences += findings.finding_sentences(mode, result.unit)
    if result.info.envelope and fit.modes and math.isnan(fit.modes[0].frequency_hz):
        sentences.append(findings.NO_FREQUENCY)
    for sentence in sentences:
        print(sentence)
    for missing in fit.missing:
        print(f"Mode {missing.mode} is missing: {missing.reason}.")
    for sentence in findings.flag_sentences(fit.modes) if flags else ():
        print(sentence)
