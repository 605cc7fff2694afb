"""Tones that are not the string's, modes that are odd, and channels that are dead."""

import numpy as np
import pytest
from pytest import approx

from analysis import FitError, fit_modes

RATE = 4000
T = np.arange(5 * RATE) / RATE


def tone(rng, hertz, decay, size, channels=2, wobble=1):
    direction = rng.standard_normal(channels) * np.exp(1j * rng.uniform(0, 7, channels))
    motion = size * wobble * np.exp((2j * np.pi * hertz - decay) * T)
    return np.outer(motion, direction / np.linalg.norm(direction)).real


def decay_rate(n):
    return 0.5 + 0.2 * n


def string(rng, channels=2, count=10, hertz=lambda n: 110 * n, decay=decay_rate, noise=1e-3):
    modes = (tone(rng, hertz(n), decay(n), 0.6 / n, channels) for n in range(1, count + 1))
    return sum(modes) + noise * rng.standard_normal((len(T), channels))


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(
    ("hertz", "decay", "size"),
    [
        (629.3, 1.0, 0.1),
        (667.0, 1.7, 0.5),
        (551.1, 2.4, 0.1),
        (225.0, 0.4, 1.0),
        (1237.0, 6.0, 0.3),
    ],
)
def test_a_strange_tone_is_listed_and_spoils_no_mode(channels, hertz, decay, size):
    rng = np.random.default_rng(channels)
    fit = fit_modes(string(rng, channels) + tone(rng, hertz, decay, size, channels), RATE)
    assert [mode.mode for mode in fit.modes] == list(range(1, 11))
    for mode in fit.modes:
        assert (mode.reliable, mode.split_hz) == (True, None)
        assert mode.decay_rate == approx(decay_rate(mode.mode), abs=4.5 * mode.decay_rate_sd)
        assert mode.frequency_hz == approx(110 * mode.mode, abs=0.002)
    (peak,) = fit.other_peaks
    assert peak.frequency_hz == approx(hertz, abs=0.05)
    assert (peak.decay_rate, peak.amplitude) == approx((decay, size), rel=0.05)


@pytest.mark.parametrize(("count", "pulled", "by"), [(10, 1, 0.99), (10, 6, 1.01), (4, 1, 1.01)])
def test_a_pulled_mode_is_kept_and_flagged(count, pulled, by):
    def hertz(n):
        return 110 * n * (by if n == pulled else 1)

    fit = fit_modes(string(np.random.default_rng(0), 1, count, hertz), RATE)
    assert [mode.frequency_hz for mode in fit.modes] == approx(
        [hertz(n + 1) for n in range(count)], abs=0.002
    )
    assert [mode.mode for mode in fit.modes if "off_series" in mode.flags] == [pulled]
    assert fit.fundamental_hz == approx(110, rel=1e-5)


def test_a_brief_tone_that_aliases_in_its_band_is_listed_at_its_true_frequency():
    rng = np.random.default_rng(0)
    fit = fit_modes(string(rng, 1) + tone(rng, 430.6, 5.1, 0.3, 1), RATE)
    strongest = max(fit.other_peaks, key=lambda peak: peak.amplitude)
    assert strongest.frequency_hz == approx(430.6, abs=0.1)


def test_a_missing_modes_reason_names_the_peak_that_is_near():
    record = string(np.random.default_rng(0), hertz=lambda n: 110 * n * (1.04 if n == 3 else 1))
    (missing,) = fit_modes(record, RATE).missing
    assert missing.mode == 3
    assert "343.20 Hz" in missing.reason


def test_a_long_lived_mode_is_no_line():
    rng = np.random.default_rng(0)
    record = tone(rng, 400, 0.005, 1, 1) + tone(rng, 416, 1, 0.4, 1)
    fit = fit_modes(record + 1e-3 * rng.standard_normal(record.shape), RATE)
    (mode,), (other,) = fit.modes, fit.other_peaks
    assert (mode.frequency_hz, mode.decay_rate, mode.amplitude) == approx((400, 0.005, 1), rel=0.01)
    assert (other.frequency_hz, other.decay_rate, other.amplitude) == approx(
        (416, 1, 0.4), rel=0.01
    )


@pytest.mark.parametrize("slow", [[1], [4], range(1, 11)], ids=str)
def test_a_mode_that_shows_no_decay_keeps_its_frequency_and_gets_a_bound(slow):
    record = string(np.random.default_rng(1), decay=lambda n: 1e-5 if n in slow else 1, noise=0.01)
    fit = fit_modes(record, RATE)
    assert [mode.mode for mode in fit.modes if "no_decay" in mode.flags] == list(slow)
    mode = fit.mode(slow[0])
    assert mode.frequency_hz == approx(110 * mode.mode, abs=1e-3)
    assert 1e-5 < mode.decay_rate_bound < 3e-3
    assert not mode.reliable


def test_steady_lines_are_listed_with_their_size():
    rng = np.random.default_rng(0)
    fit = fit_modes(string(rng) + tone(rng, 1500.07, 0, 0.05) + tone(rng, 331, 0, 0.02), RATE)
    assert [(p.decay_rate, p.removed_from) for p in fit.other_peaks] == [(None, 3), (None, None)]
    assert [p.frequency_hz for p in fit.other_peaks] == approx([331, 1500.07], abs=0.01)
    assert [p.amplitude for p in fit.other_peaks] == approx([0.02, 0.05], rel=0.02)


@pytest.mark.parametrize("channels", [1, 2])
def test_a_doublet_a_few_per_cent_from_two_poles_is_a_pair(channels):
    rng = np.random.default_rng(3)
    record = 0.004 * rng.standard_normal((len(T), channels))
    record += tone(rng, 1027.8, 1.09, 1.5, channels, wobble=1 + 0.03 * np.sin(2.1 * T))
    record += tone(rng, 1029.4, 0.77, 1.5, channels, wobble=1 + 0.03j * np.cos(3.3 * T))
    (mode,) = fit_modes(record, RATE).modes
    assert [one.frequency_hz for one in mode.polarisations] == approx([1027.8, 1029.4], abs=0.02)
    assert [one.decay_rate for one in mode.polarisations] == approx([1.09, 0.77], rel=0.05)
    assert (mode.decay_from, mode.reliable) == ("poles", True)


@pytest.mark.parametrize("death", ["flat", "noise", "midway"])
def test_a_dead_channel_is_flagged(death):
    rng = np.random.default_rng(0)
    motion, noise = string(rng, noise=0), 0.01 * rng.standard_normal((len(T), 2))
    assert all(mode.reliable for mode in fit_modes(motion + noise, RATE, modes=3).modes)
    motion[2 * RATE if death == "midway" else 0 :, 1] = 0
    record = (motion + noise) * [1, death != "flat"]
    assert all("dead_channel" in mode.flags for mode in fit_modes(record, RATE).modes)


def test_other_files_of_these_kinds(public_data):
    def fit(name, rate):
        return fit_modes(np.load(public_data / "cases" / "fits" / f"{name}.npy"), rate)

    stranger, flat = fit("stranger", 4000), fit("flat_fundamental", 8000)
    assert stranger.mode(6).frequency_hz == approx(660, abs=0.001)
    assert [peak.frequency_hz for peak in stranger.other_peaks] == approx([629], abs=0.5)
    assert [mode.frequency_hz for mode in flat.modes[:2]] == approx([108.9, 220], abs=0.001)
    for name, rate, expected in [
        ("long_lived", 8000, [400, 0.005, 416, 1]),
        ("fork", 8000, [440, 0.15, 2750, 2]),
    ]:
        found = fit(name, rate)
        tones = [(one.frequency_hz, one.decay_rate) for one in found.modes + found.other_peaks]
        assert np.ravel(tones) == approx(expected, rel=0.005)
    pair = fit("doublet", 5120).modes[0].polarisations
    assert [one.frequency_hz for one in pair] == approx([1027.8, 1029.4], abs=0.01)
    assert [one.decay_rate for one in pair] == approx([1.09, 0.77], rel=0.03)


@pytest.mark.parametrize("seed", range(40))
def test_a_mangled_record_gives_finite_numbers_or_a_reason_and_never_a_warning(seed):
    rng = np.random.default_rng(seed)
    slope, pitch = rng.choice([-0.5, 0, 1, 40]), 10 ** rng.uniform(1.3, 2.8)
    record = string(rng, rng.integers(1, 4), 4, lambda n: pitch * n, lambda n: slope, noise=0)
    record = record[: int(10 ** rng.uniform(2.8, 4))]
    record += rng.choice([0, 1e-3, 0.3]) * rng.standard_normal(record.shape)
    first = rng.integers(len(record))
    record[first : first + int(10 ** rng.uniform(0, 4))] *= rng.choice([0, 3, 1e4])
    try:
        fit = fit_modes(record, RATE, glide=bool(seed % 2), gain_sd=0.02 * (seed % 3))
    except FitError as error:
        assert "too short" in str(error)
        return
    for mode in fit.modes:
        numbers = [mode.frequency_hz, mode.frequency_sd_hz, mode.decay_rate, mode.decay_rate_sd]
        assert np.isfinite([*numbers, mode.amplitude, mode.efficiency]).all()


def test_a_gliding_mode_just_clear_of_a_line_keeps_its_rate():
    """Segments last 62 ms here, so the line is 0.86 of their rate away: near enough for the mode's
    own slope to leak into it and come back."""
    t, rng = np.arange(10 * 8000) / 8000, np.random.default_rng(0)
    phase = 2 * np.pi * (2513.8 * t + 2.3 * -np.expm1(-t / 10))
    record = 6 * np.exp(-0.05 * t)[:, None] * np.column_stack([np.cos(phase), np.sin(phase)])
    record += 0.05 * np.cos(2 * np.pi * 2500 * t)[:, None] + 0.05 * rng.standard_normal(
        record.shape
    )
    (mode,) = fit_modes(record, 8000, fundamental=167.3, modes=[15], hum=500, glide=True).modes
    assert mode.decay_rate == approx(0.05, abs=4 * mode.decay_rate_sd)
    assert mode.decay_rate_sd < 3e-5
