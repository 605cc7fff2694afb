"""Refits that are kept: one run's own settings, in a file beside it. The run is never changed."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import AwareDatetime, Field, create_model, model_validator

from calibration import CalibrationError
from labapp.errors import LabError
from labapp.pipeline.options import FitOptions, offered_in
from labapp.settings.base import MAX_BYTES, Section, load, parse
from labapp.storage.copies import files_by_run, run_id
from labapp.storage.files import write_whole
from labapp.storage.run import RunInfo

SUFFIX = ".refit.toml"
HEADER = "# The campaign fits the run of this name with these settings. Delete this to undo that.\n"
VERSION = 1
KEPT = offered_in("campaign")  # These are the options that a refit can hold.


class RefitHead(Section):
    """The keys of a refit file that are no options. docs/files.md describes the file."""

    version: int = Field(default=VERSION, ge=1)
    run_time_utc: AwareDatetime | None = None  # tells the run from a later one of the same name

    @model_validator(mode="before")
    @classmethod
    def _not_newer(cls, table: Any) -> Any:
        if isinstance(version := table.get("version"), int) and version > VERSION:
            raise ValueError("it was written by a newer labapp. Update labapp to read it.")
        return table


_KEYS: dict[str, Any] = {name: (one.kind.stored_as | None, None) for name, one in KEPT.items()}
RefitSettings = create_model("RefitSettings", __base__=RefitHead, **_KEYS)


@dataclass(frozen=True)
class Refit:
    path: Path
    options: FitOptions
    run_time_utc: datetime | None

    def check_run(self, info: RunInfo) -> None:
        if self.run_time_utc not in (None, info.time_utc):
            raise LabError(
                f"{self.path.name} was kept for another record of this name. Delete it, or delete "
                "its run_time_utc to use it on this one."
            )


def refit_path(run_path: Path, same_run: list[Path] | None = None) -> Path:
    """Return where a run's refit is: beside its own name, or else beside that of a copy.

    If there is none, this is where one would be kept. `same_run` lists the files that hold the
    run, if the caller knows them; otherwise the folder is searched.
    """
    own = run_path.with_suffix(SUFFIX)
    if own.exists():
        return own
    if same_run is None:
        same_run = _files_of_same_run(run_path)
    beside_copies = (path.with_suffix(SUFFIX) for path in same_run if path != run_path)
    return next((path for path in beside_copies if path.exists()), own)


def _files_of_same_run(run_path: Path) -> list[Path]:
    """Return the files that hold a run, or none if the folder has no refit to look for."""
    if any(run_path.parent.glob(f"*{SUFFIX}")) and (identifier := run_id(run_path)):
        return files_by_run(run_path.parent).get(identifier, [])
    return []


def load_refit(run_path: Path, same_run: list[Path] | None = None) -> Refit | None:
    """Read the refit that `refit_path` finds, if there is one."""
    path = refit_path(run_path, same_run)
    if not path.exists():
        return None
    kept = load(RefitSettings, path)
    stored = kept.model_dump(include=set(KEPT), exclude_none=True)
    try:
        values = {name: KEPT[name].kind.restore(value) for name, value in stored.items()}
    except CalibrationError as error:
        raise LabError(f"{path}: {error}") from None
    return Refit(path, FitOptions(**values), kept.run_time_utc)


def keep_refit(run_path: Path, info: RunInfo, options: FitOptions) -> Path:
    stored = {name: KEPT[name].kind.store(value) for name, value in chosen(options).items()}
    settings = {"version": VERSION, "run_time_utc": info.time_utc} | stored
    path, text = refit_path(run_path), HEADER + tomlkit.dumps(settings)
    parse(RefitSettings, text, path.name)
    if len(content := text.encode()) > MAX_BYTES:
        raise LabError(f"With that calibration, a refit is past {MAX_BYTES / 1e6:g} MB, its limit.")
    write_whole(path, content)
    return path


def forget_refit(run_path: Path) -> None:
    refit_path(run_path).unlink(missing_ok=True)


def lone_refits(folder: Path, run_paths: list[Path]) -> tuple[str, ...]:
    """The names of those whose run has been renamed or removed."""
    there = {path.name for path in folder.glob(f"[!.]*{SUFFIX}")}
    return tuple(sorted(there - {path.stem + SUFFIX for path in run_paths}))


def chosen(options: FitOptions) -> dict[str, Any]:
    """Return the values of those options that a refit can hold and that are not left to the run."""
    values = {name: getattr(options, name) for name in KEPT}
    return {name: value for name, value in values.items() if value is not None}


def overruled(campaign: FitOptions, refit: FitOptions | None) -> FitOptions:
    """The campaign's options, with a refit's in their place. A range or kind of fit goes whole."""
    if refit is None:
        return campaign
    own = chosen(refit)
    groups = {KEPT[name].group for name in own} - {""}
    own |= {name: getattr(refit, name) for name, one in KEPT.items() if one.group in groups}
    return replace(campaign, **own)
