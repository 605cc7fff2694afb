"""Undamped frequencies of a string: ω² = (T k² + E I k⁴) / ρA.

The ideal string has no E I. Hinged ends give k = nπ/L. Clamped ends give
kL = nπ + 2 arctan(k/q) with q² = k² + T/EI, which holds for qL ≫ 1.
"""

import math
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.physics.materials import Wire

Ends = Literal["ideal", "hinged", "clamped"]
CLAMPED_STEPS = 12  # each gains a factor of qL/2, several hundred for a wire


def angular_frequencies(wire: Wire, modes: ArrayLike, ends: Ends = "hinged") -> Floats:
    """ω in rad/s of the given mode numbers, in vacuum."""
    if ends not in get_args(Ends):
        raise ValueError(f"The ends must be one of {', '.join(get_args(Ends))}, not {ends!r}.")
    n = np.asarray(modes, dtype=float)
    if np.any(n < 1):
        raise ValueError("Mode numbers start at 1.")
    stiffness = 0.0 if ends == "ideal" else wire.bending_stiffness
    return frequencies_at(wire, n, ends, wire.tension_n, stiffness)


def frequencies_at(
    wire: Wire, n: Floats, ends: Ends, tension_n: Floats | float, stiffness: float
) -> Floats:
    """The same for another bending stiffness, and a tension that may differ from mode to mode."""
    k = n * np.pi / wire.length_m
    if ends == "clamped":
        for _ in range(CLAMPED_STEPS):
            q = np.sqrt(k**2 + tension_n / stiffness)
            k = (n * np.pi + 2 * np.arctan(k / q)) / wire.length_m
    return np.sqrt((tension_n * k**2 + stiffness * k**4) / wire.mass_per_length)


def tension_at(wire: Wire, n: Floats, ends: Ends, omega: Floats, stiffness: float) -> Floats:
    """The inverse of that: the tension that gives each mode its frequency."""
    k = n * np.pi / wire.length_m
    if ends == "clamped":
        for _ in range(CLAMPED_STEPS):
            q = omega * np.sqrt(wire.mass_per_length / stiffness) / k
            k = (n * np.pi + 2 * np.arctan(k / q)) / wire.length_m
    return wire.mass_per_length * (omega / k) ** 2 - stiffness * k**2


def tension_for(wire: Wire, fundamental_hz: float) -> Wire:
    """The same wire at the tension that gives it this fundamental, hinged and in vacuum."""
    c2 = (2 * math.pi * fundamental_hz) ** 2 - wire.c4
    return replace(wire, tension_n=wire.tension_n * c2 / wire.c2)
