"""The peaks of a record's spectrum, and the noise between them.

A mode that dies early is lost in the transform of the whole record, so the first quarter, sixteenth
and so on are searched too. Each is Hann-windowed: unwindowed, the strong modes' skirts would bury
both the weak modes and the noise.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from analysis.arrays import Floats, Samples
from analysis.modes.transform import real_transform

FALSE_ALARM = 1e-4  # the chance that noise alone makes a peak, per transform
FLOOR_BINS = 256  # the noise floor is a median over this many bins
DYNAMIC_RANGE = 1e-12  # in power; anything lower is taken for rounding error
SHORTEST = 1024  # samples in the shortest stretch searched
BLOCK = 16384
MAX_PEAKS = 400  # per transform


@dataclass(frozen=True)
class Peak:
    frequency_hz: float
    amplitude: float
    snr: float  # power over the noise floor
    span_s: float  # the length of the stretch in which it stood out most
    steady: bool  # it neither decays nor grows, as far as the spectrum can tell


class Spectrum:
    """The Hann-windowed transform of samples with shape (channels, n)."""

    def __init__(self, samples: Samples, rate: float) -> None:
        self.size = fft.prev_fast_len(samples.shape[1], real=True)
        self.rate = rate
        self.bin_hz = rate / self.size
        self._plain: NDArray[Any] = real_transform(samples[:, : self.size])
        count = self.size // 2 + 1
        width = min(FLOOR_BINS, count)
        self._padded = np.zeros((len(samples), (count // width + 1) * width), np.float32)
        self.power: NDArray[Any] = self._padded[:, :count]
        for first in range(2, count - 1, BLOCK):  # in blocks that stay in the cache
            bins = _hann(self._plain[:, first - 1 : first + BLOCK + 1])
            self.power[:, first : first + bins.shape[1]] = bins.real**2 + bins.imag**2
        self.least_power = max(DYNAMIC_RANGE * float(self.power.max()), 1e-30)

    def noise_variance(self, frequencies_hz: Floats, half_width_hz: float) -> Floats:
        """(frequencies, channels): the variance of white noise with the density found near each."""
        count = self.power.shape[1]
        width = min(2 * int(np.clip(half_width_hz / self.bin_hz, 48, 600)), count - 3)
        firsts = np.clip(np.rint(frequencies_hz / self.bin_hz) - width // 2, 2, count - 1 - width)
        near = self.power[:, firsts.astype(int)[:, None] + np.arange(width)]
        # The median of noise power is ln 2 of its mean. Peaks raise it, so they are then left out.
        floor = np.maximum(np.sort(near)[..., width // 2] / np.log(2), self.least_power)
        quiet = near <= 6 * floor[..., None]
        floor = (near * quiet).sum(axis=2) / quiet.sum(axis=2) / (1 - 6 / np.expm1(6))
        return np.maximum(floor, self.least_power).T.astype(float) / (6 * self.size)

    def peaks(self) -> list[Peak]:
        floors = self._floors()
        channels, blocks, width = *floors.shape, self._padded.shape[1] // floors.shape[1]
        snr = np.einsum("cbw,cb->bw", self._padded.reshape(channels, blocks, width), 1 / floors)
        snr = snr.ravel()[: self.power.shape[1]]
        # Half as much again, since the floor is itself an estimate.
        threshold = 1.5 * special.gammainccinv(channels, FALSE_ALARM / len(snr))
        found = np.flatnonzero(snr[4:-4] > np.float32(threshold)) + 4
        around = self.power[:, found[:, None] + np.arange(-3, 4)].sum(axis=0)
        found = found[around.argmax(axis=1) == 3]
        found = found[np.argsort(-snr[found])[:MAX_PEAKS]]

        bins = _hann(self._plain[:, found[:, None] + np.arange(-4, 5)].astype(complex))
        power = (np.abs(bins) ** 2).sum(axis=0)
        left, top, right = np.sqrt(power[:, 2:5].T)
        frequency_hz = (found + 2 * (right - left) / (left + 2 * top + right)) * self.bin_hz
        # The phase between neighbouring bins tells when the energy arrives: π is mid-record.
        lateness = np.angle(-(bins[:, :, 1:] * bins[:, :, :-1].conj()).sum(axis=(0, 2)))
        steady = np.abs(lateness) < 0.004 + 2 / np.sqrt(snr[found])
        return [
            Peak(float(f), float(a) / self.size, float(s), 1 / self.bin_hz, bool(flat))
            for f, a, s, flat in zip(frequency_hz, top, snr[found], steady, strict=True)
        ]

    def _floors(self) -> NDArray[Any]:
        """For each channel and each block of bins, the last of which is short."""
        channels, count = self.power.shape
        width = min(FLOOR_BINS, count)
        # Neighbouring bins are correlated by the window, so every second one is enough.
        blocks = self.power[:, : count - count % width].reshape(channels, -1, width)[:, :, ::2]
        medians = np.sort(blocks, axis=2)[:, :, blocks.shape[2] // 2] / np.float32(np.log(2))
        # Where the floor slopes, err on the high side.
        padded = np.pad(medians, ((0, 0), (1, 2)), mode="edge")
        highest = np.maximum(np.maximum(padded[:, :-2], padded[:, 1:-1]), padded[:, 2:])
        return np.maximum(highest, np.float32(self.least_power))


def _hann(bins: NDArray[Any]) -> NDArray[Any]:
    """Four times the Hann window, applied as a convolution. It loses a bin at each end."""
    differences = np.diff(bins)
    return differences[..., :-1] - differences[..., 1:]


def find_peaks(samples: Samples, whole: Spectrum) -> list[Peak]:
    """The peaks of the whole record and of ever shorter beginnings of it, by frequency."""
    peaks = whole.peaks()
    size = whole.size // 4
    while size >= SHORTEST:
        part = Spectrum(samples[:, :size], whole.rate)
        known_hz = np.array([peak.frequency_hz for peak in peaks])
        for peak in part.peaks():
            same = np.flatnonzero(np.abs(known_hz - peak.frequency_hz) < 2 * part.bin_hz)
            if all(peak.snr > peaks[i].snr for i in same):
                # It stands out more in less time, so it cannot be steady.
                peaks.append(Peak(peak.frequency_hz, peak.amplitude, peak.snr, peak.span_s, False))
        size //= 4
    return sorted(peaks, key=lambda peak: peak.frequency_hz)
