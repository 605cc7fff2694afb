"""Finding, numbering and flagging modes. `test_accuracy.py` has the statistics."""

from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from analysis import FLAG_MEANINGS, FitError, fit_modes
from analysis.modes.segments import extract
from tests import records
from tests.records import decay_rate, frequency

RATE = 12_500
ring_down = partial(records.ring_down, rate=RATE, noise=0.7 / 8**0.5)  # 0.7 at 100 kS/s


def numbers(fit):
    return [mode.mode for mode in fit.modes]


def assert_right(modes, decay=decay_rate):
    for mode in modes:
        assert mode.decay_rate == approx(decay(mode.mode), abs=4.5 * mode.decay_rate_sd)
        assert mode.frequency_hz == approx(frequency(mode.mode), abs=4.5 * mode.frequency_sd_hz)
        assert set(mode.flags) <= set(FLAG_MEANINGS)


def test_a_full_record_unaided():
    fit = fit_modes(records.ring_down(seed=1), records.RATE)
    assert numbers(fit) == list(range(1, 31))
    assert fit.missing == ()
    assert_right(fit.modes)
    assert fit.fundamental_hz == approx(frequency(1), rel=1e-6)
    assert fit.inharmonicity == approx(1.49e-5, rel=1e-3)
    for mode in fit.modes:
        assert mode.amplitude == approx(20 / mode.mode**0.8, rel=0.02)
        assert mode.q == approx(np.pi * frequency(mode.mode) / decay_rate(mode.mode), rel=0.03)
        assert 0.95 < mode.efficiency < 1
        assert mode.flags == ()


def test_nothing_touches_the_samples_once_they_are_compressed(monkeypatch):
    record = ring_down(range(1, 6), split=0.5)
    expected, compress = fit_modes(record, RATE), extract.Compressed

    def compress_and_destroy(samples, *arguments):
        compressed = compress(samples, *arguments)
        samples[:] = np.nan
        return compressed

    monkeypatch.setattr(extract, "Compressed", compress_and_destroy)
    assert fit_modes(record, RATE) == expected


@pytest.mark.parametrize(
    "present",
    [range(2, 31), range(4, 20), range(1, 30, 2), [1, 2, 3, 5, 6, 9, 10], [2, 3], [1, 2, 20]],
    ids=str,
)
def test_absent_modes_are_listed_and_shift_nothing(present):
    fit = fit_modes(ring_down(present), RATE)
    assert numbers(fit) == list(present)
    assert [m.mode for m in fit.missing] == [n for n in range(1, max(present)) if n not in present]
    assert all("no peak" in missing.reason for missing in fit.missing)
    assert fit.fundamental_hz == approx(frequency(1), rel=1e-5)


def test_a_resonance_off_the_series_is_not_trusted():
    t = np.arange(10 * RATE)[:, None] / RATE
    stranger = 3 * np.exp(-0.4 * t) * np.cos(2 * np.pi * 1.004 * frequency(7) * t)
    fit = fit_modes(ring_down([1, 2, 3, 4, 5, 6, 8]) + stranger, RATE)
    assert [mode.mode for mode in fit.modes if not mode.reliable] == [7]
    assert fit.inharmonicity == approx(1.49e-5, rel=0.01)


def test_sixty_modes():
    fit = fit_modes(ring_down(range(1, 61), rate=25_000, seed=1), 25_000)
    assert numbers(fit) == list(range(1, 61))
    assert_right(fit.modes)


def test_amplitudes_60_db_apart():
    fit = fit_modes(
        ring_down(range(1, 11), amplitude=lambda n: 300 if n % 2 else 0.3, split=0.5), RATE
    )
    assert numbers(fit) == list(range(1, 11))
    assert_right(fit.modes)


@pytest.mark.parametrize("n", [1, 3, 7, 30])
def test_a_lone_mode_is_numbered_from_the_known_series(n):
    record = ring_down([n], hum=0.3)
    fit = fit_modes(record, RATE, fundamental=166.5, inharmonicity=1.4e-5, hum=500)
    assert numbers(fit) == [n]
    assert_right(fit.modes)
    assert "lone_peak" not in fit.modes[0].flags


def test_a_lone_mode_with_no_hint_says_that_its_number_is_a_guess():
    assert fit_modes(ring_down([5]), RATE).modes[0].flags == ("lone_peak",)


def test_requested_modes():
    fit = fit_modes(ring_down(range(1, 5)), RATE, fundamental=175, modes=[2, 6, 50])
    assert numbers(fit) == [2]
    assert [missing.mode for missing in fit.missing] == [6, 50]
    assert "half the sample rate" in fit.missing[1].reason


@pytest.mark.parametrize("seed", range(6))
def test_noise_and_lines_alone_give_no_modes(seed):
    noise = ring_down([], seed=seed)
    coloured = signal.lfilter([1], [1, -0.97], noise, axis=0)
    for record in (noise, coloured, ring_down([], seed=seed, hum=0.3)):
        assert fit_modes(record, RATE).modes == ()
        assert fit_modes(record, RATE, fundamental=166.8, hum=500).modes == ()


def test_hum_does_not_outvote_the_one_mode_that_rings():
    """Its lines lie near modes 3, 6, 9 …, and the one below mode 30 happens to sink a little."""
    rate, t = 25_000, np.arange(100_000) / 25_000
    sizes = {1: 0.2, 2: 0.2, 30: 7}
    record = ring_down(sizes, amplitude=sizes.get, seconds=4, rate=rate, hum=0.2)
    record += (np.exp(-0.3 * t) * np.cos(2 * np.pi * 5000 * t))[:, None]
    fit = fit_modes(record, rate, fundamental=166.8, inharmonicity=1.49e-5, hum=500)
    assert fit.mode(30).frequency_hz == approx(frequency(30), abs=0.01)


@pytest.mark.parametrize("hum", [500, None])
def test_a_line_does_not_stand_in_for_an_absent_mode(hum):
    fit = fit_modes(ring_down([1, 2, 4, 5, 7], hum=3.0), RATE, hum=hum)
    assert numbers(fit) == [1, 2, 4, 5, 7]
    assert "steady" in fit.missing[0].reason


@pytest.mark.parametrize(
    "hints", [{}, {"hum": 500}, {"hum": 500.02}, {"lines": [500, 1000]}], ids=str
)
def test_a_line_stronger_than_the_mode_beside_it(hints):
    fit = fit_modes(ring_down(range(1, 8), hum=12.0, split=0.5), RATE, **hints)
    assert numbers(fit) == list(range(1, 8))
    assert_right(fit.modes)
    assert [mode.mode for mode in fit.modes if "line_removed" in mode.flags] == [3, 6]


def test_a_line_beside_a_mode_whose_pitch_wanders():
    t = np.arange(10 * RATE)[:, None] / RATE
    wander = 1.5 * np.sin(1.1 * t) + np.cos(2.3 * t)
    mode = 6 * np.exp(-0.3 * t) * np.cos(2 * np.pi * frequency(3) * t + wander + [0, 1])
    found = fit_modes(ring_down([1, 2], hum=0.5) + mode, RATE, hum=500).mode(3)
    assert "phase_misfit" in found.flags
    assert found.decay_rate == approx(0.3, abs=4 * found.decay_rate_sd)
    assert found.decay_rate_sd < 0.003


def test_both_polarisations_and_the_glide_are_reported():
    for mode in fit_modes(ring_down(range(1, 9), split=0.5, glide=5e-5), RATE).modes:
        assert mode.reliable
        assert mode.split_hz == approx(0.5 / (2 * np.pi), rel=0.02)
        assert mode.glide_hz == approx(5e-5 * mode.frequency_hz, rel=0.05)
        for member, sign in zip(mode.polarisations, (-1, 1), strict=True):
            expected = frequency(mode.mode) + sign * 0.25 / (2 * np.pi)
            assert member.frequency_hz == approx(expected, abs=4.5 * member.frequency_sd_hz)
            assert member.decay_rate == approx(
                decay_rate(mode.mode), abs=4.5 * member.decay_rate_sd
            )


def test_two_decay_rates_in_one_mode_are_flagged_and_widen_the_error_bar():
    t = np.arange(10 * RATE)[:, None] / RATE
    record = ring_down([]) + 10 * np.exp(-t * [0.2, 0.6]) * np.cos(2 * np.pi * 166.8 * t + [0, 1])
    (mode,) = fit_modes(record, RATE).modes
    assert "non_exponential" in mode.flags
    assert mode.decay_rate - 3 * mode.decay_rate_sd < 0.2 < mode.decay_rate < 0.6


def test_growing_clipped_and_barely_decayed_modes_are_flagged():
    few = partial(ring_down, range(1, 4))
    for record, flag, reliable in [
        (few(decay=lambda n: -0.1), "growing", False),
        (few().clip(-15, 15), "clipped", False),
        (few(decay=lambda n: 0.001), "barely_decayed", True),
    ]:
        modes = fit_modes(record, RATE, modes=3).modes
        assert [(flag in mode.flags, mode.reliable) for mode in modes] == [(True, reliable)] * 3


def test_coarse_quantisation_is_not_clipping():
    assert fit_modes(np.round(ring_down([1, 2]) / 2), RATE).modes[0].reliable


def test_short_lived_modes():
    def decay(n):
        return 4.0 * n

    fit = fit_modes(ring_down(range(1, 9), decay=decay), RATE)
    assert numbers(fit) == list(range(1, 9))
    assert_right(fit.modes, decay)


@pytest.mark.parametrize("split", [0, 0.5])
def test_one_channel_and_three(split):
    record = ring_down(range(1, 5), split=split)
    noise = ring_down([], seed=9)[:, :1]
    for samples in (record[:, 0], np.hstack([record, noise]), record * [1, 0]):
        fit = fit_modes(samples, RATE)
        assert numbers(fit) == [1, 2, 3, 4]
        assert_right(fit.modes)


def test_a_copied_channel_adds_no_certainty():
    mono = ring_down([1, 2])[:, :1]
    assert fit_modes(np.hstack([mono, mono]), RATE) == fit_modes(mono, RATE)


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e-6, 1), (1e60, -1e63), (1e-60, 0)])
def test_scale_and_offset_do_not_matter(scale, offset):
    record = ring_down(range(1, 6), split=0.5)
    plain, changed = fit_modes(record, RATE), fit_modes(record * scale + offset, RATE)
    for one, other in zip(plain.modes, changed.modes, strict=True):
        assert other.decay_rate == approx(one.decay_rate, abs=0.01 * one.decay_rate_sd)
        assert other.decay_rate_sd == approx(one.decay_rate_sd, rel=1e-3)
        assert other.amplitude == approx(one.amplitude * scale, rel=1e-5, abs=0)


def test_a_record_with_no_noise():
    fit = fit_modes(ring_down(range(1, 6), noise=0), RATE)
    assert numbers(fit) == [1, 2, 3, 4, 5]
    for mode in fit.modes:
        assert mode.decay_rate == approx(decay_rate(mode.mode), rel=1e-5)
        assert mode.frequency_hz == approx(frequency(mode.mode), abs=1e-5)
        assert mode.flags == ()


@pytest.mark.parametrize(
    ("samples", "rate", "words"),
    [
        (np.full((9000, 2), 3.0), RATE, "silent"),
        (np.r_[np.arange(9000.0), np.nan], RATE, "NaN"),
        (np.full(9000, np.nan), RATE, "NaN"),
        (np.r_[np.inf, np.arange(9000.0)], RATE, "infinite"),
        (np.arange(100.0), RATE, "too short"),
        (ring_down([1, 2], seconds=0.05), RATE, "too short"),
        (ring_down([1, 2], seconds=0.01, rate=1e5), 1e5, "too short"),
        (np.ones((2, 9000)), RATE, "Transpose"),
        (np.ones(9000, complex), RATE, "real"),
        (np.arange(9000.0), 0, "sample rate"),
        (np.arange(9000.0), np.nan, "sample rate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_fitted_says_why(samples, rate, words):
    with pytest.raises(FitError, match=words):
        fit_modes(samples, rate)
