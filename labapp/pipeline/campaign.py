"""Fitting every run in a folder, or only those that are new or stale."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

from analysis.modes.checks import TOO_SHORT_ADVICE
from labapp.errors import LabError, describe
from labapp.pipeline import no_string, stored, workers
from labapp.pipeline.cluster import fit_on_cluster
from labapp.pipeline.copies import find_copies, repeated_recording_warnings
from labapp.pipeline.numbering import numbered_alike
from labapp.pipeline.options import FitOptions
from labapp.pipeline.refits import SUFFIX, Refit, load_refit, lone_refits, overruled
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.single import fit_file
from labapp.storage.cache import ResultCache, stamp
from labapp.storage.campaign import run_files, some_of
from labapp.storage.copies import files_by_run
from labapp.storage.exclusions import read_exclusions
from labapp.storage.files import check_readable, user_path
from labapp.storage.runfile import MAX_BYTES, load_info

RUNS_PER_START = 12  # starting a process takes as long as fitting about this many


@dataclass(frozen=True)
class CampaignFit:
    """Each file's name is in `runs` with its fit, in `failed` with the reason, or in `copies` with
    the name under which its run is in `runs`.

    Those in `excluded`, with the user's reason, are left out of figures and models. Those in
    `refits` were fitted with the settings that are kept beside them, or beside a copy.
    """

    folder: Path
    runs: dict[str, RunFit]
    failed: dict[str, str]
    excluded: dict[str, str] = field(default_factory=dict)
    options: FitOptions = field(default_factory=FitOptions)
    fitted: int = 0  # how many were fitted now, and not found in the cache
    refits: dict[str, FitOptions] = field(default_factory=dict)
    lone_refits: tuple[str, ...] = ()  # refit files with no run beside them
    copies: dict[str, str] = field(default_factory=dict)
    copy_warnings: tuple[str, ...] = ()  # on the copies that disagree with their originals
    exclusion_warnings: tuple[str, ...] = ()  # on the lines of excluded.txt that are in doubt
    remarks: tuple[str, ...] = ()  # on how it was fitted. They are among the warnings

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
        found = [*self.remarks, *self.exclusion_warnings]
        if self.lone_refits:
            found.append(f"These refits have no run of their name: {some_of([*self.lone_refits])}.")
        if self.copies:
            pairs = [f"{copy} (of {original})" for copy, original in self.copies.items()]
            found.append(f"These are copies, and each run counts once: {some_of(pairs)}.")
        counted = {name: run for name, run in self.runs.items() if name not in self.excluded}
        return [*found, *self.copy_warnings, *repeated_recording_warnings(counted)]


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
    paths, exclusions = run_files(folder, at_least_one=True), read_exclusions(folder)
    files_of_runs = files_by_run(folder).values()
    same_run = {path: files for files in files_of_runs for path in files}
    cache = ResultCache(folder, stored.settings_key(options))
    known, stamps, failed = cache.read(), {}, {}
    refits: dict[Path, Refit] = {}
    for path in paths:
        try:
            check_readable(path, MAX_BYTES)
            if refit := load_refit(path, same_run.get(path, [])):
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
    copies, copy_warnings = find_copies(files_of_runs, runs, refits)
    runs = {name: run for name, run in runs.items() if name not in copies}
    return CampaignFit(
        folder,
        runs if options.modes else numbered_alike(runs),
        dict(sorted(failed.items())),
        exclusions.reasons,
        options,
        fitted=len(stale),
        refits={path.name: refit.options for path, refit in refits.items() if path.name in runs},
        lone_refits=lone_refits(folder, paths),
        copies=copies,
        copy_warnings=copy_warnings,
        exclusion_warnings=exclusions.warnings,
    )


def analyze_as_it_suits(folder: Path, options: FitOptions, **how: Any) -> CampaignFit:
    """Fit a campaign as `analyze` does with the keywords `how`, unless it is of no string.

    If no run says what it is of, and most of them turn out to be of no string, all get the
    resonator's fit, with a warning.
    """
    campaign = analyze(folder, options, **how)
    left_aside = campaign.excluded.keys() | campaign.refits.keys()
    runs = [run for name, run in campaign.runs.items() if name not in left_aside]
    too_short = [
        load_info(folder / name)
        for name, error in campaign.failed.items()
        if TOO_SHORT_ADVICE in error and name not in left_aside
    ]
    infos = [run.info for run in runs] + too_short
    if not all(no_string.may_be_no_string(info, options) for info in infos):
        return campaign
    reasons = [no_string.why_no_string(run, has_every_mode=not options.modes) for run in runs]
    if reason := no_string.reason_of_most(reasons + [no_string.TOO_SHORT] * len(too_short)):
        resonators = analyze(folder, replace(options, series="none"), **how)
        if any(run.fit.modes for run in resonators.runs.values()):
            return replace(resonators, remarks=(no_string.fitted_as_resonator(reason),))
    return campaign


def with_exclusions(campaign: CampaignFit) -> CampaignFit:
    """Return the campaign with its list of excluded runs read again.

    A list that has become unreadable gives a warning, and the earlier exclusions stay.
    """
    try:
        exclusions = read_exclusions(campaign.folder)
    except (LabError, OSError) as error:
        return replace(campaign, exclusion_warnings=(describe(error),))
    return replace(campaign, excluded=exclusions.reasons, exclusion_warnings=exclusions.warnings)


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
    if _changes_the_copies(campaign, path):
        return replace(analyze(campaign.folder, campaign.options), remarks=campaign.remarks), result
    grown = replace(
        campaign,
        runs=campaign.runs | {path.name: stored.from_text(text)},
        failed={name: error for name, error in campaign.failed.items() if name != path.name},
        refits=campaign.refits | ({path.name: own} if own else {}),
    )
    return with_exclusions(grown), result


def _changes_the_copies(campaign: CampaignFit, path: Path) -> bool:
    """Return whether a new file holds the same run as another, or replaces a file that did."""
    if path.name in campaign.copies or path.name in campaign.copies.values():
        return True
    return any(len(files) > 1 and path in files for files in files_by_run(path.parent).values())


def _stamp(path: Path, refit: Refit | None) -> str:
    return stamp(path) + (stored.settings_key(refit.options) if refit else "")


def _take_out_mismatches(runs: dict[str, RunFit], refits: dict[Path, Refit]) -> dict[str, str]:
    """Remove the runs whose refit was kept for another record, and say so by name."""
    # A refit states the time of the file that it is beside. An imported copy may have another.
    info_beside = {
        path.with_suffix(SUFFIX): runs[path.name].info for path in refits if path.name in runs
    }
    failed = {}
    for path, refit in refits.items():
        try:
            if path.name in runs:
                refit.check_run(info_beside.get(refit.path, runs[path.name].info))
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
