"""The default rule for the order, the offset, and the doubts about a fit."""

import numpy as np
import pytest
from pytest import approx

from analysis import fit_exponentials
from analysis.expfit import whiteness
from tests.analysis.expfit import papers
from tests.analysis.expfit.records import COLOURED, MISFITS, SUMS, Records

N = 1000
QUICK = ("a weak term", "hum and an offset", "three decays", "low-passed noise", "a glide")


def cases(names):
    return pytest.mark.parametrize(
        ("name", "n"),
        [
            pytest.param(name, n, marks=() if n == N and name in QUICK else pytest.mark.slow)
            for name in names
            for n in (N, 10_000)
        ],
    )


def fitted(y, **options):
    return fit_exponentials(y, 1 / len(y), **options)


def says(fit, words):
    return any(words in warning for warning in fit.warnings)


@cases(SUMS | COLOURED)
def test_a_true_sum_gets_its_order_in_any_noise(name, n):
    order, make = (SUMS | COLOURED)[name]
    fit = fitted(make(Records(n)))
    assert len(fit.terms) == order and fit.converged
    assert not any(term.may_be_noise for term in fit.terms)
    assert (fit.constant is not None) == ("offset" in name)


@cases(MISFITS)
def test_a_line_that_is_no_exponential_is_not_polished(name, n):
    order, make = MISFITS[name]
    records = Records(n)
    fit = fitted(make(records))
    assert len(fit.terms) == order and says(fit, "not one exponential")
    assert abs(fit.terms[0].frequency_hz) == approx(records.pitch, abs=1)


def test_a_glide_too_slight_to_tell_from_a_doublet_is_warned_of():
    r = Records(N)
    fit = fitted(r.ring(glide_hz=0.2) + r.white(3e-3))
    assert len(fit.terms) == 4 and says(fit, "need not be separate modes")
    assert fitted(r.doublet(0.5) + r.white(1e-5)).warnings == ()


@pytest.mark.slow
def test_endless_harmonics_give_the_strong_ones_and_the_share_left():
    r = Records(2000)
    harmonics = np.arange(1, 100)
    y = np.sin(2 * np.pi * 10 * np.outer(r.t, harmonics)) @ (1 / harmonics) + r.white(1e-3)
    fit, shares = fitted(y), harmonics**-2.0 / np.sum(harmonics**-2.0)
    found = [term.frequency_hz for term in fit.terms[::2]]
    assert found == approx(10 * harmonics[shares > 0.01], abs=0.2)
    assert fit.unexplained == approx(shares[shares < 0.01].sum(), rel=0.05)
    assert fit.converged and says(fit, "strongest lines")


@pytest.mark.slow
def test_two_strokes_are_not_passed_off_as_one():
    r = Records(N)
    stroke = r.ring(3, 60)
    assert says(
        fitted(np.roll(stroke, 100) + np.roll(stroke, 600) + r.white(1e-3)), "less than half"
    )


@pytest.mark.slow
def test_coloured_noise_on_a_short_record_is_not_soaked_up():
    for seed in range(10):
        r = Records(300, seed)
        assert len(fitted(r.ring(5) + r.red(0.03)).terms) == 2


@pytest.mark.parametrize("name", ["Lanczos1", "Lanczos3"])
def test_nists_orders_are_found(public_data, name):
    y, x = np.loadtxt((public_data / "nist" / f"{name}.dat").read_text().splitlines()[60:]).T
    fit = fit_exponentials(y, times=x)
    assert (len(fit.terms), bool(fit.constants)) == (3, False)


@pytest.mark.parametrize("method", ["auto", "varpro", "compressed"])
def test_an_offset_is_found_and_fitted(method):
    t, y = papers.pereyra(2)
    fit = fit_exponentials(y, times=t, method=method)
    assert fit.exponents == approx([-0.5, -1, -2], abs=1e-3)
    assert fit.constant == approx(0.01, abs=1e-4) and says(fit, "stand on an offset")
    assert fit.unexplained == approx(np.sum((y - fit.evaluate(t)) ** 2) / np.var(y) / len(y))


def test_a_slow_decay_is_no_offset_and_a_constant_can_be_forbidden():
    r = Records(N)
    slow = fitted(r.decays(0.05, 8) + r.white(1e-3))
    assert slow.constant is None and slow.exponents == approx([-0.05, -8], rel=0.02)
    forbidden = fitted(r.ring() + 2 + r.white(1e-3), constant=False)
    assert forbidden.constant is None and abs(forbidden.exponents[0]) < 1e-3


@pytest.mark.parametrize("offset", [0.02, 5])  # left in the residual, or taken by a term
def test_a_given_order_that_misses_an_offset_is_doubted(offset):
    r = Records(N)
    y = r.ring() + offset + r.white(0.01)
    assert any("offset" in doubt for doubt in fitted(y, order=2).doubts)
    assert fitted(y, order=2, constant=True).doubts == fitted(y - offset, order=2).doubts == ()


def test_terms_that_are_only_noise_are_marked():
    r = Records(N)
    fit = fitted(r.ring() + r.white(0.01), order=4)
    marked = [abs(abs(term.frequency_hz) - r.pitch) > 0.1 for term in fit.terms]
    assert [term.may_be_noise for term in fit.terms] == marked and sum(marked) == 2
    assert "2 of 4 terms may be only noise" in fit.doubts[0]


@pytest.mark.slow
def test_coloured_noise_alone_gives_no_term_without_a_warning():
    r = Records(N)
    fits = [fitted(y) for y in (r.red(1, 0.7), r.red(1), r.pink(1), np.cumsum(r.white(1)))]
    assert all(term.may_be_noise for fit in fits for term in fit.terms)
    assert fits[-1].terms and says(fits[-1], "only noise")


def test_progress_is_reported_and_changes_nothing():
    r, steps = Records(N), []
    y = r.ring() + r.white(0.05)
    fit = fitted(y, progress=lambda order, share: steps.append((order, share)))
    assert (2, approx(fit.unexplained, rel=1e-2)) in steps
    assert fit == fitted(y)


@pytest.mark.parametrize("shape", ["real", "complex", "unequal channels", "equal channels"])
def test_white_noise_is_taken_for_coloured_as_often_as_stated(shape, monkeypatch):
    monkeypatch.setattr(whiteness, "FALSE_ALARM", 0.2)
    mixing = {
        "real": [[1, 0]],
        "complex": [[1, 1j]],
        "unequal channels": [[1, 0], [0, 0.3]],
        "equal channels": [[1, 0], [1, 0]],
    }[shape]
    records = np.array(mixing) @ np.random.default_rng(0).standard_normal((400, 2, 200))
    assert np.mean([not whiteness.is_white(record) for record in records]) == approx(0.2, abs=0.06)
