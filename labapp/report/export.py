"""Writing a campaign's figures and table."""

from collections.abc import Sequence
from pathlib import Path

from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import points_of
from labapp.report.campaign_figures import campaign_figures
from labapp.report.style import FORMATS, save
from labapp.report.table import write_csv


def write_report(
    campaign: CampaignFit, folder: Path, formats: Sequence[str] = FORMATS
) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = [write_csv(campaign, folder / "eigenvalues.csv")]
    for name, figure in campaign_figures(points_of(campaign)).items():
        paths += [save(figure, folder / f"{name}.{kind}") for kind in formats]
    return paths
