"""What the text says, and what the charts show, of campaigns whose truth is known."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from pytest import approx

import labapp
from analysis.physics import Wire
from analysis.physics.uncertainty import EXACT
from labapp.pipeline.amplitude import hidden_excess
from labapp.pipeline.conditions import with_rig
from labapp.pipeline.points import points_of
from labapp.report.figures.campaign_figures import panels_of
from labapp.report.findings.conclusions import findings
from labapp.report.overview import overview_of
from labapp.report.page.markup import answer_html, findings_html, models_html
from labapp.settings.rig import RigSettings
from tests.campaigns import DESIGNS, THIRTY, Design, campaign
from tests.fitted import campaign_of


def text_of(overview):
    html = answer_html(overview) + findings_html(overview) + models_html(overview.models)
    return unescape(re.sub("<[^>]*>", " ", html)).strip()


def changed(made, name, **fields):
    run = made.runs[name]
    modes = (replace(run.fit.modes[0], **fields),)
    return replace(made, runs=made.runs | {name: replace(run, fit=replace(run.fit, modes=modes))})


@pytest.fixture(scope="module")
def data():
    return campaign(Design(), 0)[0]


def test_each_parameter_has_one_value_and_no_repeats_are_invented(data):
    overview = overview_of(campaign_of(data))
    text = text_of(overview)
    assert not re.search("[Rr]epeats|scatter", text)
    creeps = re.findall(r"creeps by (\S+) ±|creep \(N/h\) +(\S+) ±", text)
    assert len(creeps) == 2 and len({"".join(pair) for pair in creeps}) == 1
    assert re.search(r"in vacuum, is 1\d\d\.\d ± 1\.4 N", text)
    fit = overview.models.fit
    assert fit.frequency["hinged"].parameter("creep").value == fit.parameters[1].value


def test_repeats_that_do_scatter_are_told():
    data = campaign(Design(repeats=3), 0)[0]
    rates = np.random.default_rng(0).normal(data.decay_rate, 0.01 * data.decay_rate)
    text = text_of(overview_of(campaign_of(replace(data, decay_rate=rates))))
    assert float(re.search(r"Repeats scatter by (\S+) %", text)[1]) == approx(1, rel=0.3)


def test_an_effect_is_claimed_only_if_it_shows(data):
    rough = replace(data, frequency_sd_hz=0 * data.mode + 3)
    said = " ".join(findings(labapp.fit_models(campaign_of(rough))))
    assert "No creep shows" in said and "No effect of pressure" in said


def test_a_mode_with_a_loss_of_its_own_is_no_failure(data):
    overview = overview_of(
        campaign_of(replace(data, decay_rate=data.decay_rate + 0.01 * (data.mode == 3)))
    )
    assert text_of(overview).startswith("The rarefied law describes the damping within 0.1 %")
    losses = {n: one.value for n, one in overview.models.fit.gas_test.used.vacuum_loss.items()}
    assert losses[3] - (losses[2] + losses[4]) / 2 == approx(0.01, abs=3e-4)
    assert "Each mode departs from that by its own amount" in text_of(overview)


def test_when_the_law_fails_that_comes_first_and_no_loss_is_a_finding(data):
    overview = overview_of(campaign_of(data, gas="helium"))
    assert text_of(overview).startswith("The gas's damping departs")
    assert overview.models.notes[0] == overview.models.caveats[0]
    assert "loss" not in " ".join(findings(overview.models))


def test_a_law_that_needs_a_negative_loss_is_not_called_good(data):
    overview = overview_of(campaign_of(replace(data, decay_rate=data.decay_rate - 0.04)))
    fit, text = overview.models.fit, text_of(overview)
    assert min(one.aic for one in fit.damping.values()) < fit.best_damping.aic - 300
    assert text.startswith("The damping follows the rarefied law only through a negative loss")
    assert "describes the damping" not in text


def test_an_unknown_wire_comes_first_and_is_not_quoted(data):
    guitar = replace(data, decay_rate=0.4 + 0.3 * np.cos(data.mode) ** 2)
    made = campaign_of(guitar, kind="imported", known_wire=False)
    overview = overview_of(made)
    assert text_of(overview).startswith("The wire is unknown") and " N" not in text_of(overview)
    assert not overview.charts["decay_vs_mode"].curves and "tension" not in overview.charts
    assert labapp.fit_models(made, overview.models.wire).wire_is_credible

    borne_out = labapp.fit_models(campaign_of(data, kind="imported", known_wire=False))
    assert borne_out.wire_is_credible and borne_out.notes[0].startswith("The wire is unknown")


def test_one_spoilt_shot_is_named_and_condemns_no_model():
    made = campaign_of(campaign(Design(repeats=2), 0)[0])
    hertz = made.runs["021.h5"].fit.modes[0].frequency_hz
    overview = overview_of(changed(made, "021.h5", frequency_hz=hertz + 0.02))
    assert not overview.models.caveats and "021.h5" in overview.models.notes[0]
    assert [point.file for point in overview.points if not point.trusted] == ["021.h5"]
    assert overview.charts["frequency_shift"].residuals[21] == approx(100, abs=5)


def test_the_shots_that_show_a_dependence_on_amplitude_size_it_for_the_others(data):
    made = campaign_of(data)
    assert hidden_excess(points_of(made)) is None
    for name, run in list(made.runs.items())[::2]:
        made = changed(made, name, nonlinear_damping=0.1 * run.fit.modes[0].decay_rate / 8e-6**2)
    shares = hidden_excess(points_of(made)) / data.decay_rate
    assert not shares[::2].any() and ((shares[1::2] > 0.005) & (shares[1::2] < 0.1)).all()


def test_thirty_modes_make_few_curves_and_lose_no_residual():
    overview = overview_of(campaign_of(campaign(THIRTY, 0)[0]))
    for name, chart in overview.charts.items():
        main, below = panels_of(chart)
        assert sum(one.kind in ("curve", "dashed") for one in main.series) <= 8, name
        assert sum(len(one.x) for one in below.series) == 240
    fit, residuals = overview.models.fit, overview.charts["frequency_vs_mode"].residuals
    pulls = sum(pull**2 for pull in fit.string.model.pulls.values())
    assert residuals @ residuals + pulls == approx(fit.frequency[fit.string.ends].chi2, rel=1e-4)


def test_the_table_is_at_one_tension_and_keeps_what_was_measured():
    data = campaign(DESIGNS["helium down to 0.01 mbar"], 0, EXACT)[0]
    rows = [one for one in overview_of(campaign_of(data)).averages if one.mode == 1]
    assert len(rows) == 8 and {one.shots for one in rows} == {2}
    assert np.ptp([one.frequency_hz for one in rows]) < 0.02  # the helium's shift alone
    assert np.ptp([one.measured_frequency_hz for one in rows]) > 0.4
    assert rows[-1].q == approx(np.pi * 167 / 0.0228, rel=0.01)


def test_the_gas_that_is_used(data):
    def gas(made, **stated):
        fit = labapp.fit_models(made, **stated).fit
        return fit.data.gas, fit.temperature_k

    assert gas(campaign_of(data, gas=None)) == (None, 293.15)
    made = campaign_of(data, temperature_k=301.0)
    assert (gas(made), gas(made, gas="Ar", temperature_k=280)) == (("air", 301), ("argon", 280))
    notes = labapp.fit_models(campaign_of(data, temperature_k=21.5)).notes
    assert any("thermometer read 21.5 K" in note for note in notes)
    made.runs["000.h5"] = campaign_of(data, gas="helium").runs["000.h5"]
    with pytest.raises(labapp.LabError, match="different gases"):
        labapp.fit_models(made)


def test_two_modes_at_one_pressure_do_not_blame_the_gas():
    for seed in range(4):
        data = campaign(Design(pressures=(800,), modes=(1, 4), repeats=3), seed)[0]
        models = labapp.fit_models(campaign_of(data))
        assert models.fit.best_damping.name == "rarefied + losses" and not models.caveats


def test_one_mode_gives_its_whole_internal_loss():
    models = labapp.fit_models(campaign_of(campaign(Design(modes=(2,), repeats=2), 0)[0]))
    loss = models.fit.best_damping.parameter("internal loss")
    assert loss.value == approx(0.02 + 4e-6 * np.pi * 333.7, abs=3 * loss.total_sd)
    assert not models.caveats


def test_two_shots_are_too_few_and_not_a_misfit():
    data = campaign(Design(pressures=(800,), modes=(1, 2)), 0)[0]
    overview = overview_of(campaign_of(data))
    assert text_of(overview).startswith("There are too few decay rates")
    assert not overview.models.fit.best_damping.parameters


def test_several_strings_are_not_taken_for_one(data):
    notes = replace(data, frequency_hz=data.frequency_hz * 1.2**data.step)
    with pytest.raises(labapp.LabError, match="of one string"):
        labapp.fit_models(campaign_of(notes, kind="imported", known_wire=False))


def test_a_wire_that_is_not_as_stated_shows_in_its_stiffness(data):
    models = labapp.fit_models(campaign_of(data), Wire(youngs_modulus_pa=70e9))
    assert models.caveats[0].startswith("The stiffness is 3 times")


def test_a_pressure_that_moved_is_named_as_the_cause(data):
    with pytest.raises(labapp.LabError, match=r"\[steady\] tolerance"):
        labapp.fit_models(campaign_of(data, flags=("pressure_moved",)))


def test_a_rig_file_with_no_wire_leaves_the_runs_theirs(data):
    rig = RigSettings.model_validate({"uncertainty": {"gauge": 0.1}})
    thin = Wire(diameter_m=1e-4)
    info = with_rig(campaign_of(data, wire=thin), rig).runs["000.h5"].info
    assert (info.wire, info.uncertainty.gauge) == (thin, 0.1)
