"""Damping that grows with the amplitude: as a campaign measured it, or else as it must be guessed.

A run in which it shows gives the rate at small amplitude. One in which it does not reads high, and
its error bar allows for that. But those errors all have one sign, so they do not average out.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.physics.regression import weighted_mean
from labapp.pipeline.extrapolation import mean_square
from labapp.pipeline.points import Point


@dataclass(frozen=True)
class AmplitudeDependence:
    """The mean over all the modes and pressures that were measured at several amplitudes."""

    amplitude: float  # the largest, in the median, in the runs' `unit`
    unit: str
    excess: float  # the share by which the damping there exceeds that at zero amplitude
    excess_sd: float
    extrapolated: int  # how many eigenvalues were brought to zero amplitude


def measured_dependence(points: list[Point]) -> AmplitudeDependence | None:
    """Return None unless the campaign has a mode at several amplitudes."""
    own = [(point, point.extrapolation) for point in points if point.extrapolation]
    own = [(point, line) for point, line in own if point.unit == own[0][0].unit]
    if not own:
        return None
    largest = {line: 0.0 for _, line in own}
    for point, line in own:
        largest[line] = max(largest[line], point.mode.amplitude)
    amplitude = float(np.median(list(largest.values())))
    shares = np.array([(line.slope / line.rate, line.slope_sd / line.rate) for line in largest])
    excess, excess_sd = weighted_mean(*(amplitude**2 * shares.T))
    return AmplitudeDependence(amplitude, own[0][0].unit, excess, excess_sd, len(own))


def hidden_excess(points: list[Point]) -> Floats | None:
    """Roughly what it adds to each decay rate that was not extrapolated, by the runs that do show
    it. The fit scales this."""
    modes = [point.mode for point in points]
    rates = np.array([mode.decay_rate for mode in modes])
    shares = np.array([mode.nonlinear_damping or 0.0 for mode in modes]) / rates  # of A²
    hidden = (shares == 0) & [point.extrapolation is None for point in points]
    if not hidden.any() or not shares.any() or any(point.unit != "m" for point in points):
        return None
    mean_squares = np.array([mean_square(point.mode, point.seconds) for point in points])
    # The rms counts the runs that show none, so one false alarm among many weighs little.
    return np.sqrt(np.mean(shares**2)) * rates * mean_squares * hidden
