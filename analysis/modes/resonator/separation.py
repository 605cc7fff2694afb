"""Whether poles are peaks of their own, or only describe one peak between them.

Every function takes `size`, the number of samples in the record, since that limits how narrow a
peak can be.
"""

import itertools
import math

from analysis.modes.resonator.cluster import Measured
from analysis.modes.resonator.residual import Pole
from analysis.modes.significance import DEVIATIONS, EXPLAINED_OVER_LEFT

NEIGHBOUR_WIDTHS = 10  # Two poles are neighbours within so many times their summed half widths.
# Poles that mimic a moving pitch lie side by side, up to so many summed half widths apart.
SIDE_BY_SIDE_WIDTHS = 3
# Closer than that, a peak's amplitude must be this many times its neighbour's tail at the same
# frequency. Two equal peaks then have a dip between them.
PEAK_OVER_TAIL = 1.5
# Peaks whose widths differ by more than this factor are distinct. The poles that mimic an
# amplitude dependence or a glide differ by a factor of only 3 or 5.
DISTINCT_WIDTH_RATIO = 10
STEADY_LIFETIMES = 0.1  # A steady line changes by under so many lifetimes in the record.
FEWEST_CYCLES = 2.5  # A pole with fewer cycles in the record is taken for the offset's drift.
# With a lower Q, a cycle keeps under an eighth of the last one's amplitude, so it is a transient.
LEAST_Q = 1.5


def oscillates(pole: Pole, size: int) -> bool:
    """Return whether a pole has enough cycles in the record, and enough Q, to be a mode.

    Near half the sample rate, the cycles that count are those of its beat with that frequency.
    """
    spacing = min(pole.angle, math.pi - pole.angle)
    return spacing * size / math.tau >= FEWEST_CYCLES and pole.angle > 2 * LEAST_Q * abs(pole.decay)


def distance(first: Pole, second: Pole, size: int) -> float:
    """Return how far apart two poles lie, in the sum of their half widths."""
    return abs(first.angle - second.angle) / (first.width(size) + second.width(size))


def width_ratio(first: Pole, second: Pole, size: int) -> float:
    """Return how many times as wide the broader of two peaks is as the other."""
    narrow, broad = sorted((first.width(size), second.width(size)))
    return broad / narrow


def are_two_peaks(first: Pole, second: Pole, size: int) -> bool:
    """Return whether two poles make two peaks.

    They do if they lie well apart, or differ widely in width, or one is a steady line beside the
    other, or each stands clearly above the other's tail.
    """
    if distance(first, second, size) > SIDE_BY_SIDE_WIDTHS:
        return True
    if width_ratio(first, second, size) > DISTINCT_WIDTH_RATIO:
        return True
    separation = abs(first.angle - second.angle)
    fewer_lifetimes, more_lifetimes = sorted(abs(pole.decay) * size for pole in (first, second))
    if separation * size > math.pi and fewer_lifetimes < STEADY_LIFETIMES and more_lifetimes > 1:
        return True
    for pole, other in ((first, second), (second, first)):
        height = pole.amplitude / pole.width(size)
        tail = other.amplitude / math.hypot(other.width(size), separation)
        if height <= PEAK_OVER_TAIL * tail:
            return False
    return True


def are_resolved(fitted: list[Measured], size: int) -> bool:
    """Return whether poles that were fitted together are all peaks of their own."""
    for one, other in itertools.combinations(fitted, 2):
        if not are_two_peaks(one.pole, other.pole, size):
            return False
        weaker = min(one, other, key=lambda either: either.pole.energy(size))
        are_alike = width_ratio(one.pole, other.pole, size) <= DISTINCT_WIDTH_RATIO
        if are_alike and abs(one.pole.angle - other.pole.angle) < DEVIATIONS * weaker.angle_sd:
            return False
    return True


def outweigh_misfit(fitted: list[Measured], size: int) -> bool:
    """Return whether none of these poles may be a mere part of a neighbour's misfit.

    Where a misfit remains, two poles must lie well apart, and both must hold far more than it.
    """
    for one, other in itertools.combinations(fitted, 2):
        apart = distance(one.pole, other.pole, size)
        misfit = max(one.misfit, other.misfit)
        if not misfit or apart > NEIGHBOUR_WIDTHS:
            continue
        least_energy = min(one.pole.energy(size), other.pole.energy(size))
        if apart < SIDE_BY_SIDE_WIDTHS or least_energy < EXPLAINED_OVER_LEFT * misfit:
            return False
    return True
