"""Errors that are white noise on top of a random walk, which starts from zero.

The differences between neighbours in such a series have a tridiagonal covariance. So weighting by
the whole covariance takes a time that grows only as the number of points.
"""

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.physics.regression import Labels


class RandomWalk:
    def __init__(self, noise: Floats, strides: Floats, order: Labels) -> None:
        """`order` sorts the points by time. Both of the others are variances: `noise` for each
        point, and `strides` for the walk's way to each from the one before, in that order."""
        self.noise, self._strides, self._order = noise, strides, order
        ordered = noise[order]
        diagonal = ordered + strides
        diagonal[1:] += ordered[:-1]
        self._factor = scipy.linalg.cholesky_banded([diagonal, -ordered], lower=True)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self._factor[0]).sum())

    def whiten(self, columns: Floats) -> Floats:
        """Combinations of the rows whose errors are independent, and of unit deviation."""
        differences = np.diff(columns[self._order], axis=0, prepend=0)
        if not differences.size:
            return differences
        return scipy.linalg.lapack.dtbtrs(self._factor, differences, uplo="L")[0]

    def weigh(self, series: Floats) -> Floats:
        """The inverse of the covariance, times the series."""
        differences = np.diff(series[self._order], prepend=0)
        solved = scipy.linalg.cho_solve_banded((self._factor, True), differences)
        return self._unsorted(-np.diff(solved, append=0))

    def left_over(self, series: Floats) -> tuple[Floats, Floats]:
        """Each point less the walk that the other points show there, and its error bar.

        A point has no say in its own correction, so the result is no smaller than it should be.
        """
        noise = self.noise[self._order]
        before = _walk_variances(noise, self._strides, start=0.0)
        backwards = np.concatenate([[0.0], self._strides[:0:-1]])
        after = _walk_variances(noise[::-1], backwards, start=np.inf)[::-1]
        variances = self._unsorted(noise + _together(before, after))
        return self.weigh(series) * variances, np.sqrt(variances)

    def _unsorted(self, ordered: Floats) -> Floats:
        return ordered[np.argsort(self._order)]


def _walk_variances(noise: Floats, strides: Floats, start: float) -> Floats:
    """How well the walk is known at each point from those before it: Kalman's recursion."""
    variances, known = [], start
    for own, stride in zip(noise.tolist(), strides.tolist(), strict=True):
        variances.append(known + stride)
        known = own if variances[-1] == np.inf else own * variances[-1] / (own + variances[-1])
    return np.array(variances)


def _together(first: Floats, second: Floats) -> Floats:
    """The variance that is left when two independent estimates are combined."""
    with np.errstate(divide="ignore"):
        return 1 / (1 / first + 1 / second)
