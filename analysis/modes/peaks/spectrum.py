"""The peaks of a record's spectrum, and the noise between them.

A mode that dies early is lost in the transform of the whole record, so the first quarter, sixteenth
and so on are searched too. Each is Hann-windowed: unwindowed, the strong modes' skirts would bury
both the weak modes and the noise.
"""

from bisect import bisect
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from analysis.arrays import Complexes, Floats, Indices, Mask, Samples
from analysis.modes.bands import power

FALSE_ALARM = 1e-4  # This is the chance that noise alone makes a peak, in one transform.
FLOOR_MARGIN = 1.5  # The threshold is raised by this factor, since the noise floor is an estimate.
FLOOR_BINS = 256  # The noise floor is a median over this many bins.
NOISE_BINS = (96, 800)  # A mode's noise is measured over at least and at most so many bins.
LOUDEST_NOISE = 6  # That measurement leaves out a bin above this many times the noise floor.
DYNAMIC_RANGE = 1e-12  # Any power under this share of the highest is taken for rounding error.
LONG = 100_000  # A record of more samples is trimmed to a length that transforms faster.
SHORTEST = 1024  # No beginning of the record is searched that has fewer samples than this.
MAX_PEAKS = 400  # One transform gives no more peaks than this, and the strongest are kept.
LOBE = 3  # A peak must be the highest within so many bins, which cover the window's main lobe.
# A weaker peak within this share of another's frequency is its other polarisation, or a ripple.
RIPPLE = 0.002
# A peak is steady if its energy is centred on the middle of the record to within this phase, in
# radians. It corresponds to a fall of 0.4 % in the record.
STEADY_PHASE = 5e-4
STEADY_DEVIATIONS = 2  # Noise may add to that phase this many times 1/√snr.
CLEAR_SNR = 300  # A peak with this many times the noise floor's power shows whether it decays.
LONGEST_DECAY = 30  # A stretch can show no more lifetimes than this through its window.
_frequency = attrgetter("frequency_hz")


@dataclass(frozen=True)
class Peak:
    """A peak in the spectrum of the record, or of one of its beginnings."""

    frequency_hz: float
    amplitude: float  # its mean through the window
    snr: float  # its power over the noise floor, summed over the channels
    span_s: float  # the length of the stretch in which it stood out most
    steady: bool  # it neither decays nor grows, as far as the spectrum can tell
    eigenvalue: complex  # of the one exponential that would give its shape
    start_amplitude: float  # that exponential's amplitude at the first sample

    def is_at(self, lines_hz: Floats) -> bool:
        """Return whether the peak is within one bin of any of these frequencies."""
        return bool(np.any(np.abs(lines_hz - self.frequency_hz) * self.span_s < 1))


class Spectrum:
    """The Hann-windowed transform of `samples`, with shape (channels, n), taken at `rate` in Hz."""

    def __init__(self, samples: Samples, rate: float) -> None:
        # A long transform is twice as fast if its length is mostly a power of two.
        length = samples.shape[1]
        power_of_two = 2 ** (length.bit_length() - 7) if length > LONG else 1
        self.size = power_of_two * fft.prev_fast_len(length // power_of_two, real=True)
        self.bin_hz = rate / self.size
        plain: NDArray[Any] = fft.rfft(samples[:, : self.size])
        plain[:, 0] = 0  # This takes out the offset.
        # This applies four times the window, as a convolution. Column k is then bin k + 1.
        self._bins = 2 * plain[:, 1:-1] - plain[:, :-2] - plain[:, 2:]
        self._power = power(self._bins)
        self._least_power = max(DYNAMIC_RANGE * float(self._power.max()), 1e-30)

    def noise_density(self, frequencies_hz: Floats, width_hz: float) -> Floats:
        """Return the noise's density near each frequency, as (frequencies, channels).

        For white noise that is its variance over the sample rate. It is measured over `width_hz`,
        as far as NOISE_BINS allows.
        """
        count = self._power.shape[1]
        width = min(int(np.clip(width_hz / self.bin_hz, *NOISE_BINS)), count - 2)
        centres = np.rint(frequencies_hz / self.bin_hz)
        firsts = np.clip(centres - width // 2, 1, count - width).astype(int)
        nearby = np.take(self._power, firsts[:, None] + np.arange(width), axis=1)
        # Peaks raise the median, so the floor is measured again as the mean of the quiet bins. That
        # also leaves out a known share of the noise, for which it is corrected.
        floor = np.maximum(_noise_floor(nearby), self._least_power)
        quiet = nearby <= LOUDEST_NOISE * floor[..., None]
        floor = (nearby * quiet).sum(axis=2) / quiet.sum(axis=2)
        floor /= 1 - LOUDEST_NOISE / np.expm1(LOUDEST_NOISE)
        floor = np.maximum(floor, self._least_power)
        # The mean square of four times the Hann window is 6.
        return floor.T.astype(float) / (6 * self.size**2 * self.bin_hz)

    def peaks(self) -> list[Peak]:
        """Return the peaks that stand above the noise, in order of frequency."""
        snr = self._snr()
        channels = len(self._power)
        threshold = FLOOR_MARGIN * special.gammainccinv(channels, FALSE_ALARM / len(snr))
        loud = np.flatnonzero(snr[LOBE : -LOBE - 1] > np.float32(threshold)) + LOBE
        around = self._power[:, loud[:, None] + np.arange(-LOBE, LOBE + 1)].sum(axis=0)
        maxima = np.flatnonzero(around.argmax(axis=1) == LOBE)
        strongest = np.argsort(-snr[loud[maxima]])[:MAX_PEAKS]
        maxima = np.sort(maxima[strongest])
        if not len(maxima):
            return []

        found = loud[maxima]
        # The heights of three bins place a steady tone between them.
        left, top, right = np.sqrt(around[maxima, LOBE - 1 : LOBE + 2].T.astype(float))
        shift = 2 * (right - left) / (left + 2 * top + right)
        steady = self._steady(loud, snr)[maxima]
        offsets = np.where(steady, shift.clip(-0.5, 0.5), self._complex_offsets(found))
        # This is what the window and the transform make of an exponential that starts at 1.
        response = np.abs(np.sinc(offsets) * np.exp(1j * np.pi * offsets) / (1 - offsets**2))

        frequencies_hz = (found + 1 + shift) * self.bin_hz
        amplitudes = top / self.size
        spans_s = np.full(len(found), 1 / self.bin_hz)
        eigenvalues = 2j * np.pi * (found + 1 + offsets) * self.bin_hz
        at_start = amplitudes / response
        columns = (frequencies_hz, amplitudes, snr[found], spans_s, steady, eigenvalues, at_start)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return [Peak(*row) for row in rows]

    def _snr(self) -> NDArray[Any]:
        """Return each bin's power over the noise floor there, summed over the channels."""
        channels, count = self._power.shape
        width = min(FLOOR_BINS, count)
        blocks = self._power[:, : count - count % width].reshape(channels, -1, width)
        floors = _noise_floor(blocks)
        # Where the floor slopes, err on the high side: each block takes the highest of itself and
        # its neighbours. The bins that are left over at the end make one more block.
        padded = np.concatenate([floors[:, :1], floors, floors[:, -1:], floors[:, -1:]], axis=1)
        highest = np.maximum(np.maximum(padded[:, :-2], padded[:, 1:-1]), padded[:, 2:])
        floors = np.maximum(highest, np.float32(self._least_power)).repeat(width, axis=1)
        return (self._power / floors[:, :count]).sum(axis=0)

    def _steady(self, loud: Indices, snr: Floats) -> Mask:
        """Return whether each of the `loud` bins belongs to a tone that neither decays nor grows.

        The phase between neighbouring bins tells when the energy arrives, and is π for the middle
        of the record. Summed over each run of loud bins, that holds for a wandering line too.
        """
        begins_run = np.diff(loud, prepend=-np.inf) > LOBE
        firsts = np.flatnonzero(begins_run)
        before, here, after = (self._bins[:, loud + k].astype(complex) for k in (-1, 0, 1))
        products = -(here * before.conj() + after * here.conj()).sum(axis=0)
        phase = np.angle(np.add.reduceat(products, firsts))
        noise = np.maximum.reduceat(snr[loud], firsts) ** -0.5
        steady = np.abs(phase) < STEADY_PHASE + STEADY_DEVIATIONS * noise
        return steady[np.cumsum(begins_run) - 1]

    def _complex_offsets(self, found: Indices) -> Complexes:
        """Return each peak's complex frequency, in bins from the bin where it was `found`.

        The imaginary part is the decay. Three bins give this exactly for one exponential.
        """
        left, top, right = (self._bins[:, found + k].astype(complex) for k in (-1, 0, 1))
        curvature = left - 2 * top + right
        offsets = 2 * (curvature.conj() * (right - left)).sum(axis=0) / power(curvature).sum(axis=0)
        widest = LONGEST_DECAY / (2 * np.pi)
        return offsets.real.clip(-0.9, 0.9) + 1j * offsets.imag.clip(-widest, widest)


def _noise_floor(powers: NDArray[Any]) -> NDArray[Any]:
    """Return the noise's mean power along the last axis, which is its median over ln 2.

    The window correlates neighbouring bins, so every second one is enough.
    """
    ordered = np.sort(powers[..., ::2])
    return ordered[..., ordered.shape[-1] // 2] / np.float32(np.log(2))


def find_peaks(samples: Samples, rate: float) -> tuple[list[Peak], Spectrum]:
    """Return the peaks of a record and of its beginnings, and the whole record's spectrum.

    The peaks are in order of frequency. `samples` has the shape (channels, n), and `rate` is in Hz.
    """
    whole = Spectrum(samples, rate)
    peaks = whole.peaks()
    size = samples.shape[1]
    while (size := size // 4) >= SHORTEST:
        beginning = Spectrum(samples[:, :size], rate)
        known = peaks.copy()
        for peak in beginning.peaks():
            same = near(known, peak.frequency_hz, 2 * beginning.bin_hz)
            if all(peak.snr > other.snr for other in same):
                # It stands out more in less time, so it decays, unless it is a line that wanders.
                least_snr = min(CLEAR_SNR, peak.snr / 2)
                wanders = any(other.steady and other.snr > least_snr for other in same)
                peaks.append(replace(peak, steady=wanders and peak.steady))
        peaks.sort(key=_frequency)
    return peaks, whole


def near(peaks: list[Peak], centre_hz: float, reach_hz: float) -> list[Peak]:
    """Return the peaks within `reach_hz` of `centre_hz`. They must be sorted by frequency."""
    first = bisect(peaks, centre_hz - reach_hz, key=_frequency)
    stop = bisect(peaks, centre_hz + reach_hz, key=_frequency)
    return peaks[first:stop]


def dominant(peaks: list[Peak]) -> list[Peak]:
    """Return the peaks that have no stronger one close by. They must be sorted by frequency."""

    def neighbours(peak: Peak) -> list[Peak]:
        reach_hz = max(RIPPLE * peak.frequency_hz, LOBE / peak.span_s)
        return near(peaks, peak.frequency_hz, reach_hz)

    return [peak for peak in peaks if all(peak.snr >= other.snr for other in neighbours(peak))]
