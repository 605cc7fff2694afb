"""A mode's complex amplitude through the record: its pole, plus a spline through what that leaves.

The spline's band is wide enough for the peak, however far its pitch moves, and it lasts until the
mode has died away.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize

from analysis.arrays import Complexes, Floats
from analysis.modes.bands import CLEAR_ENERGY, power
from analysis.modes.judge.misfit import rms_misfit
from analysis.modes.resonator.residual import Pole, block_sums
from analysis.modes.resonator.spline import SplineTone, fit_spline_tone
from analysis.modes.resonator.transform import PRECISION
from analysis.modes.significance import is_misfit

FIRST_LIFETIMES = 10  # A mode is first followed for so many of its pole's lifetimes.
# A moving pitch makes a pole seem to die early. So a mode is followed this many times as far, for
# as long as it is one tone and still rings at the end.
LONGER = 3
# A mode has died away at this share of its largest amplitude, 40 dB down. What a real record holds
# below that is often a fade, a gate or another mode's leakage.
FAINTEST = 0.01
STILL_RINGS = 4  # A mode still rings if it has so many times the noise's power.
BAND_WIDTHS = 10  # The spline follows everything within so many half widths of the pole.
FOLLOWED = 0.4 * math.pi  # It does so for a tone that gains up to this phase between two knots.
FEWEST_INTERVALS = 48  # A spline has so many intervals, if each then still holds a cycle.
MOST_INTERVALS = 8000  # It never has more than so many, which limits the work.
FEWEST_SEGMENTS = 24  # If a mode rings for fewer intervals, its amplitude is read twice in each.
# A moving pitch spreads a peak into a plateau. That ends where the power falls under this share.
PLATEAU = 0.01
PLATEAU_WIDTHS = 15  # One pole stays above that share for ten half widths, and a plateau for more.
LARGEST_GLIDE = 0.3  # A plateau that is wider than this share of its frequency is a click's.
# One tone's amplitude never rises. If it departs by more than this share, in rms, from the nearest
# curve that does not, then the band holds several tones that beat.
DEEPEST_BEAT = 0.05
LOUD = 0.05  # That is judged while the amplitude is above this share of its largest,
FEWEST_LOUD = 8  # which it must be at so many moments.
DIP_REACH = 1  # A jump of the phase lowers the spline within so many moments of it.
ONE_DIRECTION = 0.9  # One tone has this share of its energy in one mixture of the channels.
PROBES = np.array([-2.5, -1.5, 1.5, 2.5])  # The noise is watched so many segment rates away.


@dataclass(frozen=True, eq=False, kw_only=True)
class Followed:
    """This is a mode's amplitude at evenly spaced moments, which are counted in samples."""

    departure: SplineTone  # what the mode holds beyond its pole
    moments: Floats
    values: Complexes  # (channels, moments): the amplitude of a tone at the spline's carrier
    noise: Floats  # (channels,): the variance that noise gives to a real or imaginary part

    @property
    def envelope(self) -> Floats:
        """Return the norm of the amplitude over the channels."""
        return np.linalg.norm(self.values, axis=0)

    @property
    def per_interval(self) -> int:
        """Return how many of the moments lie between two knots."""
        return len(self.moments) // self.departure.intervals

    @property
    def is_one_tone(self) -> bool:
        """Return whether the band clearly holds one tone, whatever its pitch and its decay do.

        Such a tone stands well above the noise, does not beat, and keeps one direction.
        """
        envelope, noise = self.envelope, float(self.noise.max())
        falling = optimize.isotonic_regression(envelope, increasing=False).x
        loud = falling > LOUD * falling[0]
        if falling[0] ** 2 < CLEAR_ENERGY * noise or loud.sum() < FEWEST_LOUD:
            return False
        # A knock or lost samples make one brief dip, which is no beat.
        deepest = int(np.argmin((envelope / falling)[loud]))
        loud[max(deepest - DIP_REACH, 0) : deepest + DIP_REACH + 1] = False
        beat = rms_misfit(envelope**2, falling**2, noise, loud)
        energies = np.linalg.eigvalsh(self.values @ self.values.conj().T)
        return bool(beat < DEEPEST_BEAT and energies[-1] > ONE_DIRECTION * energies.sum())

    @property
    def sample_noise(self) -> float:
        """Return the variance of a sample that gives this noise, as a mean over the channels."""
        return float(self.noise.mean() * self.departure.length / self.per_interval / 2)

    def energy_beyond(self, poles: list[Pole]) -> float:
        """Return the sum of the squared samples that these poles leave, less the noise's."""
        fitted = self.in_band(poles)
        beyond_noise = power(self.values - fitted) - 2 * self.noise[:, None] / self.per_interval
        return float(beyond_noise.sum() * self.departure.length / self.per_interval / 2)

    def follows(self, poles: list[Pole]) -> bool:
        """Return whether these poles explain the amplitudes to within the noise.

        Only the moments at which they stand above the noise count, so that a long tail cannot hide
        a misfit.
        """
        fitted = self.in_band(poles)
        rings = power(fitted).sum(axis=0) > self.noise.sum()
        chi2 = (power(self.values - fitted) / self.noise[:, None]).sum(axis=0) @ rings
        freedom = 2 * len(fitted) * rings.sum() / self.per_interval
        return not is_misfit(chi2, max(freedom, 1))

    def in_band(self, poles: list[Pole]) -> Complexes:
        """Return the amplitude that some poles give at these moments, as `values` has it."""
        return np.sum(
            [_in_band(pole, self.departure.angle, self.moments) for pole in poles], axis=0
        )


def follow(residual: Floats, pole: Pole, noise: Floats, *, misfits: bool) -> Followed:
    """Return the amplitude of the mode that `pole` roughly describes.

    residual: (channels, n), the record with that pole subtracted.
    noise: (channels,), the variance of the samples that the pole's own fit gave. The clatter of the
        strike raises that, so a lower one is used if the record shows it on both sides of the band.
    misfits: whether the pole is known to misfit. Its noise is then so high that one side will do.
    """
    whole = residual.shape[1]
    size = whole if pole.decay * whole < FIRST_LIFETIMES else round(FIRST_LIFETIMES / pole.decay)
    size = min(max(size, 2 * _period(pole.angle)), whole)
    while True:
        followed = _follow_for(residual[:, :size], pole, noise, misfits)
        envelope = followed.envelope
        last_power = np.mean(envelope[-len(envelope) // 10 - 1 :] ** 2)
        floor = max((FAINTEST * envelope.max()) ** 2, STILL_RINGS * 2 * followed.noise.sum())
        too_many = LONGER * followed.departure.intervals > MOST_INTERVALS
        if size == whole or last_power < floor or too_many or not followed.is_one_tone:
            return followed
        size = min(LONGER * size, whole)


def _follow_for(residual: Floats, pole: Pole, noise: Floats, misfits: bool) -> Followed:
    """Follow a mode through all of `residual`, in a band as wide as its moving pitch needs."""
    size = residual.shape[1]
    reach = BAND_WIDTHS * pole.width(size)
    lowest, highest = _plateau(residual + pole.samples(size), pole)
    spread = max(pole.angle - lowest, highest - pole.angle)
    if PLATEAU_WIDTHS * pole.width(size) < spread < LARGEST_GLIDE * pole.angle:
        middle, wide_reach = (lowest + highest) / 2, (highest - lowest) / 2 + reach
        wide = _follow_in_band(residual, pole, noise, middle, wide_reach, misfits=True)
        if wide.is_one_tone:
            return wide
    return _follow_in_band(residual, pole, noise, pole.angle, reach, misfits=misfits)


def _plateau(samples: Floats, pole: Pole) -> tuple[float, float]:
    """Return the frequencies between which the spectrum stays high, on either side of the pole."""
    size = fft.next_fast_len(samples.shape[1], real=True)
    powers = power(fft.rfft(samples.astype(np.float32), size)).sum(axis=0)
    bin_angle = math.tau / size
    centre = min(round(pole.angle / bin_angle), len(powers) - 1)
    is_low = powers < PLATEAU * powers[centre]
    is_low[[0, -1]] = True
    first = centre - int(is_low[centre::-1].argmax())
    last = centre + int(is_low[centre:].argmax())
    return bin_angle * first, bin_angle * last


def _follow_in_band(
    residual: Floats, pole: Pole, noise: Floats, angle: float, reach: float, *, misfits: bool
) -> Followed:
    """Follow a mode through all of `residual`, within `reach` of the frequency `angle`."""
    size = residual.shape[1]
    wanted = min(FOLLOWED / reach, size / FEWEST_INTERVALS)
    shortest = max(_period(angle), math.ceil(size / MOST_INTERVALS))
    intervals = max(size // max(int(wanted), shortest), 1)
    departure = fit_spline_tone(residual, angle, size // intervals)

    moments, values = departure.amplitudes(1)
    envelope = np.linalg.norm(values + _in_band(pole, angle, moments), axis=0)
    per_interval = 2 if np.sum(envelope > FAINTEST * envelope.max()) < FEWEST_SEGMENTS else 1
    moments, values = departure.amplitudes(per_interval)
    noise = np.minimum(noise, _noise_beside(residual, departure, misfits)) + PRECISION**2
    return Followed(
        departure=departure,
        moments=moments,
        values=values + _in_band(pole, angle, moments),
        noise=2 * noise * per_interval / departure.length,
    )


def _noise_beside(residual: Floats, departure: SplineTone, either_side: bool) -> Floats:
    """Return each channel's noise just outside the band, as the variance of a sample.

    It is a median over time, so that the strike does not count. It is infinite if the spectrum has
    no room on both sides of the band, or on one if `either_side` will do.
    """
    length = departure.length
    angles = departure.angle + PROBES * math.tau / length
    angles = angles[(angles * length > math.tau) & (angles < math.pi)]
    if len(angles) < (1 if either_side else len(PROBES)):
        return np.full(len(residual), math.inf)
    left = residual - departure.samples()
    powers = power(block_sums(left, np.exp(-1j * np.outer(angles, np.arange(length)))))
    # The median power of noise is ln 2 times its mean.
    return np.median(powers.reshape(len(powers), -1), axis=1) / math.log(2) / length


def _period(angle: float) -> int:
    """Return the samples in a cycle, or in a beat with half the sample rate if that is longer."""
    return math.ceil(math.tau / max(min(angle, math.pi - angle), 1e-9))


def _in_band(pole: Pole, angle: float, moments: Floats) -> Complexes:
    """Return a pole's amplitude at these moments, as that of a tone at the frequency `angle`."""
    return pole.amplitudes[:, None] * np.exp((pole.exponent - 1j * angle) * moments)
