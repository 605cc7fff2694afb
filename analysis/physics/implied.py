"""A campaign's frequencies, without the gas's shift, set out as a problem that is linear.

Each frequency implies a tension, T = ρA ω²/k² − EI k², and those are fitted with

    T = T₀ + creep · time + (tension per pressure) · pressure + slips + whatever is unsteady.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.physics.frequencies import Ends, tension_at
from analysis.physics.materials import Wire
from analysis.physics.observations import BAR_PA, Observations
from analysis.physics.regression import Solution, side_by_side
from analysis.physics.uncertainty import GasEffect, Uncertainty

TENSION, OFFSET = "tension at the start, in vacuum", "tension less the transducer's"
STIFFNESS, CREEP, SQUEEZE = "bending stiffness", "creep", "tension per pressure"
UNITS = {TENSION: "N", OFFSET: "N", STIFFNESS: "N m²", CREEP: "N/h", SQUEEZE: "N/bar"}
SLIP = "tension slip"  # Their names are numbered from 1.
LIMPEST = 1e-4  # of the nominal stiffness: clamped ends mean nothing without some
STIFFER = 1.001  # for the slope with respect to the stiffness
CLAMPED_ROUNDS = 3  # in which the stiffness and the wavenumbers of clamped ends settle together
FINEST = 1e-6  # of the widest error bar. A finer one would be lost to rounding in the walk


@dataclass(frozen=True, eq=False)
class TensionProblem:
    """For one kind of ends. With `transducer`, the tension is its reading plus what is fitted."""

    wire: Wire
    data: Observations
    omega: Floats  # in vacuum
    effect: GasEffect
    uncertainty: Uncertainty
    ends: Ends
    transducer: bool = False
    slips_h: tuple[float, ...] = ()  # the hour of the first shot after each slip of the tension

    @cached_property
    def linear(self) -> tuple[Floats, Floats]:
        """`y` and `bending`, such that the tension is y − EI · bending. Where the stiffness cannot
        be fitted, the nominal one is already out of y."""
        y, bending = self._linear_at(self.nominal_stiffness)
        if not self._fits_stiffness:
            return y - self.nominal_stiffness * bending, bending
        for _ in range(CLAMPED_ROUNDS if self.ends == "clamped" else 0):
            design = np.column_stack([bending, *self._tension_columns.values()])
            stiffness = np.linalg.lstsq(design, y)[0][0]
            y, bending = self._linear_at(max(stiffness, LIMPEST * self.nominal_stiffness))
        return y, bending

    def _linear_at(self, stiffness: float) -> tuple[Floats, Floats]:
        wire, n = self.wire, self.data.mode
        here = tension_at(wire, n, self.ends, self.omega, stiffness)
        bending = (n * np.pi / wire.length_m) ** 2
        if self.ends == "clamped":
            stiffer = tension_at(wire, n, self.ends, self.omega, STIFFER * stiffness)
            bending = (here - stiffer) / ((STIFFER - 1) * stiffness)
        return here + stiffness * bending, bending

    @property
    def nominal_stiffness(self) -> float:
        return 0.0 if self.ends == "ideal" else self.wire.bending_stiffness

    @property
    def _fits_stiffness(self) -> bool:
        return self.ends != "ideal" and bool(self.data.mode_index.any())

    @cached_property
    def _tension_columns(self) -> dict[str, Floats]:
        data = self.data
        columns = {OFFSET if self.transducer else TENSION: np.ones(len(data.mode))}
        if data.hours.any() and not self.transducer:
            columns[CREEP] = data.hours
        if data.pressure_varies:
            columns[SQUEEZE] = data.pressure_pa / BAR_PA
        for number, hour in enumerate(self.slips_h, 1):
            columns[f"{SLIP} {number}"] = (data.hours >= hour).astype(float)
        return columns

    @cached_property
    def wanted(self) -> dict[str, Floats]:
        stiffness = {STIFFNESS: self.linear[1]} if self._fits_stiffness else {}
        return self._tension_columns | stiffness

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """With too few shots for them all, the creep goes first."""
        data, nothing, telling = self.data, side_by_side([], len(self.omega)), dict(self.wanted)
        if self.slips_h and SQUEEZE in telling:  # The gauge's noise cannot tell it from a slip.
            telling[SQUEEZE] = data.step_means(data.pressure_pa)[data.step_index]
        for left_out in ((), (CREEP,), (SQUEEZE,), (CREEP, SQUEEZE)):
            names = [name for name in telling if name not in left_out]
            design = np.column_stack([telling[name] for name in names])
            if Solution(design, nothing, self.omega).determined:
                break
        return {name: self.wanted[name] for name in names}

    @cached_property
    def design(self) -> Floats:
        return np.column_stack(list(self.columns.values()))

    @cached_property
    def inputs(self) -> Floats:
        """What an error in each does to the implied tensions, by way of the gas's shift."""
        shifts_hz = [change.imag / (2 * np.pi) for change in self.effect.changes.values()]
        return side_by_side(shifts_hz, len(self.omega)) / self.hz_per_n[:, None]

    @property
    def known_n(self) -> Floats | float:
        return self.data.tension_n if self.transducer and self.data.tension_n is not None else 0.0

    @cached_property
    def hz_per_n(self) -> Floats:
        wire, n = self.wire, self.data.mode
        return self.data.frequency_hz / (2 * tension_at(wire, n, "ideal", self.omega, 0.0))

    @cached_property
    def sd_n(self) -> Floats:
        sd_n = self.data.frequency_sd_hz / self.hz_per_n
        return np.maximum(sd_n, FINEST * sd_n.max())
