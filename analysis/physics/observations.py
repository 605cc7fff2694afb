"""A campaign's measured eigenvalues, as columns."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import FitError
from analysis.physics.damping import in_gas
from analysis.physics.gases import Gas, GasName
from analysis.physics.materials import ROOM_K, Wire
from analysis.physics.regression import Labels, group_means

OPTIONAL = ("time_s", "tension_n", "temperature_k", "hidden_excess")
ANY_SIGN = ("step", "time_s", "tension_n", "hidden_excess")
BAR_PA, HOUR_S = 1e5, 3600
PRESSURE_VARIES = 0.2  # of the highest. A smaller range is one pressure, loosely held


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """Arrays of one length, with a place for each eigenvalue; and the gas that they were in."""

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
    hidden_excess: Floats | None = None  # about how far the amplitude has raised each decay rate
    gas: GasName | None = None  # if none is named, the thesis's air

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.name != "gas"):
            if name in OPTIONAL and getattr(self, name) is None:
                continue
            column = np.asarray(getattr(self, name), dtype=float)
            if column.shape != (np.size(self.mode),) or not np.isfinite(column).all():
                raise FitError(f"{name} must hold one finite number for each eigenvalue.")
            if name not in ANY_SIGN and not (column > 0).all():
                raise FitError(f"Every {name} must be above zero.")
            object.__setattr__(self, name, column)
        if not len(self.mode):
            raise FitError("There are no eigenvalues to fit the models to.")

    @cached_property
    def step_index(self) -> Labels:
        return np.unique(self.step, return_inverse=True)[1]

    @cached_property
    def mode_index(self) -> Labels:
        return np.unique(self.mode, return_inverse=True)[1]

    @cached_property
    def repeat_index(self) -> Labels:
        """The same for shots of one mode in one step."""
        pairs = self.step_index * len(self.mode) + self.mode_index
        return np.unique(pairs, return_inverse=True)[1]

    @cached_property
    def hours(self) -> Floats:
        """Since the first shot. All zero, if the times are not known."""
        if self.time_s is None:
            return np.zeros(len(self.mode))
        return (self.time_s - self.time_s.min()) / HOUR_S

    @cached_property
    def order(self) -> Labels:
        """By time, or else by step."""
        return np.lexsort((self.step_index, self.hours))

    @property
    def has_repeats(self) -> bool:
        return bool(self.repeat_index.max() + 1 < len(self.mode))

    @property
    def pressure_varies(self) -> bool:
        return bool(np.ptp(self.pressure_pa) > PRESSURE_VARIES * self.pressure_pa.max())

    @cached_property
    def tests_the_gas(self) -> bool:
        """Whether any one mode was measured at two pressures."""
        own = (self.pressure_pa[self.mode == n] for n in np.unique(self.mode))
        return any(np.ptp(pascals) > PRESSURE_VARIES * pascals.max() for pascals in own)

    @property
    def surroundings(self) -> Gas:
        """The state of the gas for each eigenvalue."""
        kelvins = ROOM_K if self.temperature_k is None else self.temperature_k
        return Gas(self.pressure_pa, self.gas, kelvins)

    @property
    def median_temperature_k(self) -> float:
        return float(np.median(self.surroundings.temperature_k))

    def step_means(self, column: Floats) -> Floats:
        return group_means(column, self.step_index)

    def in_vacuum(self, wire: Wire, slip: float) -> Floats:
        """The angular frequencies that these would have without the gas."""
        measured = omega = 2 * np.pi * self.frequency_hz
        for _ in range(2):  # each step gains a factor of about Q
            omega = omega * measured / in_gas(wire, self.surroundings, omega, slip).imag
        return omega

    def lin(self, wire: Wire) -> tuple[Floats, Complexes]:
        """Those frequencies by Lin's model, and its eigenvalues for them."""
        omega = self.in_vacuum(wire, slip=0)
        return omega, in_gas(wire, self.surroundings, omega, slip=0)
