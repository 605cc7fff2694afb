"""Published figures, with fewer trials than `benchmarks/expfit_papers.py` runs."""

import numpy as np
import pytest
from pytest import approx

from analysis import fit_exponentials
from tests.analysis.expfit import papers


@pytest.mark.parametrize("name", ["Lanczos1", "Lanczos3", "MGH17"])
def test_nists_certified_values(public_data, name):
    ours, certified = papers.nist(public_data / "nist" / f"{name}.dat")
    assert ours[:, 0] == approx(certified[:, 0], rel=1e-8)
    if name != "Lanczos1":  # whose residual is all but rounding
        assert ours[:, 1] == approx(certified[:, 1], rel=1e-6)


@pytest.mark.parametrize("variant", ["recurrence", "difference"])
def test_osborne_and_smyths_tables_1_and_3(variant):
    counts, rates = papers.osborne_smyth(512, 0.001, 80, variant)
    assert np.median(counts) == 1 and max(counts) <= 3 and len(rates) == 80
    assert rates.mean(axis=0) == approx([4, 7], abs=0.02)
    assert rates.std(axis=0) == approx([0.026, 0.055], rel=0.2)
    counts, rates = papers.osborne_smyth(32, 0.01, 40, variant)
    assert max(counts) <= 6 and 0.2 < 1 - len(rates) / 40 < 0.6  # half ended in a complex pair


def test_mackisacks_rates_of_convergence():
    assert papers.mackisack(16, 1, 100, "osborne") == approx(0.0038, rel=0.2)
    for method, sizes, power in (("osborne", [32, 1024], -1.5), ("pisarenko", [2048, 32768], -0.5)):
        errors = [papers.mackisack(n, 1, 80, method) for n in sizes]
        assert papers.slope(sizes, errors) == approx(power, abs=0.12)


@pytest.mark.parametrize("method", ["varpro", "osborne", "hsvd"])
def test_pereyra_and_scherers_tests_1_and_2(method):
    t, y = papers.pereyra(1)
    noise_rms = np.sqrt(np.mean((y - 4 * np.exp(-4 * t) + 4 * np.exp(-5 * t)) ** 2))
    assert 0.85 * noise_rms < papers.pereyra_rms(1, method=method, order=2)[0] < noise_rms
    rms, fit = papers.pereyra_rms(2, method=method, order=3, constant=True)
    assert rms == approx(3.14e-5, rel=0.05)
    assert fit.exponents == approx([-0.5, -1, -2], abs=1e-3)
    assert fit.constant == approx(0.01, abs=1e-4)


def test_pereyra_and_scherers_tests_3_and_4():
    assert papers.pereyra_rms(3, method="varpro", order=10, constant=True)[0] < 3.39e-7
    assert papers.pereyra_rms(3, method="osborne", order=10, constant=True)[0] < 5.37e-4
    assert papers.pereyra_rms(4, method="hsvd", order=13)[0] == approx(9.04e-8, rel=0.01)
    start = papers.pereyra_rms(4, method="hsvd", order=21)[1].exponents
    assert papers.pereyra_rms(4, method="varpro", start=start)[0] < 1e-12


@pytest.mark.parametrize(
    "row", [(30, 0.1, False), (30, 0.1, True), (50, 0.01, False), (50, 0.01, True)]
)
def test_zhang_and_plonkas_2_errors(row):
    """Their APM column, and their strongest noise, do not reproduce: see docs/expfit.md."""
    for method in papers.ZHANG_METHODS[: len(papers.ZHANG[row])]:
        if method != "apm":
            _, distance, refused = papers.zhang_plonka(row, method, 20)
            assert abs(distance) < 3 and not refused, method


@pytest.mark.parametrize(("order", "trials"), [(2, 10), (5, 6), (10, 3)])
def test_peeling_finds_the_terms_of_table_3_1(order, trials):
    assert papers.peeling_failures(order, trials) == 0


def test_compression_keeps_90_percent_in_few_columns():
    rng = np.random.default_rng(0)
    records = [papers.table_3_1(order, rng) for order in (1, 1, 1, 3, 10)]
    y, dt = papers.eleven_peaks(10_000, sigma=0)
    for clean, exponents in [*records, (y / 100, papers.ELEVEN * dt)]:
        y = clean + 1e-3 * papers.complex_noise(rng, len(clean))
        small = fit_exponentials(y, 1, method="compressed", start=exponents, efficiency=0.9)
        full = fit_exponentials(y, 1, method="varpro", start=exponents)
        assert small.converged and small.columns <= 20 * len(exponents)
        pairs = zip(full.terms, small.terms, strict=True)
        least = min(abs(a.exponent_sd / b.exponent_sd) ** 2 for a, b in pairs)
        assert small.efficiency >= 0.9 and small.efficiency == approx(least, abs=0.01)
