"""Counting each run of a campaign once, and saying what is there twice."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path

from labapp.pipeline.differences import differences
from labapp.pipeline.refits import Refit
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.stored import settings_key
from labapp.storage.campaign import some_of


def find_copies(
    files_of_runs: Iterable[list[Path]], runs: dict[str, RunFit], refits: dict[Path, Refit]
) -> tuple[dict[str, str], tuple[str, ...]]:
    """Choose the first of each run's files that could be fitted, and call the others its copies.

    So a sound copy takes the place of a damaged original. Return the chosen file's name by the
    name of each copy, and a sentence on each copy that disagrees with the chosen file.
    """
    originals, warnings = {}, []
    for files in files_of_runs:
        fitted = [path for path in files if path.name in runs]
        for copy in fitted[1:]:
            original = fitted[0]
            originals[copy.name] = original.name
            if found := differences(runs[copy.name].info, runs[original.name].info):
                warnings.append(
                    f"{copy.name} is a copy of {original.name} with {' and '.join(found)}. If the "
                    f"copy is right, move {original.name} out of the folder."
                )
            used, unused = refits.get(original), refits.get(copy)
            if used and unused and settings_key(used.options) != settings_key(unused.options):
                warnings.append(
                    f"{used.path.name} and {unused.path.name} are different refits of one run, "
                    "and only the first is used. Delete the one that is not wanted."
                )
    return dict(sorted(originals.items())), tuple(warnings)


def repeated_recording_warnings(runs: dict[str, RunFit]) -> list[str]:
    """Return a sentence if some runs were fitted to the same stretch of one imported recording.

    Such runs are no copies, since each has its own channels or its own start or stop. But they are
    not independent measurements either, unless each channel recorded another resonator.
    """
    names_by_recording = defaultdict(list)
    for name, run in runs.items():
        if run.info.source_sha256:
            names_by_recording[run.info.source_sha256].append(name)
    pairs = [
        f"{first} with {second}"
        for names in names_by_recording.values()
        for first, second in combinations(names, 2)
        if _overlap(runs[first], runs[second])
    ]
    if not pairs:
        return []
    return [
        f"These runs share a stretch of one recording, so it counts twice: {some_of(pairs)}. "
        "Exclude one of each pair, unless they hold different ring-downs."
    ]


def _overlap(first: RunFit, second: RunFit) -> bool:
    """Return whether two fits share more than a sample of the recording that they are from."""
    starts_s = [run.start_s + (run.info.source_start_s or 0) for run in (first, second)]
    stops_s = [run.stop_s + (run.info.source_start_s or 0) for run in (first, second)]
    return min(stops_s) - max(starts_s) > 1 / first.info.rate_hz
