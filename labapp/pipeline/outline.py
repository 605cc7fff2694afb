"""A long series of evenly spaced values, thinned for any zoom so that no spike is lost."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats

BLOCK = 256  # values whose extremes are worked out beforehand, for the wide views


class Outline:
    def __init__(self, values: NDArray[Any], first_x: float, step: float) -> None:
        """`values` is not empty. NaN in it stands for a gap."""
        self.values, self.first_x, self.step = values, first_x, step
        starts = np.arange(0, len(values), BLOCK)
        self._lows, self._highs = (end.reduceat(values, starts) for end in (np.fmin, np.fmax))

    @property
    def last_x(self) -> float:
        return self.first_x + self.step * (len(self.values) - 1)

    def span(self, low_x: float, high_x: float) -> range:
        """The indices of the values in that range, and of one more on each side."""
        low, high = ((x - self.first_x) / self.step for x in (low_x, high_x))
        count = len(self.values)
        first, last = math.floor(np.clip(low, 0, count)), math.ceil(np.clip(high, -1, count - 1))
        return range(first, last + 1)

    def between(self, low_x: float, high_x: float) -> tuple[Floats, Floats]:
        """Every x and y there."""
        span = self.span(low_x, high_x)
        x = self.first_x + self.step * np.arange(span.start, span.stop)
        return x, self.values[span.start : span.stop]

    def columns(self, edges_x: Floats) -> tuple[Floats, Floats, Floats]:
        """The x, lowest y and highest y of each column that holds a value.

        The edges rise, and no column is narrower than the one before it.
        """
        span = self.span(edges_x[0], edges_x[-1])
        if not span:
            return np.zeros(0), np.zeros(0), np.zeros(0)
        inner = np.clip(np.ceil((edges_x - self.first_x) / self.step), span.start, span.stop)
        edges = np.unique([span.start, *inner.astype(int), span.stop])
        wide = np.flatnonzero(np.diff(edges) >= 2 * BLOCK)
        fine, coarse = edges, np.zeros(0, int)
        if len(wide):  # from there on, edges move to the ends of blocks
            coarse = np.unique(-(-edges[wide[0] :] // BLOCK))
            fine = np.unique([*edges[: wide[0] + 1], min(coarse[0] * BLOCK, len(self.values))])
        lows = [_reduced(np.fmin, self.values, fine), _reduced(np.fmin, self._lows, coarse)]
        highs = [_reduced(np.fmax, self.values, fine), _reduced(np.fmax, self._highs, coarse)]
        ends = np.minimum(np.concatenate([fine, coarse[1:] * BLOCK]), len(self.values))
        x = self.first_x + self.step * (ends[:-1] + ends[1:] - 1) / 2
        return x, np.concatenate(lows), np.concatenate(highs)


def _reduced(end: np.ufunc, values: NDArray[Any], edges: NDArray[np.intp]) -> Floats:
    if len(edges) < 2:
        return np.zeros(0)
    return end.reduceat(values[: edges[-1]], edges[:-1])
