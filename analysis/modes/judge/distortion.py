"""Harmonics and sum tones, which a sensor that is not quite linear makes from the true modes.

They lie on the series of the modes or just below it, and so they pass for weak modes. The sensor
adds a little of the signal's square and cube. So those are computed from the record and compressed
as it was. They then hold every such tone with its own phase and decay, whatever the pitch does.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats, Indices, Mask
from analysis.expfit.varpro import inverse
from analysis.modes.bands import Bands, power
from analysis.modes.phase.poles import Poles
from analysis.modes.segments.extract import Extraction
from analysis.modes.significance import EXPLAINED_OVER_LEFT, NOISE_MARGIN, penalty

# The square or the cube adds this share to a signal at its loudest: in the worst usable sensor, and
# in a usual one. In the worst, a lone tone's harmonic is 18 % of it.
MOST_DISTORTION, USUAL_DISTORTION = 0.25, 0.02
OUTWEIGHS = 0.5  # With more than this share of a band's energy, the distortion sets its decay.
SAME_EIGENVALUE = 0.1  # A sum tone decays faster than a mode there, by more than this share.


@dataclass(frozen=True, eq=False)
class Distortion:
    """What the sensor's distortion accounts for in each band."""

    mostly: Mask  # it outweighs any mode that is there
    wholly: Mask  # it leaves no sign of a mode
    rate_sd: Floats  # how far it may move the decay rate of a mode that it does not outweigh


def find_distortion(
    extraction: Extraction, numbers: list[int], bands: Bands, poles: Poles
) -> Distortion:
    """Compare each weak band with the square and the cube of the record.

    numbers: the mode's number in each band.
    poles: each band's best fit as a mode.
    """
    data = bands.values * bands.weights
    chi2 = power(data).sum(axis=(1, 2))
    freedom = 2 * bands.channels * bands.segments.kept.sum()
    energy = np.maximum(chi2 - freedom, 0)
    in_one_unit = energy * (bands.unit / bands.unit.max()) ** 2
    weak = _weak_enough(np.array(numbers), in_one_unit)
    if not weak.any():
        return Distortion(weak, weak, np.zeros(len(weak)))

    # Each channel of each band gets its own two coefficients, since a filter may follow the sensor.
    products = _products(extraction, bands)
    gram = products.conj() @ products.mT + np.eye(2) / USUAL_DISTORTION**2
    coefficients = inverse(gram, 1e-9) @ np.vecdot(products, data[:, :, None])[..., None]
    possible = np.abs(coefficients) < MOST_DISTORTION
    fitted = (coefficients * possible * products).sum(axis=2)
    left = power(data - fitted).sum(axis=(1, 2))

    # A true mode may lie so near a sum tone that one resembles the other. Its poles then fit
    # better, and their eigenvalue is not the sum tone's.
    poles_fit_better = left - poles.chi2 > penalty(2) + EXPLAINED_OVER_LEFT * poles.excess
    nearly_all = chi2 - left > EXPLAINED_OVER_LEFT * (left - NOISE_MARGIN * freedom)
    t = bands.segments.t
    alike = nearly_all & (_eigenvalue_shift(data, fitted, t) < SAME_EIGENVALUE * np.abs(poles.rate))
    mostly = weak & (chi2 - left > OUTWEIGHS * energy) & (alike | ~poles_fit_better)

    # A faint band may fit either way. It is then in doubt, but is no evidence of distortion.
    would_differ = SAME_EIGENVALUE * np.abs(poles.rate) > 2 * poles.rate_sd
    proven = mostly & (would_differ | (left < poles.chi2 - penalty(2)))

    square, mode = products[:, :, 0], poles.parts.sum(axis=1)
    curvature, significant = _curvature(square, poles, proven, t)
    rate_sd = curvature * _eigenvalue_shift(square, mode, t)
    # The strongest modes make the distortion, and they feel it only if there is enough to show.
    is_dominant = in_one_unit > OUTWEIGHS * in_one_unit.max()
    rate_sd *= ~mostly & (significant | ~is_dominant)
    # Below a strong mode the string has modes too, even if they are hidden.
    above_the_strong = np.array(numbers) > np.array(numbers)[~weak].max(initial=0)
    return Distortion(mostly, proven & nearly_all & above_the_strong, rate_sd)


def _weak_enough(numbers: Indices, energies: Floats) -> Mask:
    """Return which modes are weak enough that the sensor could have made them from the others.

    The spectrum of a product is the convolution of the factors' spectra, with both signs of the
    frequency. Here a mode's number stands for its frequency.
    """
    top = numbers.max()
    spectrum = np.zeros(2 * top + 1)
    spectrum[top + numbers] = spectrum[top - numbers] = energies / (2 * energies.sum() + 1e-100)
    of_square = np.convolve(spectrum, spectrum)
    of_cube = np.convolve(of_square, spectrum)
    most = MOST_DISTORTION**2 * (of_square[2 * top + numbers] + of_cube[3 * top + numbers])
    return spectrum[top + numbers] < most


def _products(extraction: Extraction, bands: Bands) -> Complexes:
    """Return the bands of the record's square and cube, as (bands, channels, 2, segments).

    They are weighted as the data is, and scaled so that a coefficient of 1 would add as much as the
    signal itself, at its loudest.
    """
    compressed, unit = extraction.compressed, bands.unit / extraction.record.scale
    values = compressed.by_segment(extraction.record.samples)
    squares = values * values
    mean_squares = squares.mean(axis=2, keepdims=True)
    # The cube also holds every tone at its own frequency, times three mean squares. That is no new
    # tone, and would resemble any true mode, so it is taken out.
    cubes = values * (squares - 3 * mean_squares)
    loudest = np.sqrt(mean_squares[:, bands.segments.kept].max(axis=1)) + 1e-10
    rows, products = compressed.rows_at(bands.centre_hz), []
    for record, size in ((squares, loudest), (cubes, loudest**2)):
        amplitudes = compressed.of(record.reshape(len(record), -1)).amplitudes(bands.segments)[0]
        products.append(amplitudes[rows] / size * bands.weights / unit[:, None, None])
    return np.stack(products, axis=2)


def _eigenvalue_shift(added: Complexes, tone: Complexes, t: Floats) -> Floats:
    """Return how far each band's eigenvalue moves, in 1/s, if `added` is added to its `tone`."""
    weights = power(tone) + 1e-100
    slopes = tone * (t - (weights @ t / weights.sum(axis=2))[..., None])
    overlaps = np.vecdot(slopes, added).sum(axis=1)
    return np.abs(overlaps) / (power(slopes).sum(axis=(1, 2)) + 1e-100)


def _curvature(square: Complexes, poles: Poles, proven: Mask, t: Floats) -> tuple[float, bool]:
    """Return the rms of the square's coefficient given every band, and whether it is significant.

    It shows in the bands that are `proven` to be distortion, and in what the other bands' poles
    cannot take up of the square. As far as it does not show, it is taken to be the usual one.
    """
    shapes = np.concatenate([poles.parts, poles.parts * t], axis=1).swapaxes(1, 2)
    overlaps = np.vecdot(shapes, square[:, :, None])[..., None]
    taken_up = (inverse(shapes.conj() @ shapes.mT, 1e-9) @ overlaps * shapes).sum(axis=2)
    is_a_mode = ~proven[:, None, None]
    visible = square - is_a_mode * taken_up
    unexplained = poles.residual + ~is_a_mode * poles.parts.sum(axis=1)

    # A band counts for less by as much as its poles misfit. These arrays are (bands, channels).
    weights = 1 / (1 + poles.excess * ~proven)[:, None]
    information = weights * power(visible).sum(axis=2)
    chi2 = power(weights * np.vecdot(visible, unexplained)) / (information + USUAL_DISTORTION**-2)
    beyond_chance = np.maximum(chi2 - 2, 0).sum()
    rms = np.sqrt((1 + beyond_chance) / (information.sum() + USUAL_DISTORTION**-2))
    return float(rms), bool(chi2.sum() > penalty(2 * chi2.size))
