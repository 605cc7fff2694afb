"""Saying which runs were fitted with settings of their own, and what those are."""

from typing import Any

from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.options import FitOptions
from labapp.pipeline.refits import KEPT, chosen
from labapp.report.tables.table import Table
from labapp.storage.campaign import some_of
from labapp.units import counted


def refit_words(refit: FitOptions) -> str:
    """Return a refit's settings in a few words, such as "from 0.5 s to 1.5 s; modes 1, 2"."""
    own = [(KEPT[name], value) for name, value in chosen(refit).items()]
    parts = [option.words.format(option.kind.show(value)) for option, value in own]
    return "; ".join(parts).replace(" s; to ", " s to ") or "the usual settings"


def refit_document(refit: FitOptions | None) -> dict[str, Any] | None:
    if refit is None:
        return None
    return {key: getattr(refit, key) for key in KEPT} | {"calibration": bool(refit.calibration)}


def refit_sentences(campaign: CampaignFit) -> list[str]:
    if not campaign.refits:
        return []
    count, names = counted(len(campaign.refits), "run"), some_of(list(campaign.refits))
    return [f"A kept refit, with settings of its own, is used for {count}: {names}."]


def refits_table(campaign: CampaignFit) -> Table:
    rows = [[name, refit_words(refit)] for name, refit in campaign.refits.items()]
    return Table("Kept refits", ["run", "its own settings"], rows)
