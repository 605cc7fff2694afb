"""What its two polarisations mean for a mode: is it split, and do its poles give the rate?"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.bands import Bands, power
from analysis.modes.norm.rates import Decays
from analysis.modes.phase.describe import NEARLY_EXPLAINED
from analysis.modes.phase.poles import Poles
from analysis.modes.segments.neighbours import WIDEST_SPLIT
from analysis.modes.significance import DEVIATIONS, penalty

LEAST_BEAT = 0.7  # Two poles must part by so many radians in the record to count as resolved.
# The weaker polarisation must have this share of the energy. What is fainter may be the last of
# another tone's leakage.
LEAST_SHARE = 1e-3
LEAST_SHARE_IF_WIDE = 0.05  # It must have this share if it is further off than WIDEST_SPLIT.
# Where the poles misfit, an orbit is a line if it has less than this share of its energy across it.
THIN_ORBIT = 0.01
# In channels at right angles, two polarisations overlap by less than this cos² of their angle.
LARGEST_OVERLAP = 0.1
SPLIT_SHARE = 0.1  # If split modes hold this share of the energy, the rest are taken as split too.
NEAREST = 5  # The usual split at a frequency is the median of so many of the nearest known ones.
ODD = 1.4  # A split is implausible if it differs from the usual one by more than this factor.
# A mode is faint if it starts with under so many noise variances in a segment. Above that, the norm
# loses under 1 % of the information.
FAINT_ENERGY = 1e3
NORM_LOSS = 1.03  # A faint mode's rate is the poles' if the norm's error bar is this factor wider.


def usual_splits(hertz: Floats, known_hz: Floats, known_splits: Floats) -> tuple[Floats, Floats]:
    """Return the least and the most split that the nearest known ones suggest at each frequency.

    A split may be the same for all the modes, or grow with the frequency. The results have the unit
    of `known_splits`, which were measured at the frequencies `known_hz`.
    """
    ratios = hertz[:, None] / known_hz
    nearest = np.abs(np.log(ratios)).argsort(axis=1)[:, :NEAREST]
    splits = known_splits[nearest]
    ratios = np.take_along_axis(ratios, nearest, 1)
    least = np.median(splits * np.minimum(ratios, 1), axis=1)
    most = np.median(splits * np.maximum(ratios, 1), axis=1)
    return least, most


@dataclass(frozen=True, eq=False)
class Pairs:
    """The bands with the fits of their norms and poles. Each property has a value for each band."""

    bands: Bands
    decays: Decays
    poles: Poles

    @cached_property
    def resolved(self) -> Mask:
        """Return the bands whose two poles are clearly apart, and both strong enough to count."""
        least_split = np.maximum(DEVIATIONS * self.poles.split_sd, LEAST_BEAT / self._duration_s)
        wide = self.poles.split > WIDEST_SPLIT * 2 * math.pi * self.bands.centre_hz
        least_share = np.where(wide, LEAST_SHARE_IF_WIDE, LEAST_SHARE)
        return (self.poles.split > least_split) & (self._weaker_share > least_share)

    @cached_property
    def planar(self) -> Mask:
        """Return the modes seen along one direction only, where their polarisations interfere."""
        mode = self.poles.parts.sum(axis=1)
        energies = np.linalg.eigvalsh((mode @ mode.conj().mT).real)  # One is along each axis.
        along = energies[:, -1]
        across = energies[:, :-1].sum(axis=1)
        return across < penalty(2) + THIN_ORBIT * along * ~self.poles.explained

    @cached_property
    def orthogonal(self) -> Mask:
        """Return the bands whose two poles move at right angles, so that the norm does not beat."""
        starts = self.poles.starts
        overlap = power(np.vecdot(starts[:, 0], starts[:, 1]))
        return overlap < LARGEST_OVERLAP * power(starts).sum(axis=2).prod(axis=1)

    @cached_property
    def hidden_split(self) -> Floats:
        """Return the split in rad/s that each mode may have without showing it, or else zero.

        If the other modes are split, then so is an unresolved one, by as much as the nearest few.
        That holds for a planar mode with an implausible split too, as its pair can fit by chance.
        """
        poles, centres_hz = self.poles, self.bands.centre_hz
        clear = self.resolved & (poles.excess < NEARLY_EXPLAINED * poles.energy)
        if poles.energy[clear].sum() <= SPLIT_SHARE * poles.energy.sum():
            return np.zeros(len(clear))
        least, most = usual_splits(centres_hz, centres_hz[clear], poles.split[clear])
        implausible = self.planar & ((poles.split > ODD * most) | (poles.split < least / ODD))
        return most * (~self.resolved | implausible)

    @cached_property
    def rate_and_spread(self) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation of the poles' rates, weighted by energy."""
        share, difference = self._upper_share, self.poles.rate_difference
        mean = self.poles.rate + (share - 0.5) * difference
        return mean, np.abs(difference) * np.sqrt(share * (1 - share))

    @property
    def beats_in_one_direction(self) -> Mask:
        """Return the planar modes that two poles explain, and whose norm therefore beats.

        A mode is excepted if nothing suggests a split, and amplitude dependence explains its norm.
        """
        unsplit = ~self.resolved & (self.hidden_split == 0)
        nonlinear = unsplit & (self.decays.excess_rate > 0) & ~self.decays.misfit
        return self.planar & (self._weaker_share > LEAST_SHARE) & self.poles.explained & ~nonlinear

    @property
    def beats_in_skew_channels(self) -> Mask:
        """Return the resolved pairs whose norm beats because they are not seen at right angles.

        A whole beat must show. The poles then need not be exact to do better than the norm.
        """
        rate = self.rate_and_spread[0]
        whole_beat = self.poles.split > 2 * math.pi * np.maximum(1 / self._duration_s, rate)
        return self.resolved & whole_beat & self.decays.misfit & ~self.orthogonal

    @property
    def decays_unequally(self) -> Mask:
        """Return the modes whose two polarisations decay at different rates.

        Their norm is not one exponential, which its fit takes for misfit or amplitude dependence.
        """
        poles, decays = self.poles, self.decays
        two_rates = (poles.rate_difference != 0) & self.orthogonal
        non_exponential = decays.misfit | (decays.excess_rate > 0)
        credible = poles.explained | (self.resolved & decays.misfit)
        return two_rates & non_exponential & credible & ~decays.ambient_suspected

    @property
    def too_faint(self) -> Mask:
        """Return the modes so faint in one segment that the poles are more precise than the norm.

        The poles must explain both this mode and the loudest, and its norm must be one exponential.
        """
        poles, decays = self.poles, self.decays
        coherent = poles.explained & poles.explained[self.bands.loudest] & (self.hidden_split == 0)
        disturbed = decays.misfit | decays.ambient_suspected | decays.stepped
        exponential = ~(disturbed | (decays.excess_rate > 0))
        faint = decays.amplitude**2 < FAINT_ENERGY
        norm_is_worse = decays.rate_sd > NORM_LOSS * poles.rate_sd
        return coherent & exponential & faint & norm_is_worse & (self.resolved | ~poles.paired)

    @cached_property
    def _upper_share(self) -> Floats:
        """Return the share of each mode's energy that is in its pole of higher frequency."""
        energies = power(self.poles.parts).sum(axis=(2, 3))
        return energies[:, 1] / (energies.sum(axis=1) + 1e-100)

    @property
    def _weaker_share(self) -> Floats:
        """Return the share of each mode's energy in its weaker pole, which is 0 for one pole."""
        return np.minimum(self._upper_share, 1 - self._upper_share)

    @property
    def _duration_s(self) -> float:
        return self.bands.segments.duration_s
