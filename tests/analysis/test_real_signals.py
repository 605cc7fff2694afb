"""What real recordings do: misfits, strikes, endings, distortion and an automatic gain."""

import numpy as np
import pytest
from pytest import approx

from analysis import FLAG_MEANINGS, Mode, fit_modes
from analysis.modes.judge.flags import ADVICE_IF_INEXACT, UNRELIABLE
from tests.random_records import TROUBLES, outcome, random_record

RATE = 4000
T = np.arange(5 * RATE) / RATE


def decay_rate(n):
    return 0.5 + 0.1 * n


def hertz(n, inharmonicity=2e-4):
    return 110 * n * np.sqrt(1 + inharmonicity * n**2)


def string(sizes=None, channels=2, t=T, lead_s=0):
    """Each mode moves in a circle, so its norm is its amplitude times the root of `channels`."""
    sizes = sizes or {n: 0.5 / n for n in range(1, 7)}
    phases = np.arange(channels) * np.pi / 2
    return sum(
        size
        * np.exp(-decay_rate(n) * t)[:, None]
        * np.cos(2 * np.pi * hertz(n) * (t + lead_s)[:, None] + phases + n**2)
        for n, size in sizes.items()
    )


def noisy(samples, noise=1e-4):
    return samples + noise * np.random.default_rng(0).standard_normal(samples.shape)


def assert_right(modes, share):
    assert modes
    for mode in modes:
        assert mode.reliable
        assert mode.decay_rate == approx(decay_rate(mode.mode), abs=4 * mode.decay_rate_sd)
        assert mode.decay_rate == approx(decay_rate(mode.mode), rel=share)


def test_a_tidy_mode_is_good_and_needs_no_advice():
    for mode in fit_modes(noisy(string()), RATE).modes:
        assert (mode.verdict, mode.advice, mode.misfit, mode.flags) == ("good", None, 0, ())


def test_under_a_proportional_misfit_the_whole_decay_counts():
    """The noise's own weights would hear the first second, where this ripple is a slope of 0.2."""
    ripple = 1 + 0.1 * np.cos(2 * np.pi * T / 1.25 + 1)
    # Mode 1 is left out, since its sidebands are far enough off to be removed as strange tones.
    modes = fit_modes(noisy(string() * ripple[:, None]), RATE, modes=range(2, 7)).modes
    assert_right(modes, 0.025)
    for mode in modes:
        assert mode.misfit == approx(0.1 / np.sqrt(2), rel=0.1)
        assert mode.verdict == "approximate"
        assert "envelope" in mode.advice


def test_a_misfit_that_does_not_matter_raises_no_flag():
    ripple = 1 + 0.004 * np.cos(T**2 + 3 * T)
    mode = fit_modes(noisy(string() * ripple[:, None], 1e-5), RATE).mode(1)
    assert 0 < mode.misfit < 0.005
    assert (mode.verdict, "non_exponential" in mode.flags) == ("good", False)


@pytest.mark.parametrize("attack_s", [1e-4, 0.04])
def test_a_late_strike_is_found_above_a_hum(attack_s):
    struck = string() * -np.expm1(-T / attack_s)[:, None]
    record = np.vstack([np.zeros((2 * RATE, 2)), struck])
    record += 0.3 * np.cos(2 * np.pi * 50 * np.arange(len(record)) / RATE)[:, None]
    fit = fit_modes(noisy(record, 1e-3), RATE)
    (before,) = fit.left_out
    assert before.cause == "before"
    assert 2 <= before.stop_s < 2.1 + 8 * attack_s
    assert_right(fit.modes, 0.005)
    since_s = before.stop_s - 2
    assert fit.mode(1).amplitude == approx(0.5 * 2**0.5 * np.exp(-0.6 * since_s), rel=0.01)
    assert fit.mode(1).trace.times_s[0] == approx(before.stop_s, abs=0.05)


ENDINGS = {  # Each begins at 3.5 s. A hand acts on the string, and the others on the noise too.
    "hand": lambda since: noisy(string() * np.exp(-15 * since)),
    "gate": lambda since: noisy(string()) * (since == 0),
    "straight fade": lambda since: noisy(string()) * (1 - since / 1.5),
    "smooth fade": lambda since: noisy(string()) * np.cos(np.pi * since / 3) ** 2,
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_fit_stops_before_an_ending(ending):
    fit = fit_modes(ENDINGS[ending]((T - 3.5).clip(min=0)[:, None]), RATE)
    (after,) = fit.left_out
    assert (after.cause, after.stop_s) == ("after", 5)
    assert 3.3 < after.start_s < 3.7
    assert_right(fit.modes, 0.005)


def test_a_gate_on_one_mode_ends_that_mode_alone():
    record = string({1: 0.5, 2: 0.3, 3: 0.2}) + string({4: 0.1}) * (T < 2)[:, None]
    fit = fit_modes(noisy(record), RATE)
    assert_right(fit.modes, 0.005)
    assert fit.mode(4).trace.times_s[fit.mode(4).trace.kept].max() == approx(1.9, abs=0.15)
    assert fit.mode(1).trace.kept[-1]


def test_the_null_of_a_beat_is_no_ending_and_no_strike():
    beat = np.sqrt(1 - 0.97 * np.cos(2 * np.pi * (T - 0.05) / 2.2))
    left_out = fit_modes(noisy(string({1: 0.5}, 1) * beat[:, None]), RATE).left_out
    assert not {stretch.cause for stretch in left_out} & {"before", "after"}


def test_an_automatic_gain_is_named_and_a_pump_is_not():
    record = noisy(string(channels=1), 1e-3)
    for mode in fit_modes(record * np.exp(0.2 * T)[:, None], RATE).modes:
        assert mode.verdict == "unusable"
        assert "automatic gain" in mode.advice
    pump = 3e-3 * np.random.default_rng(1).standard_normal(record.shape) * (T > 2.2)[:, None]
    assert fit_modes(record + pump, RATE).mode(1).reliable


@pytest.mark.parametrize("channels", [1, 2])
def test_sum_tones_above_the_last_mode_are_no_modes(channels):
    motion = string(channels=channels)
    fit = fit_modes(noisy(motion + 0.1 * motion**2 + 0.02 * motion**3, 1e-5), RATE, modes=9)
    assert [mode.mode for mode in fit.modes] == [1, 2, 3, 4, 5, 6]
    assert all("sensor" in missing.reason for missing in fit.missing)
    assert_right(fit.modes, 0.02)


def test_a_weak_mode_under_sum_tones_is_unusable_and_under_none_is_right():
    motion = string({n: 0.002 if n == 9 else 0.2 for n in range(1, 12)}, channels=1)
    assert_right([fit_modes(noisy(motion, 1e-5), RATE).mode(9)], 0.01)
    mode = fit_modes(noisy(motion + 0.1 * motion**2, 1e-5), RATE).mode(9)
    assert "distortion" in mode.flags
    assert not mode.reliable


def test_a_hard_plucks_glide_is_followed_through_a_misfit():
    lead_s = 2e-3 * -np.expm1(-1.4 * T) / 1.4
    ripple = 1 + 0.05 * np.sin(2 * np.pi * T / 0.8)
    for mode in fit_modes(noisy(string(channels=1, lead_s=lead_s) * ripple[:, None]), RATE).modes:
        assert mode.glide_hz == approx(2e-3 * hertz(mode.mode), rel=0.05)
        assert mode.frequency_hz == approx(hertz(mode.mode), rel=5e-5)


def test_peaks_that_form_no_series_give_no_reliable_mode():
    tones = [(83, 1.2, 0.3), (341, 3, 0.2), (610, 2, 0.6), (777, 5, 0.4)]
    motion = sum(size * np.exp(-rate * T) * np.cos(2 * np.pi * hz * T) for hz, rate, size in tones)
    fit = fit_modes(noisy(motion + 0.03 * motion**2), RATE)
    assert "no series" in fit.advice
    assert fit.modes
    assert all(mode.verdict == "unusable" and "--series none" in mode.advice for mode in fit.modes)


@pytest.mark.parametrize("apart_hz", [0, 0.02, 0.045])
def test_a_strong_mode_on_the_hum_is_no_line(apart_hz):
    t = np.arange(10 * RATE)[:, None] / RATE
    record = 5.66 * np.exp(-0.07 * t) * np.cos(2 * np.pi * (500 + apart_hz) * t + [0, 1.5])
    record += sum(0.16 * np.cos(2 * np.pi * hz * t + [1, 2]) for hz in (500, 1000, 1500))
    mode = fit_modes(noisy(record, 0.14), RATE, fundamental=166.7, hum=500).mode(3)
    assert mode.reliable
    assert mode.amplitude == approx(8, rel=0.05)
    assert mode.decay_rate == approx(0.07, abs=2 * mode.decay_rate_sd)


def test_hum_in_a_dead_channel_does_not_hide_that_it_is_dead():
    hum = sum(0.01 * np.cos(2 * np.pi * hz * T)[:, None] for hz in (331, 1500))
    for gains, dead in (([1, 1], False), ([1, 0], True)):
        mode = fit_modes(noisy(string({3: 0.5}) * gains + hum), RATE, fundamental=110).mode(3)
        assert ("dead_channel" in mode.flags) == dead


def test_two_channels_that_show_one_motion_allow_for_a_beat_as_one_does():
    mono = string(channels=1)
    bars = [
        fit_modes(noisy(samples, 1e-3), RATE).mode(1).decay_rate_sd
        for samples in (string(), mono, mono * [1, 0.5])
    ]
    assert min(bars[1:]) > 10 * bars[0]


@pytest.mark.parametrize("flag", sorted({*UNRELIABLE, *ADVICE_IF_INEXACT}))
def test_every_doubt_has_one_sentence_of_advice(flag):
    numbers = {"frequency_hz": 100, "frequency_sd_hz": 0.1, "decay_rate": 1, "decay_rate_sd": 0.1}
    mode = Mode(mode=1, amplitude=1, efficiency=1, flags=(flag,), **numbers)
    assert flag in FLAG_MEANINGS
    assert mode.verdict == ("approximate" if mode.reliable else "unusable")
    assert mode.advice.endswith(".")
    assert ". " not in mode.advice


@pytest.mark.parametrize("trouble", TROUBLES)
def test_each_trouble_leaves_no_wrong_mode_in_a_random_record(trouble):
    """benchmarks/random_troubles.py has three at a time, in many records."""
    found = outcome(random_record(0, [trouble]))
    assert found.driven_error is not None
    assert found.wrong == []


def test_quiet_records_in_one_channel_have_no_wrong_mode():
    found = [outcome(random_record(seed, (), channels=1)) for seed in range(12)]
    assert sum(one.driven_error is not None for one in found) >= 8
    assert not any(one.wrong for one in found)


def test_a_channel_that_is_constant_from_the_strike_on_is_dead():
    record = noisy(np.vstack([np.zeros((RATE, 2)), string()]))
    record[RATE // 2 :, 1] = 0
    assert "dead_channel" in fit_modes(record, RATE).mode(1).flags


def test_the_fit_starts_where_a_steady_drive_ends():
    since = (T - 1.5).clip(min=0)
    fit = fit_modes(noisy(string(t=since, lead_s=T - since)), RATE)
    assert (fit.left_out[0].cause, fit.left_out[0].stop_s) == ("before", approx(1.55, abs=0.05))
    assert_right(fit.modes, 0.005)


def test_a_brief_note_at_the_end_of_a_long_record_is_found():
    note = string(t=T[:2000]) * np.exp(-10 * T[:2000, None])
    fit = fit_modes(noisy(np.vstack([np.zeros((10 * RATE, 2)), note]), 3e-3), RATE)
    assert fit.mode(1).decay_rate == approx(10 + decay_rate(1), rel=0.02)


def test_a_wide_glide_or_a_lone_modes_harmonics_leave_it_a_string():
    lone = string({1: 0.5}, channels=1)
    gliding = string(channels=1, lead_s=0.01 * -np.expm1(-1.4 * T) / 1.4)
    for record in (lone + 0.3 * lone**2, gliding):
        fit = fit_modes(noisy(record), RATE)
        assert fit.advice is None
        assert_right(fit.modes, 0.005)
