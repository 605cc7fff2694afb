"""Fitting every smooth law of loss, and choosing among them."""

import math

from analysis.physics.decay import losses
from analysis.physics.decay.gas_test import GasTest, shot_errors
from analysis.physics.decay.laws import LIN, RAREFIED, Law
from analysis.physics.decay.scatter import RateErrors, with_irregular_loss
from analysis.physics.materials import Wire
from analysis.physics.regression import DECISIVE, ModelFit

MODES_FOR_BENDING = 5  # With fewer, a loss in bending cannot be told from irregular losses.


class DampingFits:
    """Every model of the decay rates, all with the same errors."""

    def __init__(self, wire: Wire, laws: dict[str, Law], gas_test: GasTest | None) -> None:
        law = laws[gas_test.used.law if gas_test else RAREFIED]
        data, modes = law.data, law.data.mode_index.max() + 1
        self.terms = {
            name: losses.Terms(wire, data.mode, one.omega, one.effect, data.median_temperature_k)
            for name, one in laws.items()
        }
        errors = shot_errors(law)
        if gas_test:
            errors = RateErrors(data, law.rates, gas_test.used.scatter)
        parameters = [losses.SUPPORT, losses.FRICTION]
        if modes >= MODES_FOR_BENDING:
            parameters.append(losses.BENDING)
        if gas_test:
            parameters.append(losses.SCALE)
        smoothest = losses.Model(law.name, tuple(parameters))
        errors = with_irregular_loss(
            errors, losses.linear_model(smoothest, self.terms[law.name], law)
        )
        self.scatter = errors.scatter
        self.fits = {
            name: losses.fit_losses(name, self.terms[model.law], laws[model.law], errors)
            for name, model in losses.MODELS.items()
            if losses.INTERNAL not in model.parameters or not data.mode_index.any()
        }
        self.impossible = tuple(
            name
            for name, fit in self.fits.items()
            if self.terms[losses.MODELS[name].law].feeds(fit, data.decay_rate)
        )
        rivals = {
            name: fit
            for name, fit in self.fits.items()
            if (gas_test is None or losses.MODELS[name].law == law.name)
            and len(set(losses.MODELS[name].parameters) - {losses.SCALE}) <= modes
        }
        self.best = simplest_good_model(rivals, self.impossible, bool(data.gas))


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
        scaled, no_slip = losses.SCALE in model.parameters, real_gas and model.law == LIN
        return scaled, len(model.parameters), model.zener, no_slip, fit.aic

    return min(good_models(fits, impossible), key=rank)
