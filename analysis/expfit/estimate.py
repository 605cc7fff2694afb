"""What every method hands back."""

from dataclasses import dataclass

from analysis.arrays import Complexes
from analysis.expfit.projection import Projection


@dataclass(frozen=True, eq=False)
class Estimate:
    exponents: Complexes  # per sample, without the constant; in conjugate pairs for real samples
    converged: bool = True
    iterations: int = 0
    projection: Projection | None = None  # at these exponents, if the method has one already
    efficiency: float | None = None
    columns: int | None = None
    warnings: tuple[str, ...] = ()
