"""The decay rate at zero amplitude, from shots of one mode and pressure at several amplitudes.

The rate is taken to be γ₀ + βA². A shot whose own fit found β gives both. Any other gives the rate
at some mean of A² over its record.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis import Mode

INSTANTS = 50  # over a record, at which its mean square amplitude is worked out
LONGEST = 6.0  # lifetimes. What comes later has no weight in a fit.
FINEST = 1e-12  # of a value: the least error bar, for a record that was made without noise


@dataclass(frozen=True)
class Extrapolation:
    rate: float  # γ₀, in 1/s
    slope: float  # β, in 1/s per amplitude²
    slope_sd: float
    widening: float  # the error of γ₀, over that of the shots' plain mean


def mean_square(mode: Mode, seconds: float) -> float:
    """Return the A² at which the local decay rate is that of one exponential through the record.

    βA² bends the logarithm of the amplitude by β∫A² dt. An exponential's fit is a straight line
    through that logarithm, with weights that go as A².
    """
    if mode.decay_rate * seconds <= 0:
        return mode.amplitude**2
    t = (np.arange(INSTANTS) + 0.5) / INSTANTS * min(seconds, LONGEST / mode.decay_rate)
    integral = -np.expm1(-2 * mode.decay_rate * t) / (2 * mode.decay_rate)
    slope = np.polyfit(t, integral, 1, w=np.exp(-mode.decay_rate * t))[0]
    return float(slope * mode.amplitude**2)


def hidden_square(mode: Mode, seconds: float) -> float:
    """Return the A² that the mode's `decay_rate` stands for."""
    has_a_law = mode.nonlinear_damping or mode.quadratic_damping or mode.dry_friction
    return 0.0 if has_a_law else mean_square(mode, seconds)


def extrapolate(modes: list[Mode], seconds: list[float]) -> Extrapolation:
    """Fit γ₀ and β to these shots, whose fitted stretches were so many seconds long."""
    unit = max(mode.amplitude for mode in modes) ** 2
    rows, weight = [], 0.0
    for mode, length_s in zip(modes, seconds, strict=True):
        sd = max(mode.decay_rate_sd, FINEST * abs(mode.decay_rate))
        rows.append(np.array([1, hidden_square(mode, length_s) / unit, mode.decay_rate]) / sd)
        weight += sd**-2
        if mode.nonlinear_damping and mode.nonlinear_damping_sd:
            row = np.array([0, 1 / unit, mode.nonlinear_damping])
            rows.append(row / mode.nonlinear_damping_sd)
    design, target = np.array(rows)[:, :2], np.array(rows)[:, 2]
    response = np.linalg.pinv(design)
    (rate, slope), (rate_sd, slope_sd) = response @ target, np.linalg.norm(response, axis=1)
    return Extrapolation(
        rate=float(rate),
        slope=float(slope / unit),
        slope_sd=float(slope_sd / unit),
        widening=float(rate_sd * math.sqrt(weight)),
    )
