"""One suite for every method and variant."""

import numpy as np
import pytest
from pytest import approx

from analysis import METHODS, FitError, fit_exponentials
from analysis.expfit.methods import TABLE
from tests.analysis.expfit.papers import complex_noise, worst_error

STEADY_ONLY = ("biased", "unbiased", "tone")  # these have their own tests
FORMS = [
    (name, variant)
    for name in METHODS
    for variant in TABLE[name].variants or [None]
    if variant not in STEADY_ONLY
]
every_form = pytest.mark.parametrize(("method", "variant"), FORMS)
DT = 0.025
T = DT * np.arange(80)
SIGNALS = {  # slow enough for means over blocks; in the order of the result
    "decays": ([-1, -4], [1, -2]),
    "sinusoid": ([-3, -1 + 5j, -1 - 5j], [0.5, 1 + 1j, 1 - 1j]),
    "complex": ([-1 + 2j, -2 - 4j], [1j, 2]),
}


def signal(kind):
    exponents, amplitudes = SIGNALS[kind]
    y = np.exp(np.outer(T, exponents)) @ amplitudes
    return y if kind == "complex" else y.real


def test_the_names_are_those_that_scripts_use():
    assert " ".join(METHODS) == (
        "auto prony prony-ls nullspace prony-pencil prony-determinant yule-walker pisarenko "
        "cornell moments kumaresan-tufts matrix-pencil hsvd htls apm filtered-pencil "
        "orthogonalized-pencil ml-prony householder iqml osborne simi-1 simi-2 varpro compressed"
    )


@every_form
@pytest.mark.parametrize("constant", [None, 0.7])
@pytest.mark.parametrize("kind", SIGNALS)
def test_a_sum_without_noise_is_recovered(method, variant, kind, constant):
    exponents, amplitudes = SIGNALS[kind]
    y = signal(kind) + (constant or 0)
    fit = fit_exponentials(
        y, DT, method=method, variant=variant, order=len(exponents), constant=bool(constant)
    )
    assert (fit.method, fit.converged, fit.warnings) == (method, True, ())
    assert fit.exponents == approx(exponents, abs=1e-6)
    assert [term.amplitude for term in fit.terms] == approx(amplitudes, abs=1e-6)
    assert fit.constant == (approx(constant, abs=1e-6) if constant else None)
    assert fit.evaluate(T) == approx(y, abs=1e-6)


@every_form
def test_the_units_of_the_samples_and_of_time_do_not_matter(method, variant):
    y = signal("complex") + 1e-5 * complex_noise(np.random.default_rng(0), len(T))
    plain = fit_exponentials(y, DT, method=method, variant=variant, order=2)
    for size, unit in ((1e-150, 1e-9), (1e150, 1e6)):
        fit = fit_exponentials(size * y, unit * DT, method=method, variant=variant, order=2)
        for term, expected in zip(fit.terms, plain.terms, strict=True):
            assert term.exponent * unit == approx(expected.exponent, rel=1e-7)
            assert term.exponent_sd * unit == approx(expected.exponent_sd, rel=1e-2)
            assert term.amplitude / size == approx(expected.amplitude, rel=1e-6)
        assert fit.rss / size**2 == approx(plain.rss, rel=1e-2, abs=0)


@every_form
def test_the_standard_errors_describe_the_scatter(method, variant):
    rng, pulls = np.random.default_rng(1), []
    for _ in range(16):
        y = signal("complex") + 1e-5 * complex_noise(rng, len(T))
        term = fit_exponentials(y, DT, method=method, variant=variant, order=2).terms[0]
        error, sd = term.exponent - (-1 + 2j), term.exponent_sd
        pulls += [error.real / sd.real, error.imag / sd.imag]
    assert 0.6 < np.sqrt(np.mean(np.square(pulls))) < 1.5


@every_form
def test_channels_share_exponents_or_are_refused(method, variant):
    y = np.column_stack([np.exp(-T), 3 * np.exp(-4 * T) + 1])  # neither holds both terms
    options = {"method": method, "variant": variant, "order": 2, "constant": True}
    if not TABLE[method].channels or variant == "compressed":
        with pytest.raises(FitError, match=r"one channel.*hsvd"):
            fit_exponentials(y, DT, **options)
        return
    fit = fit_exponentials(y, DT, **options)
    assert fit.exponents == approx([-1, -4], abs=1e-6)
    assert np.array([term.amplitudes for term in fit.terms]) == approx(np.diag([1, 3]), abs=1e-6)
    assert fit.constants == approx((0, 1), abs=1e-6)


@every_form
def test_awkward_records_give_a_true_account_or_a_refusal(method, variant):
    j = np.arange(24)
    noise = np.random.default_rng(2).standard_normal(24)
    for y in (noise, np.ones(24), 1.0 * (j == 0), 1.0 * (j == 23), (-1.0) ** j, 1j * j + 1):
        try:
            fit = fit_exponentials(y, 1, method=method, variant=variant, order=2)
        except FitError as error:
            assert "hsvd" in str(error) or "auto" in str(error)
        else:
            assert len(fit.terms) == 2
            assert np.sum(np.abs(fit.evaluate(j) - y) ** 2) == approx(fit.rss, abs=1e-3)


@pytest.mark.parametrize("method", [name for name in METHODS if not TABLE[name].local])
def test_the_order_is_found_when_it_is_not_given(method):
    y = signal("sinusoid") + 1e-9 * np.random.default_rng(3).standard_normal(len(T))
    fit = fit_exponentials(y, DT, method=method)
    assert fit.exponents == approx(SIGNALS["sinusoid"][0], abs=1e-2)


@pytest.mark.parametrize(
    ("method", "variant", "excess"),
    [
        *((name, None, 1e-5) for name in ("householder", "osborne", "varpro")),
        ("osborne", "difference", 1e-5),
        ("varpro", "full", 1e-5),
        *((name, None, 5e-3) for name in ("ml-prony", "iqml", "simi-1", "compressed")),
        ("ml-prony", "compressed", 2e-2),
        ("ml-prony", "extraneous", 2e-2),
        *((name, None, 5e-2) for name in ("hsvd", "htls", "matrix-pencil", "kumaresan-tufts")),
    ],
)
@pytest.mark.parametrize("kind", ["sinusoid", "complex"])
def test_the_efficient_methods_come_near_the_optimum_in_noise(method, variant, excess, kind):
    noise = 0.03 * complex_noise(np.random.default_rng(4), len(T))
    y, order = signal(kind) + (noise if kind == "complex" else noise.real), len(SIGNALS[kind][0])
    fit = fit_exponentials(y, DT, method=method, variant=variant, order=order)
    assert fit.converged
    assert -1e-9 < fit.rss / fit_exponentials(y, DT, order=order).rss - 1 < excess


def test_a_biased_method_says_how_far_off_it_is():
    y = signal("complex") + 0.01 * complex_noise(np.random.default_rng(5), len(T))
    fit = fit_exponentials(y, DT, method="prony-ls", order=2)
    assert worst_error(fit, SIGNALS["complex"][0]) > 0.5
    assert "from the least-squares optimum" in fit.warnings[0]


@pytest.mark.parametrize("method", [m for m in METHODS if "start" in TABLE[m].options])
def test_running_out_of_iterations_is_reported(method):
    y = signal("complex") + 0.03 * complex_noise(np.random.default_rng(6), len(T))
    fit = fit_exponentials(y, DT, method=method, start=[-3 + 4j, -5 - 8j], max_iterations=1)
    assert not fit.converged
    assert f"{method} did not converge." in fit.warnings
