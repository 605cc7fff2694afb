"""Every peak of a record, strongest first: fit it as a pole, subtract it, and go on to the next.

A real peak is never quite one exponential, and more poles would only describe its misfit. So a peak
that misfits gets one chance to be two or three close ones. If it is not, all that its band holds is
subtracted with it, and nothing is left there to be found again.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from analysis.modes.resonator.candidates import candidates, still_stands
from analysis.modes.resonator.cluster import Measured, fit_cluster, least_significant
from analysis.modes.resonator.follow import Followed, follow
from analysis.modes.resonator.overlap import stands_clear
from analysis.modes.resonator.residual import Pole, Residual
from analysis.modes.resonator.spline import SplineTone
from analysis.modes.significance import DEVIATIONS, EXPLAINED_OVER_LEFT

# The spectrum is searched twice, since the skirts of strong peaks hide weak ones at first.
# Each search ends when it has fitted so many poles, which limits its time. A lone peak that is one
# exponential takes one, and any other four or more.
MOST_FITS = (70, 20)
# Two poles are neighbours, and are fitted together, within so many times their summed half widths.
NEIGHBOUR_WIDTHS = 10
MOST_TOGETHER = 4  # One fit holds at most so many poles, which limits its time.
# Poles whose widths differ by over this factor hardly disturb each other, and are fitted apart.
APART_WIDTH_RATIO = 40
# A pole that leaves this share of its energy near it may be a part of a tone whose pitch moves.
MOVING_PITCH_SHARE = 0.2
MOST_ADDED = 2  # A peak that misfits is tried with up to so many more poles.
# Two candidates are the same peak if they lie within so many half widths of the broader one.
SAME_PEAK_WIDTHS = 2
# A peak's amplitude must be this many times its neighbour's tail at the same frequency. Two equal
# peaks then have a dip between them.
PEAK_OVER_TAIL = 1.5
# Poles that mimic a moving pitch lie side by side, up to so many summed half widths apart. So where
# a misfit remains, two peaks must lie further apart than that.
SIDE_BY_SIDE_WIDTHS = 3
# Peaks whose widths differ by more than this factor are distinct. The poles that mimic an
# amplitude dependence or a glide differ by a factor of only 3 or 5.
DISTINCT_WIDTH_RATIO = 10
ROUNDING_SHARE = 1e-10  # A pole with under this share of another's energy is rounding error.
# A spline's errors, and the last of a misfit, leave up to this share of a peak's energy beside its
# band. They reach so many times as far as the band does.
LEFT_BESIDE_SHARE, BESIDE_BANDS = 3e-4, 4
FEWEST_CYCLES = 2.5  # A pole with fewer cycles in the record is taken for the offset's drift.
# With a lower Q, a cycle keeps under an eighth of the last one's amplitude, so it is a transient.
LEAST_Q = 1.5


@dataclass(eq=False)
class Peak:
    """This is a peak that has been found, and subtracted from the record."""

    measured: Measured
    departure: SplineTone | None = None  # what was subtracted beyond its pole, if that misfits
    departure_energy: float = 0.0
    band_noise: float = 0.0  # the variance of a sample, from the noise that went with the departure
    is_crowded: bool = False  # it misfits, but its band holds other peaks and so was left alone
    pair: tuple[Measured, Measured] | None = None  # two poles that fit it far better than one

    @property
    def pole(self) -> Pole:
        """Return the one pole that fits the peak best."""
        return self.measured.pole

    def energy(self, size: int) -> float:
        """Return the sum of the peak's squared samples, in a record of `size` samples."""
        return self.pole.energy(size) + self.departure_energy


def find_peaks(residual: Residual) -> list[Peak]:
    """Return the record's oscillating peaks, strongest first, and subtract them from `residual`."""
    search = _Search(residual)
    for most_fits in MOST_FITS:
        if not search.add_candidates(most_fits):
            break
        search.refit()
    peaks = [peak for peak in search.peaks if _oscillates(peak.pole, residual.size)]
    return sorted(peaks, key=lambda peak: -peak.energy(residual.size))


class _Search:
    """This holds the peaks that have been subtracted from `residual` so far."""

    def __init__(self, residual: Residual) -> None:
        self._residual = residual
        self._size = residual.size
        self._rejected: list[Pole] = []
        self._fits = 0
        self.peaks: list[Peak] = []

    def add_candidates(self, most_fits: int) -> bool:
        """Try the peaks of the residual's spectrum in turn. Return whether any was added."""
        count_before = len(self.peaks)
        self._fits = 0
        for candidate, energy in candidates(self._residual.samples):
            if self._fits >= most_fits:
                break
            if self._is_known(candidate):
                continue
            stands = still_stands(self._residual.samples, candidate, energy)
            if stands and not self._try_adding(candidate):
                self._rejected.append(candidate)
        return len(self.peaks) > count_before

    def refit(self) -> None:
        """Refit each plain pole with its neighbours, now that the weaker peaks are gone too.

        That may show one to be mere noise, or to misfit after all.
        """
        done: list[Peak] = []
        for peak in self.peaks.copy():
            if peak.departure or peak.is_crowded or peak in done or peak not in self.peaks:
                continue
            group = [peak, *self._neighbours(peak.pole)]
            fitted = fit_cluster(self._residual, [one.pole for one in group], [])
            if len(group) > 1 and not self._are_distinct(fitted, strictly=False):
                weakest = min(group, key=lambda one: one.pole.energy(self._size))
                self._drop(weakest)
                group.remove(weakest)
                fitted = fit_cluster(self._residual, [one.pole for one in group], [])
            self._settle(group, fitted)
            done += group
        for peak in self.peaks.copy():
            if not (peak.departure or peak.measured.is_significant(self._size)):
                self._drop(peak)

    def _is_known(self, candidate: Pole) -> bool:
        """Return whether a candidate has failed before, or lies in a band that was subtracted."""
        width = candidate.width(self._size)
        return any(
            abs(other.angle - candidate.angle)
            < SAME_PEAK_WIDTHS * max(width, other.width(self._size))
            for other in self._rejected
            if not self._differ_in_width(candidate, other, DISTINCT_WIDTH_RATIO)
        ) or self._in_a_band(candidate)

    def _in_a_band(self, pole: Pole) -> bool:
        """Return whether a pole's peak lies in, or reaches over, a band that was subtracted."""
        width = pole.width(self._size)
        return any(
            peak.departure.covers(pole.angle) or abs(peak.pole.angle - pole.angle) < width
            for peak in self.peaks
            if peak.departure
        )

    def _is_left_over(self, pole: Pole) -> bool:
        """Return whether a pole is no stronger than what subtracting another peak may leave."""
        energy = pole.energy(self._size)
        for peak in self.peaks:
            least = ROUNDING_SHARE * peak.energy(self._size)
            if peak.departure:
                reach = BESIDE_BANDS * math.pi / peak.departure.length + pole.width(self._size)
                if abs(pole.angle - peak.departure.angle) < reach:
                    # The band's noise is gone too, so that beside it may pass for a peak.
                    from_noise = least_significant(len(pole.amplitudes), self._size) * peak.band_noise
                    least = max(LEFT_BESIDE_SHARE * peak.energy(self._size), from_noise)
            if energy < least:
                return True
        return False

    def _try_adding(self, candidate: Pole) -> bool:
        """Fit a candidate with its neighbours, and return whether the record calls for it."""
        group = self._neighbours(candidate)
        fitted = fit_cluster(self._residual, [peak.pole for peak in group], [candidate])
        new = fitted[-1]
        self._fits += len(fitted)
        if self._in_a_band(new.pole) or self._is_left_over(new.pole):
            return False
        if not group and self._try_moving_pitch(new):
            return True
        if not new.is_significant(self._size, among_others=True):
            return False
        if not self._are_distinct(fitted, strictly=False):
            return False
        others = (peak.pole for peak in self.peaks if peak not in group)
        if not all(self._are_two_peaks(new.pole, other) for other in others):
            return False
        self._settle(group, fitted)
        return True

    def _try_moving_pitch(self, new: Measured) -> bool:
        """Subtract a new pole with its whole band, if that is one tone whose pitch moves far.

        Return whether it is. Such a tone's spectrum is a plateau, which the usual tests would take
        for noise, or for a row of peaks.
        """
        least_left = MOVING_PITCH_SHARE * new.pole.energy(self._size)
        if new.left_near < least_left or not _oscillates(new.pole, self._size):
            return False
        (peak,) = self._exchange([], [new])
        followed = self._follow(peak)
        moves = followed.is_one_tone and followed.energy_beyond([new.pole]) > least_left
        if moves:
            self._subtract_band(peak, followed)
        else:
            self._drop(peak)
        return moves

    def _follow(self, peak: Peak) -> Followed:
        """Return the amplitude of a peak whose pole has been subtracted."""
        self._fits += 1
        return follow(self._residual.samples, peak.pole, peak.measured.noise, misfits=True)

    def _subtract_band(self, peak: Peak, followed: Followed) -> None:
        """Subtract all that the band of a peak holds beyond its pole."""
        peak.departure = followed.departure
        samples = peak.departure.samples()
        peak.departure_energy = float(np.vdot(samples, samples))
        peak.band_noise = followed.sample_noise
        self._residual.add(-samples)
        self._residual.remove_drift()

    def _settle(self, group: list[Peak], fitted: list[Measured]) -> None:
        """Subtract the `fitted` poles in place of the `group`, and deal with any misfit.

        Where there are more poles than peaks, the last ones are new.
        """
        group = self._exchange(group, fitted)
        misfitting = [peak for peak in group if peak.measured.misfit and not peak.is_crowded]
        misfitting = [peak for peak in misfitting if _oscillates(peak.pole, self._size)]
        if not misfitting:
            return
        worst = max(misfitting, key=lambda peak: peak.measured.misfit)
        followed_worst = self._follow(worst)
        pole_before = worst.pole
        group = self._with_more_poles(group, worst, followed_worst)
        for peak in sorted(group, key=lambda peak: -peak.pole.energy(self._size)):
            is_free = not self._in_a_band(peak.pole) and _oscillates(peak.pole, self._size)
            if peak.measured.misfit and is_free and not peak.is_crowded:
                followed = followed_worst if peak.pole is pole_before else self._follow(peak)
                if not (followed.is_one_tone or stands_clear(self._residual.record, peak.pole)):
                    peak.is_crowded = True
                    self._rejected.append(peak.pole)
                else:
                    self._subtract_band(peak, followed)

    def _with_more_poles(self, group: list[Peak], peak: Peak, followed: Followed) -> list[Peak]:
        """Try more poles where `peak` misfits, and return the `group` with those that are peaks.

        `followed` is the peak's amplitude. If that looks like one tone, whose pitch may move, then
        the added poles must explain nearly all of it.
        """
        subtracted, place = [one.pole for one in group], group.index(peak)
        added: list[Pole] = []
        last = peak.measured
        for _ in range(MOST_ADDED):
            added.append(
                Pole(complex(-abs(peak.pole.decay), last.misfit_angle), peak.pole.amplitudes)
            )
            fitted = fit_cluster(self._residual, subtracted, added)
            self._fits += len(fitted)
            added, last = [one.pole for one in fitted[len(group) :]], fitted[place]
            is_near = all(self._distance(pole, peak.pole) < NEIGHBOUR_WIDTHS for pole in added)
            is_near &= all(_oscillates(pole, self._size) for pole in added)
            if not (is_near and all(one.is_significant(self._size) for one in fitted)):
                break
            left = followed.energy_beyond([last.pole, *added]) if followed.is_one_tone else 0.0
            explains = min(pole.energy(self._size) for pole in added) > EXPLAINED_OVER_LEFT * left
            if explains and self._are_distinct(fitted, strictly=True):
                return self._exchange(group, fitted)
            if len(added) == 1 and EXPLAINED_OVER_LEFT * last.misfit < peak.measured.misfit:
                peak.pair = (last, fitted[-1])
            if not (last.misfit and self._are_distinct(fitted, strictly=False)):
                break
        return group

    def _exchange(self, group: list[Peak], fitted: list[Measured]) -> list[Peak]:
        """Subtract the `fitted` poles in place of the `group`'s, and return all their peaks."""
        self._residual.exchange((peak.pole for peak in group), (one.pole for one in fitted))
        self._residual.remove_drift()
        for peak, one in zip(group, fitted, strict=False):
            peak.measured = one
        new = [Peak(one) for one in fitted[len(group) :]]
        self.peaks += new
        return group + new

    def _drop(self, peak: Peak) -> None:
        """Put a peak's pole back into the residual, and forget the peak."""
        self._residual.exchange([peak.pole], [])
        self.peaks.remove(peak)

    def _neighbours(self, pole: Pole) -> list[Peak]:
        """Return as many of the plain poles that overlap `pole` as a fit holds, nearest first."""
        near = [
            peak
            for peak in self.peaks
            if peak.pole is not pole
            and self._distance(pole, peak.pole) < NEIGHBOUR_WIDTHS
            and not self._in_a_band(peak.pole)
            and not self._differ_in_width(pole, peak.pole, APART_WIDTH_RATIO)
        ]
        return sorted(near, key=lambda peak: self._distance(pole, peak.pole))[: MOST_TOGETHER - 1]

    def _are_distinct(self, fitted: list[Measured], *, strictly: bool) -> bool:
        """Return whether each of these poles is a peak of its own.

        With `strictly`, none may be explained as a part of another's misfit either.
        """
        for one, other in itertools.combinations(fitted, 2):
            if not self._are_two_peaks(one.pole, other.pole):
                return False
            distance = self._distance(one.pole, other.pole)
            if distance > NEIGHBOUR_WIDTHS:
                continue
            weaker = min(one, other, key=lambda either: either.pole.energy(self._size))
            unlike = self._differ_in_width(one.pole, other.pole, DISTINCT_WIDTH_RATIO)
            if not unlike and abs(one.pole.angle - other.pole.angle) < DEVIATIONS * weaker.angle_sd:
                return False
            misfit = max(one.misfit, other.misfit)
            if strictly and misfit and distance < SIDE_BY_SIDE_WIDTHS:
                return False
            if strictly and weaker.pole.energy(self._size) < EXPLAINED_OVER_LEFT * misfit:
                return False
        return True

    def _are_two_peaks(self, first: Pole, second: Pole) -> bool:
        """Return whether two poles lie far apart, or differ widely in width, or each stands clearly
        above the other's tail."""
        if self._distance(first, second) > NEIGHBOUR_WIDTHS:
            return True
        if self._differ_in_width(first, second, DISTINCT_WIDTH_RATIO):
            return True
        for pole, other in ((first, second), (second, first)):
            height = pole.amplitude / pole.width(self._size)
            tail = other.amplitude / math.hypot(other.width(self._size), pole.angle - other.angle)
            if height <= PEAK_OVER_TAIL * tail:
                return False
        return True

    def _distance(self, first: Pole, second: Pole) -> float:
        """Return how far apart two poles lie, in the sum of their half widths."""
        summed_widths = first.width(self._size) + second.width(self._size)
        return abs(first.angle - second.angle) / summed_widths

    def _differ_in_width(self, first: Pole, second: Pole, ratio: float) -> bool:
        """Return whether either peak is broader than the other by more than this ratio."""
        narrow, broad = sorted((first.width(self._size), second.width(self._size)))
        return broad > ratio * narrow


def _oscillates(pole: Pole, size: int) -> bool:
    """Return whether a pole has enough cycles in `size` samples, and enough Q, to be a mode.

    Near half the sample rate, the cycles that count are those of its beat with that frequency.
    """
    spacing = min(pole.angle, math.pi - pole.angle)
    return spacing * size / math.tau >= FEWEST_CYCLES and pole.angle > 2 * LEAST_Q * abs(pole.decay)
