"""Fitting every model of the damping, and choosing among them."""

import math

import numpy as np

from analysis.physics import losses
from analysis.physics.implied import TensionProblem
from analysis.physics.materials import Wire
from analysis.physics.observations import Observations
from analysis.physics.regression import ModelFit, scatter_between_repeats

DECISIVE = 6  # a lead in Akaike's criterion, which is odds of 20 to 1


class DampingFits:
    """Every model of the decay rates, all with the same error bars."""

    def __init__(self, wire: Wire, data: Observations, laws: dict[str, TensionProblem]) -> None:
        kelvins = data.median_temperature_k
        self.terms = {
            law: losses.Terms(wire, data.mode, problem.omega, problem.effect, kelvins)
            for law, problem in laws.items()
        }
        rates, law = data.decay_rate, losses.RAREFIED
        rough = losses.fit_losses(losses.richest(law), self.terms[law], data, data.decay_rate_sd)
        self.scatter = scatter_between_repeats(
            rough.residuals, data.decay_rate_sd, rates, data.repeat_index
        )
        sd = np.hypot(data.decay_rate_sd, self.scatter * rates)
        self.fits = {
            name: losses.fit_losses(name, self.terms[model.law], data, sd)
            for name, model in losses.MODELS.items()
            if losses.INTERNAL not in model.parameters or not data.mode_index.any()
        }
        self.impossible = tuple(
            name
            for name, fit in self.fits.items()
            if self.terms[losses.MODELS[name].law].feeds(fit, rates)
        )
        self.best = simplest_good_model(self.fits, self.impossible, bool(data.gas))


def is_determined(fit: ModelFit) -> bool:
    return fit.freedom > 0 and all(one.sd < math.inf for one in fit.parameters)


def shows_losses(fits: dict[str, ModelFit]) -> bool:
    """Whether there are enough decay rates to fit any loss beside the gas's, and to test that."""
    return any(
        is_determined(fit) and fit.parameters and not fit.parameter(losses.SCALE)
        for fit in fits.values()
    )


def good_models(fits: dict[str, ModelFit], impossible: tuple[str, ...]) -> list[ModelFit]:
    """Of those that are possible and determined, the ones that none beats decisively."""
    allowed = [fit for fit in fits.values() if is_determined(fit) and fit.name not in impossible]
    if not shows_losses(fits):  # then a scale would only stand in for them
        allowed = [fit for fit in allowed if not fit.parameters]
    lowest = min(fit.aic for fit in allowed)
    return [fit for fit in allowed if fit.aic <= lowest + DECISIVE]


def simplest_good_model(
    fits: dict[str, ModelFit], impossible: tuple[str, ...], real_gas: bool
) -> ModelFit:
    """A scale is a last resort, since it says that the gas's model is wrong. And every real gas
    slips, so for one the rarefied model goes before Lin's of the same size."""

    def rank(fit: ModelFit) -> tuple[bool, int, bool, bool, float]:
        model = losses.MODELS[fit.name]
        scaled, no_slip = losses.SCALE in model.parameters, real_gas and model.law == losses.LIN
        return scaled, len(model.parameters), model.zener, no_slip, fit.aic

    return min(good_models(fits, impossible), key=rank)
