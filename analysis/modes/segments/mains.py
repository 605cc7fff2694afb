"""The mains' harmonics, which wander together.

One of them beside a mode is no steady line, and cannot be told from the mode by its own band. But
the harmonics that stand clear of the modes give the mains' phase, and so the shape of them all.
"""

from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.bands import Bands, power
from analysis.modes.peaks.spectrum import Peak

MAINS_HZ = (50, 60)  # A power grid runs at one of these nominal frequencies.
TOLERANCE = 2e-3  # A grid holds its frequency to within this share.
FEWEST_HARMONICS = 3  # It takes so many harmonics for steady peaks to be taken as the mains'.
MANY_HARMONICS = 12  # With so many steady harmonics, others of their size are taken for hum too.
HIGHEST = 50  # At this harmonic, the tolerance already takes in a fifth of all frequencies.
COHERENT = 0.5  # A harmonic counts only if this share of its power follows the common phase.
NEIGHBOURING = 2  # A harmonic is expected so near one that shows, as the even ones may be absent.
LARGEST_RATIO = 3  # A harmonic may be this many times as large as those that it is compared with.


def harmonics(hz: Floats) -> tuple[Floats, int]:
    """Return each frequency's number as a harmonic of the mains, and the mains' frequency in Hz.

    The mains is whichever of MAINS_HZ explains more of them. The number is 0 for no harmonic.
    """
    nominal_hz = np.array(MAINS_HZ)[:, None]
    numbers = np.rint(hz / nominal_hz)
    numbers *= np.abs(numbers * nominal_hz / hz - 1) < TOLERANCE
    best = np.count_nonzero(numbers, axis=1).argmax()
    return numbers[best], MAINS_HZ[best]


def wandering_lines(bands: Bands, others: Bands, lines_hz: Floats) -> Complexes:
    """Return the mains' harmonic in each band, at the largest size that it is likely to have.

    The shape is (bands, segments). A row is zero if its band holds no harmonic, and all are zero if
    too few harmonics show the mains' phase.

    others: the bands of the record's other peaks, among which the harmonics are sought.
    lines_hz: the lines that are known to be steady, and so tell nothing of the mains' wander.
    """
    segments = bands.segments
    none = np.zeros(bands.values[:, 0].shape, complex)
    numbers, nominal_hz = harmonics(others.centre_hz)
    taken_hz = np.r_[bands.centre_hz, lines_hz]
    clearance_hz = np.abs(others.centre_hz[:, None] - taken_hz).min(axis=1)
    numbers *= clearance_hz * segments.step_s > 1
    hum = others[numbers > 0]
    numbers = numbers[numbers > 0, None]
    if len(numbers) < FEWEST_HARMONICS:
        return none

    # The mains' frequency between each segment and the next is a weighted mean over the harmonics.
    hum_hz = hum.centre_hz[:, None] + np.angle(hum.advances) / (2 * np.pi * segments.step_s)
    hum = replace(hum, values=hum.values * hum.unit[:, None, None])
    # By its lower quartile, a decaying tone that happens to lie on a harmonic has little weight.
    weights = np.quantile(np.abs(hum.advances), 0.25, axis=1, keepdims=True) * numbers + 1e-100
    mains_hz = (weights * hum_hz).sum(axis=0) / (weights * numbers).sum()
    known = np.flatnonzero(segments.kept[1:] & segments.kept[:-1])
    mains_hz = np.interp(np.arange(len(mains_hz)), known, mains_hz[known])
    mains_cycles = np.r_[0, np.cumsum(mains_hz)] * segments.step_s

    def shapes(numbers: Floats, centres_hz: Floats) -> Complexes:
        """Return how each of these harmonics, at unit amplitude, shows in a band at its centre."""
        cycles = numbers * mains_cycles - centres_hz[:, None] * segments.t
        return np.exp(2j * np.pi * cycles) * np.sinc(np.gradient(cycles, axis=1))

    # A true harmonic follows that phase through each piece of the record.
    pieces = segments.pieces.T
    sums = (hum.values * shapes(numbers, hum.centre_hz).conj()[:, None]) @ pieces
    coherent_energy = (power(sums) / np.maximum(pieces.sum(axis=0), 1)).sum(axis=(1, 2))
    total_energy = (power(hum.values) @ segments.kept).sum(axis=1)
    coherent = coherent_energy > COHERENT * total_energy
    if coherent.sum() < FEWEST_HARMONICS:
        return none

    # The harmonic in a mode's band takes its size from the largest of the few that are nearest.
    band_numbers = np.rint(bands.centre_hz / nominal_hz)[:, None]
    distances = np.abs(band_numbers - numbers[coherent, 0])
    nearest = distances.argsort(axis=1)[:, :FEWEST_HARMONICS]
    largest_energy = coherent_energy[coherent][nearest].max(axis=1)
    sizes = np.sqrt(largest_energy / segments.kept.sum()) / bands.unit
    offsets_hz = band_numbers * mains_hz.mean() - bands.centre_hz[:, None]
    in_band = np.abs(offsets_hz * segments.step_s) < 0.5
    present = in_band & (distances.min(axis=1, keepdims=True) <= NEIGHBOURING)
    return LARGEST_RATIO * sizes[:, None] * present * shapes(band_numbers, bands.centre_hz)


def dominant_lines(bands: Bands) -> tuple[Complexes, Floats]:
    """Fit each band's one line by least squares, and return it and twice the energy that it leaves.

    The first has the shape (bands, 1, channels, segments), with unit noise. The mode is not in this
    fit, so it measures a line fairly only where the mode is not much the stronger.
    """
    values = bands.values * bands.weights
    basis = bands.lines * bands.segments.pieces
    amplitudes = values @ basis.conj().mT / (power(basis).sum(axis=2)[:, None] + 1e-100)
    fitted = amplitudes @ basis
    return fitted[:, None], 2 * power(values - fitted).sum(axis=(1, 2))


def with_hum_marked(peaks: list[Peak]) -> list[Peak]:
    """Return the peaks, with those that are likely to be the mains' harmonics marked as steady.

    A harmonic that wanders may seem to decay. It is marked if many steady ones are about as large.
    """
    numbers = harmonics(np.array([peak.frequency_hz for peak in peaks]))[0]
    on_mains = (numbers > 0) & (numbers <= HIGHEST)
    sizes = [p.amplitude for p, hum in zip(peaks, on_mains, strict=True) if hum and p.steady]
    largest = LARGEST_RATIO * np.median(sizes) if len(sizes) >= MANY_HARMONICS else 0
    return [
        replace(peak, steady=True) if hum and peak.amplitude < largest else peak
        for peak, hum in zip(peaks, on_mains, strict=True)
    ]
