"""A campaign's fitted models, and what they predict."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats
from analysis.physics.decay import losses
from analysis.physics.decay.gas_test import GasTest
from analysis.physics.decay.laws import SLIPS
from analysis.physics.decay.scatter import Scatter
from analysis.physics.frequencies import frequencies_at
from analysis.physics.gases import Gas
from analysis.physics.implied import LIMPEST, OFFSET, SLIP
from analysis.physics.materials import Wire
from analysis.physics.observations import Observations
from analysis.physics.regression import ModelFit, Parameter, weighted_rms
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
class FittedModels:
    """The models by name. Residuals and shifts are in the order of the observations."""

    wire: Wire  # with the median tension, and the fitted stiffness
    frequency: dict[str, ModelFit]  # "ideal", "hinged" and "clamped": a tension for each step
    drift: dict[str, ModelFit]  # "time and pressure", and "transducer" if there is one
    gas_test: GasTest | None  # None unless some mode was measured at two pressures
    damping: dict[str, ModelFit]  # each law of the gas, with each smooth law of loss
    best_damping: ModelFit  # the simplest of those that is possible, and not decisively beaten
    impossible: tuple[str, ...]  # damping models that fit only by a large negative loss
    zener_bending_loss: float  # the prediction to set beside the fitted bending loss
    frequency_scatter: float  # between repeats and beyond their error bars, as a fraction
    scatter: Scatter  # of the decay rates
    air_shift_hz: Floats  # from vacuum
    tension_n: Floats  # what each frequency implies, without the gas's shift
    stated_wire: Wire
    data: Observations
    uncertainty: Uncertainty
    centres: dict[str, Pulls]  # by law: about which it was taken as linear in the inputs
    slips_h: tuple[float, ...]  # the hour of the first shot after each slip of the tension
    string: TensionFit  # the one that "time and pressure" is: hinged, unless clamped is shown
    unsteadiness: Unsteadiness
    steady: ModelFit  # what "time and pressure" would be if the tension were never unsteady

    @property
    def main_damping(self) -> ModelFit:
        """The model that the figures draw: that of the gas's test, if there are two pressures."""
        return self.gas_test.used.model if self.gas_test else self.best_damping

    @property
    def decay_scatter(self) -> float:
        """How much more repeats differ than their error bars allow, as a share of the rate."""
        return self.scatter.shots

    @property
    def centre(self) -> Pulls:
        """The pulls about which the best model's gas was taken as linear in the inputs."""
        return self.centres[losses.MODELS[self.best_damping.name].law]

    @property
    def frequency_misfit(self) -> float:
        """The rms of what a stiff string leaves of the frequencies, as a share of them."""
        return self.misfit_of(self.string.model)

    def misfit_of(self, model: ModelFit) -> float:
        """Return the same for any model of the frequencies."""
        hertz = self.data.frequency_hz
        return weighted_rms(model.residuals / hertz, model.sd / hertz)

    @property
    def tension_slips(self) -> dict[float, Parameter]:
        """Each slip's change of tension, by the hour of the first shot after it."""
        slips = (one for one in self.drift[DRIFT].parameters if one.name.startswith(SLIP))
        return dict(zip(self.slips_h, slips, strict=True))

    @property
    def deviations(self) -> Floats:
        """How far each eigenvalue lies from the models, in errors that include all the scatter."""
        shared = self.scatter.pressures * self.data.decay_rate
        if self.gas_test is None:
            shared = shared + self.scatter.irregular_losses(self.data.mode)
        decays = self.main_damping.residuals / np.hypot(self.main_damping.sd, shared)
        return np.maximum(np.abs(decays), np.abs(self.string.deviations))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those to quote, each once."""
        offset = self.drift[TRANSDUCER].parameter(OFFSET) if TRANSDUCER in self.drift else None
        quoted = (*self.drift[DRIFT].parameters, *self.best_damping.parameters)
        scale = self.gas_test.used.gas_scale if self.gas_test else None
        return (*quoted, *filter(None, (offset, scale)))

    @property
    def temperature_k(self) -> float:
        """The campaign's median."""
        return self.data.median_temperature_k

    @property
    def has_one_tension(self) -> bool:
        """Whether the runs can be of one string that was left alone."""
        return bool(self.tension_n.max() < SAME_TENSION * self.tension_n.min())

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
        """By default with the best damping, at the median tension and temperature. The name of
        `main_damping` gives each mode its own vacuum loss."""
        tests = self.gas_test.laws.values() if self.gas_test else ()
        test = next((one for one in tests if one.model.name == damping), None)
        fit = test.model if test else self.damping[damping or self.best_damping.name]
        law = test.law if test else losses.MODELS[fit.name].law
        pascals = np.where(np.equal(pressure_pa, 0), LEAST_PA, pressure_pa)
        pascals, n = np.broadcast_arrays(pascals, np.atleast_1d(modes))
        ends, stiffness = self.string.ends, self.string.stiffness
        if ends == "clamped":
            stiffness = max(stiffness, LIMPEST * self.wire.bending_stiffness)
        tension = self.wire.tension_n if tension_n is None else tension_n
        omega = frequencies_at(self.wire, n.astype(float), ends, tension, stiffness)
        kelvins = self.temperature_k if temperature_k is None else temperature_k
        effect = gas_effect(
            self.wire,
            Gas(pascals, self.data.gas, kelvins),
            omega,
            SLIPS[law],
            self.uncertainty,
            self.centres[law],
        )
        terms = losses.Terms(self.wire, n, omega, effect, self.temperature_k)
        shift = effect.adjusted(self.string.model.pulls).imag - omega
        scale = test.gas_scale if test else fit.parameter(losses.SCALE)
        return Prediction(
            vacuum_hz=omega / (2 * np.pi),
            shift_hz=shift / (2 * np.pi),
            gas_rate=-(scale.value if scale else 1.0) * effect.adjusted(fit.pulls).real,
            other_rate=test.losses_at(n) if test else terms.other_rates(fit),
        )
