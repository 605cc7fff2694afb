"""The backbone and the damping law, of a resonator, a string and an envelope."""

import numpy as np
import pytest
from pytest import approx

from analysis import fit_envelope, fit_modes
from tests.swings import LAWS, TERMS, Law, pendulum, swing

T = np.arange(2000) / 20


def only_mode(samples, rate=20):
    (mode,) = fit_modes(samples, rate, series="none").modes
    return mode


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def assert_law(mode, law, per_second=1):
    """`per_second` is how many times faster the record runs than the law."""
    assert mode.reliable
    assert {name for name in TERMS.values() if getattr(mode, name)} == law.terms().keys()
    for name, value in {"decay_rate": law.viscous, **law.terms()}.items():
        assert getattr(mode, name) == approx(value * per_second, rel=0.05)
        assert getattr(mode, name) == approx(
            value * per_second, abs=4 * getattr(mode, f"{name}_sd")
        )


@pytest.mark.parametrize("name", LAWS)
def test_a_swings_law_comes_back(name):
    mode = only_mode(swing(LAWS[name], np.random.default_rng(0)))
    assert_law(mode, LAWS[name])
    assert mode.amplitude == approx(1, rel=0.01)
    assert ("sticks" in mode.flags) == ("sticks" in name)


@pytest.mark.parametrize("name", ["dry, until it sticks", "weak quadratic", "cubic"])
def test_an_envelopes_law_comes_back(name):
    result = fit_envelope(np.abs(LAWS[name].amplitudes(T) + 0.002 * noise(len(T), 2) @ [1, 1j]), 20)
    assert_law(result.mode, LAWS[name])
    true_model = LAWS[name].amplitudes(np.r_[0, result.start_s + result.model_times_s])[1:]
    assert result.model == approx(true_model, abs=0.005)


def test_a_steep_start_is_no_transient_and_its_slow_tail_no_floor():
    law, t = Law(0.02, quadratic=0.15), np.arange(3000) / 20
    result = fit_envelope(np.abs(law.amplitudes(t) + 0.001 * noise(len(t), 2) @ [1, 1j]), 20)
    assert_law(result.mode, law)
    assert result.start_s == 0


def test_a_strings_law_and_backbone_come_back():
    t, law = np.arange(10_000)[:, None] / 1000, LAWS["quadratic"]
    circle = np.cos(2 * np.pi * 55 * t + [0, np.pi / 2]) * [0.8, 0.6]
    samples = law.amplitudes(10 * t[:, 0])[:, None] * circle + 0.01 * noise(len(t), 2)
    samples += sum(0.2 * np.exp(-n * t / 2) * np.cos(2 * np.pi * 55 * n * t) for n in (2, 3))
    fit = fit_modes(samples, 1000)
    assert_law(fit.mode(1), law, per_second=10)
    for point in fit.mode(1).backbone:
        assert point.decay_rate == approx(
            10 * law.rate(point.amplitude), abs=3 * point.decay_rate_sd
        )
    assert [point.frequency_hz for point in fit.mode(2).backbone[:3]] == approx([110] * 3, abs=0.02)


@pytest.mark.parametrize(("hz", "rate"), [(1, 20), (40, 160)])
def test_the_backbone_follows_a_pitch_that_moves_by_six_per_cent(hz, rate):
    law = LAWS["quadratic"]
    mode = only_mode(swing(law, np.random.default_rng(0), hz=hz, rate=rate, glide=-0.06), rate)
    assert_law(mode, law)
    assert (mode.frequency_hz, mode.glide_hz) == approx((hz, -0.06 * hz), rel=0.01)
    amplitudes = np.array([point.amplitude for point in mode.backbone])
    assert amplitudes.max() > 0.8 and amplitudes.min() < 0.15
    assert [p.frequency_hz for p in mode.backbone] == approx(
        hz * (1 - 0.06 * amplitudes**2), rel=1e-3
    )
    rates, sds = np.transpose([(p.decay_rate, p.decay_rate_sd) for p in mode.backbone])
    assert (np.abs(rates - law.rate(amplitudes)) < 4 * sds).all()
    assert (sds < 0.05 * rates).all()


def test_the_backbones_error_bars_are_its_scatter():
    deviations = []
    for seed in range(8):
        for point in only_mode(swing(Law(0.02), np.random.default_rng(seed), noise=0.01)).backbone:
            rate = (point.decay_rate - 0.02) / point.decay_rate_sd
            deviations.append((rate, (point.frequency_hz - 1) / point.frequency_sd_hz))
    assert np.sqrt(np.mean(np.square(deviations), axis=0)) == approx([1, 1], abs=0.3)


def test_a_weak_mode_has_no_backbone():
    mode = only_mode(swing(Law(0.03), np.random.default_rng(0), noise=0.7))
    assert mode.reliable
    assert mode.backbone == ()


def test_a_swing_that_hardly_decays_has_no_other_term_either():
    angles = pendulum(Law(0.005), start=0.7, rate=20, seconds=50)
    assert_law(only_mode(angles + 1e-4 * noise(len(angles))), Law(0.005))


def test_a_wide_swing_of_a_viscous_pendulum_has_no_other_term():
    mode = only_mode(pendulum(Law(0.05), seconds=30) + 0.0003 * noise(1500), 50)
    assert_law(mode, Law(0.05))
    assert mode.glide_hz == approx(-1 / 16, rel=0.03)


def test_a_pendulum_that_sticks_ends_there_and_its_encoder_makes_no_mode():
    step = 2 * np.pi / 4096
    angles = step * np.round(pendulum(Law(0, dry=0.01), start=0.1, rate=200, seconds=25) / step)
    fit = fit_modes(np.pi + angles, 200, series="none")
    (mode,), (after,) = fit.modes, fit.left_out
    assert (mode.dry_friction, mode.amplitude) == approx((0.01, 0.1), rel=0.03)
    assert 0 < mode.decay_rate < 3 * mode.decay_rate_sd
    assert mode.reliable and "dry friction" in mode.advice
    assert mode.decay_rate < mode.decay_rate_bound
    assert mode.glide_hz is None
    assert after.cause == "after" and 8 < after.start_s < 10


def test_the_advice_names_only_a_term_that_outweighs_the_viscous_one():
    strong, weak = (
        only_mode(swing(LAWS[name], np.random.default_rng(0)))
        for name in ("quadratic", "weak quadratic")
    )
    assert strong.verdict == weak.verdict == "good"
    assert "quadratic drag" in strong.advice
    assert weak.advice is None


@pytest.mark.parametrize(("second_rate", "split_hz"), [(0.12, 0), (0.03, 0.004)])
def test_a_second_decay_or_a_slow_beat_is_no_law(second_rate, split_hz):
    second = 0.8 * np.exp(-second_rate * T) * np.cos(2 * np.pi * (1 + split_hz) * T)
    mode = only_mode(np.exp(-0.03 * T) * np.cos(2 * np.pi * T) + second + 0.002 * noise(len(T)))
    assert [getattr(mode, name) for name in TERMS.values()] == [None] * 3
    assert mode.decay_rate == approx(0.03, abs=3 * mode.decay_rate_sd)


def test_a_fade_out_is_no_dry_friction():
    fade = np.clip((100 - T) / 30, 0, 1)
    mode = only_mode(fade * swing(Law(0.02), np.random.default_rng(0)))
    assert mode.dry_friction is None
    assert mode.decay_rate == approx(0.02, rel=0.02)
