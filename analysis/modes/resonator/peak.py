"""A peak that the search has found, and what subtracting it has done to the record around it."""

import math
from dataclasses import dataclass

from analysis.modes.resonator.cluster import Measured, least_significant
from analysis.modes.resonator.residual import Pole
from analysis.modes.resonator.spline import SplineTone

ROUNDING_SHARE = 1e-10  # A pole with under this share of another's energy is rounding error.
# A spline's errors, and the last of a misfit, leave up to this share of a peak's energy beside its
# band.
LEFT_BESIDE_SHARE = 3e-4
BESIDE_BANDS = 4  # They reach so many times as far as the band does.


@dataclass(frozen=True, eq=False)
class Band:
    """This is all that a peak's band held beyond its pole."""

    tone: SplineTone
    energy: float  # the sum of its squared samples
    noise: float  # the variance of a sample, by the noise that went with it


@dataclass(eq=False)
class Peak:
    """This is a peak that has been subtracted from a record of `size` samples."""

    measured: Measured
    size: int
    band: Band | None = None  # what was subtracted with its pole, if that misfits
    is_crowded: bool = False  # it misfits, but its band holds other peaks and so was left alone
    pair: tuple[Measured, Measured] | None = None  # two poles that fit it far better than one

    @property
    def pole(self) -> Pole:
        """Return the one pole that fits the peak best."""
        return self.measured.pole

    @property
    def energy(self) -> float:
        """Return the sum of the peak's squared samples."""
        return self.pole.energy(self.size) + (self.band.energy if self.band else 0.0)

    def has_taken(self, pole: Pole) -> bool:
        """Return whether a pole's peak lies in, or reaches over, the band that was subtracted."""
        if self.band is None:
            return False
        reaches_over = abs(self.pole.angle - pole.angle) < pole.width(self.size)
        return reaches_over or self.band.tone.covers(pole.angle)

    def may_have_left(self, pole: Pole) -> bool:
        """Return whether a pole is no stronger than what subtracting this peak may leave."""
        most_left = ROUNDING_SHARE * self.energy
        if self.band is not None:
            reach = BESIDE_BANDS * math.pi / self.band.tone.length + pole.width(self.size)
            if abs(pole.angle - self.band.tone.angle) < reach:
                # The band's noise is gone too, so the noise beside it may pass for a peak.
                from_noise = least_significant(len(pole.amplitudes), self.size) * self.band.noise
                most_left = max(LEFT_BESIDE_SHARE * self.energy, from_noise)
        return pole.energy(self.size) < most_left
