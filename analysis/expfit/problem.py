"""What every method is handed: checked samples, with a peak of 1 and a mean spacing of 1."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats

Numbers = NDArray[Any]  # real for real samples, which keeps roots in exact conjugate pairs
Progress = Callable[[int, float], None]  # a trial fit's order, and the share it leaves unexplained

EPS = float(np.finfo(float).eps)
FASTEST = 36.0  # a term that falls by exp(−36) a sample is gone, to rounding, after the first
STEEPEST = 300.0  # growth by exp(300) over the record can still be squared
LONG = 20_000  # samples; beyond this, passes over the record are worth saving


@dataclass(frozen=True, eq=False)
class Problem:
    """Exponents, frequencies and rates are per sample here. `fit_exponentials` has the options."""

    data: Numbers  # (channels, n)
    order: int  # 0 while `rule` has yet to choose it
    constant: bool = False
    uneven: Floats | None = None  # the times from 0, if they are not 0, 1, 2 …
    rule: str = "strict"
    variant: str = ""
    prefilter: str | None = None
    undamped: bool = False
    start: Complexes | None = None
    near: float | None = None  # radians
    efficiency: float = 0.95
    max_growth: float = np.inf
    max_iterations: int = 100
    noise_sd: float | None = None
    precision: float = 0.01  # standard deviations from the minimum at which a descent ends
    progress: Progress | None = None

    @property
    def n(self) -> int:
        return self.data.shape[1]

    @property
    def real(self) -> bool:
        return not np.iscomplexobj(self.data)

    @property
    def values(self) -> int:
        """How many real numbers were measured."""
        return self.data.size * (1 if self.real else 2)

    @cached_property
    def times(self) -> Floats:
        return np.arange(self.n, dtype=float) if self.uneven is None else self.uneven

    @cached_property
    def energy(self) -> float:
        return energy(self.data)

    @cached_property
    def variation(self) -> float:
        """The energy that the terms have to explain: about the mean, if a constant is fitted."""
        if not self.constant:
            return self.energy
        return energy(self.data - self.data.mean(axis=1, keepdims=True))

    def unknowns(self, order: int) -> int:
        """How many real numbers a fit of this order estimates."""
        parts = 1 if self.real else 2
        exponents = order * parts // (2 if self.undamped else 1)
        return exponents + (order + self.constant) * parts * len(self.data)

    def widths(self, exponents: Complexes) -> Floats:
        """How far each exponent can move before its term looks quite different."""
        return np.maximum(np.abs(exponents.real), 1 / self.n)


def energy(values: Numbers) -> float:
    return float(np.vdot(values, values).real)
