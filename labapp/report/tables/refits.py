"""Saying which runs were fitted with settings of their own, and what those are."""

from collections.abc import Sequence
from typing import Any

from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.options import FitOptions
from labapp.pipeline.refits import chosen
from labapp.report.tables.table import Table
from labapp.storage.campaign import some_of
from labapp.units import counted

WORDS = {
    "channels": "channels {}",
    "start_s": "from {:g} s",
    "stop_s": "to {:g} s",
    "fundamental_hz": "mode 1 near {:g} Hz",
    "modes": "modes {}",
    "hum_hz": "hum at {:g} Hz",
    "calibration": "with another calibration",
    "series": "series: {}",
    "envelope": "as an envelope: {}",
    "scale": "scale: {}",
}


def refit_words(refit: FitOptions) -> str:
    def shown(value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, Sequence) else value

    parts = [WORDS[key].format(shown(value)) for key, value in chosen(refit).items()]
    return "; ".join(parts).replace(" s; to ", " s to ") or "the usual settings"


def refit_document(refit: FitOptions | None) -> dict[str, Any] | None:
    if refit is None:
        return None
    return {key: getattr(refit, key) for key in WORDS} | {"calibration": bool(refit.calibration)}


def refit_sentences(campaign: CampaignFit) -> list[str]:
    if not campaign.refits:
        return []
    count, names = counted(len(campaign.refits), "run"), some_of(list(campaign.refits))
    return [f"A kept refit, with settings of its own, is used for {count}: {names}."]


def refits_table(campaign: CampaignFit) -> Table:
    rows = [[name, refit_words(refit)] for name, refit in campaign.refits.items()]
    return Table("Kept refits", ["run", "its own settings"], rows)
