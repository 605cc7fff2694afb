import csv
import shutil
from html.parser import HTMLParser

import pytest
from pytest import approx

import labapp
from analysis.physics import Wire
from labapp.cli import run as run_command
from labapp.report.export import write_report
from labapp.report.gallery import CAPTIONS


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
    assert not {"script", "link", "a", "door"} & {tag for tag, _ in page.tags}
    images = {one["alt"]: one["src"] for tag, one in page.tags if tag == "img"}
    assert set(images) >= set(CAPTIONS) - {"split_unresolved"}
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


def test_the_table(folder):
    with (folder / "report" / "eigenvalues.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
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
    assert fit.best_damping.name == "Lin + losses"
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
