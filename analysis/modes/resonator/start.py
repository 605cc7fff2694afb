"""The search for poles, from the sample at which the resonator rings freely."""

import math
from dataclasses import dataclass

from analysis.arrays import Samples
from analysis.modes.checks import FEWEST_FOR_POLES
from analysis.modes.resonator.candidates import candidates
from analysis.modes.resonator.cluster import Measured
from analysis.modes.resonator.search import find_poles
from analysis.modes.resonator.strike import first_free, first_ringing
from analysis.modes.resonator.transform import Pole, Transform
from analysis.modes.segments.spoilt import without_bursts
from analysis.modes.significance import EXPLAINED_OVER_LEFT

FEWEST_CYCLES = 2.5  # A pole with fewer cycles in the record is taken for the offset's drift.
# With a lower Q, a cycle keeps under an eighth of the last one's amplitude, so it is a transient.
LEAST_Q = 1.5


@dataclass(frozen=True, eq=False)
class Search:
    """This is the result of a search for poles in the record from the sample `first` on."""

    first: int
    transform: Transform  # of that part of the record, with every pole subtracted
    poles: list[Measured]  # only those that oscillate
    bursts: Samples  # (channels, n): what was subtracted beforehand, so that it would hide no peak

    @property
    def strongest(self) -> Measured:
        """Return the pole with the most energy."""
        return max(self.poles, key=lambda one: self.transform.energy(one.pole))

    @property
    def misfit_share(self) -> float:
        """Return the strongest pole's misfit as a share of its energy, or 1 if there is no pole."""
        if not self.poles:
            return 1.0
        return self.strongest.misfit / self.transform.energy(self.strongest.pole)


def search_free_decay(samples: Samples) -> Search:
    """Find where the free decay starts in `samples` (channels, n), and return its poles.

    The search starts at the strike. If that leaves a misfit, it is repeated from where the
    strongest tone starts to decay freely. A later start loses the modes that die first, so it is
    accepted only if it removes most of the misfit.
    """
    search = _search(samples, first_ringing(samples))
    if not search.misfit_share:
        return search
    peaks = [search.strongest.pole] if search.poles else candidates(search.transform)
    peaks = [peak for peak in peaks if _oscillates(peak, search.transform.size)]
    if not peaks:
        return search
    first = first_free(samples, peaks[0].angle)
    if first <= search.first:
        return search
    later = _search(samples, first)
    return later if EXPLAINED_OVER_LEFT * later.misfit_share < search.misfit_share else search


def _search(samples: Samples, first: int) -> Search:
    """Return the poles from the sample `first` on, or from 0 if too few samples follow it."""
    if samples.shape[1] - first < FEWEST_FOR_POLES:
        first = 0
    cleaned = without_bursts(samples[:, first:])
    transform = Transform(cleaned)
    poles = [one for one in find_poles(transform) if _oscillates(one.pole, transform.size)]
    return Search(first, transform, poles, samples[:, first:] - cleaned)


def _oscillates(pole: Pole, size: int) -> bool:
    """Return whether a pole has enough cycles in `size` samples, and enough Q, to be a mode.

    Near half the sample rate, the cycles that count are those of its beat with that frequency.
    """
    cycles = min(pole.angle, math.pi - pole.angle) * size / math.tau
    return cycles >= FEWEST_CYCLES and pole.angle > 2 * LEAST_Q * abs(pole.decay)
