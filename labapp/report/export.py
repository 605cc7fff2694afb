"""Writing a campaign's report, figures and table."""

from collections.abc import Sequence
from pathlib import Path

from analysis.physics import Wire
from labapp.pipeline.campaign import CampaignFit
from labapp.report.gallery import CAPTIONS, calibration_in_use, plates
from labapp.report.overview import overview_of
from labapp.report.page import Picture, page
from labapp.report.style import FORMATS, mark_simulated, render
from labapp.report.table import write_csv
from labapp.storage.files import write_whole


def write_report(
    campaign: CampaignFit, folder: Path, formats: Sequence[str] = FORMATS, wire: Wire | None = None
) -> list[Path]:
    """Returns the files written, the page first."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / "report.html", write_csv(campaign, folder / "eigenvalues.csv")]
    overview, detector = overview_of(campaign, wire), calibration_in_use(campaign)
    pictures: list[Picture] = []
    for plate in plates(overview, detector):
        if campaign.simulated:
            mark_simulated(plate.figure)
        pictures.append((plate.name, plate.caption, render(plate.figure, "png")))
        plate.figure.set_layout_engine("none")  # it is laid out now, which is the slow part
        for kind in formats:
            paths.append(folder / f"{plate.name}.{kind}")
            write_whole(paths[-1], pictures[-1][2] if kind == "png" else render(plate.figure, kind))
    pictures.sort(key=lambda picture: list(CAPTIONS).index(picture[0]))
    if paths[0].exists():  # a figure left from the last report must not pass for one of this
        for stale in {folder / f"{n}.{kind}" for n in CAPTIONS for kind in FORMATS} - set(paths):
            stale.unlink(missing_ok=True)
    write_whole(paths[0], page(overview, detector, pictures).encode(errors="replace"))
    return paths
