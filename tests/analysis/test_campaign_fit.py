"""`fit_physics` on eigenvalues written out from the formulas, with noise."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis import FitError
from analysis.physics import Air, Observations, Wire, eigenvalues, fit_physics, zener_loss

TRUE = Wire(tension_n=119.9, youngs_modulus_pa=195e9)
NOMINAL = Wire(tension_n=131)
LOSSES = {"support loss": 0.02, "friction": 4e-6, "bending loss": 2e-4}


def campaign(
    seed=0,
    *,
    pressures=(101325, 2e4, 4e3, 800),
    modes=(1, 2, 5, 10, 20, 30),
    repeats=2,
    ends="hinged",
    scale=1.0,
    creep_n_h=0.0,
    n_per_bar=0.0,
    scatter=0.0,
    wander_n=None,
):
    rng, rows = np.random.default_rng(seed), []
    for step, pascals in enumerate(pressures):
        for n in np.repeat(modes, repeats):
            time_s = 15.0 * len(rows) + 300 * step
            tension_n = TRUE.tension_n + creep_n_h * time_s / 3600 + n_per_bar * pascals / 1e5
            tension_n += wander_n[step] if wander_n else 0
            value = eigenvalues(replace(TRUE, tension_n=tension_n), Air(pascals), [n], ends=ends)[0]
            stiff = TRUE.inharmonicity * n**2
            inner = LOSSES["friction"] + LOSSES["bending loss"] * stiff / (1 + stiff)
            rate = -scale * value.real + LOSSES["support loss"] + value.imag / 2 * inner
            rate += np.hypot(3e-4, scatter * rate) * rng.normal()
            hertz = value.imag / (2 * np.pi) + 2e-4 * rng.normal()
            reading = tension_n + 11.5 + 1e-3 * rng.normal()
            rows.append((n, pascals, step, hertz, 2e-4, rate, 3e-4, time_s, reading))
    names = "mode pressure_pa step frequency_hz frequency_sd_hz decay_rate decay_rate_sd time_s"
    columns = dict(zip([*names.split(), "tension_n"], np.array(rows).T, strict=True))
    return Observations(**columns | ({} if wander_n else {"tension_n": None}))


def pull(fit, name, truth):
    parameter = fit.parameter(name)
    return (parameter.value - truth) / parameter.sd


def test_the_error_bars_are_honest_with_scatter_between_repeats():
    pulls = []
    for seed in range(40):
        found = fit_physics(NOMINAL, campaign(seed, scale=1.3, creep_n_h=-0.5, scatter=0.01))
        drift, damping = (
            found.drift["time and pressure"],
            found.damping["scaled Lin + losses + bending"],
        )
        truths = {
            "tension at the start, in vacuum": 119.9,
            "creep": -0.5,
            "tension per pressure": 0,
        }
        pulls.append(
            [pull(drift, name, truth) for name, truth in truths.items()]
            + [pull(found.frequency["hinged"], "bending stiffness", TRUE.bending_stiffness)]
            + [pull(damping, name, truth) for name, truth in LOSSES.items()]
            + [pull(damping, "scale of Lin's damping", 1.3)]
        )
        assert found.decay_scatter == approx(0.01, rel=0.5)
    assert np.sqrt(np.mean(np.square(pulls), axis=0)) == approx(1, abs=0.35)


@pytest.mark.parametrize("ends", ["hinged", "clamped"])
def test_each_end_condition_gives_back_its_own_tension(ends):
    found = fit_physics(NOMINAL, campaign(ends=ends))
    for step in found.frequency[ends].parameters[:4]:
        assert step.value == approx(119.9, abs=4 * step.sd) and step.sd < 1e-3
    assert found.frequency["ideal"].chi2 > 1e6 * found.frequency[ends].chi2
    assert any("cannot tell hinged ends from clamped" in note for note in found.notes)


def test_pressure_is_blamed_only_when_it_is_to_blame():
    drift = fit_physics(NOMINAL, campaign(creep_n_h=-2, n_per_bar=0.7)).drift["time and pressure"]
    assert (
        abs(pull(drift, "tension per pressure", 0.7)) < 4 < pull(drift, "tension per pressure", 0)
    )
    assert abs(pull(drift, "creep", -2)) < 4


def test_a_transducer_explains_a_tension_that_no_steady_creep_does():
    found = fit_physics(NOMINAL, campaign(wander_n=[0.7, 0.1, 0.3, 0]))
    assert any('"time and pressure" misses the data' in note for note in found.notes)
    beside = found.drift["transducer"]
    assert abs(pull(beside, "tension per pressure", 0)) < 4
    assert beside.parameter("tension per pressure").sd < 1e-3
    assert abs(pull(beside, "tension less the transducer's", -11.5)) < 4


def test_the_comparison_picks_the_model_that_made_the_data():
    assert fit_physics(NOMINAL, campaign()).best_damping.name == "Lin + losses + bending"
    found = fit_physics(NOMINAL, campaign(scale=2))
    assert found.best_damping.name == "scaled Lin + losses + bending"
    data = campaign(scale=2, pressures=[5e4], repeats=1)
    assert -found.eigenvalues(5e4, data.mode, found.best_damping.name).real == approx(
        data.decay_rate, abs=2e-3
    )


def test_it_says_what_cannot_be_separated():
    one_mode = fit_physics(NOMINAL, campaign(modes=[3]))
    assert one_mode.damping["Lin + losses"].parameter("friction").sd > 1e-4
    assert any("separate" in note and "friction" in note for note in one_mode.notes)
    assert any("cannot give the stiffness" in note for note in one_mode.notes)
    one_pressure = fit_physics(NOMINAL, campaign(pressures=[1e5]))
    assert any("separate scale of Lin's damping from" in note for note in one_pressure.notes)
    alone = fit_physics(NOMINAL, campaign(pressures=[1e5], modes=[1], repeats=1))
    assert alone.best_damping.name == "Lin"
    assert alone.damping["Lin + losses"].parameter("friction").sd == np.inf


def test_zeners_peak():
    """Half the relaxation strength, where ωτ = 1; both worked out by hand for this wire."""
    assert zener_loss(Wire(), 1 / 8.335e-4) == approx(2.3237e-3 / 2, rel=1e-3)
    assert zener_loss(Wire(), 10 / 8.335e-4) == approx(2.3237e-3 * 10 / 101, rel=1e-3)


def test_bad_columns():
    with pytest.raises(FitError, match="decay_rate_sd"):
        replace(campaign(), decay_rate_sd=np.zeros(48))
    with pytest.raises(FitError, match="time_s"):
        replace(campaign(), time_s=np.zeros(3))


def test_data_that_are_not_of_this_wire_give_no_absurd_model():
    data = campaign(modes=[1, 3], repeats=1)
    hertz = 200 * data.mode * np.sqrt(1 + 1e-4 * data.mode**2)
    rates = (0.4 + 0.2 * data.mode) * (0.3 + np.sqrt(data.pressure_pa / 1e5))
    found = fit_physics(NOMINAL, replace(data, frequency_hz=hertz, decay_rate=rates))
    assert found.wire.inharmonicity == approx(1e-4, rel=0.5)
    assert found.notes[0].startswith("The gas's damping") and "alike" not in found.notes[0]
    assert all(one.value > 0 for one in found.best_damping.parameters)
