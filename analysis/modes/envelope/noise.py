"""The noise on a decaying power P, measured from its scatter about a smooth trend.

    var P = 4·P·(added + relative·P)

The first part is noise that adds to the amplitude. The second is a share of it, as from a wavering
gain or readings rounded in dB. The instrument's filter correlates both. A decay rate feels only the
slowest noise, so what counts is the spectrum's level at zero frequency. That is S₀ in the spectrum
S₀ / (1 + (k/k₀)²), which is fitted to the cosine transform of the scatter. The result is averaged
over the corner frequencies k₀, each weighted by its likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from analysis.arrays import Floats, Mask

MOST_POINTS = 512  # A longer stretch is averaged down to at most so many points.
# The ratio of relative to added noise is also judged on so few points, and that judgement stands if
# it is likelier by this much in χ². Slow noise matters most, and may be of another kind than fast.
COARSE_POINTS, COARSE_PENALTY = 64, 8
# The trend in log P is a polynomial of at most this degree, which can follow an amplitude
# dependence and the noise floor.
HIGHEST_DEGREE = 3
POINTS_PER_DEGREE = 10  # Each degree needs so many points, or the trend would follow the noise.
TREND_STEPS = 4  # The weighted trend is refined by so many Gauss–Newton steps.
# So many corner frequencies, or ratios of relative to added noise, are tried on a logarithmic grid.
TRIALS = 24
FEWEST_TERMS = 24  # The cosine transform is never cut down to fewer terms than this.
# The lowest corner frequency, counted in those terms, is that of noise as slow as the stretch.
LOWEST_CORNER = 0.5
# Thermal motion forgets itself at the decay rate, and no noise is taken to be slower than that.
# These are the prior odds for its corner against all others.
THERMAL_ODDS = 0.25
# If the lower half of the terms has this many times the power of the upper half, the spectrum
# falls too steeply for the model, and the upper half is left out.
STEEPEST_ROLL_OFF = 5
PRECISION = 1e-6  # No reading is taken to be more precise than this share of the amplitude.
# A spike stands out by so many standard deviations of a difference between two samples. That is
# seven standard deviations of one sample.
SPIKE_DEVIATIONS = 5
SPIKE_WINDOW = 31  # A running median over so many samples ignores a spike that fills under half.
SLOPE_ERROR = 0.2  # The local slope of a decay may differ from its mean by this share.
NORMAL_MAD = 0.6745  # This is the median absolute deviation of a standard normal variable.


@dataclass(frozen=True, eq=False)
class Noise:
    """This is the noise on the amplitude, in the two parts of the formula above.

    Each is the variance of the white noise that would disturb a decay rate as much.
    """

    added: float
    relative: float  # per unit of power
    added_per_sample: float  # the added variance that one sample really has

    def variance(self, powers: Floats) -> Floats:
        """Return the equivalent white variance of one sample's amplitude, at each of `powers`."""
        return self.added + self.relative * powers

    def of_mean(self, powers: Floats, length: int) -> Floats:
        """Return the variance of the mean amplitude of `length` samples, at each of `powers`.

        It is never more than the variance that one sample really has.
        """
        return self.variance(powers) * min(1 / length, self.added_per_sample / self.added)


def block_means(values: Floats, most: int) -> tuple[Floats, int]:
    """Return the means of at most `most` equal blocks of `values`, and the length of a block.

    Any values after the last whole block are left out.
    """
    length = -(-len(values) // most)  # This division rounds up.
    count = len(values) // length
    blocks = values[: count * length].reshape(-1, length)
    return blocks.mean(axis=1), length


def measure_noise(powers: Floats) -> Noise:
    """Return the noise on a decay, from the scatter of its squared amplitudes `powers`."""
    means, length = block_means(powers, MOST_POINTS)
    degree = int(np.clip(len(means) // POINTS_PER_DEGREE, 1, HIGHEST_DEGREE))
    ratio = _relative_to_added(means, degree)
    trend = _trend(means, ratio, degree)
    scatter = (means - trend) / np.sqrt(4 * trend * (1 + ratio * trend))
    lifetimes = np.log(trend[0] / trend[-1]) / 2
    added = length * slow_variance(scatter, degree + 2, lifetimes / np.pi)

    sample_trend = trend.repeat(length)
    residual = powers[: len(sample_trend)] - sample_trend
    per_sample = np.mean(residual**2 / (4 * sample_trend * (1 + ratio * sample_trend)))
    # The trend is flat within a block, where a clean decay would pass for noise. Hence this limit.
    added_per_sample = float(min(per_sample + 1e-300, added))
    return Noise(added, added * ratio + PRECISION**2, added_per_sample)


def slow_variance(scatter: Floats, fitted: int, corner: float = 0.0) -> float:
    """Return the variance of white noise that is as strong as `scatter` at low frequencies.

    `scatter` is the residual about a trend. The first `fitted` terms of its cosine transform are
    left out, since the trend took them up. `corner` is the lowest corner frequency that the
    noise can have, counted in those terms.
    """
    spectrum = fft.dct(scatter, norm="ortho") ** 2 + 1e-300
    count = len(spectrum)
    while count >= 2 * FEWEST_TERMS:
        lower_half = spectrum[fitted : count // 2].mean()
        upper_half = spectrum[count // 2 : count].mean()
        if lower_half < STEEPEST_ROLL_OFF * upper_half:
            break
        count //= 2

    # For each corner frequency, find the likeliest level S₀ and its likelihood.
    k = np.arange(fitted, count)
    corners = np.geomspace(max(corner, LOWEST_CORNER), 10 * count, TRIALS)
    attenuations = 1 + (k / corners[:, None]) ** 2
    levels = (spectrum[k] * attenuations).mean(axis=1)
    log_likelihoods = (np.log(attenuations).sum(axis=1) - len(k) * np.log(levels)) / 2

    weights = np.exp(log_likelihoods - log_likelihoods.max())
    weights[0] *= THERMAL_ODDS * TRIALS
    mean_sd = float(weights @ np.sqrt(levels) / weights.sum())
    # The last factor allows for the level's own error, as in the variance of Student's t.
    return mean_sd**2 * len(k) / max(len(k) - 2, 1)


def spikes(powers: Floats) -> Mask:
    """Return which samples of a decay lie far from its running median, for the scatter around them.

    `powers` are the squared amplitudes.
    """
    amplitudes = np.sqrt(powers)
    exponential = np.sqrt(_trend(powers, None, 1))
    median_ratio = ndimage.median_filter(amplitudes / exponential, SPIKE_WINDOW, mode="mirror")
    departures = np.abs(amplitudes - exponential * median_ratio)

    # A running median follows correlated noise, so the scatter is taken across half its window.
    lag = min(SPIKE_WINDOW // 2, len(powers) // 2)
    predicted = amplitudes[:-lag] * exponential[lag:] / exponential[:-lag]
    differences = np.abs(amplitudes[lag:] - predicted)
    differences = np.pad(differences, (lag // 2, lag - lag // 2), mode="edge")
    scatter = ndimage.median_filter(differences, 4 * SPIKE_WINDOW + 1, mode="mirror") / NORMAL_MAD
    # Where the decay is quick beside the window, an error in its slope would pass for a spike.
    fall = abs(np.log(exponential[0] / exponential[lag]))
    from_slope = SLOPE_ERROR * fall * exponential * median_ratio
    is_far = departures > SPIKE_DEVIATIONS * scatter + from_slope + PRECISION
    return is_far & (is_far.mean() < 1 / 2)  # What most samples do is no spike.


def interpolated_over(powers: Floats, spoilt: Mask) -> Floats:
    """Return `powers` with the `spoilt` samples replaced by linear interpolation in log P."""
    indices = np.arange(len(powers))
    valid = ~spoilt
    return np.exp(np.interp(indices, indices[valid], np.log(powers[valid])))


def correlation_lag(values: Floats, share: float = 1 / np.e) -> int:
    """Return the first lag, in samples, at which the autocorrelation is down to this `share`."""
    centred = values - values.mean()
    spectrum = np.abs(fft.rfft(centred, 2 * len(values))) ** 2
    autocorrelation = fft.irfft(spectrum)[: len(values)]
    return int(np.argmax(autocorrelation <= share * autocorrelation[0]))


def _trend(powers: Floats, ratio: float | None, degree: int) -> Floats:
    """Return the fit to `powers` of the exponential of a polynomial of this `degree`.

    `ratio` is that of the relative noise to the added noise, and sets the weights. If it is None,
    the polynomial is fitted to log P with no weights.
    """
    design = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(powers)), degree)
    log_trend = design @ np.linalg.lstsq(design, np.log(powers))[0]
    if ratio is None:
        return np.exp(log_trend)
    for _ in range(TREND_STEPS):
        trend = np.exp(log_trend)
        weights = np.sqrt(trend / (1 + ratio * trend))
        residual = weights * np.minimum(powers / trend - 1, 1e3)
        step = np.linalg.lstsq(design * weights[:, None], residual)[0]
        log_trend += (design @ step).clip(-1, 1)
    return np.exp(log_trend)


def _relative_to_added(powers: Floats, degree: int) -> float:
    """Return the likeliest ratio of the relative noise to the added noise, in `powers`.

    It is read from the differences of neighbours, which an error in their trend of this `degree`
    hardly changes.
    """
    trend = _trend(powers, 0.0, degree)
    ratios = np.r_[0, np.geomspace(1 / trend.max(), 10 / trend.min(), TRIALS)]
    fine = _deviances(powers, trend, ratios)
    coarse_powers, _ = block_means(powers, COARSE_POINTS)
    coarse_trend, _ = block_means(trend, COARSE_POINTS)
    coarse = _deviances(coarse_powers, coarse_trend, ratios)
    is_overruled = coarse[fine.argmin()] > coarse.min() + COARSE_PENALTY
    return float(ratios[(coarse if is_overruled else fine).argmin()])


def _deviances(powers: Floats, trend: Floats, ratios: Floats) -> Floats:
    """Return −2 times the log likelihood of each of the `ratios` of relative to added noise."""
    scatter = (powers - trend) / np.sqrt(trend)
    squares = np.diff(scatter) ** 2 + 1e-300
    shapes = 1 + ratios[:, None] * trend[1:]  # Each row is the variance, but for a common factor.
    levels = (squares / shapes).mean(axis=1)
    return len(squares) * np.log(levels) + np.log(shapes).sum(axis=1)
