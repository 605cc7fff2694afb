"""Gas damping of a vibrating wire.

Lin's drag on an oscillating cylinder has a memory integral whose transform is

    Φ(s) = ∫ s dx / (x (J₀² + Y₀²)(s + x²)) = (π²/4) √s K₁(√s) / K₀(√s),    s = λ b²/ν,

and an eigenvalue solves λ² (1 + (ρa/ρ) Γ(s)) = −ω² with Γ = 1 + 16 Φ/(π² s).
Equations 5.31 to 5.34 of Hokanson's thesis (2013) pass the dimensional λ to Φ and lose a factor
ν/b², which makes the damping 28 times too small. They are not used here.

A rarefied gas slips along the wire. With a slip length d, Stokes's problem gives

    Γ(s) = 1 + 4 K₁(√s) / (√s K₀(√s) + β s K₁(√s)),    β = d/(b + 2d).

Diffuse reflection makes d = 1.146 ℓ, so β = 1.146 Kn at a small Knudsen number Kn = ℓ/b. At a large
one, β = 1.75 Kn gives the free-molecular drag. The bridge β = Kn (1.146 + 1.75 Kn)/(1 + Kn) has
both limits right. Between them it is our own interpolation, and no published result.
"""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kve

from analysis.arrays import Complexes, Floats
from analysis.physics.frequencies import Ends, angular_frequencies
from analysis.physics.gases import Gas, kinetic_free_path_m
from analysis.physics.materials import ROOM_K, Air, Wire

Damping = Literal["lin", "oseen", "rarefied", "none"]
SLIP_FLOW, FREE_MOLECULAR = 1.146, 1.75  # β/Kn in the two limits
CONTINUUM_KN, FREE_MOLECULAR_KN = 0.1, 10.0  # the transition between them, by convention
SMALL_AMPLITUDE = 0.2  # of the radius
CONVERGED = 1e-10  # a step this small, against ω, leaves an error Q times smaller still
MOST_STEPS = 6
OSEEN_POLE = 7.4  # the Reynolds number at which Oseen's drag diverges
STEEL_EXPANSION_K, STEEL_J_KG_K, STEEL_W_M_K = 12e-6, 486.0, 49.0


def lin_phi(s: ArrayLike) -> Complexes:
    """The transform of Lin's memory integral at the dimensionless eigenvalue s."""
    root = np.sqrt(np.asarray(s, dtype=complex))
    return np.pi**2 / 4 * root * kve(1, root) / kve(0, root)


def stokes_gamma(s: ArrayLike, beta: Floats | float = 0.0) -> Complexes:
    """Γ(s) with the slip β. With none, at s = 4im², it is Stokes's k − ik′ for a cylinder."""
    root = np.sqrt(np.asarray(s, dtype=complex))
    return 1 + 4 / (root * kve(0, root) / kve(1, root) + beta * root**2)


def oseen_decay_rate(wire: Wire, air: Air | Gas, reynolds: ArrayLike) -> Floats:
    """Decay rate under quasi-steady drag; NaN where the Reynolds number leaves it no meaning."""
    number = np.asarray(reynolds, dtype=float)
    with np.errstate(divide="ignore"):
        drag = 4 * np.pi * air.viscosity_pa_s / np.log(OSEEN_POLE / number)
    return np.where(number < OSEEN_POLE, drag / (2 * wire.mass_per_length), np.nan)


def eigenvalues(
    wire: Wire,
    air: Air | Gas,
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
    return in_gas(wire, air, omega, slip=float(damping == "rarefied"))


def in_gas(wire: Wire, gas: Air | Gas, omega: Floats, slip: float) -> Complexes:
    """The eigenvalues of modes whose angular frequencies in vacuum are `omega`.

    `slip` multiplies β: 0 is Lin's model, and 1 the rarefied one.
    """
    viscous_time = wire.radius_m**2 * gas.density_kg_m3 / gas.viscosity_pa_s
    density_ratio = gas.density_kg_m3 / wire.density_kg_m3
    knudsen = kinetic_free_path_m(gas) / wire.radius_m
    beta = slip * knudsen * (SLIP_FLOW + FREE_MOLECULAR * knudsen) / (1 + knudsen)
    values = 1j * omega
    for _ in range(MOST_STEPS):  # each step gains a factor of about Q
        gamma = stokes_gamma(values * viscous_time, beta)
        values, before = 1j * omega / np.sqrt(1 + density_ratio * gamma), values
        if np.all(np.abs(values - before) < CONVERGED * omega):
            break
    return np.asarray(values, dtype=complex)


def zener_loss(wire: Wire, omega: ArrayLike, temperature_k: float = ROOM_K) -> Floats:
    """Zener's thermoelastic loss factor in bending, with the thermal constants of steel."""
    heat_capacity = wire.density_kg_m3 * STEEL_J_KG_K
    strength = wire.youngs_modulus_pa * STEEL_EXPANSION_K**2 * temperature_k / heat_capacity
    turns = np.asarray(omega) * wire.radius_m**2 * heat_capacity / (3.39 * STEEL_W_M_K)
    return strength * turns / (1 + turns**2)


def outside_validity(
    wire: Wire,
    air: Air | Gas,
    modes: ArrayLike,
    *,
    damping: Damping = "lin",
    amplitude_m: float = 1e-6,
) -> list[str]:
    """One sentence for each assumption of the damping model that these conditions break."""
    if damping == "none" or air.pressure_pa == 0:
        return []
    reasons = []
    knudsen = air.mean_free_path_m / wire.radius_m
    if damping != "rarefied" and knudsen > CONTINUUM_KN:
        limit_mbar = air.pressure_pa * knudsen / CONTINUUM_KN / 100
        reasons.append(
            f"Below {limit_mbar:.2g} mbar the gas is too thin to be a fluid around this wire, "
            "and this damping model does not hold. The rarefied one does."
        )
    if damping != "oseen" and amplitude_m > SMALL_AMPLITUDE * wire.radius_m:
        reasons.append("Lin's model needs an amplitude well under the wire's radius.")
    omega = angular_frequencies(wire, modes)
    if damping == "oseen" and np.any(reynolds_number(wire, air, omega, amplitude_m) > 1):
        reasons.append("Oseen's model needs a Reynolds number below 1, which some modes exceed.")
    return reasons


def transition_caveat(wire: Wire, gas: Air | Gas) -> list[str]:
    """A sentence if the gas, in any of its states, lies where the rarefied model interpolates."""
    knudsen = kinetic_free_path_m(gas) / wire.radius_m
    if not np.any((knudsen > CONTINUUM_KN) & (knudsen < FREE_MOLECULAR_KN)):
        return []
    unit_mbar = np.median(knudsen * gas.pressure_pa) / 100  # where Kn = 1
    return [
        f"From {unit_mbar / FREE_MOLECULAR_KN:.2g} to {unit_mbar / CONTINUUM_KN:.2g} mbar the "
        "rarefied model interpolates between slip and free-molecular flow, and is less certain."
    ]


def reynolds_number(wire: Wire, air: Air | Gas, omega: Floats, amplitude_m: float) -> Floats:
    return amplitude_m * omega * wire.diameter_m * air.density_kg_m3 / air.viscosity_pa_s
