"""A campaign's measured eigenvalues, as columns."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import FitError
from analysis.physics.damping import in_air
from analysis.physics.materials import Air, Wire
from analysis.physics.regression import Labels

OPTIONAL = ("time_s", "tension_n", "temperature_k")


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """Arrays of one length, with a place for each eigenvalue."""

    mode: Floats
    pressure_pa: Floats
    step: Floats  # any label that is the same throughout one stay at one pressure
    frequency_hz: Floats
    frequency_sd_hz: Floats
    decay_rate: Floats
    decay_rate_sd: Floats
    time_s: Floats | None = None
    tension_n: Floats | None = None  # a force transducer's readings
    temperature_k: Floats | None = None

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            if name in OPTIONAL and getattr(self, name) is None:
                continue
            column = np.asarray(getattr(self, name), dtype=float)
            if column.shape != (np.size(self.mode),) or not np.isfinite(column).all():
                raise FitError(f"{name} must hold one finite number for each eigenvalue.")
            if name not in ("step", "time_s", "tension_n") and not (column > 0).all():
                raise FitError(f"Every {name} must be above zero.")
            object.__setattr__(self, name, column)
        if not len(self.mode):
            raise FitError("There are no eigenvalues to fit the models to.")

    @cached_property
    def step_index(self) -> Labels:
        return np.unique(self.step, return_inverse=True)[1]

    @cached_property
    def repeat_index(self) -> Labels:
        """The same for shots of one mode in one step."""
        return np.unique(self.step_index * (self.mode.max() + 1) + self.mode, return_inverse=True)[
            1
        ]

    def step_means(self, column: Floats) -> Floats:
        return np.bincount(self.step_index, column) / np.bincount(self.step_index)

    def lin(self, wire: Wire) -> tuple[Floats, Complexes]:
        """The angular frequencies that these would have in vacuum, and Lin's eigenvalues for
        them."""
        air = Air(1.0)
        warmth = 1 if self.temperature_k is None else self.temperature_k / air.temperature_k
        density = air.density_kg_m3 * self.pressure_pa / warmth
        measured = omega = 2 * np.pi * self.frequency_hz
        for _ in range(2):
            values = in_air(wire, omega, density, air.viscosity_pa_s)
            omega = omega * measured / values.imag
        return omega, values
