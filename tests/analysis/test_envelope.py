"""`fit_envelope`, on records that are already an amplitude."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from analysis import FLAG_MEANINGS, FitError, fit_envelope
from analysis.modes.envelope.noise import slow_variance
from tests.real_envelopes import FAR, NEAR, corpus
from tests.resonators import DECAY_RATE, ENVELOPE_RATE, ENVELOPES, lock_in

T = np.arange(2000) / ENVELOPE_RATE


def fit_kind(kind, seed):
    samples, scale = ENVELOPES[kind](np.random.default_rng(seed))
    return fit_envelope(samples, ENVELOPE_RATE, scale=scale)


def hiss(seed):
    return np.random.default_rng(seed).standard_normal((len(T), 2)) @ [1, 1j]


def reliable_rate(samples):
    try:
        mode = fit_envelope(samples, ENVELOPE_RATE).mode
    except FitError as error:
        assert "free decay" in str(error)
        return None
    return mode.decay_rate if mode.reliable else None


@pytest.mark.parametrize("kind", ENVELOPES)
def test_the_free_decay_is_found_and_fitted(kind):
    mode = fit_kind(kind, 1).mode
    assert mode.reliable and set(mode.flags) <= set(FLAG_MEANINGS)
    assert mode.decay_rate == approx(DECAY_RATE, abs=3.5 * mode.decay_rate_sd)
    assert mode.decay_rate_sd < DECAY_RATE * (0.1 if kind == "high floor" else 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ENVELOPES)
def test_the_error_bars_cover_the_truth(kind):
    modes = [fit_kind(kind, seed).mode for seed in range(100)]
    held = [abs(m.decay_rate - DECAY_RATE) < 1.96 * m.decay_rate_sd for m in modes if m.reliable]
    assert len(held) > 85 and np.mean(held) > 0.87


def test_every_scale_gives_the_closed_form():
    amplitudes = 3e-4 * np.exp(-0.4 * T)
    turning = amplitudes * np.exp(5j * T)
    for scale, samples in [
        ("linear", amplitudes),
        ("power", amplitudes**2),
        ("db", 20 * np.log10(amplitudes)),
        ("dbm", 10 * np.log10(amplitudes**2)[:, None]),
        ("xy", np.column_stack([turning.real, turning.imag])),
    ]:
        result = fit_envelope(samples, ENVELOPE_RATE, scale=scale, frequency=1e6)
        assert result.mode.decay_rate == approx(0.4, rel=1e-5)
        assert result.mode.q == approx(math.pi * 1e6 / 0.4, rel=1e-5)
        assert result.mode.amplitude == approx(3e-4, rel=1e-3)
        assert result.model == approx(3e-4 * np.exp(-0.4 * result.model_times_s), rel=1e-3)
        assert result.amplitudes == approx(amplitudes)
        assert (result.start_s, result.floor) == (0, None)


def test_the_stretch_lies_between_the_drop_and_the_floor():
    result = fit_kind("drive, drop and floor", 0)
    assert 4.15 < result.start_s < 4.5
    assert result.floor == approx(2e-5 * math.sqrt(2), rel=0.15)
    assert result.stop_s == approx(4 - math.log(2e-3 * math.sqrt(2)) / DECAY_RATE, abs=1.5)
    before, after = result.fit.left_out
    assert (before.stop_s, after.start_s) == (result.start_s, result.stop_s)


def test_with_no_frequency_there_is_no_q():
    mode = fit_kind("no drive", 0).mode
    assert np.isnan([mode.frequency_hz, mode.frequency_sd_hz, mode.q]).all()


def test_a_slow_decay_behind_a_large_drop_is_no_floor():
    samples = np.abs(lock_in(np.random.default_rng(0), decay=0.005))
    assert reliable_rate(samples) == approx(0.005, rel=0.03)


def test_a_second_drive_ends_the_decay():
    once = np.abs(lock_in(np.random.default_rng(0)))
    assert reliable_rate(np.r_[once, once[:300]]) == approx(DECAY_RATE, rel=0.005)


def test_the_old_trace_after_a_stopped_sweep_is_left_out():
    levels = 20 * np.log10(np.abs(lock_in(np.random.default_rng(0), decay=3)))
    levels[620:] = -55 - 25 * np.linspace(0, 1, len(levels) - 620) ** 1.3
    result = fit_envelope(levels, ENVELOPE_RATE, scale="db")
    assert result.mode.reliable and result.mode.decay_rate == approx(3, rel=0.02)
    assert result.stop_s <= 6.21


def test_a_drive_that_is_turned_down_is_still_a_drive():
    amplitudes = np.abs(lock_in(np.random.default_rng(0), feed_through=0, decay=2))
    amplitudes[110:140] *= 8
    assert reliable_rate(amplitudes[:800]) == approx(2, rel=0.01)


def test_a_decay_of_ten_samples_is_fitted():
    amplitudes = np.abs(np.exp(-50 * (T - 0.5).clip(min=0)) + 3e-3 * hiss(0))
    assert reliable_rate(amplitudes[:200]) == approx(50, rel=0.02)


def test_a_stretch_of_deep_fading_neither_ends_the_decay_nor_starts_another():
    amplitudes = np.abs(np.exp(-0.2 * T) + 1e-4 * hiss(0))
    amplitudes[900:1000] *= np.random.default_rng(0).uniform(0.01, 1, 100)
    result = fit_envelope(amplitudes, ENVELOPE_RATE)
    assert result.mode.reliable and result.mode.decay_rate == approx(0.2, rel=0.03)
    assert (result.stop_s, result.fit.advice) == (20, None)


@pytest.mark.parametrize(
    ("motion", "mean_rate"),
    [
        (np.exp(-0.15 * T) * (1 + 0.5 * np.exp(0.55j * T)), 0.15),
        (np.exp(-0.15 * T) + np.exp(-0.3 * T), 0.225),
    ],
    ids=["beat", "second decay"],
)
def test_a_beat_or_a_second_decay_widens_the_error(motion, mean_rate):
    mode = fit_envelope(np.abs(motion + 1e-3 * hiss(0)), ENVELOPE_RATE).mode
    assert "non_exponential" in mode.flags and mode.verdict != "good"
    assert mode.decay_rate == approx(mean_rate, abs=2.5 * mode.decay_rate_sd)


def test_thermal_motion_on_the_floor_is_no_slow_filter():
    motion = signal.lfilter([1], [1, -0.98], 1e-4 * hiss(0) + (T == 0))
    smoothed = signal.lfilter([1], np.poly([0.7, 0.7]), motion)
    assert reliable_rate(np.abs(smoothed)) == approx(-ENVELOPE_RATE * math.log(0.98), rel=0.01)


def test_a_dependence_on_amplitude_is_measured():
    mode = fit_kind("amplitude dependent", 0).mode
    beta = 0.3 * DECAY_RATE / 0.01**2
    assert mode.nonlinear_damping == approx(beta, abs=4 * mode.nonlinear_damping_sd)


def test_the_filters_own_decay_is_not_the_resonators():
    samples = np.abs(signal.lfilter([0.05], [1, -0.95], (T < 5) + 0.01 * hiss(0)))
    mode = fit_envelope(samples, ENVELOPE_RATE).mode
    assert "slow_filter" in mode.flags and not mode.reliable


@pytest.mark.parametrize("seed", range(5))
def test_no_decay_gives_no_reliable_rate(seed):
    noise = hiss(seed)
    slow = signal.lfilter([1], [1, -0.95], noise)
    for motion in (noise, slow, 100 + noise, 100 * (T < 5) + noise, 100 * -np.expm1(-T) + noise):
        assert reliable_rate(np.abs(motion)) is None


def test_correlated_noise_counts_by_its_slow_part():
    noises = [signal.lfilter([1], [1, -0.7], hiss(seed).real)[-500:] for seed in range(40)]
    assert np.mean([slow_variance(noise, 1) for noise in noises]) == approx(1 / 0.3**2, rel=0.2)


@pytest.mark.parametrize(
    ("samples", "options", "words"),
    [
        (np.exp(-T), {"scale": "volts"}, "one of linear"),
        (np.exp(-T), {"scale": "xy"}, "X and Y"),
        (np.ones((99, 2)), {}, "X and Y"),
        (np.exp(-T), {"frequency": -1}, "frequency"),
        (np.exp(-T)[:9], {}, "too short"),
        (np.r_[np.exp(-T), np.nan], {}, "NaN"),
        (np.ones(99), {}, "silent"),
        (-T, {"scale": "power"}, "negative"),
        (1e3 * T, {"scale": "db"}, "not in dB"),
        (-60 - T, {}, "on this scale"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_fitted_says_why(samples, options, words):
    with pytest.raises(FitError, match=words):
        fit_envelope(samples, ENVELOPE_RATE, **options)


def test_another_file_of_this_kind(public_data):
    t, dbm = np.loadtxt(public_data / "cases/fits/envelope_db.txt", comments="%", delimiter=",").T
    result = fit_envelope(dbm, 25, scale="dbm", frequency=250e3)
    assert t[0] + result.start_s == approx(15, abs=0.1)
    assert result.mode.decay_rate == approx(0.21, abs=2 * result.mode.decay_rate_sd)
    assert result.mode.decay_rate_sd < 0.001


def test_real_ring_downs_agree_with_their_authors(public_data):
    differences, reliable = [], []
    for envelope in corpus(public_data):
        if envelope.path.stat().st_size < 50_000:  # The larger half would take ten times as long.
            mode = fit_envelope(*envelope.read(), scale="db").mode
            differences.append(abs(mode.decay_rate / envelope.authors_rate - 1))
            reliable.append(mode.reliable)
    assert len(differences) > 40
    assert np.mean(np.less(differences, NEAR) & reliable) >= 0.78
    assert np.mean(np.greater(differences, FAR) & reliable) <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300))
def test_a_mangled_record_gives_finite_numbers_or_a_reason_and_never_a_warning(seed):
    rng = np.random.default_rng(seed)
    motion = np.exp(-rng.choice([-0.1, 0, 0.5, 30]) * T) + rng.choice([0, 1e-3, 0.3]) * hiss(seed)
    samples = np.abs(motion[: int(10 ** rng.uniform(1.2, 3.3))])
    first = rng.integers(len(samples))
    samples[first : first + int(10 ** rng.uniform(0, 3))] *= rng.choice([0, 3, 1e4])
    try:
        result = fit_envelope(samples, ENVELOPE_RATE)
    except FitError:
        return
    mode = result.mode
    assert np.isfinite([mode.decay_rate, mode.decay_rate_sd, mode.amplitude, *result.model]).all()
