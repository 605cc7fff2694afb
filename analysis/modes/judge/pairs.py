"""What its two polarisations mean for a mode: is it split, and do its poles give the rate?"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.bands import Bands, power
from analysis.modes.norm.rates import Decays
from analysis.modes.phase.describe import NEARLY
from analysis.modes.phase.poles import Poles
from analysis.modes.segments.neighbours import WIDEST_SPLIT
from analysis.modes.significance import DEVIATIONS, penalty

LEAST_BEAT = 0.7  # radians in the record, by which two poles must part to count as resolved
# The least share of the energy in the other polarisation; and if it is oddly far off. What is
# fainter may be the last of another tone's leakage.
PARTNER, WIDE_PARTNER = 1e-3, 0.05
THIN = 0.01  # of the energy: an orbit with less than this across it is a line, if the poles misfit
SQUARE = 0.1  # the most that two polarisations overlap, as cos², in channels at right angles
USUAL = 0.1  # of the energy, in modes that are split, for the others to be taken as split too
NEAREST, ODD = 5, 1.4  # modes that show the usual split, and the factor off it that is not believed
FAINT_ENERGY = 1e3  # in noise variances. Above it, the norm loses under 1 % of the information
NORM_LOSS = 1.03  # times the poles' error bar, from which the norm's is too large


def usual_splits(hertz: Floats, known_hz: Floats, known_splits: Floats) -> tuple[Floats, Floats]:
    """Return the least and the most split that the nearest known ones suggest at each frequency.

    A split may be the same for all the modes, or grow with the frequency.
    """
    ratios = hertz[:, None] / known_hz
    nearest = np.abs(np.log(ratios)).argsort(axis=1)[:, :NEAREST]
    splits, ratios = known_splits[nearest], np.take_along_axis(ratios, nearest, 1)
    least = np.median(splits * np.minimum(ratios, 1), axis=1)
    return least, np.median(splits * np.maximum(ratios, 1), axis=1)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each property is one test, or one figure, for every band."""

    bands: Bands
    decays: Decays
    poles: Poles

    @cached_property
    def resolved(self) -> Mask:
        least = np.maximum(DEVIATIONS * self.poles.split_sd, LEAST_BEAT / self._duration_s)
        wide = self.poles.split > WIDEST_SPLIT * 2 * math.pi * self.bands.centre_hz
        return (self.poles.split > least) & (
            self._weaker_share > np.where(wide, WIDE_PARTNER, PARTNER)
        )

    @cached_property
    def planar(self) -> Mask:
        """The mode is seen along one direction only, so that its polarisations interfere."""
        mode = self.poles.parts.sum(axis=1)
        axes = np.linalg.eigvalsh((mode @ mode.conj().mT).real)
        return axes[:, :-1].sum(axis=1) < penalty(2) + THIN * axes[:, -1] * ~self.poles.explained

    @cached_property
    def square(self) -> Mask:
        """The two poles move at right angles, so that the norm does not beat."""
        starts = self.poles.starts
        overlap = power(np.vecdot(starts[:, 0], starts[:, 1]))
        return overlap < SQUARE * power(starts).sum(axis=2).prod(axis=1)

    @cached_property
    def hidden_split(self) -> Floats:
        """If the other modes are split, then so is one that does not show it: by as much as the
        nearest few, in rad/s. Along one direction a pair can fit by chance, with an odd split."""
        poles, centres_hz = self.poles, self.bands.centre_hz
        clear = self.resolved & (poles.excess < NEARLY * poles.energy)
        if poles.energy[clear].sum() <= USUAL * poles.energy.sum():
            return np.zeros(len(clear))
        least, most = usual_splits(centres_hz, centres_hz[clear], poles.split[clear])
        odd = self.planar & ((poles.split > ODD * most) | (poles.split < least / ODD))
        return most * (~self.resolved | odd)

    @cached_property
    def rate_and_spread(self) -> tuple[Floats, Floats]:
        """The poles' decay rate weighted by their energies, and their spread about it."""
        share, gap = self._upper_share, self.poles.gap
        return self.poles.rate + (share - 0.5) * gap, np.abs(gap) * np.sqrt(share * (1 - share))

    @property
    def beats_in_one_direction(self) -> Mask:
        """Unless nothing suggests a split, and a dependence on amplitude explains the norm."""
        unsplit = ~self.resolved & (self.hidden_split == 0)
        nonlinear = unsplit & (self.decays.excess_rate > 0) & ~self.decays.misfit
        return self.planar & (self._weaker_share > PARTNER) & self.poles.explained & ~nonlinear

    @property
    def beats_in_skew_channels(self) -> Mask:
        """A whole beat shows, so the poles need not be exact to do better than the norm."""
        slowest = 2 * math.pi * np.maximum(1 / self._duration_s, self.rate_and_spread[0])
        return self.resolved & (self.poles.split > slowest) & self.decays.misfit & ~self.square

    @property
    def decays_unequally(self) -> Mask:
        """Two rates bend the norm, which takes that for a misfit or a dependence on amplitude."""
        poles, decays = self.poles, self.decays
        bent = decays.misfit | (decays.excess_rate > 0)
        believed = poles.explained | (self.resolved & decays.misfit)
        return (poles.gap != 0) & self.square & bent & believed & ~decays.ambient_suspected

    @property
    def too_faint(self) -> Mask:
        """For single segments; in a record whose strongest mode shows an orderly phase."""
        poles, decays = self.poles, self.decays
        orderly = poles.explained & poles.explained[self.bands.loudest] & (self.hidden_split == 0)
        plain = ~(
            decays.misfit | decays.ambient_suspected | (decays.excess_rate > 0) | decays.stepped
        )
        lossy = (decays.amplitude**2 < FAINT_ENERGY) & (decays.rate_sd > NORM_LOSS * poles.rate_sd)
        return orderly & plain & lossy & (self.resolved | ~poles.paired)

    @cached_property
    def _upper_share(self) -> Floats:
        energies = power(self.poles.parts).sum(axis=(2, 3))
        return energies[:, 1] / (energies.sum(axis=1) + 1e-100)

    @property
    def _weaker_share(self) -> Floats:
        return np.minimum(self._upper_share, 1 - self._upper_share)

    @property
    def _duration_s(self) -> float:
        return self.bands.segments.duration_s
