"""Air damping of a vibrating wire.

Lin's drag on an oscillating cylinder has a memory integral whose transform is

    Φ(s) = ∫ s dx / (x (J₀² + Y₀²)(s + x²)) = (π²/4) √s K₁(√s) / K₀(√s),    s = λ b²/ν,

and an eigenvalue solves λ² (1 + (ρa/ρ) Γ(s)) = −ω² with Γ = 1 + 16 Φ/(π² s).
Equations 5.31 to 5.34 of Hokanson's thesis (2013) pass the dimensional λ to Φ and lose a factor
ν/b², which makes the damping 28 times too small. They are not used here.
"""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kve

from analysis.arrays import Complexes, Floats
from analysis.physics.frequencies import Ends, angular_frequencies
from analysis.physics.materials import Air, Wire

Damping = Literal["lin", "oseen", "none"]
OSEEN_POLE = 7.4  # the Reynolds number at which Oseen's drag diverges
STEEL_EXPANSION_K, STEEL_J_KG_K, STEEL_W_M_K = 12e-6, 486.0, 49.0


def lin_phi(s: ArrayLike) -> Complexes:
    """The transform of Lin's memory integral at the dimensionless eigenvalue s."""
    root = np.sqrt(np.asarray(s, dtype=complex))
    return np.pi**2 / 4 * root * kve(1, root) / kve(0, root)


def stokes_gamma(s: ArrayLike) -> Complexes:
    """Γ(s). At s = 4im² it is Stokes's k − ik′ for a cylinder."""
    return 1 + 16 * lin_phi(s) / (np.pi**2 * np.asarray(s, dtype=complex))


def oseen_decay_rate(wire: Wire, air: Air, reynolds: ArrayLike) -> Floats:
    """Decay rate under quasi-steady drag; NaN where the Reynolds number leaves it no meaning."""
    number = np.asarray(reynolds, dtype=float)
    with np.errstate(divide="ignore"):
        drag = 4 * np.pi * air.viscosity_pa_s / np.log(OSEEN_POLE / number)
    return np.where(number < OSEEN_POLE, drag / (2 * wire.mass_per_length), np.nan)


def eigenvalues(
    wire: Wire,
    air: Air,
    modes: ArrayLike,
    *,
    ends: Ends = "hinged",
    damping: Damping = "lin",
    amplitude_m: float = 1e-6,
) -> Complexes:
    """λ = −decay rate + iω of each mode. Only Oseen's model depends on the amplitude."""
    if damping not in get_args(Damping):
        raise ValueError(f"Damping must be one of {', '.join(get_args(Damping))}, not {damping!r}.")
    omega = angular_frequencies(wire, modes, ends)
    if damping == "none" or air.pressure_pa == 0:
        return 1j * omega.astype(complex)
    if damping == "oseen":
        rate = oseen_decay_rate(wire, air, reynolds_number(wire, air, omega, amplitude_m))
        return -rate + 1j * np.sqrt(omega**2 - rate**2)
    return in_air(wire, omega, air.density_kg_m3, air.viscosity_pa_s)


def in_air(wire: Wire, omega: Floats, air_density: Floats | float, viscosity: float) -> Complexes:
    """Lin's eigenvalues of modes whose angular frequencies in vacuum are `omega`."""
    viscous_time = wire.radius_m**2 * air_density / viscosity
    density_ratio = air_density / wire.density_kg_m3
    values = 1j * omega
    for _ in range(6):  # each step gains a factor of about Q
        values = 1j * omega / np.sqrt(1 + density_ratio * stokes_gamma(values * viscous_time))
    return np.asarray(values, dtype=complex)


def zener_loss(wire: Wire, omega: ArrayLike, temperature_k: float = 293.15) -> Floats:
    """Zener's thermoelastic loss factor in bending, with the thermal constants of steel."""
    heat_capacity = wire.density_kg_m3 * STEEL_J_KG_K
    strength = wire.youngs_modulus_pa * STEEL_EXPANSION_K**2 * temperature_k / heat_capacity
    turns = np.asarray(omega) * wire.radius_m**2 * heat_capacity / (3.39 * STEEL_W_M_K)
    return strength * turns / (1 + turns**2)


def outside_validity(
    wire: Wire, air: Air, modes: ArrayLike, *, damping: Damping = "lin", amplitude_m: float = 1e-6
) -> list[str]:
    """One sentence for each assumption of the damping model that these conditions break."""
    if damping == "none" or air.pressure_pa == 0:
        return []
    reasons = []
    if air.mean_free_path_m > 0.1 * wire.radius_m:
        limit_mbar = air.pressure_pa * air.mean_free_path_m / (0.1 * wire.radius_m) / 100
        reasons.append(
            f"Below {limit_mbar:.2g} mbar the air is too thin to be a fluid around this wire, "
            "and the damping model does not hold."
        )
    if damping == "lin" and amplitude_m > 0.2 * wire.radius_m:
        reasons.append("Lin's model needs an amplitude well under the wire's radius.")
    omega = angular_frequencies(wire, modes)
    if damping == "oseen" and np.any(reynolds_number(wire, air, omega, amplitude_m) > 1):
        reasons.append("Oseen's model needs a Reynolds number below 1, which some modes exceed.")
    return reasons


def reynolds_number(wire: Wire, air: Air, omega: Floats, amplitude_m: float) -> Floats:
    return amplitude_m * omega * wire.diameter_m * air.density_kg_m3 / air.viscosity_pa_s
