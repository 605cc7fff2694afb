"""The resonator's fit on real struck objects and swings. benchmarks/real.py has them all."""

import numpy as np
import pytest
from pytest import approx

import labapp
from tests.real_resonators import against_peaks, differences, nearest_mode, recordings


def fit_case(public_data, name, **options):
    path = public_data / "cases" / "4f75d76" / name
    return labapp.fit_file(path, labapp.FitOptions(series="none", **options))


def test_a_swings_backbone_is_that_of_its_peaks(public_data):
    for file in recordings(public_data, "swings"):
        (mode,) = file.fit().modes
        assert mode.reliable
        departures = np.abs(against_peaks(mode, *file.samples()))
        assert len(departures) >= 4
        assert (departures < [0.1, 0.004]).all()
        assert ("sticks" in mode.flags) == file.name.startswith("sticking")


@pytest.mark.slow
def test_struck_objects_agree_with_the_ruler_and_repeat_as_well(public_data):
    ours, theirs = {}, {}
    for file in (file for file in recordings(public_data, "struck") if file.strongest_hz):
        mode = nearest_mode(file.fit(), file.strongest_hz)
        assert mode.reliable
        assert mode.decay_rate == approx(file.ruler_rate, rel=0.15)
        ours.setdefault(file.group, []).append(mode.decay_rate)
        theirs.setdefault(file.group, []).append(file.ruler_rate)
    assert np.median(differences(ours.values())) <= np.median(differences(theirs.values()))


def test_a_glass_and_a_violins_body(public_data):
    files = {file.name: file for file in recordings(public_data, "struck")}
    glass, body = files["glass_E6_2"], files["violin_body"].fit()
    fit = glass.fit()
    assert not any("overlapped" in mode.flags for mode in fit.modes)
    mode = nearest_mode(fit, glass.strongest_hz)
    assert mode.reliable and mode.decay_rate == approx(glass.ruler_rate, rel=0.05)
    assert "overlap" in body.advice
    assert sum(mode.reliable for mode in body.modes) <= 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("swing_16s.csv", {"frequency_hz": 0.933, "decay_rate": 0.016}),
        ("dry_spring.csv", {"amplitude": 1, "decay_rate": 0.005, "dry_friction": 0.006}),
        ("quadratic_drag.csv", {"decay_rate": 0.01, "quadratic_damping": 0.05}),
        ("softening.csv", {"frequency_hz": 1.244, "decay_rate": 0.067, "glide_hz": -0.031}),
    ],
)
def test_other_files_of_these_kinds(public_data, name, expected):
    (mode,) = fit_case(public_data, name).fit.modes
    assert mode.reliable
    assert {key: getattr(mode, key) for key in expected} == approx(expected, rel=0.02)


def test_a_pendulum_that_is_lifted_and_let_go(public_data):
    result = fit_case(public_data, "swing_to_rest.npy", rate_hz=1000)
    (mode,) = result.fit.modes
    assert result.start_s == approx(3.8, abs=0.15)
    assert mode.dry_friction and mode.decay_rate == approx(0.011, rel=0.02)
