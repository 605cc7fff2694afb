"""Models of a wire under tension in air. Everything is in SI units."""

from analysis.physics.campaign import PhysicsFit, fit_physics
from analysis.physics.damping import (
    Damping,
    eigenvalues,
    lin_phi,
    oseen_decay_rate,
    outside_validity,
    stokes_gamma,
    zener_loss,
)
from analysis.physics.frequencies import Ends, angular_frequencies, tension_for
from analysis.physics.materials import ATMOSPHERE_PA, Air, Wire
from analysis.physics.observations import Observations
from analysis.physics.regression import ModelFit, Parameter

__all__ = [
    "ATMOSPHERE_PA",
    "Air",
    "Damping",
    "Ends",
    "ModelFit",
    "Observations",
    "Parameter",
    "PhysicsFit",
    "Wire",
    "angular_frequencies",
    "eigenvalues",
    "fit_physics",
    "lin_phi",
    "oseen_decay_rate",
    "outside_validity",
    "stokes_gamma",
    "tension_for",
    "zener_loss",
]
