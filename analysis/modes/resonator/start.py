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

FEWEST_CYCLES = 2.5  # in the record. Anything slower is taken for the offset's drift
LEAST_Q = 1.5  # with less, a swing keeps under an eighth of the one before: it is a transient


@dataclass(frozen=True, eq=False)
class Search:
    first: int
    transform: Transform
    poles: list[Measured]  # those that oscillate
    bursts: Samples  # what was taken off the samples so that it would hide no peak

    @property
    def strongest(self) -> Measured:
        return max(self.poles, key=lambda one: self.transform.energy(one.pole))

    @property
    def misfit_share(self) -> float:
        """Of the strongest pole's energy; and all of it if there is none."""
        if not self.poles:
            return 1.0
        return self.strongest.misfit / self.transform.energy(self.strongest.pole)


def search_free_decay(samples: Samples) -> Search:
    """A later start loses the modes that die first. So it must mend most of a misfit."""
    search = _search(samples, first_ringing(samples))
    if not search.misfit_share:
        return search
    peaks = [search.strongest.pole] if search.poles else candidates(search.transform)
    peaks = [peak for peak in peaks if _oscillates(peak, search.transform.size)]
    if not peaks or (first := first_free(samples, peaks[0].angle)) <= search.first:
        return search
    later = _search(samples, first)
    return later if EXPLAINED_OVER_LEFT * later.misfit_share < search.misfit_share else search


def _search(samples: Samples, first: int) -> Search:
    if samples.shape[1] - first < FEWEST_FOR_POLES:
        first = 0
    calm = without_bursts(samples[:, first:])
    transform = Transform(calm)
    poles = [one for one in find_poles(transform) if _oscillates(one.pole, transform.size)]
    return Search(first, transform, poles, samples[:, first:] - calm)


def _oscillates(pole: Pole, size: int) -> bool:
    cycles = min(pole.angle, math.pi - pole.angle) * size / (2 * math.pi)
    return cycles >= FEWEST_CYCLES and pole.angle > 2 * LEAST_Q * abs(pole.decay)
