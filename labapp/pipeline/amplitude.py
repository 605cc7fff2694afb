"""Damping that grows with the amplitude, in the runs that were too noisy to show it.

A run in which it shows gives the rate at small amplitude. One in which it does not reads high, and
its error bar allows for that. But those errors all have one sign, so they do not average out.
"""

import numpy as np
import scipy

from analysis.arrays import Floats
from labapp.pipeline.points import Point


def hidden_excess(points: list[Point]) -> Floats | None:
    """Roughly what it adds to each decay rate, by the runs that do show it. The fit scales this."""
    modes = [point.mode for point in points]
    rates = np.array([mode.decay_rate for mode in modes])
    squares = np.array([mode.amplitude**2 for mode in modes])
    shares = np.array([mode.nonlinear_damping or 0.0 for mode in modes]) / rates  # of A²
    if shares.all() or not shares.any() or any(point.unit != "m" for point in points):
        return None
    lifetimes = rates * np.array([point.seconds for point in points])
    mean_squares = squares * scipy.special.exprel(-2 * lifetimes)  # over the record
    # The rms counts the runs that show none, so one false alarm among many weighs little.
    return np.sqrt(np.mean(shares**2)) * rates * mean_squares * (shares == 0)
