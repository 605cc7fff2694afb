"""Samples that the DAQ loses without saying so."""

import numpy as np

from drivers.protocols import Floats
from drivers.sim.events import Arrivals

SHORTEST, LONGEST = 5, 40  # samples


def lose_samples(volts: Floats, arrivals: Arrivals, first: int, rate_hz: float) -> Floats:
    """What is left of a block of (n, 2) volts, which begins at sample `first` of the recording."""
    kept = np.ones(len(volts), bool)
    for start in arrivals.among(first, len(volts), rate_hz):
        length = int(arrivals.random.integers(SHORTEST, LONGEST, endpoint=True))
        stop = min(start + length, len(volts))  # one at the block's end begins that much sooner
        kept[stop - length : stop] = False
    return volts[kept]
