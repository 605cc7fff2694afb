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

SEGMENTS = 160  # A record is cut into about so many segments, unless a limit below applies.
MIN_SEGMENTS = 8  # A record of fewer segments is too short to fit.
FEW_SEGMENTS = 32  # Segments are not lengthened to USUAL_PERIODS if that would leave fewer.
MAX_SEGMENTS = 2000  # However short-lived a mode is, there are about so many segments at most.
FEWEST_PERIODS = 2  # A segment needs so many periods of the fundamental to tell the modes apart.
USUAL_PERIODS = 6  # So many periods also keep out the rumble of the table.
# A segment holds this fraction of a period more. With a whole number of periods, a neighbour's
# leakage would alias right onto the mode.
ODD_FRACTION = 0.382
# The stretch in which the shortest-lived mode stands out most is cut into at least so many.
SEGMENTS_PER_PEAK = 10
# Tones within so many segment rates share a band, since unmixing them would raise its noise.
REACH = 0.8
# If unmixing raises a tone's noise variance by less than this factor, its slope is surely its own.
ISOLATED = 1.2


def segment_length(size: int, rate: float, fundamental_hz: float, lifetime_s: float) -> int:
    """Return the number of samples in a segment, which is short enough to follow every mode.

    size, rate: the record's number of samples, and its sample rate in Hz.
    lifetime_s: the length of the stretch in which the shortest-lived mode stands out most.
    """
    duration_s = size / rate
    against_rumble_s = min(USUAL_PERIODS / fundamental_hz, duration_s / FEW_SEGMENTS)
    seconds = max(duration_s / SEGMENTS, against_rumble_s)
    seconds = min(seconds, lifetime_s / SEGMENTS_PER_PEAK)
    seconds = max(seconds, duration_s / MAX_SEGMENTS)
    periods = math.floor(round(seconds * fundamental_hz, 6))
    return round((max(periods, FEWEST_PERIODS) + ODD_FRACTION) * rate / fundamental_hz)


class Compressed:
    """A record, reduced to its Fourier coordinates at a few frequencies in each segment.

    samples: shape (channels, n), taken at `rate` in Hz.
    length: the number of samples in a segment.
    tones_hz: the frequencies of the tones that the record holds.
    probes_hz: frequencies between the tones, at which the noise is watched.
    """

    def __init__(
        self, samples: Samples, rate: float, length: int, tones_hz: Floats, probes_hz: Floats
    ) -> None:
        self._rate = rate
        self._length = length
        self._size = samples.shape[1]
        self._tones_hz = tones_hz
        tone_count = len(tones_hz)
        self.t = (np.arange(self._size // length) * length + (length - 1) / 2) / rate

        # The rows are the angles per sample at which coordinates are taken: the tones, the probes,
        # and a constant that takes up slow drift. The columns are those of which the record is
        # made: the tones, the constant, and the tones' conjugates.
        rows = 2 * np.pi * np.r_[tones_hz, probes_hz, 0] / rate
        conjugates = -rows[:tone_count]
        self._signal_rows = np.r_[np.arange(tone_count), -1]
        columns = np.r_[rows[self._signal_rows], conjugates]

        self._table = _tone_table(rows, length).view(np.float32)
        self._coordinates = self._coordinates_of(samples)
        self._phasors = np.exp(1j * np.outer(rows, self.t * rate))[:, None]

        # A column leaks into a row by its overlap times its amplitude, and by its ramp times its
        # slope. The overlaps of the columns with each other are inverted, to unmix them.
        overlaps, ramps = _overlaps(columns - np.r_[rows, conjugates][:, None], length)
        of_columns = np.r_[self._signal_rows % len(rows), np.arange(len(rows), len(overlaps))]
        gram = overlaps[of_columns]
        self._unmix = np.linalg.inv(gram).astype(float)

        # Only the leakage from outside a row's own band is taken out.
        outside = np.abs(columns - rows[:, None]) * length > 2 * np.pi * REACH
        outside[:, tone_count:] = True
        outside_ramps = ramps[: len(rows)] * outside
        self._leaks = (overlaps[: len(rows)] * outside) @ self._unmix
        self._slope_leaks = (outside_ramps - self._leaks @ ramps[of_columns]) / rate
        isolated = self._unmix.diagonal() < ISOLATED
        self._isolated_ramps = (outside_ramps * isolated)[self._signal_rows] / rate

        estimators = np.eye(len(columns))[:tone_count] - self._leaks[:tone_count]
        variance_factors = np.vecdot(estimators @ gram, estimators)
        # This is the variance of a tone's real or imaginary part, per unit of noise density.
        self.noise_factors = np.abs(variance_factors) * 2 * rate / length

    def by_segment(self, samples: Samples) -> Samples:
        """Return a record as (channels, segments, samples), without its unfinished last segment."""
        return samples[:, : len(self.t) * self._length].reshape(len(samples), -1, self._length)

    def of(self, samples: Samples) -> "Compressed":
        """Return another record of the same length, compressed to the same tones."""
        other = copy.copy(self)
        other._coordinates = self._coordinates_of(samples)
        return other

    def rows_at(self, tones_hz: Floats) -> Indices:
        """Return the row of each of these tones."""
        return np.abs(tones_hz[:, None] - self._tones_hz).argmin(axis=1)

    def _coordinates_of(self, samples: Samples) -> Complexes:
        """Return a record's Fourier coordinates, as (rows, channels, segments)."""
        products = (self.by_segment(samples) @ self._table).view(np.complex64)
        return np.ascontiguousarray(products.transpose(2, 0, 1), complex) * (2 / self._length)

    def amplitudes(self, segments: Segments) -> tuple[Complexes, Complexes]:
        """Return the amplitudes without the other tones' leakage, and the leakage due to slopes.

        Both have the shape (tones + probes, channels, segments). The slopes are measured within
        each piece of `segments`.
        """
        signal = self._coordinates[self._signal_rows]
        phasors = self._phasors[self._signal_rows]
        slopes = self._slopes(signal, segments)
        # A mode's slope leaks into a near line, where it would pass for a slope of that line's own.
        # So the slopes are measured again without that leakage.
        from_isolated = 1j * _mix(self._isolated_ramps, slopes * phasors)
        slopes = self._slopes(signal - from_isolated, segments)
        from_slopes = 1j * _mix(self._slope_leaks[:-1], slopes * phasors)
        cleaned = self._coordinates[:-1] - _mix(self._leaks[:-1], signal) - from_slopes
        return cleaned * self._phasors[:-1].conj(), from_slopes

    def _slopes(self, coordinates: Complexes, segments: Segments) -> Complexes:
        """Return how fast each amplitude changes per second, from the segments on either side.

        `coordinates` are those of the tones and the constant, and the result has their shape.
        """
        amplitudes = _mix(self._unmix[: len(coordinates)], coordinates)
        amplitudes *= self._phasors[self._signal_rows].conj()
        slopes = np.zeros_like(amplitudes)
        for piece in segments.pieces:
            if piece.sum() > 2:
                t = segments.t[piece]
                slopes[..., piece] = np.gradient(amplitudes[..., piece], t, axis=2, edge_order=2)
        return slopes

    def efficiencies(self, tones_hz: Floats, exponents: Complexes) -> Floats:
        """Return the share of the information on each eigenvalue that the compression keeps.

        That is the eigenvalue's variance from all the samples, over that from the coordinates.
        `exponents` are the eigenvalues in 1/s, with their frequencies counted from `tones_hz`.
        """
        length, count = self._length, len(self.t)
        decay = -exponents.real / self._rate  # This is per sample.
        # The information is the signal's energy times the variance of the time at which it arrives.
        in_samples = geometric_sum(-2 * decay, self._size).real * index_variance(decay, self._size)
        segment_energy = geometric_sum(-2 * decay * length, count).real
        in_segments = segment_energy * index_variance(decay * length, count)
        response = np.abs(geometric_sum(exponents / self._rate, length)) ** 2
        noise = self.noise_factors[self.rows_at(tones_hz)]
        return in_segments * response * 2 * self._rate / noise / in_samples


def _tone_table(angles: Floats, length: int) -> NDArray[np.complex64]:
    """Return exp(−i·angle·j) as (length, angles), with j counted from a segment's middle.

    It is a coarse table times a fine one, which needs far fewer exponentials.
    """
    stride = math.isqrt(length)
    fine = np.exp(-1j * np.outer(np.arange(stride) - (length - 1) / 2, angles))
    coarse = np.exp(-1j * np.outer(np.arange(0, length, stride), angles))
    table = coarse.astype(np.complex64)[:, None] * fine.astype(np.complex64)
    return table.reshape(-1, len(angles))[:length]


def _overlaps(angles: Floats, length: int) -> tuple[Floats, Floats]:
    """Return the means over a segment of exp(i·angle·j), and of j·exp(i·angle·j) / i.

    They are called the overlap and the ramp. Both are real, since j counts from the middle.
    """
    same = angles == 0
    half = np.where(same, 1, angles / 2)
    sine = np.sin(half)
    overlaps = np.sin(length * half) / (length * sine)
    ramps = (overlaps * np.cos(half) - np.cos(length * half)) / (2 * sine)
    return np.where(same, 1, overlaps), np.where(same, 0, ramps)


def _mix(matrix: Floats, values: Complexes) -> Complexes:
    """Return a real matrix times the tones, the constant, and the tones' conjugates.

    `values` holds the tones and then the constant, as (tones + 1, channels, segments).
    """
    stacked = np.concatenate([values, values[:-1].conj()])
    mixed = matrix @ stacked.reshape(len(stacked), -1).view(float)
    return mixed.view(complex).reshape(-1, *values.shape[1:])
