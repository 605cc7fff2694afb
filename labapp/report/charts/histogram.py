"""The distribution of a channel's noise."""

import numpy as np

from analysis.arrays import Floats


def histogram_of(volts: Floats, count_v: float) -> tuple[Floats, Floats, Floats, float]:
    """The bins' centres, the density in them per volt, a Gaussian's density, and its deviation."""
    mean, sd, count_v = volts.mean(), max(float(volts.std()), 1e-9), abs(count_v)
    step = count_v * np.ceil(max(sd / 8, np.ptp(volts) / 500) / count_v)  # whole counts to a bin
    edges = volts.min() + step * (np.arange(np.ptp(volts) / step + 2) - 0.499)
    centres = (edges[1:] + edges[:-1]) / 2
    gaussian = np.exp(-0.5 * ((centres - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
    return centres, np.histogram(volts, edges, density=True)[0], gaussian, sd
