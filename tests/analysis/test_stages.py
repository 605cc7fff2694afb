"""Single stages against closed forms."""

import numpy as np
import pytest
from pytest import approx

from analysis.modes.bands import Segments
from analysis.modes.norm.envelope import Norms, Terms, fit_envelopes
from analysis.modes.norm.process_noise import ProcessNoise
from analysis.modes.peaks.decimate import decimated
from analysis.modes.peaks.spectrum import Spectrum
from analysis.modes.segments.compress import Compressed

SEGMENTS = Segments((np.arange(160) + 0.5) / 16, np.ones(160, bool))


def norms_of(amplitudes):
    """Of one real quadrature with unit noise."""
    ones = np.ones((len(amplitudes), 1))
    valid = np.ones(amplitudes.shape, bool)
    return Norms(SEGMENTS, amplitudes**2 - 1, valid, ones, 2 * ones, 0 * ones)


def test_three_bins_give_a_peaks_eigenvalue():
    t = np.arange(20_000) / 4000
    samples = np.exp(-0.9 * t) * np.cos(2 * np.pi * 333.33 * t)
    samples += 1e-4 * np.random.default_rng(0).standard_normal(len(t))
    (peak,) = Spectrum(samples[None].astype(np.float32), 4000).peaks()
    assert peak.eigenvalue == approx(-0.9 + 2j * np.pi * 333.33, abs=2e-4)
    assert peak.start_amplitude == approx(1, rel=1e-3)


def test_thinning_keeps_the_peaks_and_returns_the_known_lines_above_them():
    t = np.arange(300_000) / 1e5
    samples = np.cos(2 * np.pi * np.outer(t, [4000, 20_000])) @ [1, 0.5]
    samples += 0.01 * np.random.default_rng(0).standard_normal(len(t))
    samples = samples[None].astype(np.float32)
    assert decimated(samples, 1e5, np.zeros(0))[1] == 1e5
    thin, rate, (line,) = decimated(samples, 1e5, np.array([20_000.0]))
    assert rate == approx(1e5 / 6)
    assert np.sqrt(2 * np.mean(thin**2)) == approx(1, rel=1e-3)
    assert (line.frequency_hz, line.start_amplitude) == approx((20_000, 0.5), rel=1e-3)


def test_a_strong_mode_that_decays_and_drifts_does_not_leak_into_its_neighbour():
    t = np.arange(40_000) / 4000
    samples = np.exp(-0.5 * t) * np.cos(2 * np.pi * (166.8 * t + 0.005 * t**2))
    compressed = Compressed(
        samples[None].astype(np.float32), 4000, 249, np.array([166.8, 333.6]), np.zeros(0)
    )
    amplitudes, leakage = compressed.amplitudes(Segments(compressed.t, np.ones(160, bool)))
    assert np.abs(amplitudes[0, 0]) == approx(np.exp(-0.5 * compressed.t), rel=2e-4)
    assert np.abs(amplitudes[1]).max() < 1e-5 < 2e-4 < np.abs(leakage[1]).max()


def test_the_envelope_solves_bernoullis_equation():
    rate, excess, t = 0.3, 0.06, SEGMENTS.t
    amplitude = 1e4 * np.exp(-rate * t) / np.sqrt(1 - excess / rate * np.expm1(-2 * rate * t))
    norms = norms_of(amplitude[None])
    terms = Terms.plain(norms)
    terms.nonlinear[:] = True
    fit = fit_envelopes(norms, terms)
    assert (fit.rate[0], fit.excess_rate[0]) == approx((rate, excess), rel=1e-3)


@pytest.mark.parametrize("kick", [0, 0.5])
def test_the_error_bar_covers_a_random_walk_and_is_not_widened_without_one(kick):
    rng, keep = np.random.default_rng(0), np.exp(-0.2 / 16)
    amplitudes = np.full((300, 160), 600.0)
    for k in range(1, 160):
        amplitudes[:, k] = keep * amplitudes[:, k - 1] + kick * rng.standard_normal(300)
    norms = norms_of(amplitudes + rng.standard_normal(amplitudes.shape))
    fit = fit_envelopes(norms, Terms.plain(norms))
    walk = ProcessNoise(norms, fit)
    assert walk.misfit.mean() == approx(float(kick > 0), abs=0.03)
    errors = (fit.rate - 0.2) / walk.deviations[:, 1]
    assert 0.6 < np.std(errors) < 1.15
