"""Turning other programs' recordings into a campaign."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from analysis import FitError
from analysis.modes.checks import check_frequency
from analysis.physics import Uncertainty, Wire
from labapp.errors import EXPECTED, LabError, describe, reworded
from labapp.pipeline.conditions import stated
from labapp.pipeline.each import ring_down_ranges
from labapp.pipeline.importing_again import imported_before, other_channels_warnings, readable_runs
from labapp.pipeline.options import FitOptions
from labapp.pipeline.single import open_as_run
from labapp.settings.rig import load_rig
from labapp.storage.campaign import some_of, unused_path
from labapp.storage.copies import files_by_run
from labapp.storage.exclusions import load_exclusions
from labapp.storage.files import user_path
from labapp.storage.pressure_table import PressureTable
from labapp.storage.readers import SUFFIXES, is_no_recording, is_run_file
from labapp.storage.readers.kinds import CURES
from labapp.storage.run import Run
from labapp.storage.runfile import load_info, save_run
from labapp.units import parse_pressure


@dataclass(frozen=True)
class Imported:
    """By the recording's path: its new run, the run that it already had with the same options, or
    why it was not imported. With the option `each` those are the first of several runs, and
    `new_runs` lists all that were saved."""

    saved: dict[Path, Path] = field(default_factory=dict)
    already: dict[Path, Path] = field(default_factory=dict)
    failed: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    new_runs: dict[Path, list[Path]] = field(default_factory=dict)


def import_files(
    files: Iterable[str | os.PathLike[str]],
    folder: str | os.PathLike[str],
    options: FitOptions | None = None,
    *,
    pressure: str | None = None,
    pressures: str | os.PathLike[str] | None = None,
    wire: Wire | None = None,
    gas: str | None = None,
    temperature_k: float | None = None,
    uncertainty: Uncertainty | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Imported:
    """Save each recording as a run in `folder`. One that cannot be read stops nothing.

    files: recordings, or folders of them.
    options: what is to hold whenever the runs are fitted. A stop cuts the record there. With
        `each`, every ring-down of a recording becomes a run.
    pressure: of them all, such as "8 mbar". Or `pressures` is a table of names and pressures.
    wire, gas, temperature_k, uncertainty: stored with the runs, for the models.

    A run is never changed. So a recording that is there already with other options fails, with a
    message that names them. Only other channels make another run of it, with a warning.
    """
    if pressure and pressures:
        raise LabError("Give one pressure for all the files, or a table of them, but not both.")
    folder, options = user_path(folder), options or FitOptions()
    if wire and options.fundamental_hz is None and not options.envelope:
        options = replace(options, fundamental_hz=float(np.sqrt(wire.c2) / (2 * np.pi)))
    table = PressureTable(user_path(pressures)) if pressures else None
    paths, skipped = _recordings(files, table)
    common = {
        "pressure_before_pa": parse_pressure(pressure) if pressure else None,
        "known_wire": False,
    } | stated(wire, gas, temperature_k, uncertainty)
    details = {path: common | (table.details(path) if table else {}) for path in paths}
    runs_by_recording = _runs_by_recording(folder)

    result = Imported(warnings=[*(table.warnings if table else ()), *skipped])
    for done, path in enumerate(paths, 1):
        try:
            run = _as_run(path, options, details[path])
            runs = _ring_downs_of(path, run) if options.each else [run]
            _add(path, runs, folder, runs_by_recording[run.info.source_sha256], result)
        except EXPECTED as error:
            result.failed[path] = describe(error)
        progress(done, len(paths))
    result.warnings.extend(_exclusion_warnings(folder, result))
    return result


def for_import(
    rig_file: str | None, gas: str | None, temperature_k: float | None
) -> dict[str, Any]:
    """The keywords of `import_files` that a rig file gives, unless they are given beside it."""
    if rig_file is None:
        return {"gas": gas, "temperature_k": temperature_k}
    rig = load_rig(rig_file)
    return {
        "wire": rig.string.wire,
        "uncertainty": rig.uncertainty.deviations,
        "gas": rig.gas.name if gas is None else gas,
        "temperature_k": rig.gas.stated_k if temperature_k is None else temperature_k,
    }


def _recordings(
    files: Iterable[str | os.PathLike[str]], table: PressureTable | None
) -> tuple[list[Path], list[str]]:
    """The files to import, and a sentence on each that a folder or a pattern holds in vain."""
    named = [user_path(file) for file in files]
    found = dict.fromkeys(path for one in named for path in _files_meant_by(one))
    paths, skipped = [], []
    for path in found:
        if table and path.resolve() == table.path.resolve():
            continue
        wanted = path in named or (table is not None and table.names(path))
        if not wanted and (reason := _reason_to_skip(path)):
            skipped.append(f"{path.name} is skipped: {reason}.")
        else:
            paths.append(path)
    if not paths:
        cure = skipped[0] if skipped else f"labapp reads {', '.join(SUFFIXES)}."
        raise LabError(f"There is no recording to import. {cure}")
    return paths, skipped


def _files_meant_by(path: Path) -> list[Path]:
    if not path.is_dir():  # Windows leaves a pattern for the program to expand
        return [path] if path.exists() else sorted(path.parent.glob(path.name)) or [path]
    return sorted(
        one
        for one in path.iterdir()
        if one.suffix.lower() in (*SUFFIXES, *CURES)
        and not one.name.startswith((".", "~$"))  # hidden, or Excel's mark of an open workbook
        and not _is_sound_run(one)
    )


def _is_sound_run(path: Path) -> bool:
    with suppress(LabError):
        return is_run_file(path) and load_info(path) is not None
    return False


def _reason_to_skip(path: Path) -> str:
    if cure := CURES.get(path.suffix.lower()):
        return f"labapp does not read its type. {cure}"
    return "it is no recording, as it holds no table of samples" if is_no_recording(path) else ""


def _as_run(path: Path, options: FitOptions, details: dict[str, Any]) -> Run:
    if is_run_file(path):
        load_info(path)  # which says so if it is missing or damaged instead
        raise LabError(f"{path} needs no importing. If it is a run, copy it into the campaign.")
    run, _ = open_as_run(path, options)
    start_s, stop_s = options.start_s or 0.0, options.stop_s
    if not 0 <= start_s < (np.inf if stop_s is None else stop_s):
        raise LabError(f"The start, {start_s:g} s, must be from 0 s and before the stop.")
    highest_hz = np.inf if run.info.envelope else run.info.rate_hz / 2
    for name, value in (("fundamental", options.fundamental_hz), ("hum", options.hum_hz or None)):
        check_frequency(name, value, highest_hz)
    samples = run.samples[: None if stop_s is None else round(min(stop_s * run.info.rate_hz, 1e15))]
    if options.calibration and samples.shape[1] != (axes := options.calibration.axes):
        needs, names = ("two channels", "x and y") if axes == 2 else ("one channel", "it")
        cure = f"Name {names} with --channels" if samples.shape[1] > axes else "Leave it out"
        raise LabError(f"{path}: this calibration needs {needs}. {cure}.")
    with np.errstate(over="ignore"):
        if samples.dtype == np.float64 and np.array_equal(samples.astype(np.float32), samples):
            samples = samples.astype(np.float32)  # half the size, with nothing lost
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return replace(run, samples=samples, calibration=options.calibration).changed(
        source=str(path.resolve()),
        source_sha256=digest,
        settle_s=start_s,
        fundamental_hz=options.fundamental_hz or run.info.fundamental_hz,
        hum_hz=options.hum_hz or None,
        **details,
    )


def _ring_downs_of(path: Path, run: Run) -> list[Run]:
    """Return a run for each ring-down of a recording, cut as `fit --each` cuts it."""
    try:
        ranges = ring_down_ranges(run, FitOptions())
    except FitError as error:
        raise reworded(error, before=f"{path}:") from None
    if len(ranges) == 1:
        return [run]
    info, runs = run.info, []
    for start_s, stop_s in ranges:
        first, end = round(start_s * info.rate_hz), round(stop_s * info.rate_hz)
        time_utc = info.time_utc + timedelta(seconds=start_s if info.time_known else 0)
        part = replace(run, samples=run.samples[first:end])
        runs.append(
            part.changed(source_start_s=first / info.rate_hz, settle_s=0, time_utc=time_utc)
        )
    return runs


def _runs_by_recording(folder: Path) -> defaultdict[str, list[Path]]:
    """Return the folder's run files by their recording's SHA-256, with originals before copies."""
    found: defaultdict[str, list[Path]] = defaultdict(list)
    for files in files_by_run(folder).values():
        with suppress(LabError):
            found[load_info(files[0]).source_sha256] += files
    return found


def _add(
    source: Path, runs: list[Run], folder: Path, earlier: list[Path], result: Imported
) -> None:
    """Save those of a recording's runs that are not among the `earlier` runs of that recording.

    The outcome goes into `result`, and the new files are added to `earlier`. If any of the runs is
    there with other options, none is saved.
    """
    old_runs, warnings = readable_runs(earlier)
    places = [imported_before(source, run, old_runs) for run in runs]
    if all(places) and places[0]:
        result.already[source] = places[0]
        return
    stem = (
        re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", source.stem).lstrip(".")[:120] or "run"
    )
    for number, (run, place) in enumerate(zip(runs, places, strict=True), 1):
        if place is None:
            name = f"{stem}_{number:03d}" if len(runs) > 1 else stem
            earlier.append(path := save_run(run, unused_path(folder / f"{name}.h5")))
            result.saved.setdefault(source, path)
            result.new_runs.setdefault(source, []).append(path)
    warnings += other_channels_warnings(runs[0], old_runs)
    result.warnings.extend(f"{source.name}: {text}" for text in (*runs[0].info.flags, *warnings))


def _exclusion_warnings(folder: Path, result: Imported) -> list[str]:
    """Return a sentence if the list of excluded runs leaves out any of those just saved."""
    try:
        excluded = load_exclusions(folder)
    except (LabError, OSError) as error:
        return [describe(error)]
    saved = (path.name for paths in result.new_runs.values() for path in paths)
    if names := [name for name in saved if name in excluded]:
        return [
            f"excluded.txt leaves out these new runs: {some_of(names)}. Delete their lines if "
            "those were meant for earlier runs."
        ]
    return []
