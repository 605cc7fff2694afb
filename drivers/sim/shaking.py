"""How the floor and a knock move the string's modes.

Both give complex amplitudes to add, in metres at the detector, in the string's order: two
polarisations for each mode.
"""

import numpy as np

from drivers.protocols import Floats
from drivers.sim.nonlinear import Complexes
from drivers.sim.string import MODES

KNOCK_M = 0.4e-6  # in mode 1; a blow gives every mode the same speed, so mode n gets 1/n of it


def knock(random: np.random.Generator) -> Complexes:
    """A blow changes the velocity, the imaginary part, and each mode's in its own direction."""
    angles = random.uniform(0, 2 * np.pi, MODES)
    sizes_m = KNOCK_M / np.arange(1, MODES + 1)
    kicks_m = sizes_m * [np.cos(angles), np.sin(angles)]
    return np.asarray(1j * kicks_m.T.ravel(), complex)


class Floor:
    """A white force that keeps every mode at `rms_m`, both polarisations taken together.

    Over a time t a mode forgets the share 1 − exp(−2γt) of its variance, and the floor puts as much
    back. That is exact for any t, so the pause between two shots is a single step.
    """

    def __init__(self, random: np.random.Generator, rms_m: float) -> None:
        self._random = random
        self._part_m = rms_m / 2  # four parts share the variance: two polarisations, each complex

    def settled(self) -> Complexes:
        """The amplitudes of a string that has long been left alone."""
        return self._draw(1)[0]

    def kicks(self, decay_rates: Floats, seconds: float, steps: int) -> Complexes:
        """What it adds in each of `steps` steps of that length."""
        return self._draw(steps) * np.sqrt(-np.expm1(-2 * decay_rates * seconds))

    def _draw(self, steps: int) -> Complexes:
        real, imaginary = self._random.normal(0, self._part_m, (2, steps, 2 * MODES))
        return real + 1j * imaginary
