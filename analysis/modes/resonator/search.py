"""Every peak of a record as a pole: take out the strongest, look at what is left, and repeat.

A real peak is never quite one exponential, and more poles would only polish its misfit. So beside
another, a pole must be a peak of its own, and far larger than the misfit that still remains.
"""

import math

from analysis.modes.bands import power
from analysis.modes.resonator.candidates import candidates
from analysis.modes.resonator.cluster import Cluster, Measured
from analysis.modes.resonator.transform import Pole, Transform
from analysis.modes.significance import DEVIATIONS, EXPLAINED_OVER_LEFT, NOISE_MARGIN, penalty

MAX_POLES = 100
MAX_ROUNDS = 8  # each finds what the stronger peaks hid from the one before
MAX_TRIALS = 60  # fits in one round
NEIGHBOURLY = 10  # summed half widths, within which poles are fitted together
MOST_TOGETHER = 6  # poles in one fit
SAME_PEAK = 2  # half widths of the broader one, within which two candidates are one peak
OVER_SKIRT = 1.5  # in amplitude. Two equal peaks then have a dip between them
UNLIKE = 10  # a ratio of widths beyond what a bent envelope or a glide gives: 3 or 5
LEAST_SHARE = 1e-10  # of the strongest pole's energy. What is weaker is rounding error
SWEEPS = 2  # refits of every pole, as the skirts of the others are taken away


def find_poles(transform: Transform) -> list[Measured]:
    """By rising frequency. They are taken out of the transform."""
    poles: list[Pole] = []
    refused: list[Pole] = []
    for _ in range(MAX_ROUNDS):
        count, tried = len(poles), list[Pole]()
        for candidate in candidates(transform):
            if len(tried) >= MAX_TRIALS or len(poles) >= MAX_POLES:
                break
            if _is_tried(transform, candidate, tried, refused):
                continue
            tried.append(candidate)
            if more := _with(transform, poles, candidate):
                poles = more
            else:
                refused.append(candidate)
        if len(poles) == count:
            break
        poles = _refitted(transform, poles)
        # A weak peak may have been refused for the misfit of one that is now fitted.
        refused = [one for one in refused if not neighbours(transform, one, poles[count:])]
    for _ in range(SWEEPS):
        poles = _refitted(transform, poles)
    return sorted(_pruned(transform, poles), key=lambda one: one.pole.angle)


def neighbours(transform: Transform, pole: Pole, poles: list[Pole]) -> list[Pole]:
    """The nearest others that overlap it."""

    def apart(other: Pole) -> float:
        return abs(other.angle - pole.angle) / (transform.width(pole) + transform.width(other))

    near = [other for other in poles if other is not pole and apart(other) < NEIGHBOURLY]
    return sorted(near, key=apart)[: MOST_TOGETHER - 1]


def _is_tried(transform: Transform, pole: Pole, tried: list[Pole], refused: list[Pole]) -> bool:
    """Whether another filter has shown the same peak in this round, or this one did before."""
    width = transform.width(pole)
    return any(
        abs(other.angle - pole.angle) < SAME_PEAK * max(width, transform.width(other))
        for other in tried + [one for one in refused if one.decay == pole.decay]
    )


def _with(transform: Transform, poles: list[Pole], candidate: Pole) -> list[Pole] | None:
    """The poles with this one too, or None if the record does not call for it."""
    near = neighbours(transform, candidate, poles)
    cluster = Cluster(transform, [*near, candidate], near)
    fitted = cluster.fit()
    least = LEAST_SHARE * max(map(transform.energy, poles), default=0)
    if transform.energy(fitted[-1]) < least:
        return None
    if not _is_significant(transform, cluster.measure()[-1]):
        return None
    rest = [pole for pole in poles if pole not in near]
    if not all(_are_two_peaks(transform, fitted[-1], other) for other in fitted[:-1] + rest):
        return None
    transform.exchange(near, fitted)
    replacements = dict(zip(near, fitted, strict=False))
    return [replacements.get(pole, pole) for pole in poles] + fitted[-1:]


def _is_significant(transform: Transform, one: Measured) -> bool:
    """Whether it stands above the noise, as the best of all the frequencies that were searched."""
    bins = transform.bins_near(one.pole.angle, NEIGHBOURLY * transform.width(one.pole))
    chi2 = 2 * (power(transform.of(one.pole, bins)) / one.noise).sum()
    return bool(chi2 > NOISE_MARGIN * penalty(2 * len(one.noise) + 2, transform.size))


def _are_two_peaks(transform: Transform, first: Pole, second: Pole) -> bool:
    """Whether they are far apart, or far unlike; or else each stands above the other's skirt."""
    if not neighbours(transform, first, [second]) or _are_unlike(transform, first, second):
        return True
    return _stands_above(transform, first, second) and _stands_above(transform, second, first)


def _are_unlike(transform: Transform, first: Pole, second: Pole) -> bool:
    narrow, broad = sorted((transform.width(first), transform.width(second)))
    return broad > UNLIKE * narrow


def _stands_above(transform: Transform, pole: Pole, other: Pole) -> bool:
    skirt = other.amplitude / math.hypot(transform.width(other), pole.angle - other.angle)
    return pole.amplitude / transform.width(pole) > OVER_SKIRT * skirt


def _refitted(transform: Transform, poles: list[Pole]) -> list[Pole]:
    poles, done = poles.copy(), set[Pole]()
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
    """Without the poles that are noise or another's misfit, weakest first."""
    while True:
        measured = []
        for pole in poles:
            together = [pole, *neighbours(transform, pole, poles)]
            measured.append(Cluster(transform, together, together).measure()[0])
        false = [
            one.pole
            for one in measured
            if _is_polish(transform, one, measured) or not _is_significant(transform, one)
        ]
        if not false:
            return measured
        # The weakest of each neighbourhood, since the others' figures change once it is gone.
        dropped = [
            pole
            for pole in false
            if pole is min([pole, *neighbours(transform, pole, false)], key=transform.energy)
        ]
        transform.exchange(dropped, [])
        poles = _refitted(transform, [pole for pole in poles if pole not in dropped])


def _is_polish(transform: Transform, one: Measured, measured: list[Measured]) -> bool:
    energy = transform.energy(one.pole)
    near = neighbours(transform, one.pole, [other.pole for other in measured])
    for other in measured:
        if other.pole not in near or transform.energy(other.pole) <= energy:
            continue
        rides_on_it = transform.width(other.pole) > UNLIKE * transform.width(one.pole)
        if energy < EXPLAINED_OVER_LEFT * (
            one.misfit if rides_on_it else max(one.misfit, other.misfit)
        ):
            return True
        apart = abs(other.pole.angle - one.pole.angle)
        if apart < DEVIATIONS * one.angle_sd or not _are_two_peaks(transform, one.pole, other.pole):
            return True
    return False
