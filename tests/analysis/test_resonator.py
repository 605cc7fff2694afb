"""`fit_modes(series="none")`, and the default's advice to use it."""

import numpy as np
import pytest
from pytest import approx

from analysis import FitError, TooShortForSeries, cross_check, fit_modes
from analysis.modes.resonator import search
from analysis.modes.resonator.residual import Pole
from analysis.modes.resonator.spline import fit_spline_tone
from analysis.modes.resonator.transform import Transform
from tests.resonators import RESONATORS, tones

RATE = 2000
T = np.arange(2 * RATE) / RATE


def fit(samples, rate=RATE, **options):
    return fit_modes(samples, rate, series="none", **options)


def ringing(envelope, hz=103):
    noise = 0.003 * np.random.default_rng(0).standard_normal(len(T))
    return envelope * np.cos(2 * np.pi * hz * T) + noise


def deviations(modes, truth):
    return [
        ((m.decay_rate - decay) / m.decay_rate_sd, (m.frequency_hz - hz) / m.frequency_sd_hz)
        for m, (hz, decay, _) in zip(modes, truth, strict=True)
    ]


@pytest.mark.parametrize("kind", RESONATORS)
def test_every_decaying_peak_is_a_mode(kind):
    samples, rate, truth = RESONATORS[kind](np.random.default_rng(0))
    found = fit(samples, rate)
    assert [mode.mode for mode in found.modes] == list(range(1, len(truth) + 1))
    assert all(mode.reliable for mode in found.modes)
    assert np.abs(deviations(found.modes, truth)).max() < 4
    assert found.fundamental_hz is None


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["five cycles", "circuit", "close pair", "drifting offset"])
def test_the_error_bars_are_the_scatter(kind):
    found = []
    for seed in range(60):
        samples, rate, truth = RESONATORS[kind](np.random.default_rng(seed))
        found += deviations(fit(samples, rate).modes, truth)
    assert np.sqrt(np.mean(np.square(found), axis=0)) == approx([1, 1], abs=0.3)


def test_a_poles_transform_is_that_of_its_samples():
    pole = Pole(complex(-0.03, 0.7), np.array([1 + 2j]))
    samples = (pole.amplitudes[:, None] * np.exp(pole.exponent * np.arange(101))).real
    assert pole.samples(101) == approx(samples)
    assert Transform(samples, [(0, 4)]).of(pole)[:, 0] == approx(np.fft.rfft(samples[0])[1:])


def test_five_clean_cycles_of_four_samples_on_a_ramp():
    t = np.arange(21) / 4.2
    (mode,) = fit(3 * np.exp(-0.2 * t) * np.cos(2 * np.pi * t + 1) + 50 + t, 4.2).modes
    assert (mode.frequency_hz, mode.decay_rate, mode.amplitude) == approx((1, 0.2, 3), rel=1e-4)
    assert mode.trace.fitted_envelope == approx(3 * np.exp(-0.2 * mode.trace.times_s), rel=1e-3)


def test_a_broad_peak_under_a_narrow_one():
    truth = [(300, 0.5, 1), (303, 40, 1)]
    modes = fit(tones(np.random.default_rng(0), truth, RATE, 2, 0.002)).modes
    assert np.abs(deviations(modes, truth)).max() < 4
    assert [abs(cross_check(mode, "hsvd").difference) < 3 for mode in modes] == [True, True]


def test_a_bent_decay_is_one_mode_and_not_two():
    energy = np.exp(-2 * T)
    (mode,) = fit(ringing(np.sqrt(energy / (1 + 0.3 * (1 - energy))))).modes
    assert "amplitude_dependent" in mode.flags
    assert mode.decay_rate == approx(1, abs=4 * mode.decay_rate_sd)


def test_dry_friction_in_a_few_cycles_is_measured():
    (mode,) = fit(ringing(1 - T / 2.5, hz=5)).modes
    assert mode.dry_friction == approx(0.4, rel=0.01)
    assert 0 < mode.decay_rate < 3 * mode.decay_rate_sd < 0.01
    assert mode.reliable and "dry friction" in mode.advice


@pytest.mark.parametrize(("before", "hz"), [(0, 103), (0, 5), (1, 103)])
def test_the_fit_starts_after_the_strike_or_the_drive(before, hz):
    found = fit(ringing(np.where(T < 0.6, before, np.exp(-2 * (T - 0.6))), hz))
    (mode,), lead = found.modes, found.left_out[0]
    assert lead.cause == "before" and 0.6 <= lead.stop_s < 0.9
    assert mode.decay_rate == approx(2, rel=0.005)
    assert mode.amplitude == approx(np.exp(-2 * (lead.stop_s - 0.6)), rel=0.01)
    assert mode.trace.times_s[0] > lead.stop_s


def test_the_first_swings_of_a_quick_decay_are_no_burst():
    found = fit(ringing(np.exp(-14 * T), hz=20))
    assert found.modes[0].decay_rate == approx(14, rel=0.005)
    assert found.left_out == ()


def test_hum_is_no_mode():
    samples, rate, _ = RESONATORS["hum"](np.random.default_rng(1))
    found = fit(samples, rate, modes=2)
    assert [peak.frequency_hz for peak in found.other_peaks] == approx([50, 150, 250], abs=0.01)
    assert {peak.decay_rate for peak in found.other_peaks} == {None}
    assert [missing.mode for missing in found.missing] == [2]


def test_noise_and_drift_alone_give_no_mode():
    noise = np.random.default_rng(0).standard_normal(len(T))
    for samples in (noise, noise.cumsum(), np.exp(-3 * T) + 0.003 * noise):
        assert fit(samples).modes == ()


@pytest.mark.parametrize("hz", [100, 102.5])
def test_hum_beside_a_mode_is_taken_out(hz):
    found = fit(ringing(np.exp(-2 * T)) + 0.05 * np.cos(2 * np.pi * hz * T))
    (mode,), (line,) = found.modes, found.other_peaks
    assert mode.decay_rate == approx(2, rel=0.003)
    assert (line.frequency_hz, line.decay_rate) == (approx(hz, abs=0.01), None)


def test_spikes_a_knock_and_lost_samples_are_left_out():
    clean = ringing(np.exp(-T))
    spiky = clean + 20 * np.isin(np.arange(len(T)), [1000, 2501])
    knocked = clean + (T > 1) * 0.1 * np.exp(1 - T) * np.cos(2 * np.pi * 103 * T + 1)
    for samples, cause in (
        (spiky, "burst"),
        (knocked, "jump"),
        (np.delete(clean, range(2000, 2007)), "jump"),
    ):
        found = fit(samples)
        assert found.modes[0].decay_rate == approx(1, rel=0.01)
        assert {stretch.cause for stretch in found.left_out} == {cause}


@pytest.mark.parametrize("directions", [[[1], [0.6]], [[1, 0], [0, 1]]])
def test_a_pair_with_no_dip_is_one_split_mode(directions):
    pair = np.exp(-T[:, None]) * np.cos(2 * np.pi * np.outer(T, [103, 103.3]) + [0, 2]) @ directions
    (mode,) = fit(pair + 0.003 * np.random.default_rng(0).standard_normal(pair.shape)).modes
    assert (mode.split_hz, mode.decay_rate) == approx((0.3, 1), rel=0.02)


def test_harmonics_are_no_modes_but_a_tuned_octave_is():
    tone = ringing(np.exp(-2 * T))
    found = fit(tone + 0.2 * tone**2 + 0.1 * tone**3)
    assert len(found.modes) == 1
    assert [peak.frequency_hz for peak in found.other_peaks] == approx([206, 309], abs=0.1)
    assert len(fit(tone + 0.2 * np.exp(-T) * np.cos(2 * np.pi * 206 * T)).modes) == 2


def test_a_dense_response_gets_its_clear_peak_and_a_word_on_the_rest():
    rng = np.random.default_rng(0)
    crowd = [(hz, hz / 15, rng.uniform(0.1, 0.3)) for hz in rng.uniform(1500, 3500, 60)]
    found = fit(tones(rng, [(300, 10, 1), *crowd], 8000, 0.4, 1e-4), 8000)
    clear, *rest = found.modes
    assert clear.reliable and clear.decay_rate == approx(10, rel=0.01)
    assert "overlap" in found.advice
    assert sum(mode.reliable for mode in rest) <= 2
    assert len(found.other_peaks) >= 3


def test_the_work_does_not_grow_with_the_number_of_peaks(monkeypatch):
    monkeypatch.setattr(search, "MOST_FITS", (3, 1))
    truth = [(90 * n + n**2, 2, 1 / n) for n in range(1, 9)]
    found = fit(tones(np.random.default_rng(0), truth, RATE, 1, 0.002), modes=5)
    assert [mode.frequency_hz for mode in found.modes] == approx([91, 184, 279, 376], abs=0.5)
    assert "strongest" in found.missing[0].reason


def test_a_spline_tone_is_the_least_squares_fit():
    j = np.arange(203)
    amplitude = (1 + 2j) - (0.01 + 0.02j) * j + 1e-4j * j**2
    samples = (amplitude * np.exp(0.4j * j)).real[None]
    tone = fit_spline_tone(samples, 0.4, 20)
    moments, values = tone.amplitudes(2)
    assert tone.samples() == approx(samples, abs=1e-4)
    assert values[0] == approx(np.interp(moments, j, amplitude), abs=1e-4)


def test_clipping_is_flagged():
    modes = fit(ringing(np.exp(-2 * T), hz=6).clip(-0.8, 0.8)).modes
    assert modes and all("clipped" in mode.flags for mode in modes)


@pytest.mark.parametrize("rate", [20, 200, 5000])
def test_the_advice_for_a_short_record_works(rate):
    samples = tones(np.random.default_rng(0), [(1, 0.2, 1)], rate, 6, 0.01)
    with pytest.raises(TooShortForSeries, match="--series none"):
        fit_modes(samples, rate)
    assert fit(samples, rate).modes[0].decay_rate == approx(0.2, rel=0.05)


def test_no_advice_that_would_fail():
    for series in ("string", "none"):
        with pytest.raises(FitError, match=r"too short: 9 samples, where a fit needs \d+\.$"):
            fit_modes(np.arange(9.0), RATE, series=series)
    with pytest.raises(FitError, match='"string" or "none"'):
        fit_modes(T, RATE, series="bell")


@pytest.mark.parametrize("kind", ["fork", "cantilever", "bell"])
def test_the_default_says_when_the_peaks_form_no_series(kind):
    samples, rate, _ = RESONATORS[kind](np.random.default_rng(0))
    assert "--series none" in fit_modes(samples, rate).advice


def test_a_string_gets_no_advice_even_with_a_stranger():
    truth = [(110 * n, 1, 1 / n) for n in range(1, 7)] + [(375, 2, 0.2)]
    assert fit_modes(tones(np.random.default_rng(0), truth, RATE, 2, 0.01), RATE).advice is None


def test_other_files_of_these_kinds(public_data):
    folder = public_data / "cases" / "fits"
    (mode,) = fit(np.loadtxt(folder / "ten_cycles.csv", skiprows=1, delimiter=",")[:, 1], 1e4).modes
    assert mode.frequency_hz == approx(260, abs=2 * mode.frequency_sd_hz)
    assert mode.decay_rate == approx(171, abs=2 * mode.decay_rate_sd)
    for name, rate, expected, share in [
        ("fork", 8000, [440, 0.15, 2750, 2], 0.001),
        ("doublet", 5120, [1027.8, 1.09, 1029.4, 0.77], 0.02),
    ]:
        modes = fit(np.load(folder / f"{name}.npy"), rate).modes
        found = [(mode.frequency_hz, mode.decay_rate) for mode in modes]
        assert np.ravel(found) == approx(expected, rel=share)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_a_mangled_record_gives_finite_numbers_and_never_a_warning(seed):
    rng = np.random.default_rng(seed)
    truth = [(10 ** rng.uniform(0, 3), rng.choice([-0.5, 0, 1, 40]), 1) for _ in range(seed % 4)]
    noise = rng.choice([0, 1e-3, 0.3]) if truth else 1
    record = tones(rng, truth, RATE, 10 ** rng.uniform(-2, 0.3), noise, channels=1 + seed % 3)
    first = rng.integers(1, len(record))
    record[first : first + int(10 ** rng.uniform(0, 4))] *= rng.choice([0, 3, 1e4])
    for mode in fit(record).modes:
        numbers = [mode.frequency_hz, mode.frequency_sd_hz, mode.decay_rate, mode.decay_rate_sd]
        assert np.isfinite([*numbers, mode.amplitude, mode.efficiency]).all()
