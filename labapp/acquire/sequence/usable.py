"""Whether a run is of use, by its fit."""

from dataclasses import replace

from labapp.acquire.shot.search import RINGING_M
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.run_fit import RunFit

FAINT_M = 1e-7  # A floor's shaking leaves a mode at less, and so does the wait before a background.


def why_unusable(campaign: CampaignFit, name: str) -> str:
    """Return why a ring-down tells nothing of its driven mode, or "" if it does.

    The lack of a calibration does not count. One can be given afterwards, and no retake would help.
    """
    if name in campaign.failed:
        return f"It cannot be fitted: {campaign.failed[name]}"
    if not campaign.runs[name].own_modes:
        return "Its mode is unusable. The fit does not find it."
    mode = campaign.runs[name].own_modes[0]
    if "uncalibrated" in mode.flags:
        mode = replace(mode, flags=tuple(flag for flag in mode.flags if flag != "uncalibrated"))
    return "" if mode.reliable else f"Its mode is unusable. {mode.advice}"


def was_ringing(background: RunFit) -> bool:
    """Return whether a background holds a mode that decays clearly, or is too strong to be hum."""
    modes = background.fit.modes
    if background.unit != "m":
        return any(mode.reliable for mode in modes)
    return any(mode.amplitude > (FAINT_M if mode.reliable else RINGING_M) for mode in modes)
