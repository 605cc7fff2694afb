"""Fitting every run in a folder, or only those that are new or stale."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from labapp.errors import LabError, describe
from labapp.pipeline import stored, workers
from labapp.pipeline.cluster import fit_on_cluster
from labapp.pipeline.options import FitOptions
from labapp.pipeline.single import RunFit
from labapp.storage.cache import ResultCache, stamp
from labapp.storage.campaign import run_files
from labapp.storage.exclusions import load_exclusions
from labapp.storage.files import check_readable, user_path
from labapp.storage.runfile import MAX_BYTES

RUNS_PER_START = 12  # starting a process takes as long as fitting about this many


@dataclass(frozen=True)
class CampaignFit:
    """Each file's name is in `runs` with its fit, or in `failed` with the reason.

    Those in `excluded`, with the user's reason, are left out of figures and models.
    """

    folder: Path
    runs: dict[str, RunFit]
    failed: dict[str, str]
    excluded: dict[str, str] = field(default_factory=dict)
    options: FitOptions = field(default_factory=FitOptions)
    fitted: int = 0  # how many were fitted now, and not found in the cache

    @property
    def simulated(self) -> bool:
        """Whether any run comes from the simulated rig."""
        return any(run.info.simulated for run in self.runs.values())

    @property
    def warnings(self) -> list[str]:
        """What is amiss with the folder as a whole, in sentences."""
        found = []
        if strays := sorted(self.excluded.keys() - self.runs.keys() - self.failed.keys()):
            found.append(f"excluded.txt names runs that are not here: {some_of(strays)}.")
        seen: dict[object, str] = {}
        copies = [
            name
            for name, run in self.runs.items()
            if name not in self.excluded and seen.setdefault(_fingerprint(run), name) != name
        ]
        if copies:
            found.append(f"These are copies of other runs, and count twice: {some_of(copies)}.")
        return found


def _fingerprint(run: RunFit) -> object:
    return run.info.time_utc, run.info.source_sha256, tuple(m.decay_rate for m in run.fit.modes)


def some_of(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)


def analyze(
    folder: str | os.PathLike[str],
    options: FitOptions | None = None,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> CampaignFit:
    """Fit a campaign. A run that cannot be read or fitted stops nothing.

    jobs: how many processes; None for every core. With more than one, a script must guard its work
        with `if __name__ == "__main__":`.
    scheduler: the address of a Dask scheduler, to fit there instead.
    progress: told of each run. It may raise to stop the work, and what was fitted is kept.

    The modes carry no traces; `fit_file` gives those.
    """
    if jobs is not None and jobs < 1:
        raise LabError(f"The number of jobs must be 1 or more, not {jobs}.")
    folder, options = user_path(folder), options or FitOptions()
    paths, excluded = run_files(folder, at_least_one=True), load_exclusions(folder)
    cache = ResultCache(folder, stored.settings_key(options))
    known, stamps, failed = cache.read(), {}, {}
    for path in paths:
        try:
            check_readable(path, MAX_BYTES)
            stamps[path] = stamp(path)
        except (LabError, OSError) as error:
            failed[path.name] = describe(error)

    stale = [path for path in stamps if stamps[path] not in known]
    done = len(paths) - len(stale)
    progress(done, len(paths))
    for path, text, problem in _fit(stale, options, jobs, scheduler):
        if text is None:
            failed[path.name] = problem
        else:
            known[stamps[path]] = text
            cache.add(stamps[path], text)
        done += 1
        progress(done, len(paths))
    runs = {path.name: stored.from_text(known[key]) for path, key in stamps.items() if key in known}
    return CampaignFit(folder, runs, dict(sorted(failed.items())), excluded, options, len(stale))


def with_run(campaign: CampaignFit, path: Path) -> CampaignFit:
    """The campaign with a run that has just been saved in its folder."""
    run_stamp = stamp(path)
    ((_, text, problem),) = workers.fit_here([path], campaign.options)
    if text is None:
        return replace(campaign, failed=campaign.failed | {path.name: problem})
    ResultCache(campaign.folder, stored.settings_key(campaign.options)).add(run_stamp, text)
    failed = {name: error for name, error in campaign.failed.items() if name != path.name}
    return replace(
        campaign, runs=campaign.runs | {path.name: stored.from_text(text)}, failed=failed
    )


def _fit(
    paths: list[Path], options: FitOptions, jobs: int | None, scheduler: str | None
) -> Iterator[workers.Done]:
    if not paths:
        return iter(())
    if scheduler:
        return fit_on_cluster(paths, options, scheduler)
    jobs = min(
        jobs or workers.cores(), len(paths) if jobs else math.ceil(len(paths) / RUNS_PER_START)
    )
    if jobs == 1:
        return workers.fit_here(paths, options)
    return workers.fit_in_processes(paths, options, jobs)
