"""The test of the gas's law, on campaigns with irregular losses that are written from formulas."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis.physics import Gas, fit_physics
from analysis.physics.damping import in_gas
from analysis.physics.decay.scatter import LinearModel, RateErrors, Scatter
from analysis.physics.uncertainty import EXACT
from tests.campaigns import IRREGULAR, SD, STATED, campaign, gas_trials

TWELVE = replace(IRREGULAR, modes=(1, 2, 3, 4, 6, 8, 10, 13, 16, 19, 22, 24))


def fitted(design=TWELVE, seed=0, **changes):
    return fit_physics(STATED, campaign(replace(design, **changes), seed, EXACT)[0], SD)


def faults(fit):
    return {fault.name: fault.value for fault in fit.gas_test.departure.faults}


@pytest.mark.slow
def test_the_interval_holds_and_alarms_are_rare():
    fits, scales, losses = zip(*gas_trials(IRREGULAR, range(200)), strict=True)
    assert 0.92 <= np.mean(np.abs(scales) < 1.96) <= 0.98
    assert 0.92 <= np.mean(np.abs(losses) < 1.96) <= 0.98
    assert np.mean([bool(fit.failures) for fit in fits]) <= 0.02


def test_the_scale_and_the_losses_are_those_of_a_plain_regression():
    data, truth = campaign(TWELVE, 0, EXACT)
    test = fit_physics(STATED, data).gas_test.used
    gas = -in_gas(STATED, Gas(data.pressure_pa, "air"), data.in_vacuum(STATED, 1), 1).real
    design = np.column_stack([gas, np.eye(12)[data.mode_index]]) / data.decay_rate[:, None]
    plain = np.linalg.lstsq(design, np.ones(60))[0]
    assert test.gas_scale.value == approx(plain[0], abs=1e-4)
    assert [one.value for one in test.vacuum_loss.values()] == approx(plain[1:], abs=2e-5)
    assert plain[1:] == approx(list(truth["vacuum_loss"].values()), abs=1.5e-3)
    assert test.misfit == approx(0.004, rel=0.3)


def test_irregular_losses_widen_the_smooth_law_and_raise_no_alarm():
    fit = fitted()
    assert not fit.failures and fit.best_damping.name == "rarefied + losses"
    assert fit.scatter.irregular_loss == approx(0.003, rel=0.5)
    friction = fit.best_damping.parameter("friction")
    assert friction.value == approx(4e-6, abs=3 * friction.sd) and friction.sd > 1e-7


@pytest.mark.parametrize(("slip", "law"), [(0, "Lin"), (1, "rarefied")])
def test_the_laws_are_told_apart_and_imply_the_gases_viscosity(slip, law):
    fit = fitted(slip=slip)
    test = fit.gas_test
    assert test.used.law == law and test.tells_the_laws_apart and not fit.failures
    assert test.used.viscosity.value == approx(18.21e-6, abs=3 * test.used.viscosity.sd)
    assert (test.zero_to_hide_slip_pa is not None) == (law == "Lin")


def test_a_gas_that_damps_more_is_uniform_and_no_fault_of_the_gauge():
    fit = fitted(gas_scale=1.1)
    assert fit.gas_test.used.gas_scale.value == approx(1.1, abs=0.005)
    assert fit.gas_test.departure.shape == "uniform" and "gauge zero" not in faults(fit)
    assert "% more than the rarefied law predicts for air, at every pressure" in fit.failures[0]


@pytest.mark.parametrize("gas", ["helium", "argon", "co2"])
def test_the_true_gas_is_named(gas):
    assert list(faults(fitted(true_gas=gas))) == [gas]


@pytest.mark.parametrize(("zero_pa", "words"), [(200, "too high"), (-300, "too low")])
def test_a_gauges_offset_is_found_and_sized(zero_pa, words):
    fit = fitted(gauge_zero_pa=zero_pa)
    assert faults(fit) == {"gauge zero": approx(zero_pa, rel=0.25)}
    assert "trend in pressure" in fit.failures[0] and f"mbar {words}" in fit.failures[0]


def test_a_trend_that_no_fault_would_give_blames_nothing():
    fit = fitted(mode_power=0.03)
    departure = fit.gas_test.departure
    assert (departure.shape, departure.faults) == ("mode", ())
    assert departure.highest / departure.lowest == approx(24**0.03, rel=0.02)


def test_scatter_widens_the_errors_and_is_a_failure_only_when_it_is_large():
    little, more, much = (fitted(scatter=share) for share in (0.002, 0.02, 0.1))
    assert not little.failures and not more.failures
    assert more.gas_test.used.gas_scale.sd > 5 * little.gas_test.used.gas_scale.sd
    assert much.gas_test.departure is None and "scatter about" in much.failures[0]


def test_repeats_that_share_their_scatter_do_not_shrink_the_error():
    once, often = (fitted(IRREGULAR, repeats=n, repeats_agree=True) for n in (1, 9))
    errors = [fit.gas_test.used.gas_scale.sd for fit in (once, often)]
    assert errors[1] == approx(errors[0], rel=0.2)


def test_cells_are_weighted_by_their_whole_covariance():
    data = campaign(replace(IRREGULAR, modes=(1, 2), repeats=3), 0)[0]
    errors = RateErrors(data, data.decay_rate, Scatter(cells=0.01))
    shared = np.sqrt(errors.sd**2 - errors.shot_sd**2)
    same_cell = np.equal.outer(data.repeat_index, data.repeat_index)
    covariance = np.diag(errors.shot_sd**2) + same_cell * np.outer(shared, shared)
    series = np.random.default_rng(0).normal(0, 1e-3, 30)
    chi2 = errors.solve(LinearModel(series, np.zeros((30, 0)), {})).chi2
    assert chi2 == approx(series @ np.linalg.solve(covariance, series))


def test_one_pressure_gives_only_a_floor():
    fit = fitted(pressures=(1e5,))
    assert fit.gas_test is None and not fit.failures
    assert "less than air alone" in fitted(pressures=(1e5,), true_gas="helium").failures[0]


def test_frequencies_are_judged_by_size():
    close, far = (fitted(mode_offset=share) for share in (8e-6, 5e-3))
    assert close.frequency_misfit == approx(8e-6, rel=0.5) and not close.failures
    assert close.string.model.misses
    assert "by its own amount" in far.frequency_failures[0]


@pytest.mark.parametrize(
    "slips",
    [((15, -0.03),), ((6, -0.03),), ((18, -0.03),), ((29, -0.03),), ((9, -0.02), (21, -0.004))],
    ids=["in a step", "at the first pumping", "at a later one", "at the end", "twice"],
)
def test_a_slip_of_the_tension_is_a_step_and_no_creep(slips):
    fit = fitted(IRREGULAR, slips=slips)
    assert list(fit.tension_slips) == [fit.data.hours[before] for before, _ in slips]
    found = [one.value / 119.9 for one in fit.tension_slips.values()]
    assert found == approx([share for _, share in slips], rel=0.03)
    values = {one.name: one.value for one in fit.parameters}
    assert (values["creep"], values["tension per pressure"]) == approx((-0.3, -0.7), abs=0.03)
    assert not fit.failures


def test_a_tension_that_wanders_or_settles_has_no_slip():
    for seed in range(3):
        assert not fitted(IRREGULAR, seed, wander_n=1.0, settling_n_per_bar=2.0).tension_slips


def test_a_large_effect_of_the_pressure_is_no_slip():
    data = campaign(replace(IRREGULAR, pressures=(1e5, 5e4, 1e3)), 0, EXACT)[0]
    hertz = data.frequency_hz * np.sqrt(1 + 0.04 * data.pressure_pa / 1e5)
    assert not fit_physics(STATED, replace(data, frequency_hz=hertz), SD).tension_slips


def test_a_slip_between_the_only_two_pressures_is_not_put_down_to_the_pressure():
    fit = fitted(IRREGULAR, pressures=(1e5, 1e3), slips=((6, -0.03),))
    assert len(fit.tension_slips) == 1
    assert fit.drift["time and pressure"].parameter("tension per pressure").sd == np.inf
