"""A refit that is kept beside a run is used wherever the campaign is."""

import csv
import shutil
from pathlib import Path

import pytest

import calibration
import labapp as api
from labapp import FitOptions
from labapp.pipeline.refits import forget_refit, keep_refit, load_refit, refit_path
from labapp.report.overview import overview_of
from labapp.report.page.layout import page
from labapp.report.page.markup import findings_html
from labapp.report.tables.csv_files import write_csv

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def run(tmp_path):
    return min(shutil.copytree(DATA / "campaign-v1", tmp_path / "c").glob("*.h5"))


def keep(run, **options):
    keep_refit(run, api.load_run(run).info, FitOptions(**options))


def test_analyze_and_the_report_use_it_and_say_so(run, labapp, tmp_path):
    before = api.analyze(run.parent)
    keep(run, start_s=0.5, stop_s=1.5)
    campaign = api.analyze(run.parent)
    assert campaign.fitted == 1 and api.analyze(run.parent).fitted == 0
    assert campaign.runs[run.name].fit == api.fit_file(run, FitOptions(start_s=0.5, stop_s=1.5)).fit

    first, second, _ = labapp("analyze", run.parent, "--json").json["runs"]
    assert (first["start_s"], first["refit"]["stop_s"], second["refit"]) == (0.5, 1.5, None)
    reply = labapp("analyze", run.parent)
    assert "REFIT (from 0.5 s to 1.5 s)" in reply.out and "kept refit" in reply.err
    assert refit_path(run).name in labapp("fit", run).err

    overview = overview_of(campaign)
    assert "kept refit" in findings_html(overview)
    assert "from 0.5 s to 1.5 s" in page(overview, None, [], tmp_path)
    with write_csv(campaign, tmp_path / "e.csv").open(encoding="utf-8-sig") as file:
        assert {row["file"] for row in csv.DictReader(file) if row["refit"]} == {run.name}
    forget_refit(run)
    assert api.analyze(run.parent).runs == before.runs


def test_its_range_replaces_the_campaigns_whole_and_the_rest_stays(run):
    keep(run, start_s=0.4)
    campaign = api.analyze(run.parent, FitOptions(stop_s=0.7, hum_hz=0))
    assert campaign.options_for(run.name) == FitOptions(start_s=0.4, hum_hz=0)
    assert campaign.runs[run.name].stop_s > 1


def test_it_holds_its_own_calibration(run):
    detector = calibration.load(DATA / "calibration-v1.json")
    keep(run, calibration=detector, channels=["x"], modes=[1, 2])
    kept = load_refit(run).options
    assert calibration.dumps(kept.calibration) == calibration.dumps(detector)
    assert (kept.channels, kept.modes) == (["x"], [1, 2])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("run_time_utc = 2001-01-01T00:00:00Z", "another record"),
        ("start = 1", 'Did you mean "start_s"'),
        ("version = 2\nnovelty = 1", "newer labapp"),
        ("start_s = 500", "Nothing is left to fit"),
        ('calibration = "{}"', "calibration"),
    ],
)
def test_one_that_is_wrong_fails_its_run_alone(run, text, words):
    refit_path(run).write_text(text)
    campaign = api.analyze(run.parent)
    assert list(campaign.failed) == [run.name] and len(campaign.runs) == 2
    assert words in campaign.failed[run.name] and refit_path(run).name in campaign.failed[run.name]


def test_one_whose_run_was_renamed_is_named(run):
    keep(run, start_s=0.5)
    run.rename(run.with_name("other.h5"))
    assert refit_path(run).name in api.analyze(run.parent).warnings[0]


def test_version_1_opens():
    refit = load_refit(DATA / "run-v1.h5")
    refit.check_run(api.load_run(DATA / "run-v1.h5").info)
    assert refit.options == FitOptions(
        channels=["x", "y"], start_s=0.25, stop_s=1.5, fundamental_hz=166.8, modes=[1, 2], hum_hz=0
    )
