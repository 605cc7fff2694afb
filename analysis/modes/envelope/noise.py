"""The noise on a decaying power P, measured from its scatter about a smooth trend.

    var P = 4·P·(added + relative·P)

The first part is noise that adds to the amplitude. The second is a share of it, as from a wavering
gain or readings rounded in dB. The instrument's filter correlates both. A decay rate feels only the
slowest noise, so what counts is the spectrum's level at zero frequency: S₀ of S₀ / (1 + (k/k₀)²),
fitted to the cosine transform of the scatter and averaged over the corners k₀ that fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from analysis.arrays import Floats, Mask

MOST_POINTS = 512  # a longer stretch is averaged down to this
DEGREE, POINTS_PER_DEGREE = 4, 10  # of the trend in log P, which follows a bend and a floor
TREND_STEPS = 4
TRIALS = 24
FEWEST_TERMS = 24  # of the cosine transform
LOWEST_CORNER = 0.5  # in those terms: noise that is as slow as the whole stretch
THERMAL_ODDS = 0.25  # for that corner against all others, since thermal motion is always so slow
ROLL_OFF = 5  # the fall in power from one half of them to the next, beyond which it is too steep
PRECISION = 1e-6  # of the amplitude: no reading is better
SPIKE_DEVIATIONS = 5  # of a difference between two samples, which is seven of one sample
SPIKE_WINDOW = 31  # points, of which a spike fills less than half
MAD = 0.6745  # a normal deviate's median size


@dataclass(frozen=True, eq=False)
class Noise:
    """Of the amplitude, as the variance of the white noise that would do as much harm."""

    added: float
    relative: float
    added_per_sample: float  # the variance that one sample really has

    def variance(self, powers: Floats) -> Floats:
        return self.added + self.relative * powers

    def of_mean(self, powers: Floats, length: int) -> Floats:
        """The variance of a mean of so many samples, which is never more than that of one."""
        return self.variance(powers) * min(1 / length, self.added_per_sample / self.added)


def block_means(values: Floats, most: int) -> tuple[Floats, int]:
    """At most so many means of whole blocks, and a block's length."""
    length = -(-len(values) // most)
    return values[: len(values) // length * length].reshape(-1, length).mean(axis=1), length


def measure_noise(powers: Floats) -> Noise:
    means, length = block_means(powers, MOST_POINTS)
    degree = int(np.clip(len(means) // POINTS_PER_DEGREE, 1, DEGREE))
    share = _relative_share(means, _trend(means, 0.0, degree))
    trend = _trend(means, share, degree)
    scatter = (means - trend) / np.sqrt(4 * trend * (1 + share * trend))
    level = length * slow_variance(scatter, degree + 2)
    each = trend.repeat(length)
    single = np.mean((powers[: len(each)] - each) ** 2 / (4 * each * (1 + share * each)))
    # The trend is flat within a block, so a clean decay would pass for noise there.
    return Noise(level, level * share + PRECISION**2, float(min(single + 1e-300, level)))


def slow_variance(scatter: Floats, fitted: int) -> float:
    """The variance of the white noise whose slow part is as large. The first `fitted` terms are
    left out, since a trend took them up."""
    terms = fft.dct(scatter, norm="ortho") ** 2 + 1e-300
    count = len(terms)
    while count >= 2 * FEWEST_TERMS:
        if terms[fitted : count // 2].mean() < ROLL_OFF * terms[count // 2 : count].mean():
            break
        count //= 2
    k = np.arange(fitted, count)
    shapes = 1 + (k / np.geomspace(LOWEST_CORNER, 10 * count, TRIALS)[:, None]) ** 2
    levels = (terms[k] * shapes).mean(axis=1)
    logs = (np.log(shapes).sum(axis=1) - len(k) * np.log(levels)) / 2
    weights = np.exp(logs - logs.max())
    weights[0] *= THERMAL_ODDS * TRIALS
    return float(weights @ np.sqrt(levels) / weights.sum()) ** 2 * len(k) / max(len(k) - 2, 1)


def spikes(powers: Floats) -> Mask:
    """Samples far from a running median, for the scatter around them."""
    amplitudes = np.sqrt(powers)
    line = np.sqrt(_trend(powers, None, 1))
    usual = line * ndimage.median_filter(amplitudes / line, SPIKE_WINDOW, mode="mirror")
    off = np.abs(amplitudes - usual)
    # A running median follows correlated noise, so the scatter is taken across half its window.
    lag = min(SPIKE_WINDOW // 2, len(powers) // 2)
    steps = np.abs(amplitudes[lag:] - amplitudes[:-lag] * line[lag:] / line[:-lag])
    steps = np.pad(steps, (lag // 2, lag - lag // 2), mode="edge")
    scatter = ndimage.median_filter(steps, 4 * SPIKE_WINDOW + 1, mode="mirror") / MAD
    return off > SPIKE_DEVIATIONS * scatter + PRECISION


def without(powers: Floats, spoilt: Mask) -> Floats:
    """With the spoilt samples bridged."""
    j = np.arange(len(powers))
    return np.exp(np.interp(j, j[~spoilt], np.log(powers[~spoilt])))


def correlation_lag(values: Floats) -> int:
    """The samples after which their autocorrelation is under 1/e."""
    centred = values - values.mean()
    sums = fft.irfft(np.abs(fft.rfft(centred, 2 * len(values))) ** 2)[: len(values)]
    return int(np.argmax(sums <= sums[0] / np.e))


def _trend(powers: Floats, share: float | None, degree: int) -> Floats:
    """exp of a polynomial, weighted for that share of relative noise; or with no weights."""
    design = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(powers)), degree)
    logs = design @ np.linalg.lstsq(design, np.log(powers))[0]
    if share is None:
        return np.exp(logs)
    for _ in range(TREND_STEPS):
        trend = np.exp(logs)
        weights = np.sqrt(trend / (1 + share * trend))
        wanted = weights * np.minimum(powers / trend - 1, 1e3)
        logs += (design @ np.linalg.lstsq(design * weights[:, None], wanted)[0]).clip(-1, 1)
    return np.exp(logs)


def _relative_share(powers: Floats, trend: Floats) -> float:
    """The likeliest ratio of the relative noise to the added one. It is read from the differences
    of neighbours, which the trend's own error does not reach."""
    squares = np.diff((powers - trend) / np.sqrt(trend)) ** 2 + 1e-300
    shares = np.r_[0, np.geomspace(1 / trend.max(), 10 / trend.min(), TRIALS)]
    shapes = 1 + shares[:, None] * trend[1:]
    costs = len(squares) * np.log((squares / shapes).mean(axis=1)) + np.log(shapes).sum(axis=1)
    return float(shares[costs.argmin()])
