"""Weighted least squares for the campaign's models, and what it can and cannot tell."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy
from numpy.typing import NDArray

from analysis.arrays import Floats

ENTANGLED = 0.97  # a correlation past which two parameters are not told apart
Labels = NDArray[np.intp]


@dataclass(frozen=True)
class Parameter:
    """`sd` is infinite for one that the data do not determine at all."""

    name: str
    value: float
    sd: float
    unit: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelFit:
    """One model. Where χ² exceeds the freedom, the deviations are widened by √(χ²/freedom)."""

    name: str
    parameters: tuple[Parameter, ...]
    residuals: Floats  # measured less model, one for each eigenvalue, in Hz or in 1/s
    sd: Floats  # what each was weighted by
    freedom: int
    inseparable: tuple[tuple[str, str], ...]  # pairs of parameters

    @property
    def chi2(self) -> float:
        return float(np.sum((self.residuals / self.sd) ** 2))

    @property
    def aic(self) -> float:
        """Akaike's criterion. Among models of the same data, the lowest is the best."""
        return self.chi2 + 2 * (len(self.residuals) - self.freedom)

    def parameter(self, name: str) -> Parameter | None:
        return next((one for one in self.parameters if one.name == name), None)


def solve(design: Floats, y: Floats, sd: Floats) -> Floats:
    """The least-squares coefficients of the columns; the smallest such, if there are many."""
    weighted, norms = _weighted(design, sd)
    return np.linalg.lstsq(weighted, y / sd, rcond=1e-9)[0] / norms


def summarise(
    name: str,
    labels: list[tuple[str, str]],
    values: Floats,
    design: Floats,
    residuals: Floats,
    sd: Floats,
) -> ModelFit:
    """A solution's uncertainties. `labels` has the name and the unit of each column."""
    weighted, norms = _weighted(design, sd)
    strengths, directions = np.linalg.eigh(weighted.T @ weighted)
    seen = strengths > 1e-13
    covariance = (directions / np.maximum(strengths, 1e-15)) @ directions.T
    deviations = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(deviations, deviations)
    freedom = len(residuals) - int(seen.sum())
    widening = max(np.sum((residuals / sd) ** 2) / max(freedom, 1), 1) ** 0.5
    blind = np.abs(directions[:, ~seen]).max(axis=1, initial=0) > 1e-4
    deviations = np.where(blind, math.inf, deviations * widening / norms)
    return ModelFit(
        name=name,
        parameters=tuple(
            Parameter(label, float(value), float(deviation), unit)
            for (label, unit), value, deviation in zip(labels, values, deviations, strict=True)
        ),
        residuals=residuals,
        sd=sd,
        freedom=freedom,
        inseparable=tuple(
            (labels[i][0], labels[j][0])
            for i, j in combinations(range(len(labels)), 2)
            if abs(correlation[i, j]) > ENTANGLED
        ),
    )


def scatter_between_repeats(residuals: Floats, sd: Floats, size: Floats, groups: Labels) -> float:
    """How much more repeats differ than their error bars allow, as a fraction of `size`."""
    freedom = len(groups) - len(np.unique(groups))

    def excess(scatter: float) -> float:
        weights = 1 / (sd**2 + (scatter * size) ** 2)
        means = (
            np.bincount(groups, weights * residuals)[groups] / np.bincount(groups, weights)[groups]
        )
        return float(weights @ (residuals - means) ** 2 - freedom)

    if not freedom or excess(0) <= 0:
        return 0.0
    most = 2 * float(np.ptp(residuals) / size.min())
    return float(scipy.optimize.brentq(excess, 0, most, xtol=1e-14))


def _weighted(design: Floats, sd: Floats) -> tuple[Floats, Floats]:
    weighted = design / sd[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    norms[norms == 0] = 1
    return weighted / norms, norms
