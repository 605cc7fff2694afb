"""The smooth laws of a string's own loss, as models of a campaign's decay rates.

Each is linear in its parameters:

    decay rate = scale · the gas's + γ₀ + (ω/2) (η₀ + η_b · Bn²/(1 + Bn²))

γ₀ is the supports' loss, η₀ friction under tension, and η_b loss in bending. The gas's is Lin's, or
the same with the slip of a rarefied gas. Each mode's departure from the smooth law is a random
effect. So the fit is, in effect, one to the vacuum losses with all their correlations.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats
from analysis.physics.damping import zener_loss
from analysis.physics.decay.laws import LIN, RAREFIED, Law
from analysis.physics.decay.scatter import LinearModel, RateErrors
from analysis.physics.materials import Wire
from analysis.physics.regression import SIGNIFICANT, ModelFit, side_by_side
from analysis.physics.uncertainty import GasEffect

SCALE, SUPPORT, FRICTION, BENDING = (
    "scale of Lin's damping",
    "support loss",
    "friction",
    "bending loss",
)
INTERNAL = "internal loss"  # the three together, which is all that one mode can give
LARGE_GAIN = 0.1  # of what a mode loses: a term that puts back more is no loss


@dataclass(frozen=True)
class Model:
    law: str  # of the gas
    parameters: tuple[str, ...]
    zener: bool = False


def richest(law: str) -> str:
    return f"scaled {law} + losses + bending"


def _family(law: str) -> dict[str, Model]:
    return {
        law: Model(law, ()),
        f"scaled {law}": Model(law, (SCALE,)),
        f"{law} + losses": Model(law, (SUPPORT, FRICTION)),
        f"{law} + losses + Zener": Model(law, (SUPPORT, FRICTION), zener=True),
        f"{law} + losses + bending": Model(law, (SUPPORT, FRICTION, BENDING)),
        f"{law} + one loss": Model(law, (INTERNAL,)),
        richest(law): Model(law, (SCALE, SUPPORT, FRICTION, BENDING)),
    }


MODELS = _family(LIN) | _family(RAREFIED)


@dataclass(frozen=True, eq=False)
class Terms:
    """What each loss adds to each decay rate, per unit of its parameter."""

    wire: Wire  # with its fitted tension and stiffness
    n: Floats
    omega: Floats
    effect: GasEffect
    temperature_k: float

    def columns(self, names: tuple[str, ...]) -> Floats:
        stiff = self.wire.inharmonicity * self.n**2
        terms = {
            SCALE: -self.effect.intercept.real,
            SUPPORT: np.ones(len(self.n)),
            INTERNAL: np.ones(len(self.n)),
            FRICTION: self.omega / 2,
            BENDING: self.omega / 2 * stiff / (1 + stiff),
        }
        return side_by_side([terms[name] for name in names], len(self.n))

    def zener(self) -> Floats:
        loss = zener_loss(self.wire, self.omega, self.temperature_k)
        return self.columns((BENDING,))[:, 0] * loss

    def feeds(self, fit: ModelFit, rates: Floats) -> bool:
        """Whether one of its terms, beyond doubt, would put back much of what a mode loses."""
        doubt = 0 if fit.misses else SIGNIFICANT  # a misfit's widened errors excuse nothing
        values = [one.value * (one.value < -doubt * one.total_sd) for one in fit.parameters]
        parts = self.columns(MODELS[fit.name].parameters) * values
        return bool((parts < -LARGE_GAIN * rates[:, None]).any())

    def other_rates(self, fit: ModelFit) -> Floats:
        """The losses that are not the gas's."""
        losses = {one.name: one.value for one in fit.parameters if one.name != SCALE}
        rates = self.columns(tuple(losses)) @ np.array(list(losses.values()))
        return rates + self.zener() if MODELS[fit.name].zener else rates


def linear_model(model: Model, terms: Terms, law: Law, scale: float = 1.0) -> LinearModel:
    """Return the model's columns. The `scale` of the gas's damping scales its inputs' effect."""
    target = law.data.decay_rate - model.zener * terms.zener()
    if not model.parameters:  # It is a prediction from the inputs as they are stated.
        return LinearModel(target + law.effect.eigenvalues.real, terms.columns(()), {})
    if SCALE not in model.parameters:
        target = target - law.rates
    return LinearModel(target, terms.columns(model.parameters), law.inputs(scale))


def fit_losses(name: str, terms: Terms, law: Law, errors: RateErrors) -> ModelFit:
    """Fit one of the `MODELS`. One that has no loss is allowed no irregular loss either."""
    model = MODELS[name]
    if set(model.parameters) <= {SCALE}:
        errors = errors.changed(replace(errors.scatter, irregular_loss=0.0))
    solution = errors.solve(linear := linear_model(model, terms, law))
    if SCALE in model.parameters:
        solution = errors.solve(linear := linear_model(model, terms, law, solution.free[0]))
    return ModelFit(
        name=name,
        parameters=tuple(
            solution.parameter(one, "1/s" if one in (SUPPORT, INTERNAL) else "", k)
            for k, one in enumerate(model.parameters)
        ),
        residuals=linear.residuals(solution),
        sd=errors.sd,
        freedom=solution.freedom,
        inseparable=solution.inseparable(model.parameters),
        pulls=solution.pulls,
        correlated_chi2=solution.chi2,
    )


def zener_as_fitted(terms: Terms, sd: Floats) -> float:
    """The constant η_b that these modes would give if Zener's loss, which varies, were all."""
    bending = terms.columns((BENDING,))[:, 0] / sd
    return float(bending @ (terms.zener() / sd) / (bending @ bending))
