"""Reference values: closed forms for the rig's wire at 131 N, and Stokes's table."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special

from analysis import physics
from analysis.physics import ATMOSPHERE_PA, Air, Wire, angular_frequencies, eigenvalues

WIRE = Wire(tension_n=131)
MODES = [1, 10, 30]


def test_frequencies():
    hinged, clamped = [1095.7007, 10964.3808, 33071.3533], [1098.2792, 10990.1885, 33149.3263]
    assert angular_frequencies(WIRE, MODES, "hinged") == approx(hinged, abs=6e-5)
    assert angular_frequencies(WIRE, MODES, "clamped") == approx(clamped, abs=6e-5)
    assert angular_frequencies(WIRE, MODES, "ideal") == approx(np.sqrt(1_200_544) * np.array(MODES))
    assert WIRE.c2 == approx(1_200_544, abs=0.6)
    assert WIRE.c4 == approx(16.327, abs=6e-4)
    assert WIRE.longitudinal_rad_s == approx(14_813, abs=0.6)
    assert physics.tension_for(WIRE, 1048.2 / (2 * np.pi)).tension_n == approx(119.9, abs=0.05)


@pytest.mark.parametrize(
    ("atm", "rates", "shifts"),
    [
        (1, [0.20707, 0.53078, 0.87629], [-0.2353, -1.3075, -3.3409]),
        (0.1, [0.09895, 0.20720, 0.31842], [-0.0607, -0.2355, -0.5124]),
        (0.008, [0.05566, 0.09321, 0.12792], [-0.0198, -0.0542, -0.0978]),
    ],
)
def test_lin(atm, rates, shifts):
    values = eigenvalues(WIRE, Air(atm * ATMOSPHERE_PA), MODES)
    assert -values.real == approx(rates, abs=6e-6)
    assert values.imag - angular_frequencies(WIRE, MODES) == approx(shifts, abs=6e-5)


@pytest.mark.parametrize(
    ("m", "k", "k_prime"),
    [
        (0.1, 19.70, 48.63),
        (0.2, 9.166, 16.73),
        (0.5, 3.968, 4.567),
        (1.0, 2.439, 1.876),
        (2.5, 1.568, 0.6430),
    ],
)
def test_stokes_table(m, k, k_prime):
    gamma = physics.stokes_gamma(4j * m**2)
    assert (gamma.real, -gamma.imag) == approx((k, k_prime), rel=4e-4)


@pytest.mark.parametrize("s", [2.45j, 0.02j, 75j, -0.01 + 1j, 3.0])
def test_closed_form_matches_quadrature_of_lins_integral(s):
    def integrand(u):  # u = ln x
        x = np.exp(u)
        return s / ((special.j0(x) ** 2 + special.y0(x) ** 2) * (s + x * x))

    body = integrate.quad(integrand, -40, 17, complex_func=True, limit=500, epsabs=1e-11)[0]
    # Below that range J₀ = 1 and Y₀ = (2/π)(ln(x/2) + γ); above it J₀² + Y₀² = 2/(πx).
    low = np.pi / 2 * (np.arctan(2 / np.pi * (-40 - np.log(2) + np.euler_gamma)) + np.pi / 2)
    high = np.pi / 2 * s * np.exp(-17)
    assert physics.lin_phi(s) == approx(low + body + high, rel=1e-9)
    assert physics.lin_phi(2.45j) == approx(3.84878098 + 2.80186697j, abs=1e-8)


def test_oseen():
    air = Air(ATMOSPHERE_PA)
    assert 2 * physics.oseen_decay_rate(WIRE, air, 0.3) == approx(0.0815, abs=6e-5)
    amplitude = 0.3 * 1.55e-5 / (1095.7007 * 381e-6)
    value = eigenvalues(WIRE, air, [1], damping="oseen", amplitude_m=amplitude)[0]
    assert -2 * value.real == approx(0.0815, abs=6e-5)
    assert np.isnan(physics.oseen_decay_rate(WIRE, air, 8.0))


@pytest.mark.parametrize("damping", ["lin", "oseen", "none"])
def test_vacuum_is_the_undamped_string(damping):
    values = eigenvalues(WIRE, Air(0), MODES, damping=damping)
    assert np.array_equal(values, 1j * angular_frequencies(WIRE, MODES))


def test_limits_of_the_models():
    assert physics.outside_validity(WIRE, Air(370), MODES) == []
    assert "3.6 mbar" in physics.outside_validity(WIRE, Air(350), MODES)[0]
    assert "radius" in physics.outside_validity(WIRE, Air(1e5), MODES, amplitude_m=1e-4)[0]
    fast = physics.outside_validity(WIRE, Air(1e5), MODES, damping="oseen", amplitude_m=8e-6)
    assert "Reynolds" in fast[0]
