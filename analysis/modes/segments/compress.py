"""One Fourier coordinate per mode in each segment (Hokanson 2013, §4.5.2).

The record is cut into segments and multiplied, once, by one tone per peak. A million samples become
about 160 numbers per mode and channel, and the record is never touched again. Within a segment each
tone is taken as an amplitude and a slope, whose leakage into the others has a closed form. So
removing it needs no model of the decay or of the phase.
"""

import copy
import math

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats, Indices, Samples
from analysis.expfit.sums import geometric_sum, index_variance
from analysis.modes.bands import Segments

SEGMENTS = 160
MIN_SEGMENTS, FEW_SEGMENTS, MAX_SEGMENTS = 8, 32, 2000
# Periods of the fundamental in a segment. Two tell neighbouring modes apart; six also keep out the
# rumble of the table. With a whole number, a neighbour's leakage would alias right onto the mode.
FEWEST_PERIODS, USUAL_PERIODS, ODD_FRACTION = 2, 6, 0.382
SEGMENTS_PER_PEAK = 10  # within the stretch in which the shortest-lived mode stands out most
# In segment rates: tones within REACH share a band, as unmixing them would raise its noise.
REACH = 0.8
ALONE = 1.2  # the gain in noise from unmixing, under which a tone's slope is surely its own


def segment_length(size: int, rate: float, fundamental_hz: float, lifetime_s: float) -> int:
    """Samples per segment: short enough to follow the mode that dies first."""
    duration_s = size / rate
    quiet_s = min(USUAL_PERIODS / fundamental_hz, duration_s / FEW_SEGMENTS)
    seconds = min(max(duration_s / SEGMENTS, quiet_s), lifetime_s / SEGMENTS_PER_PEAK)
    periods = math.floor(round(max(seconds, duration_s / MAX_SEGMENTS) * fundamental_hz, 6))
    return round((max(periods, FEWEST_PERIODS) + ODD_FRACTION) * rate / fundamental_hz)


class Compressed:
    """A record (channels, n), reduced to its coordinates on `tones_hz`, which it holds, and on
    `probes_hz`, which lie between them."""

    def __init__(
        self, samples: Samples, rate: float, length: int, tones_hz: Floats, probes_hz: Floats
    ) -> None:
        self._rate, self._length, self._size = rate, length, samples.shape[1]
        count = self._size // length
        self.t = (np.arange(count) * length + (length - 1) / 2) / rate
        # Angles per sample. The constant takes up slow drift, and each tone has a conjugate.
        rows = 2 * np.pi * np.r_[tones_hz, probes_hz, 0] / rate
        self._own = np.r_[np.arange(len(tones_hz)), -1]
        columns = np.r_[rows[self._own], -rows[: len(tones_hz)]]

        self._tones_hz, self._table = tones_hz, _tones(rows, length).view(np.float32)
        self._products = self._multiplied(samples)
        self._turns = np.exp(1j * np.outer(rows, self.t * rate))[:, None]

        overlaps, ramps = _overlaps(columns - np.r_[rows, -rows[: len(tones_hz)]][:, None], length)
        fitted = np.r_[self._own % len(rows), np.arange(len(rows), len(overlaps))]
        self._unmix = np.linalg.inv(overlaps[fitted]).astype(float)
        foreign = np.abs(columns - rows[:, None]) * length > 2 * np.pi * REACH
        foreign[:, len(tones_hz) :] = True
        self._leaks = (overlaps[: len(rows)] * foreign) @ self._unmix
        self._slope_leaks = (ramps[: len(rows)] * foreign - self._leaks @ ramps[fitted]) / rate
        alone = self._unmix.diagonal() < ALONE
        self._ramps = (ramps[: len(rows)] * foreign * alone)[self._own] / rate
        # The variance of a tone's real or imaginary part, per unit of noise density.
        estimators = np.eye(len(columns))[: len(tones_hz)] - self._leaks[: len(tones_hz)]
        gains = np.vecdot(estimators @ overlaps[fitted], estimators)
        self.noise_gains = np.abs(gains) * 2 * rate / length

    def by_segment(self, samples: Samples) -> Samples:
        """Return a record as (channels, segments, samples), without its unfinished last segment."""
        return samples[:, : len(self.t) * self._length].reshape(len(samples), -1, self._length)

    def of(self, samples: Samples) -> "Compressed":
        """Return another record of the same length, compressed to the same tones."""
        other = copy.copy(self)
        other._products = self._multiplied(samples)
        return other

    def rows_at(self, tones_hz: Floats) -> Indices:
        """Return the row of each of these tones."""
        return np.abs(tones_hz[:, None] - self._tones_hz).argmin(axis=1)

    def _multiplied(self, samples: Samples) -> Complexes:
        products = (self.by_segment(samples) @ self._table).view(np.complex64)
        return np.ascontiguousarray(products.transpose(2, 0, 1), complex) * (2 / self._length)

    def amplitudes(self, segments: Segments) -> tuple[Complexes, Complexes]:
        """Each tone's and probe's amplitude (rows, channels, segments) without the others' leakage;
        and the part of that leakage which came from their slopes."""
        own, turns = self._products[self._own], self._turns[self._own]
        slopes = self._slopes(own, segments)
        # A mode's slope leaks into a near line, where it would pass for a slope of that line's own.
        slopes = self._slopes(own - 1j * _mix(self._ramps, slopes * turns), segments)
        from_slopes = 1j * _mix(self._slope_leaks[:-1], slopes * turns)
        cleaned = self._products[:-1] - _mix(self._leaks[:-1], own) - from_slopes
        return cleaned * self._turns[:-1].conj(), from_slopes

    def _slopes(self, products: Complexes, segments: Segments) -> Complexes:
        """How fast each tone's amplitude changes, from the segments on either side."""
        amplitudes = _mix(self._unmix[: len(products)], products) * self._turns[self._own].conj()
        slopes = np.zeros_like(amplitudes)
        for piece in segments.pieces:
            if piece.sum() > 2:
                t = segments.t[piece]
                slopes[..., piece] = np.gradient(amplitudes[..., piece], t, axis=2, edge_order=2)
        return slopes

    def efficiencies(self, tones_hz: Floats, exponents: Complexes) -> Floats:
        """Each eigenvalue's variance from all the samples, over that from the coordinates."""
        decay, length, count = -exponents.real / self._rate, self._length, len(self.t)
        full = geometric_sum(-2 * decay, self._size).real * index_variance(decay, self._size)
        kept = geometric_sum(-2 * decay * length, count).real * index_variance(
            decay * length, count
        )
        gain = np.abs(geometric_sum(exponents / self._rate, length)) ** 2
        return kept * gain * 2 * self._rate / self.noise_gains[self.rows_at(tones_hz)] / full


def _tones(angles: Floats, length: int) -> NDArray[np.complex64]:
    """exp(−i·angle·j), with j counted from a segment's middle: a coarse table times a fine one."""
    stride = math.isqrt(length)
    fine = np.exp(-1j * np.outer(np.arange(stride) - (length - 1) / 2, angles))
    coarse = np.exp(-1j * np.outer(np.arange(0, length, stride), angles))
    table = coarse.astype(np.complex64)[:, None] * fine.astype(np.complex64)
    return table.reshape(-1, len(angles))[:length]


def _overlaps(angles: Floats, length: int) -> tuple[Floats, Floats]:
    """The means over a segment of exp(i·angle·j), and of j·exp(i·angle·j) / i."""
    same = angles == 0
    half = np.where(same, 1, angles / 2)
    sine = np.sin(half)
    overlaps = np.sin(length * half) / (length * sine)
    ramps = (overlaps * np.cos(half) - np.cos(length * half)) / (2 * sine)
    return np.where(same, 1, overlaps), np.where(same, 0, ramps)


def _mix(matrix: Floats, values: Complexes) -> Complexes:
    """A real matrix times the tones, the constant, and the tones' conjugates."""
    stacked = np.concatenate([values, values[:-1].conj()])
    mixed = matrix @ stacked.reshape(len(stacked), -1).view(float)
    return mixed.view(complex).reshape(-1, *values.shape[1:])
