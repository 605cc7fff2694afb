"""The gases against CoolProp, and the rarefied model against its two limits."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

from analysis.physics import GASES, Air, Gas, Wire, eigenvalues, outside_validity, stokes_gamma

WIRE = Wire(tension_n=131)


@pytest.mark.parametrize("name", GASES)
@pytest.mark.parametrize("pascals", [1.0, 1e3, 101325.0, 2e5])
def test_properties_against_coolprop(name, pascals):
    kelvins = np.linspace(250, 350, 11)
    gas, fluid = Gas(pascals, name, kelvins), name.upper()
    assert gas.viscosity_pa_s == approx(PropsSI("V", "T", kelvins, "P", pascals, fluid), rel=3e-3)
    assert gas.density_kg_m3 == approx(PropsSI("D", "T", kelvins, "P", pascals, fluid), rel=3e-3)


def test_with_no_name_it_is_the_thesiss_air():
    assert eigenvalues(WIRE, Gas(800.0, None, 300.0), [1, 30]) == approx(
        eigenvalues(WIRE, Air(800.0, 300.0), [1, 30]), rel=1e-14
    )


def test_slip_against_a_direct_solution_of_the_boundary_conditions():
    assert stokes_gamma(0.02j, beta=0.05 / 1.1) == approx(28.9047485 - 83.4181192j, abs=1e-6)


@pytest.mark.parametrize("name", GASES)
def test_a_thin_gas_gives_the_free_molecular_drag(name):
    gas = Gas(1e-3, name, 310.0)
    speed = np.sqrt(2 * np.pi * gas.pressure_pa / gas.density_kg_m3)
    drag = gas.density_kg_m3 * WIRE.radius_m * speed * (3 / 2 + np.pi / 4)
    rates = -eigenvalues(WIRE, gas, [1, 20], damping="rarefied").real
    assert rates == approx(drag / (2 * WIRE.mass_per_length), rel=1e-3)
    assert outside_validity(WIRE, gas, [1], damping="rarefied") == []
    assert eigenvalues(WIRE, Gas(0, name), [1], damping="rarefied").real == 0


@pytest.mark.parametrize("state", [(-1, "air"), (1, "neon"), (1, "air", 0), (np.nan,)])
def test_an_impossible_gas(state):
    with pytest.raises(ValueError, match="must be"):
        Gas(*state)
