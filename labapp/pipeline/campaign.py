"""Fitting every run in a folder."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from labapp.errors import describe
from labapp.pipeline.options import FitOptions
from labapp.pipeline.single import RunFit, fit_file
from labapp.storage.campaign import run_files


@dataclass(frozen=True)
class CampaignFit:
    """Each file's name is in `runs` with its fit, or in `failed` with the reason."""

    folder: Path
    runs: dict[str, RunFit]
    failed: dict[str, str]


def analyze(
    folder: str | os.PathLike[str],
    options: FitOptions | None = None,
    *,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> CampaignFit:
    """Fit a campaign. A run that cannot be read or fitted stops nothing."""
    paths = run_files(Path(folder), at_least_one=True)
    result = CampaignFit(Path(folder), {}, {})
    for done, path in enumerate(paths, 1):
        try:
            result.runs[path.name] = fit_file(path, options)
        except Exception as error:
            result.failed[path.name] = describe(error)
        progress(done, len(paths))
    return result
