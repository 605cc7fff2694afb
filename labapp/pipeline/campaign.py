"""Fitting every run in a folder, or only those that are new or stale."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

from labapp.errors import LabError, describe
from labapp.pipeline import stored, workers
from labapp.pipeline.cluster import fit_on_cluster
from labapp.pipeline.numbering import numbered_alike
from labapp.pipeline.options import FitOptions
from labapp.pipeline.refits import Refit, load_refit, lone_refits, overruled
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.single import fit_file
from labapp.storage.cache import ResultCache, stamp
from labapp.storage.campaign import run_files
from labapp.storage.exclusions import load_exclusions
from labapp.storage.files import check_readable, user_path
from labapp.storage.runfile import MAX_BYTES, load_info

RUNS_PER_START = 12  # starting a process takes as long as fitting about this many


@dataclass(frozen=True)
class CampaignFit:
    """Each file's name is in `runs` with its fit, or in `failed` with the reason.

    Those in `excluded`, with the user's reason, are left out of figures and models. Those in
    `refits` were fitted with the settings that are kept beside them.
    """

    folder: Path
    runs: dict[str, RunFit]
    failed: dict[str, str]
    excluded: dict[str, str] = field(default_factory=dict)
    options: FitOptions = field(default_factory=FitOptions)
    fitted: int = 0  # how many were fitted now, and not found in the cache
    refits: dict[str, FitOptions] = field(default_factory=dict)
    lone_refits: tuple[str, ...] = ()  # refit files with no run beside them

    def options_for(self, name: str) -> FitOptions:
        """Those that this run was fitted with."""
        return overruled(self.options, self.refits.get(name))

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
        if self.lone_refits:
            found.append(f"These refits have no run of their name: {some_of([*self.lone_refits])}.")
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
    refits: dict[Path, Refit] = {}
    for path in paths:
        try:
            check_readable(path, MAX_BYTES)
            if refit := load_refit(path):
                refits[path] = refit
            stamps[path] = _stamp(path, refit)
        except (LabError, OSError) as error:
            failed[path.name] = describe(error)

    stale = [path for path in stamps if stamps[path] not in known]
    done = len(paths) - len(stale)
    progress(done, len(paths))
    usual = _fit([path for path in stale if path not in refits], options, jobs, scheduler)
    own = (
        workers.fit_here([path], overruled(options, refits[path].options))
        for path in stale
        if path in refits
    )
    for path, text, problem in chain(usual, chain.from_iterable(own)):
        if text is None:
            failed[path.name] = (
                f"With {refits[path].path.name}: {problem}" if path in refits else problem
            )
        else:
            known[stamps[path]] = text
            cache.add(stamps[path], text)
        done += 1
        progress(done, len(paths))
    runs = {path.name: stored.from_text(known[key]) for path, key in stamps.items() if key in known}
    failed |= _take_out_mismatches(runs, refits)
    return CampaignFit(
        folder,
        runs if options.modes else numbered_alike(runs),
        dict(sorted(failed.items())),
        excluded,
        options,
        len(stale),
        {path.name: refit.options for path, refit in refits.items() if path.name in runs},
        lone_refits(folder, paths),
    )


def with_run(campaign: CampaignFit, path: Path) -> tuple[CampaignFit, RunFit | None]:
    """The campaign with a run that has just been saved in its folder; and that run's fit with its
    traces, unless it failed."""
    try:
        if refit := load_refit(path):  # left from a run that was damaged, and has been retaken
            refit.check_run(load_info(path))
        own = refit.options if refit else None
        run_stamp, result = _stamp(path, refit), fit_file(path, overruled(campaign.options, own))
    except Exception as error:
        return replace(campaign, failed=campaign.failed | {path.name: describe(error)}), None
    text = stored.to_text(result)
    ResultCache(campaign.folder, stored.settings_key(campaign.options)).add(run_stamp, text)
    grown = replace(
        campaign,
        runs=campaign.runs | {path.name: stored.from_text(text)},
        failed={name: error for name, error in campaign.failed.items() if name != path.name},
        refits=campaign.refits | ({path.name: own} if own else {}),
    )
    return grown, result


def _stamp(path: Path, refit: Refit | None) -> str:
    return stamp(path) + (stored.settings_key(refit.options) if refit else "")


def _take_out_mismatches(runs: dict[str, RunFit], refits: dict[Path, Refit]) -> dict[str, str]:
    """Remove the runs whose refit was kept for another record, and say so by name."""
    failed = {}
    for path, refit in refits.items():
        try:
            if path.name in runs:
                refit.check_run(runs[path.name].info)
        except LabError as error:
            failed[path.name] = str(error)
            del runs[path.name]
    return failed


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
