"""What `fit_physics` returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats
from analysis.physics import losses, verdicts
from analysis.physics.choice import simplest_good_model
from analysis.physics.frequencies import frequencies_at
from analysis.physics.gases import Gas
from analysis.physics.implied import LIMPEST, OFFSET
from analysis.physics.materials import Wire
from analysis.physics.observations import Observations
from analysis.physics.regression import ModelFit, Parameter
from analysis.physics.tension import TensionFit
from analysis.physics.uncertainty import Pulls, Uncertainty, gas_effect
from analysis.physics.unsteadiness import Unsteadiness

DRIFT, TRANSDUCER = "time and pressure", "transducer"
SAME_TENSION = 1.25  # creep, pressure and temperature move it by a few hundredths
LEAST_PA = 1e-30  # stands for a vacuum, at which the gas's formulas would divide zero by zero


@dataclass(frozen=True, eq=False)
class Prediction:
    """A fitted model's eigenvalues, in their parts."""

    vacuum_hz: Floats
    shift_hz: Floats  # what the gas adds to that
    gas_rate: Floats
    other_rate: Floats  # the losses that are not the gas's

    @property
    def frequency_hz(self) -> Floats:
        return self.vacuum_hz + self.shift_hz

    @property
    def decay_rate(self) -> Floats:
        return self.gas_rate + self.other_rate


@dataclass(frozen=True, eq=False, kw_only=True)
class PhysicsFit:
    """The models by name. Residuals and shifts are in the order of the observations."""

    wire: Wire  # with the median tension, and the fitted stiffness
    frequency: dict[str, ModelFit]  # "ideal", "hinged" and "clamped": a tension for each step
    drift: dict[str, ModelFit]  # "time and pressure", and "transducer" if there is one
    damping: dict[str, ModelFit]
    impossible: tuple[str, ...]  # damping models that fit only by a large negative loss
    zener_bending_loss: float  # the prediction to set beside the fitted bending loss
    frequency_scatter: float  # between repeats and beyond their error bars, as a fraction
    decay_scatter: float
    air_shift_hz: Floats  # from vacuum
    tension_n: Floats  # what each frequency implies, without the gas's shift
    stated_wire: Wire
    data: Observations
    uncertainty: Uncertainty
    centre: Pulls  # about which the gas's damping was taken as linear in the inputs
    string: TensionFit  # the one that "time and pressure" is: hinged, unless clamped is shown
    unsteadiness: Unsteadiness
    steady: ModelFit  # what "time and pressure" would be if the tension were never unsteady

    @cached_property
    def best_damping(self) -> ModelFit:
        """The simplest model that no other beats decisively, of those that are possible and that
        the data determine. It may still miss the data: see `failures`."""
        return simplest_good_model(self.damping, self.impossible, bool(self.data.gas))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those to quote, each once."""
        offset = self.drift[TRANSDUCER].parameter(OFFSET) if TRANSDUCER in self.drift else None
        quoted = (*self.drift[DRIFT].parameters, *self.best_damping.parameters)
        return (*quoted, offset) if offset else quoted

    @property
    def temperature_k(self) -> float:
        """The campaign's median."""
        return self.data.median_temperature_k

    @property
    def has_one_tension(self) -> bool:
        """Whether the runs can be of one string that was left alone."""
        return bool(self.tension_n.max() < SAME_TENSION * self.tension_n.min())

    @property
    def damping_failures(self) -> list[str]:
        return verdicts.damping_failures(self)

    @property
    def frequency_failures(self) -> list[str]:
        return verdicts.frequency_failures(self)

    @property
    def failures(self) -> list[str]:
        """Where the models cannot account for the data, in sentences."""
        return self.damping_failures + self.frequency_failures + verdicts.stiffness_failures(self)

    @property
    def remarks(self) -> list[str]:
        """What the data cannot tell, in sentences."""
        return verdicts.remarks(self)

    @property
    def notes(self) -> list[str]:
        return self.failures + self.remarks

    def eigenvalues(self, pressure_pa: float, modes: ArrayLike, damping: str = "Lin") -> Complexes:
        """What the fitted wire does at this pressure, under one of the damping models."""
        predicted = self.predict(pressure_pa, modes, damping)
        values = -predicted.decay_rate + 2j * np.pi * predicted.frequency_hz
        return values.reshape(np.shape(modes))

    def predict(
        self,
        pressure_pa: ArrayLike,
        modes: ArrayLike,
        damping: str | None = None,
        *,
        tension_n: Floats | None = None,
        temperature_k: Floats | None = None,
    ) -> Prediction:
        """By default with the best damping, at the median tension and temperature."""
        fit = self.damping[damping] if damping else self.best_damping
        pascals = np.where(np.equal(pressure_pa, 0), LEAST_PA, pressure_pa)
        pascals, n = np.broadcast_arrays(pascals, np.atleast_1d(modes))
        ends, stiffness = self.string.ends, self.string.stiffness
        if ends == "clamped":
            stiffness = max(stiffness, LIMPEST * self.wire.bending_stiffness)
        tension = self.wire.tension_n if tension_n is None else tension_n
        omega = frequencies_at(self.wire, n.astype(float), ends, tension, stiffness)
        kelvins = self.temperature_k if temperature_k is None else temperature_k
        slip = losses.SLIPS[losses.MODELS[fit.name].law]
        effect = gas_effect(
            self.wire,
            Gas(pascals, self.data.gas, kelvins),
            omega,
            slip,
            self.uncertainty,
            self.centre,
        )
        terms = losses.Terms(self.wire, n, omega, effect, self.temperature_k)
        shift = effect.adjusted(self.string.model.pulls).imag - omega
        return Prediction(
            omega / (2 * np.pi), shift / (2 * np.pi), terms.gas_rates(fit), terms.other_rates(fit)
        )
