"""Models of a campaign's decay rates. Each is linear in its parameters:

    decay rate = scale · Lin's + γ₀ + (ω/2) (η₀ + η_b · Bn²/(1 + Bn²))

γ₀ is the supports' loss, η₀ friction under tension, and η_b loss in bending.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.physics.damping import zener_loss
from analysis.physics.materials import Wire
from analysis.physics.regression import ModelFit, solve, summarise

SCALE, SUPPORT, FRICTION, BENDING = (
    "scale of Lin's damping",
    "support loss",
    "friction",
    "bending loss",
)
WITH_ZENER, RICHEST = "Lin + losses + Zener", "scaled Lin + losses + bending"
MODELS = {
    "Lin": (),
    "scaled Lin": (SCALE,),
    "Lin + losses": (SUPPORT, FRICTION),
    WITH_ZENER: (SUPPORT, FRICTION),
    "Lin + losses + bending": (SUPPORT, FRICTION, BENDING),
    RICHEST: (SCALE, SUPPORT, FRICTION, BENDING),
}


@dataclass(frozen=True, eq=False)
class Terms:
    """What each loss adds to each decay rate, per unit of its parameter."""

    wire: Wire  # with its fitted tension and stiffness
    n: Floats
    omega: Floats
    air: Floats  # Lin's decay rates

    def columns(self, names: tuple[str, ...]) -> Floats:
        stiff = self.wire.inharmonicity * self.n**2
        terms = {
            SCALE: self.air,
            SUPPORT: np.ones_like(self.air),
            FRICTION: self.omega / 2,
            BENDING: self.omega / 2 * stiff / (1 + stiff),
        }
        return np.reshape([terms[name] for name in names], (len(names), len(self.air))).T

    def zener(self) -> Floats:
        return self.columns((BENDING,))[:, 0] * zener_loss(self.wire, self.omega)

    def fixed(self, model: str) -> Floats:
        """The part of a model that has no parameter."""
        return self.air * (SCALE not in MODELS[model]) + self.zener() * (model == WITH_ZENER)

    def feeds(self, fit: ModelFit, rates: Floats) -> bool:
        """Whether one of its terms would put back more than a tenth of what a mode loses."""
        parts = self.columns(MODELS[fit.name]) * [parameter.value for parameter in fit.parameters]
        return bool((parts < -0.1 * rates[:, None]).any())

    def rates(self, fit: ModelFit) -> Floats:
        values = np.array([parameter.value for parameter in fit.parameters])
        return self.fixed(fit.name) + self.columns(MODELS[fit.name]) @ values


def fit_losses(model: str, terms: Terms, rates: Floats, sd: Floats) -> ModelFit:
    design, rest = terms.columns(MODELS[model]), rates - terms.fixed(model)
    values = solve(design, rest, sd)
    labels = [(name, "1/s" if name == SUPPORT else "") for name in MODELS[model]]
    return summarise(model, labels, values, design, rest - design @ values, sd)


def zener_as_fitted(terms: Terms, sd: Floats) -> float:
    """The constant η_b that these modes would give if Zener's loss, which varies, were all."""
    return float(solve(terms.columns((BENDING,)), terms.zener(), sd)[0])
