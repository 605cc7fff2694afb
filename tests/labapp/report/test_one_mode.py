"""The panels and the sentences of one mode: its envelope, its backbone and its damping terms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import labapp
from analysis import BackbonePoint
from labapp.report.charts.backbone import backbone_drawing, rate_panel
from labapp.report.charts.one_mode import envelope_panel, pitch_panel
from labapp.report.findings.damping_terms import damping_sentences
from labapp.report.numbers import lifetime_cells


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """The fit of an envelope that is driven for 5 s, and then decays at 0.3 /s."""
    t = np.arange(600) / 20
    noise = 1e-3 * np.random.default_rng(0).standard_normal(len(t))
    path = tmp_path_factory.mktemp("one_mode") / "a.npy"
    np.save(path, np.exp(-0.3 * np.maximum(t - 5, 0)) + noise)
    options = labapp.FitOptions(rate_hz=20, envelope=True, fundamental_hz=100)
    return labapp.fit_file(path, options)


def with_a_law(mode):
    """At 10 µm the four terms give 0.1, 0.3, 0.2 and 0.4 /s."""
    points = (
        BackbonePoint(
            amplitude=a,
            frequency_hz=100 - 1e4 * a,
            frequency_sd_hz=0.01,
            decay_rate=1.0,
            decay_rate_sd=0.1,
        )
        for a in (10e-6, 5e-6)
    )
    return replace(
        mode,
        amplitude=10e-6,
        decay_rate=0.3,
        decay_rate_sd=0.003,
        dry_friction=1e-6,
        dry_friction_sd=2e-8,
        quadratic_damping=2e4,
        quadratic_damping_sd=1e3,
        nonlinear_damping=4e9,
        nonlinear_damping_sd=3e8,
        backbone=tuple(points),
    )


def test_an_envelope_is_drawn_with_its_drive_and_its_fit_runs_through_it(result):
    (mode,) = result.fit.modes
    series = {one.name: one for one in envelope_panel(result, mode).series}
    measured, drive = series["measured"], series["not fitted"]
    assert measured.x[0] == approx(5, abs=0.3) and drive.y[drive.x < 5] == approx(1, abs=0.01)
    assert measured.model == approx(measured.y, abs=0.005)
    assert "envelope" in pitch_panel(result, mode).why_empty


def test_the_backbone_is_drawn_under_its_law_in_the_unit_that_is_shown(result):
    in_metres, mode = replace(result, unit="m"), with_a_law(result.fit.modes[0])
    rate, frequency = backbone_drawing(in_metres, mode)
    points, law, viscous = rate.series
    assert rate.x_label == "Amplitude (µm)" and points.x == approx([10, 5])
    assert law.y == approx(1 / law.x + 0.3 + 0.02 * law.x + 0.004 * law.x**2)
    assert viscous.y == approx(0.3) and frequency.series[0].y == approx([99.9, 99.95])

    no_phase = tuple(replace(point, frequency_sd_hz=math.nan) for point in mode.backbone)
    assert len(backbone_drawing(result, replace(mode, backbone=no_phase))) == 1
    empty = rate_panel(result, replace(mode, backbone=()))
    assert not empty.series and "too weak" in empty.why_empty


def test_each_damping_term_is_given_with_its_error_its_unit_and_its_share(result):
    mode = with_a_law(result.fit.modes[0])
    law, dry, quadratic, cubic = damping_sentences(mode, "m")
    assert "γ + d/A + qA + βA²" in law
    assert "d = 1.000 ± 0.020 µm/s, is 10 %" in dry
    assert "q = 0.0200 ± 0.0010 /s per µm, is 20 %" in quadratic
    assert "β = 0.00400 ± 0.00030 /s per µm², is 40 %" in cubic
    assert not damping_sentences(mode.flagged("clipped"), "m")


def test_the_damping_ratio_and_the_lifetime_have_the_rates_error_or_its_bound(result):
    mode = with_a_law(result.fit.modes[0])
    assert lifetime_cells(mode) == ["(4.775 ± 0.048)e-4", "3.333 ± 0.033"]
    assert lifetime_cells(mode, errors=False) == ["0.000477", "3.33"]
    assert lifetime_cells(replace(mode, decay_rate_bound=0.5)) == ["< 0.0008", "> 2"]
    assert lifetime_cells(replace(mode, frequency_hz=math.nan))[0] == "unknown"
