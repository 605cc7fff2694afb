"""Tension and bending stiffness from a campaign's frequencies, once the gas's shift is taken out.

Each frequency implies a tension, T = ρA ω²/k² − EI k², and those are fitted with

    T = T₀ + creep · time + (tension per pressure) · pressure + whatever is unsteady.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.physics.frequencies import Ends, tension_at
from analysis.physics.materials import Wire
from analysis.physics.observations import BAR_PA, Observations
from analysis.physics.regression import ModelFit, Parameter, Solution, side_by_side
from analysis.physics.uncertainty import DENSITY, DIAMETER, GAUGE, LENGTH, GasEffect, Uncertainty
from analysis.physics.unsteadiness import Unsteadiness, estimate_unsteadiness
from analysis.physics.walk import RandomWalk

TENSION, OFFSET = "tension at the start, in vacuum", "tension less the transducer's"
STIFFNESS, CREEP, SQUEEZE = "bending stiffness", "creep", "tension per pressure"
UNITS = {TENSION: "N", OFFSET: "N", STIFFNESS: "N m²", CREEP: "N/h", SQUEEZE: "N/bar"}
LIMPEST = 1e-4  # of the nominal stiffness: clamped ends mean nothing without some
STIFFER = 1.001  # for the slope with respect to the stiffness
LOOSER = 3.0  # times its likeliest size: the prior of the settling that the steps have in common
FINEST = 1e-6  # of the widest error bar. A finer one would be lost to rounding in the walk


@dataclass(frozen=True, eq=False, kw_only=True)
class TensionFit:
    """The arrays are in newtons, in the order of the observations."""

    model: ModelFit
    ends: Ends
    stiffness: float
    steps: tuple[Parameter, ...]  # the mean tension of each
    implied_n: Floats  # by each frequency
    steady_n: Floats  # by the parameters alone
    fitted_n: Floats  # with what is unsteady, as the other shots show it
    sd_n: Floats  # of the difference between the implied and the fitted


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

    def unsteadiness(self) -> Unsteadiness:
        free, y = self._design, self._linear[0] - self._known_n
        plain = Solution(*self._weighted(free, self._inputs, y))
        residuals_n = y - free @ plain.free
        return estimate_unsteadiness(self.data, free, self._inputs, residuals_n, self._sd_n)

    def fit(self, name: str, unsteady: Unsteadiness) -> TensionFit:
        data, (measured_n, bending) = self.data, self._linear
        walk, y = unsteady.walk(data, self._sd_n), measured_n - self._known_n
        offsets, settlings = unsteady.offsets(data), unsteady.settlings(data)

        def solve(held: Floats) -> Solution:
            inputs = list(self.effect.changes)
            return Solution(walk.whiten(self._design), walk.whiten(held), walk.whiten(y), inputs)

        # Its size was estimated from this very settling, so as a prior it would only shrink that.
        settlings[:, -1:] *= LOOSER
        held = np.hstack([self._inputs, offsets, unsteady.bend(data), settlings])
        solution = solve(held)
        if settlings.size:  # its time constant is uncertain too
            amounts = solution.held[-settlings.shape[1] :].copy()
            amounts[-1] *= LOOSER
            held = np.column_stack([held, unsteady.slower_settling(data, amounts)])
            solution = solve(held)

        pulls, offset_amounts, moving = np.split(
            solution.held, np.cumsum([self._inputs.shape[1], offsets.shape[1]])
        )
        left_n, sd_n = walk.left_over(y - self._design @ solution.free - held @ solution.held)
        residuals_n = left_n + offsets @ offset_amounts  # a mode that is off stays off
        fitted = dict(zip(self._columns, solution.free.tolist(), strict=True))
        bending_n = bending * fitted.get(STIFFNESS, 0.0)
        implied_n = measured_n - bending_n - self._inputs @ pulls
        model = ModelFit(
            name=name,
            parameters=self._parameters(solution, walk),
            residuals=residuals_n * self._hz_per_n,
            sd=sd_n * self._hz_per_n,
            freedom=solution.freedom,
            inseparable=solution.inseparable(list(self._columns)),
            pulls=solution.pulls,
        )
        return TensionFit(
            model=model,
            ends=self.ends,
            stiffness=fitted.get(STIFFNESS, self._nominal_stiffness),
            steps=self._steps(solution, walk, held, len(moving)),
            implied_n=implied_n,
            steady_n=self._known_n + self._design @ solution.free - bending_n,
            fitted_n=implied_n - residuals_n,
            sd_n=sd_n,
        )

    def _parameters(self, solution: Solution, walk: RandomWalk) -> tuple[Parameter, ...]:
        """Those of the columns; and any that the campaign left no room for, as undetermined."""
        proportional = solution.values_for(walk.whiten(self._linear[0]))
        found = {
            name: self._scaled(solution.parameter(name, UNITS[name], k), proportional[k])
            for k, name in enumerate(self._columns)
        }
        return tuple(
            found.get(name, Parameter(name, 0.0, math.inf, UNITS[name])) for name in self._wanted
        )

    def _steps(
        self, solution: Solution, walk: RandomWalk, held: Floats, moving: int
    ) -> tuple[Parameter, ...]:
        """Each is the mean over its shots of the columns that are tension, and of the walk. Of
        the held columns, only the last `moving` are tension."""
        data, columns = self.data, np.hstack([self._design, held])
        is_tension = np.zeros(columns.shape[1], dtype=bool)
        is_tension[: len(self._columns)] = [name != STIFFNESS for name in self._columns]
        is_tension[len(is_tension) - moving :] = True
        rest = self._linear[0] - self._known_n - columns @ solution.values
        walked_n = rest - walk.noise * walk.weigh(rest)
        means_n = data.step_means(self._known_n + columns * is_tension @ solution.values + walked_n)
        whitened, steps = walk.whiten(columns), []
        for k, pascals in enumerate(data.step_means(data.pressure_pa)):
            shares = (data.step_index == k) / np.sum(data.step_index == k)
            noise = walk.whiten(walk.noise * shares)
            name = f"tension, step {k + 1} at {pascals / 100:.4g} mbar"
            weights = noise @ whitened - shares @ (columns * ~is_tension)
            part = solution.combination(name, "N", weights)
            walk_sd = math.sqrt(max(walk.noise @ shares**2 - noise @ noise, 0))
            step = replace(part, value=float(means_n[k]), sd=math.hypot(part.sd, walk_sd))
            steps.append(self._scaled(step, step.value))
        return tuple(steps)

    def _scaled(self, parameter: Parameter, proportional: float) -> Parameter:
        """With the errors that no fit can see: every tension goes as ρ d² L², and EI as ρ d² L⁴."""
        wire, sd = self.wire, self.uncertainty
        power = 4 if parameter.name == STIFFNESS else 2
        moves = {
            LENGTH: proportional * power * sd.length_m / wire.length_m,
            DIAMETER: proportional * 2 * sd.diameter_m / wire.diameter_m,
            DENSITY: proportional * sd.density_kg_m3 / wire.density_kg_m3,
            GAUGE: -parameter.value * sd.gauge if parameter.name == SQUEEZE else 0.0,
        }
        shares = dict(parameter.contributions)
        for source, move in moves.items():
            if move:
                shares[source] = shares.get(source, 0.0) + float(move)
        return replace(parameter, contributions=shares)

    @cached_property
    def _linear(self) -> tuple[Floats, Floats]:
        """`y` and `bending`, such that the tension is y − EI · bending. Where the stiffness cannot
        be fitted, the nominal one is already out of y."""
        y, bending = self._linear_at(self._nominal_stiffness)
        if not self._fits_stiffness:
            return y - self._nominal_stiffness * bending, bending
        for _ in range(3 if self.ends == "clamped" else 0):  # there, k depends a little on EI
            design = np.column_stack([np.ones(len(y)), bending])
            stiffness = np.linalg.lstsq(design, y)[0][1]
            y, bending = self._linear_at(max(stiffness, LIMPEST * self._nominal_stiffness))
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
    def _nominal_stiffness(self) -> float:
        return 0.0 if self.ends == "ideal" else self.wire.bending_stiffness

    @property
    def _fits_stiffness(self) -> bool:
        return self.ends != "ideal" and bool(self.data.mode_index.any())

    @cached_property
    def _wanted(self) -> dict[str, Floats]:
        data = self.data
        columns = {OFFSET if self.transducer else TENSION: np.ones(len(data.mode))}
        if data.hours.any() and not self.transducer:
            columns[CREEP] = data.hours
        if data.pressure_varies:
            columns[SQUEEZE] = data.pressure_pa / BAR_PA
        if self._fits_stiffness:
            columns[STIFFNESS] = self._linear[1]
        return columns

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        """With too few shots for them all, the creep goes first."""
        columns, nothing = dict(self._wanted), side_by_side([], len(self.omega))
        for name in (CREEP, SQUEEZE):
            design = np.column_stack(list(columns.values()))
            if not Solution(design, nothing, self.omega).determined:
                columns.pop(name, None)
        return columns

    @cached_property
    def _design(self) -> Floats:
        return np.column_stack(list(self._columns.values()))

    @cached_property
    def _inputs(self) -> Floats:
        """What an error in each does to the implied tensions, by way of the gas's shift."""
        shifts_hz = [change.imag / (2 * np.pi) for change in self.effect.changes.values()]
        return side_by_side(shifts_hz, len(self.omega)) / self._hz_per_n[:, None]

    @property
    def _known_n(self) -> Floats | float:
        return self.data.tension_n if self.transducer and self.data.tension_n is not None else 0.0

    @cached_property
    def _hz_per_n(self) -> Floats:
        wire, n = self.wire, self.data.mode
        return self.data.frequency_hz / (2 * tension_at(wire, n, "ideal", self.omega, 0.0))

    @cached_property
    def _sd_n(self) -> Floats:
        sd_n = self.data.frequency_sd_hz / self._hz_per_n
        return np.maximum(sd_n, FINEST * sd_n.max())

    def _weighted(self, free: Floats, held: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        return free / self._sd_n[:, None], held / self._sd_n[:, None], y / self._sd_n
