"""Whether a recording's run is in the campaign already, and with the same options."""

from pathlib import Path

import calibration
from labapp.errors import LabError
from labapp.pipeline.differences import differences
from labapp.storage.campaign import some_of
from labapp.storage.run import Run
from labapp.storage.runfile import load_run


def readable_runs(paths: list[Path]) -> tuple[dict[Path, Run], list[str]]:
    """Return the runs that can be read by their paths, and a warning on each of the others."""
    runs, warnings = {}, []
    for path in paths:
        try:
            runs[path] = load_run(path)
        except LabError as error:
            warnings.append(f"It is imported again, since its run cannot be used. {error}")
    return runs, warnings


def imported_before(source: Path, run: Run, old_runs: dict[Path, Run]) -> Path | None:
    """Return the file that holds this run already, or None if it is new.

    old_runs: the campaign's runs of the same recording. LabError is raised if some of them hold
        the same channels and stretch, but only with other options.
    """
    alike = {path: old for path, old in old_runs.items() if old.info.channels == run.info.channels}
    conflicts: dict[str, list[str]] = {}
    for path, old in alike.items():
        if _same_stretch(old, run):
            conflicts[path.name] = _other_options(old, run)
            if not conflicts[path.name]:
                return path
    if not conflicts:
        return None
    name, found = next(iter(conflicts.items()))
    names = some_of([path.name for path in alike])
    raise LabError(
        f"{source} was imported before as {name}, with {' and '.join(found)}. Nothing is "
        f"changed. To use the new options, move {names} out of the folder and "
        "import again, or import into another folder."
    )


def other_channels_warnings(run: Run, old_runs: dict[Path, Run]) -> list[str]:
    """Return a warning on each of the recording's old runs that has other channels than this."""
    return [
        f"It is also there as {path.name}, with other channels ({', '.join(old.info.channels)}). "
        "Both runs count, unless you exclude one."
        for path, old in old_runs.items()
        if old.info.channels != run.info.channels and _same_stretch(old, run)
    ]


def _same_stretch(old: Run, new: Run) -> bool:
    """Return whether two runs of a recording share at least half of the shorter one's samples."""
    firsts = [(run.info.source_start_s or 0) * run.info.rate_hz for run in (old, new)]
    lengths = [len(old.samples), len(new.samples)]
    shared = min(firsts[0] + lengths[0], firsts[1] + lengths[1]) - max(firsts)
    return shared >= min(lengths) / 2


def _other_options(old: Run, new: Run) -> list[str]:
    """Return a phrase for each option with which a recording was imported otherwise before."""
    found = differences(old.info, new.info)
    old_s, new_s = old.info.source_start_s, new.info.source_start_s
    if (old_s is None) != (new_s is None):
        found.append(
            "all its ring-downs in one run" if old_s is None else "a run for each ring-down"
        )
    elif old_s != new_s:
        found.append(f"another start ({old_s:.9g} s, not {new_s:.9g} s)")
    elif len(old.samples) != len(new.samples):
        found.append(f"another stop (after {len(old.samples)} samples, not {len(new.samples)})")
    if _calibration_text(old) != _calibration_text(new):
        found.append("another calibration" if old.calibration else "no calibration")
    return found


def _calibration_text(run: Run) -> str:
    return calibration.dumps(run.calibration) if run.calibration else ""
