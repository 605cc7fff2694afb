"""Whether a residual is more than noise, and how far it is correlated."""

import math

import numpy as np

from analysis.arrays import Floats


def is_misfit(chi2: float, freedom: int) -> bool:
    # Four standard deviations of χ², and 25 % for the noise level, which is itself an estimate.
    return bool(chi2 / freedom > 1.25 + 4 * math.sqrt(2 / freedom))


def correlation_length(residual: Floats) -> float:
    """How many neighbouring values of a residual count as one independent value."""
    lag_one = np.clip(residual[:-1] @ residual[1:] / (residual @ residual), 0, 0.999)
    # The first measure is right for noise with a short memory. The second, the power at the lowest
    # frequencies, also sees a slow wave under white noise.
    spectrum = np.abs(np.fft.rfft(residual, 2 * len(residual))) ** 2
    slowest = spectrum[1:9].mean() / spectrum.mean()
    return float(np.clip(max((1 + lag_one) / (1 - lag_one), slowest), 1, len(residual) / 2))
