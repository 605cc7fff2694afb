"""Every peak of a record, strongest first: fit it as a pole, subtract it, and go on to the next.

A real peak is never quite one exponential, and more poles would only describe its misfit. So a peak
that misfits gets one chance to be two or three close ones. If it is not, all that its band holds is
subtracted with it, and nothing is left there to be found again.
"""

import numpy as np

from analysis.modes.resonator import separation
from analysis.modes.resonator.candidates import candidates, still_stands
from analysis.modes.resonator.cluster import Measured, fit_cluster
from analysis.modes.resonator.follow import Followed, follow
from analysis.modes.resonator.overlap import stands_clear
from analysis.modes.resonator.peak import Band, Peak
from analysis.modes.resonator.residual import Pole, Residual
from analysis.modes.resonator.separation import DISTINCT_WIDTH_RATIO, NEIGHBOUR_WIDTHS
from analysis.modes.significance import EXPLAINED_OVER_LEFT

# The spectrum is searched twice, since the skirts of strong peaks hide weak ones at first. Each
# search ends when it has fitted so many poles, which limits its time. A lone peak that is one
# exponential takes one, and any other four or more.
MOST_FITS = (70, 20)
MOST_TOGETHER = 4  # One fit holds at most so many neighbours, which limits its time.
# Poles whose widths differ by over this factor hardly disturb each other, and are fitted apart.
APART_WIDTH_RATIO = 40
# A pole that leaves this share of its energy near it may be a part of a tone whose pitch moves.
MOVING_PITCH_SHARE = 0.2
MOST_ADDED = 2  # A peak that misfits is tried with up to so many more poles.
FASTER_START = 2  # Each starts with this many times the peak's rate, or the two would merge.
# Two candidates are the same peak if they lie within so many half widths of the broader one.
SAME_PEAK_WIDTHS = 2


def find_peaks(residual: Residual) -> tuple[list[Peak], bool]:
    """Subtract a record's peaks from `residual`.

    Return those that oscillate, strongest first, and whether the search ended with more to find.
    """
    search = _Search(residual)
    for most_fits in MOST_FITS:
        if not search.add_candidates(most_fits):
            break
        search.refit()
    peaks = [peak for peak in search.peaks if separation.oscillates(peak.pole, residual.size)]
    return sorted(peaks, key=lambda peak: -peak.energy), search.was_cut_short


class _Search:
    """This holds the peaks that have been subtracted from `residual` so far."""

    def __init__(self, residual: Residual) -> None:
        self._residual = residual
        self._size = residual.size
        self._rejected: list[Pole] = []
        self._fits = 0
        self.peaks: list[Peak] = []
        self.was_cut_short = False

    def add_candidates(self, most_fits: int) -> bool:
        """Try the peaks of the residual's spectrum in turn. Return whether any was added."""
        count_before = len(self.peaks)
        self._fits = 0
        for candidate, energy in candidates(self._residual.samples):
            if self._fits >= most_fits:
                break
            if self._has_failed(candidate) or self._is_taken(candidate):
                continue
            stands = still_stands(self._residual.samples, candidate, energy)
            if stands and not self._try_adding(candidate):
                self._rejected.append(candidate)
        added_any = len(self.peaks) > count_before
        self.was_cut_short = added_any and self._fits >= most_fits
        return added_any

    def refit(self) -> None:
        """Refit each plain pole with its neighbours, now that the weaker peaks are gone too.

        That may show one to be mere noise, or to misfit after all.
        """
        done: list[Peak] = []
        for peak in self.peaks.copy():
            is_plain = not (peak.is_crowded or self._is_taken(peak.pole))
            if not is_plain or peak in done or peak not in self.peaks:
                continue
            group = [peak, *self._neighbours(peak.pole)]
            fitted = self._fit(group, [])
            if not separation.are_resolved(fitted, self._size):
                weakest = min(group, key=lambda one: one.energy)
                self._drop(weakest)
                group.remove(weakest)
                fitted = self._fit(group, [])
            self._deal_with_misfit(self._exchange(group, fitted))
            done += group
        for peak in self.peaks.copy():
            if not (peak.band or peak.measured.is_significant(self._size)):
                self._drop(peak)

    def _try_adding(self, candidate: Pole) -> bool:
        """Fit a candidate with its neighbours, and return whether the record calls for it."""
        group = self._neighbours(candidate)
        fitted = self._fit(group, [candidate])
        new = fitted[-1]
        if self._is_taken(new.pole) or any(peak.may_have_left(new.pole) for peak in self.peaks):
            return False
        if not group and self._try_moving_pitch(new):
            return True
        others = (peak.pole for peak in self.peaks if peak not in group)
        is_a_peak = (
            new.is_significant(self._size, among_others=True)
            and separation.are_resolved(fitted, self._size)
            and all(separation.are_two_peaks(new.pole, other, self._size) for other in others)
        )
        if is_a_peak:
            self._deal_with_misfit(self._exchange(group, fitted))
        return is_a_peak

    def _try_moving_pitch(self, new: Measured) -> bool:
        """Subtract a new pole with its whole band, if that is one tone whose pitch moves far.

        Return whether it is. Such a tone's spectrum is a plateau, which the usual tests would take
        for noise, or for a row of peaks.
        """
        least_left = MOVING_PITCH_SHARE * new.pole.energy(self._size)
        if new.left_near < least_left or not separation.oscillates(new.pole, self._size):
            return False
        (peak,) = self._exchange([], [new])
        followed = self._follow(peak)
        moves = followed.is_one_tone and followed.energy_beyond([new.pole]) > least_left
        if not moves:
            self._drop(peak)
        elif len(self._with_more_poles([peak], peak, followed)) == 1:
            self._subtract_band(peak, followed)
        return moves

    def _deal_with_misfit(self, group: list[Peak]) -> None:
        """Try more poles for the peak that misfits most, and subtract any band that still does."""
        worst = max(group, key=self._misfit)
        if not self._misfit(worst):
            return
        pole_before, followed_before = worst.pole, self._follow(worst)
        group = self._with_more_poles(group, worst, followed_before)
        for peak in sorted(group, key=lambda peak: -peak.energy):
            if not self._misfit(peak):
                continue
            followed = followed_before if peak.pole is pole_before else self._follow(peak)
            if followed.is_one_tone or stands_clear(self._residual.record, peak.pole):
                self._subtract_band(peak, followed)
            else:
                peak.is_crowded = True
                self._rejected.append(peak.pole)

    def _with_more_poles(self, group: list[Peak], peak: Peak, followed: Followed) -> list[Peak]:
        """Try more poles where `peak` misfits, and return the `group` with those that are peaks.

        `followed` is the peak's amplitude. If that looks like one tone, whose pitch may move, then
        the added poles must explain nearly all of it.
        """
        size, place = self._size, group.index(peak)
        added: list[Pole] = []
        refitted = peak.measured
        for _ in range(MOST_ADDED):
            start = complex(-FASTER_START * abs(peak.pole.decay), refitted.misfit_angle)
            fitted = self._fit(group, [*added, Pole(start, peak.pole.amplitudes)])
            added, refitted = [one.pole for one in fitted[len(group) :]], fitted[place]
            farthest = max(separation.distance(pole, peak.pole, size) for pole in added)
            if farthest > NEIGHBOUR_WIDTHS or not all(one.is_significant(size) for one in fitted):
                break
            if not all(separation.oscillates(pole, size) for pole in added):
                break

            least_explained = EXPLAINED_OVER_LEFT * followed.energy_beyond([refitted.pole, *added])
            least_energy = min(pole.energy(size) for pole in added)
            explains = least_energy > least_explained or not followed.is_one_tone
            are_resolved = separation.are_resolved(fitted, size)
            if explains and are_resolved and separation.outweigh_misfit(fitted, size):
                return self._exchange(group, fitted)
            if len(added) == 1 and followed.energy_beyond([peak.pole]) > least_explained:
                peak.pair = (refitted, fitted[-1])
            if not (refitted.misfit and are_resolved):
                break
        return group

    def _misfit(self, peak: Peak) -> float:
        """Return the energy of a peak's misfit, or 0 if nothing is to be done about it."""
        is_settled = peak.is_crowded or self._is_taken(peak.pole)
        is_a_tone = separation.oscillates(peak.pole, self._size)
        return peak.measured.misfit if is_a_tone and not is_settled else 0.0

    def _fit(self, group: list[Peak], new: list[Pole]) -> list[Measured]:
        """Return the poles of `group` and the `new` ones, fitted together."""
        self._fits += len(group) + len(new)
        return fit_cluster(self._residual, [peak.pole for peak in group], new)

    def _follow(self, peak: Peak) -> Followed:
        """Return the amplitude of a peak whose pole has been subtracted."""
        self._fits += 1
        return follow(self._residual.samples, peak.pole, peak.measured.noise, misfits=True)

    def _exchange(self, group: list[Peak], fitted: list[Measured]) -> list[Peak]:
        """Subtract the `fitted` poles in place of the `group`'s, and return all their peaks.

        Where there are more poles than peaks, the last ones are new.
        """
        self._residual.exchange((peak.pole for peak in group), (one.pole for one in fitted))
        self._residual.remove_drift()
        for peak, one in zip(group, fitted, strict=False):
            peak.measured = one
        new = [Peak(one, self._size) for one in fitted[len(group) :]]
        self.peaks += new
        return group + new

    def _subtract_band(self, peak: Peak, followed: Followed) -> None:
        """Subtract all that the band of a peak holds beyond its pole."""
        samples = followed.departure.samples()
        energy = float(np.vdot(samples, samples))
        peak.band = Band(followed.departure, energy, followed.sample_noise)
        self._residual.add(-samples)
        self._residual.remove_drift()

    def _drop(self, peak: Peak) -> None:
        """Put a peak's pole back into the residual, and forget the peak."""
        self._residual.exchange([peak.pole], [])
        self.peaks.remove(peak)

    def _neighbours(self, pole: Pole) -> list[Peak]:
        """Return as many of the plain poles that overlap `pole` as a fit holds, nearest first."""
        distances = {peak: separation.distance(pole, peak.pole, self._size) for peak in self.peaks}
        near = [
            peak
            for peak, distance in distances.items()
            if distance < NEIGHBOUR_WIDTHS
            and peak.pole is not pole
            and separation.width_ratio(pole, peak.pole, self._size) < APART_WIDTH_RATIO
            and not self._is_taken(peak.pole)
        ]
        return sorted(near, key=distances.__getitem__)[: MOST_TOGETHER - 1]

    def _is_taken(self, pole: Pole) -> bool:
        """Return whether a pole lies in a band that has been subtracted."""
        return any(peak.has_taken(pole) for peak in self.peaks)

    def _has_failed(self, candidate: Pole) -> bool:
        """Return whether the same peak as a candidate's has been tried before, and rejected."""
        for other in self._rejected:
            reach = SAME_PEAK_WIDTHS * max(candidate.width(self._size), other.width(self._size))
            is_alike = separation.width_ratio(candidate, other, self._size) < DISTINCT_WIDTH_RATIO
            if is_alike and abs(other.angle - candidate.angle) < reach:
                return True
        return False
