"""One axis of a plot: its name, and whether it is linear or logarithmic."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats

MOST_DECADES = 300  # that a float can hold
FEWEST_DIGITS, MOST_DIGITS = 4, 12


@dataclass
class Scale:
    label: str
    log: bool = False

    @property
    def unit(self) -> str:
        unit = re.search(r"\((.*)\)$", self.label)
        return unit[1].removeprefix("1") if unit else ""

    def placed(self, values: ArrayLike) -> Floats:
        """Where they are drawn. What a logarithmic axis cannot show is NaN."""
        array = np.asarray(values, dtype=float)
        return np.log10(np.where(array > 0, array, np.nan)) if self.log else array

    def value(self, places: ArrayLike) -> Floats:
        array = np.asarray(places, dtype=float)
        return 10 ** np.clip(array, -MOST_DECADES, MOST_DECADES) if self.log else array

    def edges(self, ends: Any, count: int) -> Floats:
        """The values that part the stretch between two places into so many, of equal width."""
        return self.value(np.linspace(ends[0], ends[1], count + 1))

    def words(self, value: float, pixel: float) -> str:
        """With as many digits as a pixel of that size can tell apart."""
        steps = 1 / pixel if self.log else abs(value) / pixel
        digits = np.clip(np.ceil(np.log10(max(steps, 1))) + 1, FEWEST_DIGITS, MOST_DIGITS)
        return f"{value:.{int(np.nan_to_num(digits, nan=FEWEST_DIGITS))}g} {self.unit}".strip()
