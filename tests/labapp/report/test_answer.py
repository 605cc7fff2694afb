"""A campaign's answer, its set-ups, its amplitudes, and its differences from another."""

import csv
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

import labapp
from analysis.physics import Wire
from analysis.physics.uncertainty import EXACT
from labapp.cli import run as run_command
from labapp.pipeline.extrapolation import mean_square
from labapp.report.differences import difference_findings, differences_of
from labapp.report.figures.loss_figures import amplitude_figure
from labapp.report.findings.answer import answer
from labapp.report.findings.conclusions import findings
from labapp.report.overview import overview_of
from labapp.report.tables.averages import averages_table
from labapp.report.tables.documents import models_document
from tests import real_strings
from tests.campaigns import IRREGULAR, campaign
from tests.fitted import campaign_of


def made(seed=0, info=None, **changes):
    return campaign_of(campaign(replace(IRREGULAR, **changes), seed, EXACT)[0], **info or {})


def joined(*campaigns):
    runs = {f"{k}-{name}": run for k, one in enumerate(campaigns) for name, run in one.runs.items()}
    return labapp.CampaignFit(Path("joined"), runs, {})


def with_modes(one, change):
    runs = {
        name: replace(run, fit=replace(run.fit, modes=(change(run.fit.modes[0]),)))
        for name, run in one.runs.items()
    }
    return replace(one, runs=runs)


def tuned(one, factor):
    return with_modes(one, lambda mode: replace(mode, frequency_hz=factor * mode.frequency_hz))


@pytest.fixture(scope="module")
def sound():
    return overview_of(made(mode_offset=8e-6))


def test_the_answer_is_three_sentences_on_size(sound):
    damping, other_law, frequencies = answer(sound)
    assert re.match(r"The rarefied law describes the damping within 0\.[345] %", damping)
    assert "Lin's law" in other_law
    assert frequencies.startswith("A stiff string describes the frequencies within")


def test_the_json_has_both_laws_and_every_key_at_one_pressure_too(sound):
    physics = json.loads(json.dumps(models_document(sound.models), allow_nan=False))
    assert physics["gas_scale"] == physics["gas_laws"]["rarefied"]["gas_scale"]
    assert physics["gas_scale"]["value"] == approx(1, abs=3 * physics["gas_scale"]["sd"])
    assert 0.005 < physics["gas_laws"]["Lin"]["gas_scale"]["systematic_sd"] < 0.02
    assert [one["mode"] for one in physics["vacuum_loss"]] == [1, 2, 3, 4, 5, 6]
    assert physics["misfit"] == approx(0.004, rel=0.3)
    single = models_document(labapp.fit_models(made(pressures=(1e5,))))
    assert single.keys() == physics.keys()
    assert (single["gas_scale"], single["vacuum_loss"]) == (None, [])


def test_the_main_figures_follow_each_modes_own_loss(sound):
    assert np.abs(sound.charts["decay_vs_mode"].residuals).max() < 3.5
    smooth = sound.models.fit.best_damping
    assert np.abs(smooth.residuals / smooth.sd).max() > 5


def test_a_slip_is_in_the_answer_and_its_run_is_named():
    overview = overview_of(made(slips=((15, -0.03),)))
    assert "the tension slipped by -3.0 %" in answer(overview)[-1]
    assert any("just before 015.h5" in sentence for sentence in findings(overview.models))
    assert [one["file"] for one in models_document(overview.models)["tension_slips"]] == ["015.h5"]


@pytest.mark.parametrize(
    "other",
    [
        lambda: tuned(made(1), 1.06),
        lambda: made(1, {"daq": "NI USB-6251 Dev1, serial 2B"}),
        lambda: tuned(made(1, {"wire": Wire(tension_n=125)}), 1.02),
    ],
    ids=["a semitone up", "another DAQ", "another rig file"],
)
def test_two_strings_or_rigs_are_never_averaged(other):
    overview = overview_of(joined(made(0, {"daq": "NI USB-6251 Dev1, serial 1A"}), other()))
    assert overview.models is None and "Set-up 2 is 30 runs from 1-000.h5" in answer(overview)[0]
    assert len(overview.averages) == 60 and {one.shots for one in overview.averages} == {1}
    assert averages_table(overview.averages).headings[0] == "set-up"


def test_a_renamed_daq_is_the_same_rig():
    one = made(0, {"daq": "NI USB-6251 Dev1, serial 1A"})
    one.runs["029.h5"] = made(0, {"daq": "NI USB-6251 Dev2, serial 1A"}).runs["029.h5"]
    assert len(labapp.fit_models(one).points) == 30


def test_one_misnumbered_shot_is_a_stray_and_no_second_string():
    one = made(repeats=2)
    one.runs["021.h5"] = tuned(one, 1.25).runs["021.h5"]
    models = labapp.fit_models(one)
    assert [point.file for point in models.strays] == ["021.h5"] and not models.fit.tension_slips


def test_real_notes_are_not_averaged(public_data, tmp_path):
    groups = real_strings.groups(public_data)[:3]
    options = labapp.FitOptions(stop_s=1.5)
    paths = [group.paths[0] for group in groups]
    labapp.import_files(paths, tmp_path / "c", options, pressure="1 atm")
    averages = overview_of(labapp.analyze(tmp_path / "c")).averages
    pitches = sorted(one.frequency_hz for one in averages if one.mode == 1)
    assert pitches == approx(sorted(group.pitch_hz for group in groups), rel=0.02)


def test_the_mean_square_of_a_long_record_and_of_a_short_one():
    mode = made().runs["000.h5"].fit.modes[0]
    assert mean_square(mode, 1e3) == approx(mode.amplitude**2 / 4, rel=0.02)
    assert mean_square(mode, 1e-3) == approx(mode.amplitude**2, rel=1e-3)


def rate_of_one_exponential(mode, per_m2):
    """By least squares, through 10 s of the exact solution of dA/dt = −γA(1 + per_m2·A²)."""
    t = np.linspace(0, 10, 200)
    fading = np.exp(-2 * mode.decay_rate * t)
    envelope = np.sqrt(fading / (1 + per_m2 * mode.amplitude**2 * (1 - fading)))
    return curve_fit(lambda t, a, rate: a * np.exp(-rate * t), t, envelope, (1, 0.2))[0][1]


def test_shots_that_hide_their_dependence_on_amplitude_are_extrapolated():
    one, per_m2 = made(repeats=3, scatter=0), 1e9
    for k, (name, run) in enumerate(one.runs.items()):
        mode = replace(run.fit.modes[0], amplitude=4e-6 * 2 ** (k % 3))
        rate = rate_of_one_exponential(mode, per_m2)
        one.runs[name] = replace(
            run,
            info=run.info.model_copy(update={"amplitude_set_m": mode.amplitude}),
            fit=replace(run.fit, modes=(replace(mode, decay_rate=rate),)),
        )
    overview, plain = overview_of(one), overview_of(made(repeats=3, scatter=0))
    # The mean square is right to first order in the excess, which is a quarter here.
    assert overview.models.amplitude.excess == approx(per_m2 * 16e-6**2, rel=0.06)
    for mean, true in zip(overview.averages, plain.averages, strict=True):
        assert mean.decay_rate_per_s == approx(true.decay_rate_per_s, rel=0.003)
        assert mean.extrapolated
    # A straight line through 1, 4 and 16 has an intercept whose error is 1.47 times their mean's.
    point = overview.points[0]
    assert point.decay_rate_sd / point.mode.decay_rate_sd == approx(1.47, abs=0.05)
    assert not overview.models.caveats and plain.models.amplitude is None


def test_a_list_of_amplitudes_measures_what_was_planted(quick_rig, tmp_path):
    rig = quick_rig("[sim]\ndamping_per_um2 = 1e-3\n", rate_hz=4000)
    sequence = labapp.make_sequence(
        pressures=["1 atm"], modes=[1, 3], amplitude_um=[6, 20], record_s=6
    )
    folder = labapp.run_sequence(sequence, rig, tmp_path / "c").folder
    overview = overview_of(labapp.analyze(folder))
    found = overview.models.amplitude
    assert found.excess == approx(1e-3 * (1e6 * found.amplitude) ** 2, rel=0.15)
    assert any("quoted at zero amplitude" in one for one in findings(overview.models))
    assert sum(one.kind == "curve" for one in amplitude_figure(overview.points)[0][0].series) == 2


def test_two_campaigns_differ_by_what_was_added(sound):
    def damped(mode):
        return replace(mode, decay_rate=mode.decay_rate + 0.01 * (mode.mode == 4))

    pressures = (95000, 3.3e4, 1e4, 3e3, 800)  # The model bridges the first two.
    other = overview_of(with_modes(made(pressures=pressures), damped))
    found = differences_of(other, sound)
    for name in ("decay_rate_per_s", "vacuum_loss_per_s"):
        assert found.column(name) == approx([0, 0, 0, 0.01, 0, 0], abs=3e-4)
    assert "the clearest is mode 4" in difference_findings(found)[0]
    assert "agree within their errors" in difference_findings(differences_of(sound, sound))[0]


def test_campaigns_with_nothing_in_common_are_refused(sound):
    with pytest.raises(labapp.LabError, match="no reliable mode at one pressure in common"):
        differences_of(sound, overview_of(made(modes=(7, 8))))


def test_the_command_compares(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("labapp.report.page.export.plates", lambda *_: [])  # They are slow to draw.
    old = Path(__file__).parents[2] / "data" / "campaign-v1"
    first, second = (shutil.copytree(old, tmp_path / name) for name in ("a&b", "b"))
    assert run_command(["report", str(first), "--compare", str(second), "--jobs", "1"]) == 0
    assert "agree within their errors" in capsys.readouterr().out
    with (first / "report" / "differences_by_mode.csv").open(newline="") as file:
        assert {float(row["decay_rate_per_s"]) for row in csv.DictReader(file)} == {0}
    assert (first / "report" / "differences.pdf").is_file()
    assert "Differences: a&amp;b minus b" in (first / "report" / "report.html").read_text("utf-8")
