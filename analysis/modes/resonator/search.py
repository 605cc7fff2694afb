"""Every peak of a record as a pole: subtract the strongest, look at what is left, and repeat.

A real peak is never quite one exponential, and more poles would only describe its misfit. So beside
another, a pole must be a peak of its own, and far larger than the misfit that still remains.
"""

import math

from analysis.modes.bands import power
from analysis.modes.resonator.candidates import candidates
from analysis.modes.resonator.cluster import Cluster, Measured
from analysis.modes.resonator.transform import Pole, Transform
from analysis.modes.significance import DEVIATIONS, EXPLAINED_OVER_LEFT, NOISE_MARGIN, penalty

MAX_POLES = 100  # The search adds no more poles once it has so many.
# The search has at most so many rounds. Each finds what stronger peaks hid from the one before.
MAX_ROUNDS = 8
MAX_TRIALS = 60  # One round fits at most so many candidates, which limits its time.
# Two poles are neighbours, and are fitted together, within so many times their summed half widths.
NEIGHBOUR_WIDTHS = 10
MOST_TOGETHER = 6  # One fit holds at most so many poles, which limits its time.
# Two candidates are the same peak if they lie within so many half widths of the broader one.
SAME_PEAK_WIDTHS = 2
# A peak's amplitude must be this many times its neighbour's tail at the same frequency. Two equal
# peaks then have a dip between them.
PEAK_OVER_TAIL = 1.5
# Peaks whose widths differ by more than this factor are distinct. The poles that mimic an
# amplitude dependence or a glide differ by a factor of only 3 or 5.
DISTINCT_WIDTH_RATIO = 10
LEAST_SHARE = 1e-10  # A pole with under this share of the strongest one's energy is rounding error.
# At the end every pole is refitted so many times, since each refit changes the others' tails.
FINAL_REFITS = 2


def find_poles(transform: Transform) -> list[Measured]:
    """Return the record's poles by rising frequency, and subtract them from `transform`."""
    poles: list[Pole] = []
    rejected: list[Pole] = []
    for _ in range(MAX_ROUNDS):
        count_before = len(poles)
        tried: list[Pole] = []
        for candidate in candidates(transform):
            if len(tried) >= MAX_TRIALS or len(poles) >= MAX_POLES:
                break
            if _was_tried(transform, candidate, tried, rejected):
                continue
            tried.append(candidate)
            if extended := _try_adding(transform, poles, candidate):
                poles = extended
            else:
                rejected.append(candidate)
        if len(poles) == count_before:
            break
        poles = _refitted(transform, poles)
        # A weak peak may have been rejected for the misfit of one that is now fitted.
        added = poles[count_before:]
        rejected = [one for one in rejected if not neighbours(transform, one, added)]
    for _ in range(FINAL_REFITS):
        poles = _refitted(transform, poles)
    return sorted(_pruned(transform, poles), key=lambda one: one.pole.angle)


def neighbours(transform: Transform, pole: Pole, poles: list[Pole]) -> list[Pole]:
    """Return the other `poles` that overlap `pole`, nearest first, and as many as one fit holds."""

    def distance(other: Pole) -> float:
        """Return how far the other pole is, in the sum of the two half widths."""
        return abs(other.angle - pole.angle) / (transform.width(pole) + transform.width(other))

    near = [other for other in poles if other is not pole and distance(other) < NEIGHBOUR_WIDTHS]
    return sorted(near, key=distance)[: MOST_TOGETHER - 1]


def _was_tried(transform: Transform, pole: Pole, tried: list[Pole], rejected: list[Pole]) -> bool:
    """Return whether the peak of the candidate `pole` has been tried already.

    tried: the candidates of this round so far, from any matched filter.
    rejected: the candidates that failed in any round. Only those from the same filter count.
    """
    width = transform.width(pole)
    from_same_filter = [one for one in rejected if one.decay == pole.decay]
    return any(
        abs(other.angle - pole.angle) < SAME_PEAK_WIDTHS * max(width, transform.width(other))
        for other in tried + from_same_filter
    )


def _try_adding(transform: Transform, poles: list[Pole], candidate: Pole) -> list[Pole] | None:
    """Return `poles` with the fitted candidate last, or None if the record does not call for it.

    The candidate's neighbours are refitted with it. `transform` is updated only if it is accepted.
    """
    near = neighbours(transform, candidate, poles)
    cluster = Cluster(transform, [*near, candidate], near)
    fitted = cluster.fit()
    *refitted_near, new = fitted

    least_energy = LEAST_SHARE * max(map(transform.energy, poles), default=0)
    if transform.energy(new) < least_energy:
        return None
    if not _is_significant(transform, cluster.measure()[-1]):
        return None
    far = [pole for pole in poles if pole not in near]
    if not all(_are_two_peaks(transform, new, other) for other in refitted_near + far):
        return None

    transform.exchange(near, fitted)
    replacements = dict(zip(near, refitted_near, strict=True))
    return [replacements.get(pole, pole) for pole in poles] + [new]


def _is_significant(transform: Transform, one: Measured) -> bool:
    """Return whether a pole's likelihood ratio against noise alone exceeds its penalty.

    The penalty allows for the pole being the best of all the frequencies that were searched.
    """
    bins = transform.bins_near(one.pole.angle, NEIGHBOUR_WIDTHS * transform.width(one.pole))
    fall_in_chi2 = 2 * (power(transform.of(one.pole, bins)) / one.noise).sum()
    # A pole has a complex amplitude in each channel, and one complex exponent.
    parameters = 2 * len(one.noise) + 2
    return bool(fall_in_chi2 > NOISE_MARGIN * penalty(parameters, transform.size))


def _are_two_peaks(transform: Transform, first: Pole, second: Pole) -> bool:
    """Return whether two poles are separate peaks.

    They are if they lie far apart, or differ widely in width, or each stands above the other's
    tail.
    """
    if not neighbours(transform, first, [second]) or _differ_in_width(transform, first, second):
        return True
    return _stands_above(transform, first, second) and _stands_above(transform, second, first)


def _differ_in_width(transform: Transform, first: Pole, second: Pole) -> bool:
    """Return whether either peak is so much broader than the other that they are distinct."""
    narrow, broad = sorted((transform.width(first), transform.width(second)))
    return broad > DISTINCT_WIDTH_RATIO * narrow


def _stands_above(transform: Transform, pole: Pole, other: Pole) -> bool:
    """Return whether the peak of `pole` is clearly higher than the tail of `other` beneath it."""
    peak = pole.amplitude / transform.width(pole)
    tail = other.amplitude / math.hypot(transform.width(other), pole.angle - other.angle)
    return peak > PEAK_OVER_TAIL * tail


def _refitted(transform: Transform, poles: list[Pole]) -> list[Pole]:
    """Refit every pole with its neighbours, update `transform`, and return the poles in order."""
    poles = poles.copy()
    done: set[Pole] = set()
    for k in range(len(poles)):
        if poles[k] not in done:
            old = [poles[k], *neighbours(transform, poles[k], poles)]
            new = Cluster(transform, old, old).fit()
            transform.exchange(old, new)
            replacements = dict(zip(old, new, strict=True))
            poles = [replacements.get(pole, pole) for pole in poles]
            done.update(new)
    return poles


def _pruned(transform: Transform, poles: list[Pole]) -> list[Measured]:
    """Return the poles with their error bars, without those that are noise or another's misfit.

    Such poles are put back into `transform`, the weakest first, and the rest are refitted.
    """
    while True:
        measured = []
        for pole in poles:
            together = [pole, *neighbours(transform, pole, poles)]
            measured.append(Cluster(transform, together, together).measure()[0])
        spurious = [
            one.pole
            for one in measured
            if _is_part_of_neighbour(transform, one, measured)
            or not _is_significant(transform, one)
        ]
        if not spurious:
            return measured
        # Only the weakest of each neighbourhood goes, since the others may pass once it is gone.
        dropped = [
            pole
            for pole in spurious
            if pole is min([pole, *neighbours(transform, pole, spurious)], key=transform.energy)
        ]
        transform.exchange(dropped, [])
        poles = _refitted(transform, [pole for pole in poles if pole not in dropped])


def _is_part_of_neighbour(transform: Transform, one: Measured, measured: list[Measured]) -> bool:
    """Return whether `one` only describes the misfit of a stronger neighbour among `measured`.

    It does if its energy is not far above the misfit that remains, or if the two are not resolved.
    """
    energy = transform.energy(one.pole)
    near = neighbours(transform, one.pole, [other.pole for other in measured])
    for other in measured:
        if other.pole not in near or transform.energy(other.pole) <= energy:
            continue
        # Most of a far broader peak's misfit lies elsewhere, so that does not count.
        far_broader = transform.width(other.pole) > DISTINCT_WIDTH_RATIO * transform.width(one.pole)
        misfit = one.misfit if far_broader else max(one.misfit, other.misfit)
        if energy < EXPLAINED_OVER_LEFT * misfit:
            return True
        separation = abs(other.pole.angle - one.pole.angle)
        if separation < DEVIATIONS * one.angle_sd:
            return True
        if not _are_two_peaks(transform, one.pole, other.pole):
            return True
    return False
