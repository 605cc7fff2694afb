"""`fit_envelope` on X and Y: beating pairs, single poles that look like them, and offsets."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis import fit_envelope
from tests.pairs import DECAY_RATE, PAIRS, RATE, SINGLES, Kind


def fit(kind, seed=1, **options):
    return fit_envelope(kind(np.random.default_rng(seed)), RATE, scale="xy", **options)


@pytest.mark.parametrize(
    "name",
    [
        "a third of a beat",
        "forty beats",
        "equal amplitudes",
        "a drifting pitch",
        "a jittering phase",
        "an offset",
        "half a lifetime",
        "filtered noise",
    ],
)
def test_a_pair_is_resolved(name):
    kind = PAIRS[name]
    mode = fit(kind).mode
    assert mode.reliable and "split" in mode.flags
    assert mode.split_hz == approx(kind.split_hz, rel=0.05)
    for one in (mode, *mode.polarisations):
        assert one.decay_rate == approx(DECAY_RATE, abs=3 * one.decay_rate_sd)
    assert mode.decay_rate_sd < 0.03 * DECAY_RATE


def test_each_member_has_its_own_rate_and_the_faster_turning_one_is_the_upper():
    t = np.arange(400) / RATE
    xy = np.exp((-0.2 - 1j) * t) + 0.5 * np.exp((-0.3 + 2j) * t) + 0.1j
    xy += 1e-4 * np.random.default_rng(0).standard_normal((len(t), 2)) @ [1, 1j]
    result = fit_envelope(xy, RATE, scale="xy", frequency=1000)
    mode, (lower, upper) = result.mode, result.mode.polarisations
    assert [lower.decay_rate, upper.decay_rate] == approx([0.2, 0.3], rel=1e-3)
    assert [lower.amplitude, upper.amplitude] == approx([1, 0.5], rel=1e-3)
    assert mode.frequency_hz == 1000
    assert upper.frequency_hz - 1000 == approx(1.5 / (2 * np.pi), rel=1e-3)
    assert 0.2 < mode.decay_rate < 0.25 and mode.decay_rate_sd > 0.02
    assert "non_exponential" in mode.flags
    assert result.model == approx(np.abs(xy - 0.1j), abs=1e-3)


def test_the_stretch_of_a_pair_lies_between_the_drives():
    result = fit(PAIRS["a drive before and after"])
    assert 4 <= result.start_s < 5 and 17 < result.stop_s <= 19
    assert [stretch.cause for stretch in result.fit.left_out] == ["before", "after"]


@pytest.mark.parametrize(
    "name", ["a drifting pitch", "cubic damping and a glide", "dry and quadratic damping"]
)
def test_one_pole_is_not_taken_for_a_pair(name):
    mode = fit(SINGLES[name]).mode
    assert mode.split_hz is None and not mode.polarisations


def test_a_beat_too_slow_to_resolve_widens_the_error_bar():
    mode = fit(Kind(beats=1 / 3), seed=4).mode
    assert mode.split_hz is None and "hidden_beat" in mode.flags
    assert mode.decay_rate == approx(DECAY_RATE, abs=2 * mode.decay_rate_sd)


@pytest.mark.parametrize("name", ["an offset", "an opposing offset"])
def test_an_offset_is_taken_out(name):
    mode = fit(SINGLES[name]).mode
    assert mode.reliable and mode.decay_rate == approx(DECAY_RATE, rel=0.003)


def test_a_small_offset_is_found_soon_after_the_signal_sinks_under_it():
    xy = Kind(ratio=0, offset=0.02, detuning_hz=0, seconds=40)(np.random.default_rng(0))
    amplitudes = fit_envelope(xy, RATE, scale="xy").amplitudes
    assert amplitudes == approx(np.abs(xy - 0.02), abs=1e-3)


def test_the_tail_of_a_decay_is_not_taken_for_an_offset():
    xy = SINGLES["a noisy tail"](np.random.default_rng(3))
    assert fit_envelope(xy, RATE, scale="xy").amplitudes == approx(np.abs(xy))


def test_a_record_that_ends_in_zeros_is_fitted_without_a_warning():
    xy = replace(SINGLES["one pole"], seconds=4)(np.random.default_rng(0))
    assert fit_envelope(np.r_[xy, np.zeros(200)], RATE, scale="xy").mode.split_hz is None


def test_the_pair_of_a_disk(public_data):
    _, x, y = np.loadtxt(
        public_data / "cases/4f75d76/disk_pair_XY.csv", delimiter=",", skiprows=1
    ).T
    mode = fit_envelope(x + 1j * y, 4, scale="xy").mode
    assert mode.verdict == "good" and mode.split_hz == approx(0.011, rel=0.002)
    assert mode.decay_rate == approx(0.02, abs=3 * mode.decay_rate_sd)
