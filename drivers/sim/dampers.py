"""Damping that lies at a place along the string, such as a magnet's or a drop of oil's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.protocols import Floats

REACH = 6.0  # widths from its centre, past which a Gaussian is 1e-8 of its peak
POINTS = 2001  # 40 to a wavelength of the highest mode's sin², if it spans the whole string


@dataclass(frozen=True, kw_only=True)
class Damper:
    """A Gaussian bump of δ in u_tt = c² u_ss − 2 δ u_t. Lengths are shares of the string's."""

    position: float
    width: float  # its standard deviation
    peak: float  # in 1/s


def added_decay_rates(dampers: Sequence[Damper], modes: Floats) -> Floats:
    """Light damping adds 2 ∫ δ sin²(nπx) dx to the rate of mode n."""
    rates = np.zeros(len(modes))
    for damper in dampers:
        reach = REACH * damper.width
        x = np.linspace(max(damper.position - reach, 0), min(damper.position + reach, 1), POINTS)
        delta = damper.peak * np.exp(-0.5 * ((x - damper.position) / damper.width) ** 2)
        rates += 2 * np.trapezoid(delta * np.sin(np.pi * np.outer(modes, x)) ** 2, x)
    return rates
