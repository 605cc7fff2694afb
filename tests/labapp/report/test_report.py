import csv
import re
import shutil
from html.parser import HTMLParser
from urllib.parse import unquote

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import CubicSpline

import labapp
from analysis.physics import Wire
from labapp.cli import run as run_command
from labapp.report.figures.captions import CAPTIONS
from labapp.report.page.export import write_report


@pytest.fixture(scope="module")
def folder(small_campaign, tmp_path_factory):
    folder = shutil.copytree(small_campaign, tmp_path_factory.mktemp("report") / "&lt night")
    names = sorted(path.name for path in folder.glob("*.h5"))
    (folder / "excluded.txt").write_text(f"{names[3]} a <door> slammed")
    (folder / "cut.h5").write_bytes(b"\x89HDF")
    assert run_command(["report", str(folder), "--jobs", "1"]) == 0
    return folder


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_page_is_whole_and_users_text_stays_text(folder):
    page = Page(folder / "report" / "report.html")
    assert not {"script", "link", "door"} & {tag for tag, _ in page.tags}
    images = {one["alt"]: one["src"] for tag, one in page.tags if tag == "img"}
    assert set(images) >= set(CAPTIONS) - {"split_unresolved", "decay_vs_amplitude", "differences"}
    assert all(source.startswith("data:image/png") for source in images.values())
    expected = [
        "<script>alert(1)</script> Ø",
        "a <door> slammed",
        "&lt night",
        "cut.h5",
        "SIMULATED",
        "Method",
    ]
    assert all(words in page.text for words in [*expected, "support loss", "Zener", "valid range"])
    for name in images:
        for kind, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
            assert (folder / "report" / f"{name}.{kind}").read_bytes().startswith(start)


def test_the_page_leads_with_its_findings_and_its_links_hold(folder):
    page = Page(folder / "report" / "report.html")
    order = [
        "The rarefied law describes the damping within",
        "Figure 1. The amplitude's decay rate against pressure",
        "Findings",
        "Figure 2.",
        "χ² / freedom",
        "Sources",
    ]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places) and "b4, of u⁴" in page.text
    links = [unquote(one["href"]) for tag, one in page.tags if tag == "a"]
    assert all((folder / "report" / link).is_file() for link in links)
    assert {"q_vs_pressure.csv", "ring_down.pdf", "by_mode_and_pressure.csv"} < set(links)
    assert sum(link.endswith(".h5") for link in links) == 27


def test_the_figures_fit_a_journals_column(folder):
    for path in (folder / "report").glob("*.svg"):
        svg = path.read_text(encoding="utf-8")
        assert float(re.search(r'width="([\d.]+)pt"', svg)[1]) <= 85 / 25.4 * 72
        assert len(set(re.findall(r"font(?:-size)?: *([\d.]+)px", svg))) == 1, path.name
        texts = re.findall(r">([^<]+)</text>", svg)
        assert not any(re.match(r"\+\d|1e\d+$", text) for text in texts), path.name  # an offset
        assert b"/Type3" not in path.with_suffix(".pdf").read_bytes()


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name] or 0) for row in rows])


def distances(points, curve):
    """Of each point from the nearest place on the curve as it is drawn, in its error bars."""
    scale = np.log if curve[0]["x_label"].startswith("Pressure") else np.asarray
    along, fine = np.arange(len(curve)), np.linspace(0, len(curve) - 1, 100_000)
    x, y = (CubicSpline(along, v) for v in (scale(column(curve, "x")), column(curve, "y")))
    x_sd = np.maximum(column(points, "x_sd"), np.ptp(x(along)) * 1e-5)
    dx = (scale(column(points, "x"))[:, None] - x(fine)) / x_sd[:, None]
    slack = np.abs(np.gradient(y(fine)))  # between two neighbours on the curve
    dy = (column(points, "y")[:, None] - y(fine)) / np.hypot(column(points, "y_sd")[:, None], slack)
    return np.hypot(dx, dy).min(axis=1)


OF_EIGENVALUES = list(CAPTIONS)[: list(CAPTIONS).index("residuals")]


@pytest.mark.parametrize(
    "name", sorted(set(OF_EIGENVALUES) - {"vacuum_loss", "decay_vs_amplitude"})
)
def test_every_figures_points_lie_on_its_curves(folder, name):
    rows = rows_of(folder / "report" / f"{name}.csv")
    curves = [row for row in rows if row["kind"] == "curve"]
    panel = [row for row in rows if row["panel"] == curves[0]["panel"]]
    found = []
    for series in {row["series"] for row in panel if row["kind"] == "points" and row["file"]}:
        points = [row for row in panel if row["series"] == series]
        curve = [row for row in panel if row["series"] in ("fit", f"fit, {series}")]
        found += distances(points, curve).tolist()
    assert len(found) >= 15 and max(found) < 5 and np.sqrt(np.mean(np.square(found))) < 1.5
    assert [row for row in rows if row["y_label"] == "Residual (σ)"] == rows[-23:]


def test_the_raw_frequencies_are_a_panel_away(folder):
    rows = rows_of(folder / "report" / "frequency_shift.csv")
    raw, shown = (
        column([row for row in rows if (row["panel"], row["series"]) == (k, "mode 13")], "y")
        for k in "12"
    )
    assert raw.max() > 0.1 and shown.max() < 0  # the creep outweighs the air, and the other way


def test_the_table(folder):
    rows = rows_of(folder / "report" / "eigenvalues.csv")
    assert all(row["note"].startswith("'=HYPERLINK") for row in rows)
    assert len({row["file"] for row in rows if row["excluded"] == "True"}) == 1


def test_what_was_planted_in_the_simulator_comes_back(folder):
    campaign = labapp.analyze(folder)
    models = labapp.fit_models(campaign)
    assert len(models.points) == 23
    fit = models.fit

    def check(model, name, truth, precision):
        found = model.parameter(name)
        assert found.value == approx(truth, abs=4 * found.sd)
        assert found.sd < precision

    drift = fit.drift["time and pressure"]
    check(drift, "creep", -119.9 * 0.005012, 2e-3)
    check(drift, "tension per pressure", 0, 1e-3)
    check(fit.drift["transducer"], "tension per pressure", 0, 2e-3)
    # The transducer reads the true tension, plus 11.5 N.
    check(fit.drift["transducer"], "tension less the transducer's", -11.5, 2e-3)
    check(fit.frequency["hinged"], "bending stiffness", Wire().bending_stiffness, 1e-6)
    assert fit.best_damping.name == "rarefied + losses"
    check(fit.best_damping, "support loss", 0.02, 5e-4)
    check(fit.best_damping, "friction", 4e-6, 2e-7)


def test_a_campaign_with_nothing_to_plot_leaves_no_old_figure(folder, tmp_path):
    shutil.copytree(folder / "report", tmp_path / "out")
    campaign = labapp.CampaignFit(tmp_path, {}, {"a.h5": "damaged"})
    write_report(campaign, tmp_path / "out")
    assert sorted(p.name for p in (tmp_path / "out").iterdir()) == [
        "eigenvalues.csv",
        "report.html",
    ]
    assert "No reliable eigenvalue" in Page(tmp_path / "out" / "report.html").text
