"""Fitting a run that a sequence has just saved, without a look at the rest of its folder."""

from pathlib import Path

from labapp.errors import describe
from labapp.pipeline import stored
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.options import FitOptions
from labapp.pipeline.refits import load_refit
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.single import fit_file
from labapp.storage.cache import ResultCache, stamp
from labapp.storage.runfile import load_info


def fit_new_run(path: Path) -> tuple[CampaignFit, RunFit | None]:
    """Fit it as `analyze` would, and leave the result where that will find it.

    Return a campaign of this run alone, and the fit with its traces unless it failed.
    """
    try:
        if refit := load_refit(path):  # One left from an earlier run of this name is refused.
            refit.check_run(load_info(path))
        run_stamp, traced = stamp(path), fit_file(path)
        text = stored.to_text(traced)
    except Exception as error:
        return CampaignFit(path.parent, {}, {path.name: describe(error)}), None
    ResultCache(path.parent, stored.settings_key(FitOptions())).add(run_stamp, text)
    return CampaignFit(path.parent, {path.name: stored.from_text(text)}, {}), traced
