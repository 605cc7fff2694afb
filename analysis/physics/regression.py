"""Least squares for the campaign's models, and what it can and cannot tell.

Beside its free parameters a model has held ones: inputs that are known to a stated deviation. Each
is counted in its deviations, as its pull, and adds the pull's square to χ². The solution is linear
in the data and in the stated inputs. What it owes to the data's noise is a parameter's statistical
error, and what it owes to each input is that input's share of the systematic one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import scipy
from numpy.typing import NDArray

from analysis.arrays import Floats

ENTANGLED = 0.97  # a correlation past which two parameters are not told apart
UNSEEN = 1e-9  # a singular value, of columns of unit length, that is no more than rounding
INVOLVED = 1e-4  # a parameter's share in an unseen combination that leaves it undetermined
SIGNIFICANT = 3  # deviations, at which a difference is taken to be real
DECISIVE = 6  # a lead in Akaike's criterion, which is odds of 20 to 1
MISFIT = 5  # deviations of χ² above its mean. Error bars are themselves right only to a tenth
Labels = NDArray[np.intp]


@dataclass(frozen=True)
class Parameter:
    """`sd` is statistical, and infinite for a parameter that the data do not determine at all.

    `contributions` has, by source, how far the value would move if that were one deviation higher.
    """

    name: str
    value: float
    sd: float
    unit: str = ""
    contributions: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def systematic_sd(self) -> float:
        return math.hypot(*self.contributions.values())

    @property
    def total_sd(self) -> float:
        return math.hypot(self.sd, self.systematic_sd)


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelFit:
    """One model. Where χ² exceeds the freedom, the deviations are widened by √(χ²/freedom)."""

    name: str
    parameters: tuple[Parameter, ...]
    residuals: Floats  # measured less model, one for each eigenvalue, in Hz or in 1/s
    sd: Floats  # the residuals' error bars
    freedom: int
    inseparable: tuple[tuple[str, str], ...]  # pairs of parameters
    pulls: dict[str, float] = field(default_factory=dict)  # the inputs' moves, in deviations
    correlated_chi2: float | None = None  # if the residuals' errors are not independent

    @property
    def chi2(self) -> float:
        if self.correlated_chi2 is not None:
            return self.correlated_chi2
        return float(np.sum((self.residuals / self.sd) ** 2)) + sum(
            pull**2 for pull in self.pulls.values()
        )

    @property
    def aic(self) -> float:
        """Akaike's criterion. Among models of the same data, the lowest is the best."""
        return self.chi2 + 2 * (len(self.residuals) - self.freedom)

    @property
    def misfit(self) -> float:
        """The residuals' rms, in error bars."""
        return math.sqrt(self.chi2 / max(self.freedom, 1))

    @property
    def misses(self) -> bool:
        """Whether it is too far from the data for their error bars."""
        return self.freedom > 0 and self.chi2 > self.freedom + MISFIT * math.sqrt(2 * self.freedom)

    def parameter(self, name: str) -> Parameter | None:
        return next((one for one in self.parameters if one.name == name), None)


class Solution:
    """Of columns and data that are already divided by their errors.

    The first columns of `held` are the named `inputs`. Any others are random effects of unit
    deviation, which count as statistical. So do the columns of `unfitted`, which are random effects
    that widen the errors and have no say in the values.
    """

    def __init__(
        self,
        free: Floats,
        held: Floats,
        y: Floats,
        inputs: Sequence[str] = (),
        unfitted: Floats | None = None,
    ) -> None:
        rows, count = free.shape
        priors = np.eye(count + held.shape[1])[count:]
        design = np.vstack([np.hstack([free, held]), priors])
        target = np.concatenate([y, np.zeros(len(priors))])
        lengths = np.linalg.norm(design, axis=0)
        lengths[lengths == 0] = 1
        left, strengths, right = np.linalg.svd(design / lengths, full_matrices=False)
        seen = strengths > UNSEEN
        self._response = (right[seen].T / strengths[seen]) @ left[:, seen].T / lengths[:, None]
        self._blind = 1 - np.sum(right[seen] ** 2, axis=0) > INVOLVED**2
        self._rows, self._inputs, self._unfitted = rows, list(inputs), unfitted
        self._statistical = np.ones(len(target), dtype=bool)
        self._statistical[rows : rows + len(inputs)] = False

        self.values = self._response @ target
        self.free, self.held = self.values[:count], self.values[count:]
        self.pulls = dict(zip(inputs, self.held.tolist(), strict=False))
        self.freedom = len(target) - int(seen.sum())
        self.chi2 = float(np.sum((target - design @ self.values) ** 2))
        # −2 ln of the restricted likelihood, less what depends on the data's own errors alone.
        self.deviance = self.chi2 + 2 * float(np.log(strengths[seen]).sum() + np.log(lengths).sum())
        self.widening = math.sqrt(max(self.chi2 / max(self.freedom, 1), 1))

    @property
    def determined(self) -> bool:
        return not self._blind.any()

    def values_for(self, y: Floats) -> Floats:
        """What other data would give."""
        return self._response[:, : self._rows] @ y

    def parameter(self, name: str, unit: str, column: int) -> Parameter:
        return self.combination(name, unit, np.eye(len(self.values))[column])

    def combination(self, name: str, unit: str, weights: Floats) -> Parameter:
        response = weights @ self._response
        sd = self.widening * float(np.linalg.norm(response[self._statistical]))
        if self._unfitted is not None:
            sd = math.hypot(sd, *(response[: self._rows] @ self._unfitted))
        if weights[self._blind].any():
            sd = math.inf
        shares = dict(zip(self._inputs, response[~self._statistical].tolist(), strict=True))
        return Parameter(name, float(weights @ self.values), sd, unit, shares)

    def inseparable(self, names: Sequence[str]) -> tuple[tuple[str, str], ...]:
        """Pairs among the free parameters, which have these names."""
        response = self._response[: len(names), self._statistical]
        lengths = np.linalg.norm(response, axis=1)
        return tuple(
            (names[i], names[j])
            for i, j in combinations(range(len(names)), 2)
            if abs(response[i] @ response[j]) > ENTANGLED * lengths[i] * lengths[j]
        )


def side_by_side(columns: Sequence[Floats], rows: int) -> Floats:
    """As a matrix, even if there are none."""
    return np.reshape(columns, (len(columns), rows)).T


def group_means(values: Floats, labels: Labels, weights: Floats | None = None) -> Floats:
    """Return the mean of the values that have each label, weighted if `weights` are given."""
    weighted = values if weights is None else weights * values
    return np.bincount(labels, weighted) / np.bincount(labels, weights)


def scatter_between_repeats(residuals: Floats, sd: Floats, size: Floats, groups: Labels) -> float:
    """How much more repeats differ than their error bars allow, as a fraction of `size`."""
    freedom = len(groups) - len(np.unique(groups))

    def excess(scatter: float) -> float:
        weights = 1 / (sd**2 + (scatter * size) ** 2)
        means = group_means(residuals, groups, weights)[groups]
        return float(weights @ (residuals - means) ** 2 - freedom)

    if not freedom or excess(0) <= 0:
        return 0.0
    most = 2 * float(np.ptp(residuals) / size.min())
    return float(scipy.optimize.brentq(excess, 0, most, xtol=1e-14))


def weighted_rms(values: Floats, sd: Floats) -> float:
    """Return the values' rms, in which those with wide error bars count little."""
    return math.sqrt(np.average(values**2, weights=sd**-2))


def weighted_mean(values: Floats, sd: Floats) -> tuple[float, float]:
    """And its error, which is widened where the values scatter by more than their error bars."""
    if len(values) == 1 or not (np.isfinite(sd) & (sd > 0)).all():
        return float(values.mean()), float(sd.max())
    weights = sd**-2
    mean = weights @ values / weights.sum()
    widening = max(weights @ (values - mean) ** 2 / (len(values) - 1), 1)
    return float(mean), math.sqrt(widening / weights.sum())
