"""Models of a wire under tension in air. Everything is in SI units."""

from analysis.physics.damping import (
    Damping,
    eigenvalues,
    lin_phi,
    oseen_decay_rate,
    outside_validity,
    stokes_gamma,
)
from analysis.physics.frequencies import Ends, angular_frequencies, tension_for
from analysis.physics.materials import ATMOSPHERE_PA, Air, Wire

__all__ = [
    "ATMOSPHERE_PA",
    "Air",
    "Damping",
    "Ends",
    "Wire",
    "angular_frequencies",
    "eigenvalues",
    "lin_phi",
    "oseen_decay_rate",
    "outside_validity",
    "stokes_gamma",
    "tension_for",
]
