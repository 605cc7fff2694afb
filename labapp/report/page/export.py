"""Writing a campaign's report, figures and tables."""

from collections.abc import Sequence
from pathlib import Path

from analysis.physics import Wire
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.conditions import restated, stated
from labapp.report.differences import Differences, differences_figure
from labapp.report.figures.captions import CAPTIONS
from labapp.report.figures.gallery import Plate, calibration_in_use, plates
from labapp.report.figures.journal import draw
from labapp.report.figures.style import FORMATS, render
from labapp.report.overview import Overview, overview_of
from labapp.report.page.layout import (
    AVERAGES_FILE,
    DIFFERENCES_FILE,
    EIGENVALUES_FILE,
    Picture,
    page,
)
from labapp.report.tables.csv_files import write_csv, write_numbers, write_records
from labapp.storage.files import write_whole

PAGE_FILE = "report.html"


def write_report(
    campaign: CampaignFit, folder: Path, formats: Sequence[str] = FORMATS, wire: Wire | None = None
) -> list[Path]:
    """Returns the files written, the page first."""
    return write_overview(overview_of(restated(campaign, stated(wire))), folder, formats)


def files_in_the_way(folder: Path) -> list[Path]:
    """Those that writing a report there may replace or remove."""
    return sorted(path for path in _own_files(folder) if path.exists())


def _own_files(folder: Path) -> set[Path]:
    figures = {folder / f"{name}.{kind}" for name in CAPTIONS for kind in (*FORMATS, "csv")}
    others = (PAGE_FILE, EIGENVALUES_FILE, AVERAGES_FILE, DIFFERENCES_FILE)
    return figures | {folder / name for name in others}


def write_overview(
    overview: Overview,
    folder: Path,
    formats: Sequence[str] = FORMATS,
    differences: Differences | None = None,
) -> list[Path]:
    """Write the report, with any differences from another campaign. Return the files written."""
    campaign = overview.campaign
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / PAGE_FILE, write_csv(campaign, folder / EIGENVALUES_FILE)]
    if overview.averages:
        paths.append(write_records(overview.averages, folder / AVERAGES_FILE))
    detector = calibration_in_use(campaign)
    pictures = [
        _write_plate(plate, folder, formats, campaign.simulated)
        for plate in plates(overview, detector)
    ]
    if differences:
        paths.append(write_records(differences.by_mode, folder / DIFFERENCES_FILE))
        plate = Plate("differences", differences_figure(differences), CAPTIONS["differences"])
        simulated = campaign.simulated or differences.second.campaign.simulated
        pictures.append(_write_plate(plate, folder, formats, simulated))
    paths += [path for picture in pictures for path in picture.files]
    if paths[0].exists():  # a file left from the last report must not pass for one of this
        for stale in _own_files(folder) - set(paths):
            stale.unlink(missing_ok=True)
    text = page(overview, detector, pictures, folder, differences)
    write_whole(paths[0], text.encode(errors="replace"))
    return paths


def _write_plate(plate: Plate, folder: Path, formats: Sequence[str], simulated: bool) -> Picture:
    figure = draw(plate.drawing, simulated)
    png = render(figure, "png")
    figure.set_layout_engine("none")  # it is laid out now, which is the slow part
    files = [folder / f"{plate.name}.{kind}" for kind in formats]
    for path, kind in zip(files, formats, strict=True):
        write_whole(path, png if kind == "png" else render(figure, kind))
    files.append(write_numbers(plate.drawing, folder / f"{plate.name}.csv", simulated))
    return Picture(plate.name, plate.caption, png, files)
