"""The mains' harmonics, which wander together.

One of them beside a mode is no steady line, and cannot be told from the mode by its own band. But
the harmonics that stand clear of the modes give the mains' phase, and so the shape of them all.
"""

from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.bands import Bands, power
from analysis.modes.peaks.spectrum import Peak

MAINS_HZ, TOLERANCE = (50, 60), 2e-3  # a grid holds its frequency to this share
FEWEST = 3  # harmonics, for steady peaks to be taken as the mains'
MANY = 12  # and for the record to be full of them
HIGHEST = 50  # harmonic. Above it, the tolerance would take in a fifth of all frequencies
COHERENT = 0.5  # of a harmonic's power must follow the common phase; the rest is noise
LARGEST = 3  # times the size of the harmonics near it, which one beside a mode may have


def harmonics(hz: Floats) -> tuple[Floats, int]:
    """Each frequency's number as a harmonic of the likelier mains, or 0; and that mains' own."""
    numbers = np.rint(hz / np.array(MAINS_HZ)[:, None])
    numbers *= np.abs(numbers * np.array(MAINS_HZ)[:, None] / hz - 1) < TOLERANCE
    best = np.count_nonzero(numbers, axis=1).argmax()
    return numbers[best], MAINS_HZ[best]


def wandering_lines(bands: Bands, others: Bands, lines_hz: Floats) -> Complexes:
    """(bands, segments): the harmonic in each band, as large as it may be; or zero. `others` are
    the bands of the record's other peaks, and `lines_hz` are known to be steady."""
    segments, none = bands.segments, np.zeros(bands.values[:, 0].shape, complex)
    numbers, nominal_hz = harmonics(others.centre_hz)
    taken_hz = np.r_[bands.centre_hz, lines_hz]
    numbers *= np.abs(others.centre_hz[:, None] - taken_hz).min(axis=1) * segments.step_s > 1
    steady, numbers = others[numbers > 0], numbers[numbers > 0, None]
    if len(numbers) < FEWEST:
        return none
    hertz = steady.centre_hz[:, None] + np.angle(steady.advances) / (2 * np.pi * segments.step_s)
    steady = replace(steady, values=steady.values * steady.unit[:, None, None])
    # A decaying tone that happens to lie on a harmonic has little weight, late in the record.
    weights = np.quantile(np.abs(steady.advances), 0.25, axis=1, keepdims=True) * numbers + 1e-100
    mains_hz = (weights * hertz).sum(axis=0) / (weights * numbers).sum()
    known = np.flatnonzero(segments.kept[1:] & segments.kept[:-1])
    mains_hz = np.interp(np.arange(len(mains_hz)), known, mains_hz[known])
    cycles = np.r_[0, np.cumsum(mains_hz)] * segments.step_s

    def shapes(numbers: Floats, centres_hz: Floats) -> Complexes:
        turns = numbers * cycles - centres_hz[:, None] * segments.t
        return np.exp(2j * np.pi * turns) * np.sinc(np.gradient(turns, axis=1))

    pieces = segments.pieces.T
    sums = (steady.values * shapes(numbers, steady.centre_hz).conj()[:, None]) @ pieces
    powers = (power(sums) / np.maximum(pieces.sum(axis=0), 1)).sum(axis=(1, 2))
    coherent = powers > COHERENT * (power(steady.values) @ segments.kept).sum(axis=1)
    if coherent.sum() < FEWEST:
        return none
    own = np.rint(bands.centre_hz / nominal_hz)[:, None]
    nearest = np.abs(own - numbers[coherent, 0]).argsort(axis=1)[:, :FEWEST]
    sizes = np.sqrt(powers[coherent][nearest].max(axis=1) / segments.kept.sum()) / bands.unit
    offsets = (own * mains_hz.mean() - bands.centre_hz[:, None]) * segments.step_s
    present = np.abs(offsets) < 0.5
    return LARGEST * sizes[:, None] * present * shapes(own, bands.centre_hz)


def dominant_lines(bands: Bands) -> tuple[Complexes, Floats]:
    """The lines' shares by least squares, and twice the energy that they leave. That is a fair
    measure of a line only where the mode is not much the stronger."""
    values, basis = bands.values * bands.weights, bands.lines * bands.segments.pieces
    shares = values @ basis.conj().mT / (power(basis).sum(axis=2)[:, None] + 1e-100) @ basis
    return shares[:, None], 2 * power(values - shares).sum(axis=(1, 2))


def with_hum_marked(peaks: list[Peak]) -> list[Peak]:
    """A harmonic that wanders may seem to decay. Among many steady ones as large, it does not."""
    numbers = harmonics(np.array([peak.frequency_hz for peak in peaks]))[0]
    on_mains = (numbers > 0) & (numbers <= HIGHEST)
    sizes = [p.amplitude for p, hum in zip(peaks, on_mains, strict=True) if hum and p.steady]
    largest = LARGEST * np.median(sizes) if len(sizes) >= MANY else 0
    return [
        replace(peak, steady=True) if hum and peak.amplitude < largest else peak
        for peak, hum in zip(peaks, on_mains, strict=True)
    ]
