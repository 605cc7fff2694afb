"""Uneven times, constraints, order rules, local fits and long records."""

import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from analysis import fit_exponentials
from analysis.expfit import order as orders
from tests.analysis.expfit.papers import ELEVEN, complex_noise, eleven_peaks, worst_error


@pytest.mark.parametrize("method", ["auto", "varpro"])
def test_uneven_times_give_scipys_values_and_errors_at_time_zero(method):
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0.5, 3, 150))

    def model(t, rate, frequency, real, imaginary, offset):
        return 2 * ((real + 1j * imaginary) * np.exp((1j * frequency - rate) * t)).real + offset

    y = model(t, 1, 40, 1, -2, 3) + 0.05 * rng.standard_normal(150)
    values, covariance = curve_fit(model, t, y, [1, 40, 1, -2, 3], xtol=1e-13, ftol=1e-13)
    fit = fit_exponentials(y, times=t, method=method, constant=True)
    term, _ = fit.terms
    found = [-term.exponent.conjugate(), term.amplitude, fit.constant]
    sds = [term.exponent_sd, term.amplitude_sd, fit.constant_sd]
    assert np.array(found).view(float)[:5] == approx(values, rel=1e-6)
    assert np.array(sds).view(float)[:5] == approx(np.sqrt(covariance.diagonal()), rel=1e-4)


def test_complex_amplitudes_in_two_channels_scatter_as_stated():
    rng, t = np.random.default_rng(1), 1 + np.arange(40) / 20
    clean = np.outer(np.exp((-1 + 7j) * t), [2, 1j])
    terms = [
        fit_exponentials(
            clean + 0.01 * complex_noise(rng, 80).reshape(40, 2), times=t, start=[-1 + 7j]
        ).terms[0]
        for _ in range(150)
    ]
    scatter = np.array([term.amplitudes for term in terms]).view(float).std(axis=0)
    stated = np.array([term.amplitude_sds for term in terms]).view(float).mean(axis=0)
    assert scatter == approx(stated, rel=0.15)


def test_decays_over_decades_are_found_on_logarithmic_times():
    t = np.geomspace(1e-3, 30, 60)
    fit = fit_exponentials(np.exp(-np.outer(t, [0.2, 5, 100])).sum(axis=1), times=t)
    assert fit.exponents == approx([-0.2, -5, -100])


def test_growth_is_warned_of_and_can_be_bounded():
    y = np.exp(0.5 * np.linspace(0, 2, 50))
    free = fit_exponentials(y, 2 / 49, order=1)
    assert free.exponents == approx([0.5])
    assert "grows" in free.warnings[0]
    for bound in (0, 0.2):
        held = fit_exponentials(y, 2 / 49, order=1, max_growth=bound)
        assert held.converged and bound - 1e-4 < held.exponents[0].real <= bound


@pytest.mark.parametrize(("start", "true"), [([-2, -4], [-3 + 1j, -3 - 1j]), ([-3 + 1j], [-2, -4])])
def test_real_decays_and_a_slow_pair_turn_into_each_other(start, true):
    y = np.exp(np.outer(np.arange(50) / 25, true)).sum(axis=1).real
    assert fit_exponentials(y, 1 / 25, method="varpro", start=start).exponents == approx(true)


def tones(real, n=400):
    j, noise = np.arange(n), 0.1 * complex_noise(np.random.default_rng(2), n)
    y = np.exp(0.7j * j) + 0.8 * np.exp(-1.9j * j + 1j) + noise
    return (y.real, [0.7j, -0.7j, 1.9j, -1.9j]) if real else (y, [0.7j, -1.9j])


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("offset", [0, 2])
def test_osborne_and_varpro_agree_on_undamped_tones(real, offset):
    y, true = tones(real)
    options = {"order": len(true), "undamped": True, "constant": bool(offset)}
    first, second = (
        fit_exponentials(y + offset, 1, method=m, **options) for m in ("osborne", "varpro")
    )
    assert first.converged and not first.exponents.real.any() and not second.exponents.real.any()
    assert first.exponents == approx(second.exponents, abs=1e-6)
    assert first.exponents == approx(true, abs=3e-4)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("variant", ["biased", "unbiased"])
@pytest.mark.parametrize("method", ["yule-walker", "pisarenko"])
def test_autocovariances_find_steady_tones(method, variant, real):
    y, true = tones(real, 4000)
    fit = fit_exponentials(y, 1, method=method, variant=variant, order=len(true))
    assert fit.exponents == approx(true, abs=5e-3)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("bins", [100, 100.5, 100.2, -37.7])
def test_one_tone_from_fixed_bins_is_all_but_the_optimum(real, bins):
    y = np.exp(2j * np.pi * bins / 1024 * np.arange(1024))
    y = y + 0.5 * complex_noise(np.random.default_rng(3), 1024)
    y = y.real if real else y
    fit = fit_exponentials(y, 1, method="compressed", variant="tone", efficiency=0.99)
    best = fit_exponentials(y, 1, order=1 + real, undamped=True).terms[0]
    assert fit.converged and fit.efficiency >= 0.99 and fit.columns < 125 * (1 + real)
    assert fit.terms[0].exponent == approx(best.exponent, abs=0.3 * best.exponent_sd.imag)


@pytest.mark.parametrize("prefilter", ["blocks", "stride", "moving"])
@pytest.mark.parametrize("method", ["prony-ls", "osborne", "simi-2", "varpro"])
def test_a_prefilter_keeps_the_exponents(method, prefilter):
    y = np.exp(np.outer(np.arange(53) / 50, [-2 + 3j, -5])).sum(axis=1) + 1
    fit = fit_exponentials(y, 0.02, method=method, order=2, constant=True, prefilter=prefilter)
    assert fit.exponents == approx([-5, -2 + 3j], abs=1e-6)


def test_one_among_a_hundred_as_in_the_thesis():
    """Figure 2.13: filtering leaves an error that orthogonalising takes down to rounding."""
    half = np.pi - 3 * 0.85 ** np.arange(50.0)
    y = np.exp(1j * np.outer(np.arange(1000), np.r_[half, -half])).sum(axis=1)
    for samples, order in ((y + np.exp(3j * np.arange(1000)), 1), (y.real, 2)):
        filtered, orthogonalized = (
            fit_exponentials(samples, 1, method=method, order=order, near_hz=half[9] / 6.283)
            for method in ("filtered-pencil", "orthogonalized-pencil")
        )
        assert 1e-7 < worst_error(filtered, [1j * half[9]]) < 1e-2
        assert orthogonalized.converged and worst_error(orthogonalized, [1j * half[9]]) < 1e-10


@pytest.mark.parametrize("rule", ["hankel", "strict"])
def test_eleven_peaks_are_counted_as_in_figure_3_6(rule):
    assert len(fit_exponentials(*eleven_peaks(256, sigma=10), order=rule).terms) == 11


def test_aicc_overfits_where_the_strict_rule_does_not():
    rng, counts = np.random.default_rng(4), {"aicc": [], "strict": []}
    for _ in range(4):
        y = np.exp((-0.02 + 1j) * np.arange(100)) + 0.1 * complex_noise(rng, 100)
        for rule, found in counts.items():
            found.append(len(fit_exponentials(y, 1, method="hsvd", order=rule).terms))
    assert counts["strict"] == [1] * 4
    assert min(counts["aicc"]) >= 1 and sum(counts["aicc"]) > 4


def test_a_stated_noise_level_moves_the_hankel_bound():
    y = 100 * np.exp(-0.01 * np.arange(200)) + np.cos(np.arange(200))
    found = [len(fit_exponentials(y, 1, method="hsvd", noise_sd=sd).terms) for sd in (0.1, 10)]
    assert found == [3, 1]


@pytest.mark.parametrize("method", ["auto", "hsvd", "compressed"])
def test_noise_alone_gives_no_terms(method):
    y = 5 + np.random.default_rng(5).standard_normal(300)
    fit = fit_exponentials(y, 1, method=method, constant=True)
    assert (fit.terms, fit.warnings) == ((), ("No exponential stands above the noise.",))
    assert (fit.constant, fit.constant_sd) == approx((y.mean(), y.std(ddof=1) / np.sqrt(300)))
    assert fit.evaluate([0, 1]) == approx([y.mean()] * 2)


def test_a_search_that_runs_out_says_so(monkeypatch):
    monkeypatch.setattr(orders, "MOST", 3)
    fit = fit_exponentials(*eleven_peaks(256))
    assert not fit.converged and "give the order" in fit.warnings[0]


def test_too_low_an_order_is_warned_of():
    assert "not white noise" in fit_exponentials(tones(False)[0], 1, order=1).warnings[-1]


@pytest.mark.parametrize("method", ["auto", "compressed", "hsvd", "matrix-pencil"])
def test_a_long_record_is_fitted_blind_in_little_memory(method):
    y, dt = eleven_peaks(24_000)
    tracemalloc.start()
    fit = fit_exponentials(y, dt, method=method, order=11)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * y.nbytes  # a dense Hankel matrix would take 6000 times
    assert fit.converged
    for term in fit.terms:
        assert np.abs(ELEVEN - term.exponent).min() < 3 * abs(term.exponent_sd)


def test_modified_prony_holds_on_a_long_record():
    j = np.arange(50_000)
    y = np.exp(-2e-5 * j) * np.cos(0.05 * j) + 0.5 * np.random.default_rng(6).standard_normal(
        len(j)
    )
    first, second = (fit_exponentials(y, 1, method=m, order=2) for m in ("osborne", "auto"))
    assert first.exponents == approx(second.exponents, abs=0.05 * abs(second.terms[0].exponent_sd))
