"""Real strings, and recordings that were made elsewhere to be like them."""

import numpy as np
import pytest
from pytest import approx

from labapp import FitOptions, fit_file
from tests.real_strings import agreement, groups, reliable_rates, ruler


@pytest.fixture
def case(public_data):
    return lambda name: fit_file(public_data / "cases" / "4f75d76" / name)


def test_takes_of_a_real_string_agree_better_than_by_a_ruler(public_data):
    """benchmarks/real.py has all the strings. These three have the shortest recordings."""
    strings = [g for g in groups(public_data) if g.name[:2] in ("Cs", "E4", "G3")]
    options = FitOptions(modes=range(1, 11))
    ours = agreement([[reliable_rates(fit_file(p, options).fit) for p in g.paths] for g in strings])
    rival = agreement([[ruler(path, g.pitch_hz) for path in g.paths] for g in strings])
    assert ours.difference <= rival.difference
    assert ours.given >= 0.8
    assert ours.within_two >= 0.85
    assert ours.past_five <= 0.02
    assert ours.median_bars > 0.3


def test_a_pickups_sum_tones_and_a_glide(case):
    fit = case("pickup_phantom.wav").fit
    assert fit.inharmonicity == approx(2.9e-5, rel=0.01)
    assert [mode.mode for mode in fit.modes if not mode.reliable] == [15, 16]
    for number, hertz, rate in ((14, 3467.81, 1.38), (17, 4216.56, 1.59)):
        assert fit.mode(number).frequency_hz == approx(hertz, abs=0.05)
        assert fit.mode(number).decay_rate == approx(rate, abs=0.01)


def test_a_late_strike_that_is_damped(case):
    result = case("late_strike_beat.wav")
    assert (result.start_s, result.stop_s) == approx((1.5, 3.7), abs=0.06)
    first, *others = result.fit.modes[:3]
    assert (first.decay_rate, first.reliable) == (approx(1.5, rel=0.02), True)
    at_the_strike = [m.amplitude * np.exp(m.decay_rate * (result.start_s - 1.5)) for m in others]
    assert at_the_strike == approx([0.020, 0.013], rel=0.06)


@pytest.mark.parametrize(
    ("name", "flag"), [("agc.wav", "automatic_gain"), ("bolted_beam.wav", "no_series")]
)
def test_what_is_no_free_string_is_unusable(case, name, flag):
    modes = case(name).fit.modes
    assert modes
    assert all(flag in mode.flags and not mode.reliable for mode in modes)


def test_unequal_gains_in_a_recording_stay_within_the_error_bar(tmp_path):
    """A quarter of a beat turns the motion from the weak channel towards the strong one."""
    t = np.arange(16_000)[:, None] / 4000
    pair = 8 * np.exp(-0.1 * t) * np.cos(2 * np.pi * 166.8 * t + [-0.15, 0.15] * t)
    samples = pair @ [[1, 1], [1, -1]] * [1, 0.87]
    np.save(tmp_path / "r.npy", samples + np.random.default_rng(0).normal(0, 0.14, samples.shape))
    (mode,) = fit_file(tmp_path / "r.npy", FitOptions(rate_hz=4000, fundamental_hz=166.8)).fit.modes
    assert mode.decay_rate == approx(0.1, abs=2.5 * mode.decay_rate_sd)
