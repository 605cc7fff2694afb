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

FALSE_ALARM = 1e-4  # the chance that noise alone makes a peak, per transform
FLOOR_MARGIN = 1.5  # on that threshold, since the floor is itself an estimate
FLOOR_BINS = 256  # the noise floor is a median over this many bins
NOISE_BINS = (96, 800)  # the fewest and the most from which a mode's noise is measured
LOUDEST_NOISE = 6  # times the floor. A bin above this is left out of that measurement
DYNAMIC_RANGE = 1e-12  # in power; anything lower is taken for rounding error
LONG = 100_000  # samples
SHORTEST = 1024  # samples in the shortest stretch searched
MAX_PEAKS = 400  # per transform
LOBE = 3  # bins either way in which a peak must be the highest
RIPPLE = 0.002  # of its frequency: a weaker peak this close to another is its partner or ripple
STEADY_DEVIATIONS, STEADY_LATENESS = 2, 5e-4  # the second is a fall of 0.4 % in the record
CLEAR_SNR = 300  # a peak this far above the floor shows whether it decays
LONGEST_DECAY = 30  # lifetimes that a stretch can show through its window
_frequency = attrgetter("frequency_hz")


@dataclass(frozen=True)
class Peak:
    frequency_hz: float
    amplitude: float  # its mean through the window
    snr: float  # power over the noise floor
    span_s: float  # the length of the stretch in which it stood out most
    steady: bool  # it neither decays nor grows, as far as the spectrum can tell
    eigenvalue: complex  # of the one exponential that would give its shape
    start_amplitude: float  # and that exponential's

    def is_at(self, lines_hz: Floats) -> bool:
        """Whether it cannot be resolved from one of these frequencies."""
        return bool(np.any(np.abs(lines_hz - self.frequency_hz) * self.span_s < 1))


class Spectrum:
    """The Hann-windowed transform of samples with shape (channels, n)."""

    def __init__(self, samples: Samples, rate: float) -> None:
        # A long transform is twice as fast if its length is mostly a power of two.
        twos = 2 ** (samples.shape[1].bit_length() - 7) if samples.shape[1] > LONG else 1
        self.size = twos * fft.prev_fast_len(samples.shape[1] // twos, real=True)
        self.bin_hz = rate / self.size
        plain: NDArray[Any] = fft.rfft(samples[:, : self.size])
        plain[:, 0] = 0  # the offset
        # Four times the window, applied as a convolution. Column k is then bin k + 1.
        self._bins = 2 * plain[:, 1:-1] - plain[:, :-2] - plain[:, 2:]
        self._power = power(self._bins)
        self._least = max(DYNAMIC_RANGE * float(self._power.max()), 1e-30)

    def noise_density(self, frequencies_hz: Floats, width_hz: float) -> Floats:
        """(frequencies, channels): near each, the variance of white noise over the sample rate."""
        count = self._power.shape[1]
        width = min(int(np.clip(width_hz / self.bin_hz, *NOISE_BINS)), count - 2)
        firsts = np.clip(np.rint(frequencies_hz / self.bin_hz) - width // 2, 1, count - width)
        near = np.take(self._power, firsts.astype(int)[:, None] + np.arange(width), axis=1)
        # Peaks raise the median, so they are then left out. So is a known share of the noise.
        floor = np.maximum(_floor(near), self._least)
        quiet = near <= LOUDEST_NOISE * floor[..., None]
        floor = (near * quiet).sum(axis=2) / quiet.sum(axis=2)
        floor /= 1 - LOUDEST_NOISE / np.expm1(LOUDEST_NOISE)
        return np.maximum(floor, self._least).T.astype(float) / (6 * self.size**2 * self.bin_hz)

    def peaks(self) -> list[Peak]:
        snr = self._snr()
        threshold = FLOOR_MARGIN * special.gammainccinv(len(self._power), FALSE_ALARM / len(snr))
        loud = np.flatnonzero(snr[LOBE : -LOBE - 1] > np.float32(threshold)) + LOBE
        around = self._power[:, loud[:, None] + np.arange(-LOBE, LOBE + 1)].sum(axis=0)
        tops = np.flatnonzero(around.argmax(axis=1) == LOBE)
        tops = np.sort(tops[np.argsort(-snr[loud[tops]])[:MAX_PEAKS]])
        if not len(tops):
            return []
        found = loud[tops]
        left, top, right = np.sqrt(around[tops, LOBE - 1 : LOBE + 2].T.astype(float))
        shift = 2 * (right - left) / (left + 2 * top + right)
        steady = self._steady(loud, snr)[tops]
        offsets = np.where(steady, shift.clip(-0.5, 0.5), self._complex_offsets(found))
        # What the window and the transform make of an exponential that starts at 1.
        response = np.abs(np.sinc(offsets) * np.exp(1j * np.pi * offsets) / (1 - offsets**2))
        columns = (
            (found + 1 + shift) * self.bin_hz,
            top / self.size,
            snr[found],
            np.full(len(found), 1 / self.bin_hz),
            steady,
            2j * np.pi * (found + 1 + offsets) * self.bin_hz,
            top / self.size / response,
        )
        return [Peak(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]

    def _snr(self) -> NDArray[Any]:
        channels, count = self._power.shape
        width = min(FLOOR_BINS, count)
        floors = _floor(self._power[:, : count - count % width].reshape(channels, -1, width))
        # Where the floor slopes, err on the high side. The last block is a short one.
        padded = np.concatenate([floors[:, :1], floors, floors[:, -1:], floors[:, -1:]], axis=1)
        highest = np.maximum(np.maximum(padded[:, :-2], padded[:, 1:-1]), padded[:, 2:])
        floors = np.maximum(highest, np.float32(self._least)).repeat(width, axis=1)
        return (self._power / floors[:, :count]).sum(axis=0)

    def _steady(self, loud: Indices, snr: Floats) -> Mask:
        """The phase between neighbouring bins tells when the energy arrives: π is mid-record.
        Summed over each run of loud bins, that holds for a line whose frequency wanders too."""
        starts = np.diff(loud, prepend=-np.inf) > LOBE
        before, here, after = (self._bins[:, loud + k].astype(complex) for k in (-1, 0, 1))
        turns = -(here * before.conj() + after * here.conj()).sum(axis=0)
        lateness = np.angle(np.add.reduceat(turns, np.flatnonzero(starts)))
        noise = np.maximum.reduceat(snr[loud], np.flatnonzero(starts)) ** -0.5
        steady = np.abs(lateness) < STEADY_LATENESS + STEADY_DEVIATIONS * noise
        return steady[np.cumsum(starts) - 1]

    def _complex_offsets(self, found: Indices) -> Complexes:
        """In bins. Three bins give one exponential's complex frequency exactly."""
        left, top, right = (self._bins[:, found + k].astype(complex) for k in (-1, 0, 1))
        bend = left - 2 * top + right
        offsets = 2 * (bend.conj() * (right - left)).sum(axis=0) / power(bend).sum(axis=0)
        widest = LONGEST_DECAY / (2 * np.pi)
        return offsets.real.clip(-0.9, 0.9) + 1j * offsets.imag.clip(-widest, widest)


def _floor(powers: NDArray[Any]) -> NDArray[Any]:
    """The noise's mean power, from the median. The window correlates bins, so half are enough."""
    ordered = np.sort(powers[..., ::2])
    return ordered[..., ordered.shape[-1] // 2] / np.float32(np.log(2))


def find_peaks(samples: Samples, rate: float) -> tuple[list[Peak], Spectrum]:
    """The peaks of the whole record and of its beginnings, by frequency; and its spectrum."""
    whole = Spectrum(samples, rate)
    peaks, size = whole.peaks(), samples.shape[1]
    while (size := size // 4) >= SHORTEST:
        part, known = Spectrum(samples[:, :size], rate), peaks
        peaks = known.copy()
        for peak in part.peaks():
            same = near(known, peak.frequency_hz, 2 * part.bin_hz)
            if all(peak.snr > other.snr for other in same):
                # It stands out more in less time, so it decays; unless it is a line that wanders.
                wanders = any(o.steady and o.snr > min(CLEAR_SNR, peak.snr / 2) for o in same)
                peaks.append(replace(peak, steady=wanders and peak.steady))
        peaks.sort(key=_frequency)
    return peaks, whole


def near(peaks: list[Peak], centre_hz: float, reach_hz: float) -> list[Peak]:
    """Those of `peaks`, which are sorted by frequency, within that reach."""
    first = bisect(peaks, centre_hz - reach_hz, key=_frequency)
    return peaks[first : bisect(peaks, centre_hz + reach_hz, key=_frequency)]


def dominant(peaks: list[Peak]) -> list[Peak]:
    """Without the ripples and partners that stand close beside a stronger peak."""

    def rivals(peak: Peak) -> list[Peak]:
        return near(peaks, peak.frequency_hz, max(RIPPLE * peak.frequency_hz, LOBE / peak.span_s))

    return [peak for peak in peaks if all(peak.snr >= other.snr for other in rivals(peak))]
