"""Models of a wire under tension in a gas. Everything is in SI units."""

from analysis.physics.campaign import fit_physics
from analysis.physics.damping import (
    Damping,
    eigenvalues,
    lin_phi,
    oseen_decay_rate,
    outside_validity,
    stokes_gamma,
    zener_loss,
)
from analysis.physics.decay.departures import Departure, Fault
from analysis.physics.decay.gas_test import GasTest, LawTest
from analysis.physics.frequencies import Ends, angular_frequencies, tension_for
from analysis.physics.gases import GASES, Gas, GasName
from analysis.physics.materials import ATMOSPHERE_PA, ROOM_K, Air, Wire
from analysis.physics.observations import Observations
from analysis.physics.profile import DampingProfile, fit_profile
from analysis.physics.regression import ModelFit, Parameter
from analysis.physics.result import PhysicsFit
from analysis.physics.uncertainty import Uncertainty

__all__ = [
    "ATMOSPHERE_PA",
    "GASES",
    "ROOM_K",
    "Air",
    "Damping",
    "DampingProfile",
    "Departure",
    "Ends",
    "Fault",
    "Gas",
    "GasName",
    "GasTest",
    "LawTest",
    "ModelFit",
    "Observations",
    "Parameter",
    "PhysicsFit",
    "Uncertainty",
    "Wire",
    "angular_frequencies",
    "eigenvalues",
    "fit_physics",
    "fit_profile",
    "lin_phi",
    "oseen_decay_rate",
    "outside_validity",
    "stokes_gamma",
    "tension_for",
    "zener_loss",
]
