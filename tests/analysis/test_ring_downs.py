"""`find_ring_downs`, and the fits of a record that holds several."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from analysis import FitError, find_ring_downs, fit_envelope, fit_modes
from tests.random_records import random_record

RATE = 2000.0
T = np.arange(round(12 * RATE)) / RATE


def noise(size=1e-3, count=None):
    return size * np.random.default_rng(0).standard_normal(count or len(T))


def plucks(strengths, decay=1.5):
    """Three modes of 110 Hz, plucked at the times that are the keys of `strengths`."""
    record = noise()
    for at, strength in strengths.items():
        since = (T - at).clip(min=0)
        for n in (1, 2, 3):
            record += strength / n * np.exp(-decay * since) * np.sin(2 * np.pi * 110 * n * since)
    return record


def gated(on_s, period_s, detuning_hz=0.0):
    """Return where the drive is on, and the complex amplitude of a resonator of 2 /s under it."""
    drive = T % period_s < on_s
    pole = np.exp((-2 + 2j * np.pi * detuning_hz) / RATE)
    return drive, signal.lfilter([1 - abs(pole)], [1, -pole], drive)


def starts(samples, rate=RATE, **options):
    found = find_ring_downs(samples, rate, **options)
    assert all(one.from_s <= one.start_s < one.stop_s for one in found)
    assert all(one.stop_s <= following.from_s for one, following in pairwise(found))
    return [one.start_s for one in found]


def test_plucks_are_found_however_strong_and_while_the_last_still_rings():
    strengths = {0.5: 1, 2.1: 0.6, 7.0: 0.1, 9.3: 0.8}
    assert starts(plucks(strengths)) == approx(list(strengths), abs=0.03)


@pytest.mark.parametrize(("on_s", "detuning_hz"), [(0.3, 0), (2, 0), (2, 0.25)])
def test_each_ring_down_of_a_gated_drive_starts_where_the_drive_ends(on_s, detuning_hz):
    _, amplitude = gated(on_s, 3, detuning_hz)
    found = find_ring_downs((amplitude * np.exp(1400j * T)).real + noise(), RATE)
    assert [one.start_s for one in found] == approx(on_s + np.arange(0, 12, 3), abs=0.03)
    assert [one.stop_s for one in found] == approx([3, 6, 9, 12], abs=0.25)


@pytest.mark.parametrize("feed_through", [0, 5])
def test_a_gated_envelope_has_its_best_ring_down_fitted(feed_through):
    drive, amplitude = gated(1.5, 3.3)
    envelope = np.abs(amplitude + feed_through * drive + noise())[::10]
    assert starts(envelope, RATE / 10, scale="linear") == approx([1.5, 4.8, 8.1, 11.4], abs=0.03)
    result = fit_envelope(envelope, RATE / 10)
    assert result.mode.decay_rate == approx(2, rel=0.005)
    assert result.stop_s - result.start_s > 1.5
    assert "4 ring-downs" in result.fit.advice and "--each" in result.fit.advice


@pytest.mark.parametrize("q", [3, 30])
def test_every_edge_of_a_square_wave_rings_a_circuit(q):
    half_period = 20 * 2 * q
    square = np.repeat(np.arange(41) % 2, half_period).astype(float)
    pole = np.exp((-np.pi / q + 2j * np.pi) / 20)
    denominator = np.poly([pole, pole.conjugate()]).real
    volts = signal.lfilter([denominator.sum()], denominator, square) + noise(3e-3, len(square))
    assert starts(volts, 20) == approx(2 * q * np.arange(1, 41), abs=1)


def test_a_pendulum_starts_when_it_is_let_go_and_its_straight_decay_is_no_drive():
    since = (T - 2.5).clip(min=0)
    lifted = ((T - 0.5) / 0.7).clip(0, 1)
    angle = 3 + lifted * (1 - since / 10) * np.cos(2 * np.pi * 1.3 * since)
    assert starts(angle + noise()) == approx([2.5], abs=0.06)


BURST = (T > 5) & (T < 5.2)
SINCE_KNOCK = (T - 6).clip(min=0)
DISTURBANCES = {
    "beat": lambda x: x * np.cos(2 * np.pi * 0.2 * T),
    "knock": lambda x: x + 0.04 * np.exp(-0.3 * SINCE_KNOCK) * np.sin(691 * SINCE_KNOCK),
    "spikes": lambda x: x + 100 * (np.arange(len(T)) % 7001 == 5000),
    "burst": lambda x: x + noise(2) * BURST,
    "dropout": lambda x: x * ~BURST,
    "pump": lambda x: x * np.exp(-T) + noise(5e-3) * (T > 8),
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_a_disturbance_is_no_new_ring_down(name):
    (only,) = find_ring_downs(DISTURBANCES[name](plucks({0: 1}, decay=0.3)), RATE)
    assert (only.start_s, only.stop_s) == (approx(0, abs=0.03), 12)


def test_the_crest_of_a_slow_beat_at_the_records_end_is_no_drive():
    record = random_record(27, troubles=(), channels=1)  # Its power rises by 2 dB, and then dips.
    assert fit_modes(record.samples, record.rate).left_out == ()


def test_noise_or_a_growing_tone_has_no_ring_down():
    assert starts(signal.lfilter([1], [1, -0.97], noise())) == []
    assert starts(noise()) == starts(T * np.sin(700 * T) + noise()) == []


@pytest.mark.parametrize("series", ["string", "none"])
def test_the_best_of_several_plucks_is_fitted_and_the_rest_are_named(series):
    fit = fit_modes(plucks({0.5: 0.5, 2: 1, 7: 0.4, 9: 0.3}), RATE, series=series)
    assert [mode.decay_rate for mode in fit.modes] == approx([1.5] * 3, rel=0.005)
    before, after = fit.left_out
    assert (before.cause, before.start_s, before.stop_s) == ("before", 0, approx(2, abs=0.05))
    assert (after.cause, after.start_s, after.stop_s) == ("after", approx(7, abs=0.05), 12)
    assert fit.mode(1).trace.times_s[0] == approx(before.stop_s, abs=0.1)
    assert "4 ring-downs" in fit.advice and "--each" in fit.advice


def test_a_drive_that_comes_back_ends_a_lone_ring_down():
    _, amplitude = gated(5, 8)
    fit = fit_modes((amplitude * np.exp(1400j * T)).real + noise(), RATE)
    assert fit.mode(1).decay_rate == approx(2, rel=0.005)
    assert fit.left_out[-1].start_s == approx(8, abs=0.25)
    assert fit.advice is None


@pytest.mark.parametrize(
    ("rate", "scale", "words"), [(None, None, "rate"), (0, None, "rate"), (1, "volts", "scale")]
)
def test_bad_input_says_why(rate, scale, words):
    with pytest.raises(FitError, match=words):
        find_ring_downs(noise(), rate, scale=scale)
