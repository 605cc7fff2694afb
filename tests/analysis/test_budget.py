"""Systematic errors, and a tension that will not keep still."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis.physics import Uncertainty, fit_physics
from analysis.physics.uncertainty import EXACT
from analysis.physics.walk import RandomWalk
from tests.campaigns import DESIGNS, SD, STATED, THIRTY, Design, campaign, coverage

HELIUM = DESIGNS["helium down to 0.01 mbar"]


def quoted(fit):
    return {one.name: one for one in fit.parameters}


@pytest.mark.slow
def test_intervals_hold_the_truth_when_the_inputs_are_drawn():
    shares, failed = coverage(Design(), range(400))
    assert all(0.92 <= share <= 0.98 for share in shares.values()), shares
    assert failed < 0.02


def test_the_tensions_budget_is_that_of_rho_d2_l2():
    data, _ = campaign(Design(), 0, EXACT, clamping=0)
    sd = Uncertainty(length_m=0.002, diameter_m=3.81e-6, density_kg_m3=78.5)
    tension = quoted(fit_physics(STATED, data, sd))["tension at the start, in vacuum"]
    shares = {name: move / 119.9 for name, move in tension.contributions.items()}
    expected = {"length": 0.004 / STATED.length_m, "diameter": 0.02, "density": 0.01}
    assert {name: shares[name] for name in expected} == approx(expected, rel=1e-3)
    # Clamping shortens the wire by √(EI/T) at each end.
    shortened = 2 * np.sqrt(STATED.bending_stiffness / 119.9) / STATED.length_m
    assert shares["ends"] == approx(-2 * shortened / np.sqrt(3), rel=0.01)


@pytest.mark.parametrize(
    ("source", "restate"),
    [
        ("length", lambda wire, data: (replace(wire, length_m=wire.length_m + 1e-3), data)),
        ("diameter", lambda wire, data: (replace(wire, diameter_m=wire.diameter_m + 2e-6), data)),
        ("density", lambda wire, data: (replace(wire, density_kg_m3=7880), data)),
        ("gauge", lambda wire, data: (wire, replace(data, pressure_pa=1.01 * data.pressure_pa))),
        (
            "temperature",
            lambda wire, data: (wire, replace(data, temperature_k=np.full(30, 295.15))),
        ),
    ],
)
def test_a_contribution_is_what_restating_that_input_does(source, restate):
    data, _ = campaign(Design(), 1, EXACT, clamping=0)
    before, after = (
        quoted(fit_physics(*one, SD)) for one in ((STATED, data), restate(STATED, data))
    )
    for name, one in before.items():
        move = one.contributions.get(source, 0.0)
        assert after[name].value - one.value == approx(move, rel=0.05, abs=0.03 * one.sd), name


def test_below_a_millibar_the_internal_loss_hardly_hangs_on_the_gas():
    data, truth = campaign(HELIUM, 3)
    fit = fit_physics(STATED, data, SD)
    assert fit.best_damping.name == "rarefied + losses" and not fit.failures
    assert fit.damping["Lin + losses"].misses
    loss = quoted(fit)["support loss"]
    assert loss.value == approx(truth["support loss"], abs=3 * loss.total_sd)
    assert loss.total_sd < 2e-5


def test_the_wrong_gas_is_a_failure_and_comes_first():
    fit = fit_physics(STATED, replace(campaign(HELIUM, 3)[0], gas="air"), SD)
    assert fit.notes[0].startswith("The gas's damping departs")
    assert fit.notes[0].endswith("Helium in place of air would give just that.")


def test_a_wandering_tension_widens_the_errors_that_it_should():
    design = replace(THIRTY, modes=(1, 3, 6, 10, 15, 20, 25, 30), wander_n=0.02)
    pulls, plain = [], []
    for seed in range(12):
        data, truth = campaign(design, seed, EXACT, clamping=0)
        fit = fit_physics(STATED, data)
        for found, model in ((pulls, fit.string.model), (plain, fit.steady)):
            found += [(one.value - truth[one.name]) / one.sd for one in model.parameters]
        assert fit.unsteadiness.wander_n == approx(0.02, rel=0.4) and not fit.failures
    assert 0.6 < np.sqrt(np.mean(np.square(pulls))) < 1.4 < np.sqrt(np.mean(np.square(plain))) / 2


def test_precise_data_show_clamped_ends():
    data, _ = campaign(
        replace(THIRTY, pressures=(800,), repeats=3, hz_sd=4e-5), 0, EXACT, clamping=1
    )
    fit = fit_physics(STATED, data)
    assert fit.string.ends == "clamped" and not fit.failures
    assert fit.parameters[0].value == approx(119.9 - 0.7 * 0.008, abs=1e-3)


def test_an_excess_that_some_shots_hide_is_taken_out():
    data, truth = campaign(Design(repeats=2), 0, EXACT)
    excess = 0.02 * data.decay_rate * (np.arange(60) % 2)
    data = replace(data, decay_rate=data.decay_rate + 1.5 * excess, hidden_excess=excess)
    fit = fit_physics(STATED, data)
    loss = quoted(fit)["support loss"]
    assert loss.value == approx(truth["support loss"], abs=3 * loss.total_sd)
    assert (
        fit.best_damping.pulls["amplitude"] == approx(1.5, abs=0.1) and not fit.decay_scatter > 1e-3
    )


def test_the_walk_against_its_whole_covariance():
    rng = np.random.default_rng(0)
    noise, strides, series = rng.uniform(0.1, 2, (3, 9))
    order = rng.permutation(9)
    reached = np.cumsum(strides)[np.argsort(order)]
    covariance = np.diag(noise) + np.minimum.outer(reached, reached)
    inverse, walk = np.linalg.inv(covariance), RandomWalk(noise, strides, order)
    assert np.sum(walk.whiten(series) ** 2) == approx(series @ inverse @ series)
    assert walk.log_determinant == approx(np.linalg.slogdet(covariance)[1])
    left, sd = walk.left_over(series)
    assert left == approx(inverse @ series / inverse.diagonal())
    assert sd == approx(inverse.diagonal() ** -0.5)


def test_each_steps_tension_has_an_honest_error_bar():
    design, pulls = Design(repeats=2), []
    for seed in range(10):
        data, _ = campaign(design, seed, EXACT, clamping=0)
        true_n = 119.9 - 0.3 * data.hours - 0.7 * data.pressure_pa / 1e5
        steps = fit_physics(STATED, data).frequency["hinged"].parameters[:5]
        pulls += [
            (one.value - n) / one.sd for one, n in zip(steps, data.step_means(true_n), strict=True)
        ]
    assert np.sqrt(np.mean(np.square(pulls))) == approx(1, abs=0.5)
