"""Choosing among the models of the damping."""

import math

from analysis.physics.losses import LIN, MODELS
from analysis.physics.regression import ModelFit

DECISIVE = 6  # a lead in Akaike's criterion, which is odds of 20 to 1


def is_determined(fit: ModelFit) -> bool:
    return fit.freedom > 0 and all(one.sd < math.inf for one in fit.parameters)


def good_models(fits: dict[str, ModelFit], impossible: tuple[str, ...]) -> list[ModelFit]:
    """Of those that are possible and determined, the ones that none beats decisively."""
    allowed = [fit for fit in fits.values() if is_determined(fit) and fit.name not in impossible]
    lowest = min(fit.aic for fit in allowed)
    return [fit for fit in allowed if fit.aic <= lowest + DECISIVE]


def simplest_good_model(
    fits: dict[str, ModelFit], impossible: tuple[str, ...], real_gas: bool
) -> ModelFit:
    """Every real gas slips. So for one, the rarefied model goes before Lin's of the same size."""

    def rank(fit: ModelFit) -> tuple[int, bool, bool, float]:
        model = MODELS[fit.name]
        return len(model.parameters), model.zener, real_gas and model.law == LIN, fit.aic

    return min(good_models(fits, impossible), key=rank)
