"""A tone whose complex amplitude is a cubic spline, fitted to a record by least squares.

This follows a mode that is no exponential, whatever it does, as long as it stays within its band.
With knots every `length` samples, the band reaches π/length either side of the carrier, and the
fit is good to 0.2 % within two fifths of that. Unlike a filter, it is right up to the record's
ends, it needs only a few cycles, and next to nothing leaks in from tones outside the band.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from analysis.arrays import Complexes, Floats
from analysis.modes.resonator.residual import block_sums, real_products

# These are the four cubic B-splines that overlap in one interval, as polynomials in the position.
B_SPLINES = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
ORDER = len(B_SPLINES)
KNOT = np.array([1, -4, 6, -4, 1])  # Five coefficients times these give the jump at a knot.
STIFFNESS = 10  # This weight holds such a jump near zero.
RIDGE = 1e-9  # The normal equations' diagonal is raised by this share, for a record of few samples.


@dataclass(frozen=True, eq=False)
class SplineTone:
    """Sample j of this tone is Re(c(j) · exp(i · angle · j)), where c is the spline."""

    angle: float  # of the carrier, in radians per sample
    length: int  # the number of samples from one knot to the next
    coefficients: Complexes  # (channels, intervals + 3)
    size: int  # the number of samples, which may run a few past the last knot

    @property
    def intervals(self) -> int:
        """Return the number of intervals between the knots."""
        return self.coefficients.shape[1] - ORDER + 1

    def covers(self, angle: float) -> bool:
        """Return whether a frequency lies within the band."""
        return abs(angle - self.angle) * self.length < np.pi

    def amplitudes(self, per_interval: int) -> tuple[Floats, Complexes]:
        """Return so many evenly spaced moments in each interval, in samples, and the spline's
        values there, with the shape (channels, moments)."""
        positions = (np.arange(per_interval) + 0.5) / per_interval
        values = sliding_window_view(self.coefficients, ORDER, axis=1) @ _b_splines(positions)
        moments = np.add.outer(np.arange(self.intervals), positions).ravel() * self.length - 0.5
        return moments, values.reshape(len(values), -1)

    def samples(self) -> Floats:
        """Return the tone's samples, with the shape (channels, size)."""
        starts = np.exp(1j * self.angle * self.length * np.arange(self.intervals))
        in_each = sliding_window_view(self.coefficients, ORDER, axis=1) * starts[:, None]
        shapes = _shapes(self.angle, self.length, self.length + self.size % self.length)
        whole = real_products(in_each, shapes[:, : self.length]).reshape(len(in_each), -1)
        return np.hstack([whole, real_products(in_each[:, -1], shapes[:, self.length :])])


def fit_spline_tone(samples: Floats, angle: float, length: int) -> SplineTone:
    """Fit a tone to the whole intervals of `samples` (channels, n), with knots `length` apart."""
    shapes = _shapes(angle, length, length)
    sums = block_sums(samples, shapes)
    channels, intervals, _ = sums.shape
    starts = np.exp(1j * angle * length * np.arange(intervals))

    # The unknowns are each coefficient's real and imaginary part in turn. Their columns are the
    # real parts of these eight shapes, times the carrier's phase at the start of the interval.
    turns = np.tile([1, 1j], ORDER)
    columns = shapes.repeat(2, axis=0) * turns[:, None]
    overlaps = (sums.repeat(2, axis=2) * turns * starts[:, None]).real
    # Re(a)·Re(b) is half of Re(a·conj(b)) + Re(a·b), and only the second depends on that phase.
    steady = (columns @ columns.conj().T).real / 2
    turning = columns @ columns.T / 2

    # The normal matrix is banded, and row d of `bands` holds its d-th diagonal below the main one.
    unknowns = 2 * (intervals + ORDER - 1)
    bands, right_side = np.zeros((2 * ORDER + 1, unknowns)), np.zeros((unknowns, channels))
    for k in range(2 * ORDER):
        places = slice(k, k + 2 * intervals, 2)
        products = steady[k:, k, None] + np.outer(turning[k:, k], starts**2).real
        bands[: 2 * ORDER - k, places] += products
        right_side[places] += overlaps[:, :, k].T
    size = bands[0].max()
    bands[0] += RIDGE * size
    if intervals >= ORDER:
        _join_end_intervals(bands, STIFFNESS * size)
    solution = linalg.solveh_banded(bands, right_side, lower=True, check_finite=False)
    coefficients = (solution[0::2] + 1j * solution[1::2]).T
    return SplineTone(angle, length, coefficients, samples.shape[1])


def _join_end_intervals(bands: Floats, weight: float) -> None:
    """Add a penalty to the normal matrix that makes the two intervals at each end one cubic.

    Without this not-a-knot condition, an end is free to follow an offset or a harmonic.
    """
    for first in (0, 1, bands.shape[1] - 2 * len(KNOT), bands.shape[1] - 2 * len(KNOT) + 1):
        for k, factor in enumerate(KNOT):
            bands[0 : 2 * (len(KNOT) - k) : 2, first + 2 * k] += weight * factor * KNOT[k:]


def _b_splines(positions: Floats) -> Floats:
    """Return the four B-splines at these positions, which run from 0 to 1 across an interval."""
    return B_SPLINES @ np.vander(positions, ORDER, increasing=True).T


def _shapes(angle: float, length: int, count: int) -> Complexes:
    """Return the four B-splines times the carrier, at `count` samples from an interval's start."""
    indices = np.arange(count)
    return _b_splines((indices + 0.5) / length) * np.exp(1j * angle * indices)
