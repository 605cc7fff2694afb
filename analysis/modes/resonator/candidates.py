"""Starting values for poles, from the peaks of a bank of matched filters.

Each filter multiplies the record by a decaying exponential, and takes the spectrum. Their decay
rates run from one lifetime in the whole record to one in a few samples.
"""

import math

import numpy as np
from scipy import fft, ndimage

from analysis.arrays import Floats
from analysis.modes.bands import power
from analysis.modes.resonator.residual import Pole, block_sums

# Each filter decays this many times faster than the last. A peak's rate is then within a factor of
# 2 of a filter's, which keeps 89 % of its power over the noise.
RATE_STEP = 4
# A filter's record is cut after so many lifetimes, where its window has fallen under 2 %.
FILTER_LIFETIMES = 4
SHORTEST_FILTER = 16  # No filter is so fast that it spans fewer samples than this.
# The noise floor is a median over blocks of four times so many bins of the padded spectrum. That is
# wide enough for a peak not to fill it.
FLOOR_BINS = 48
# In one channel, a peak must exceed the noise floor by at least this many times the floor. Noise
# sometimes does so too, so it is the fit that decides.
LEAST_HEIGHT = 8
# A peak must be the highest within so many unpadded bins either way, so that it counts only once.
# The same number is the margin by which a peak must exceed the likely highest one of the noise.
PEAK_BINS = 3
MOST_CANDIDATES = 600  # Only so many are returned, which limits the work of trying them.
STILL_STANDS = 0.25  # A candidate is worth a fit if it has kept this share of its energy.


def candidates(samples: Floats) -> list[tuple[Pole, float]]:
    """Return a pole and an energy for each peak of `samples` in each filter, strongest first.

    Each has its peak's frequency and its filter's decay rate. The amplitudes are still zero.
    """
    found: list[tuple[float, complex]] = []
    decay = 1 / samples.shape[1]
    while FILTER_LIFETIMES / decay >= SHORTEST_FILTER:
        length = round(FILTER_LIFETIMES / decay)
        found += _peaks(samples[:, :length], decay)
        decay *= RATE_STEP
    found.sort(key=lambda peak: -peak[0])
    no_amplitudes = np.zeros(len(samples), complex)
    return [(Pole(exponent, no_amplitudes), energy) for energy, exponent in found[:MOST_CANDIDATES]]


def still_stands(samples: Floats, candidate: Pole, energy: float) -> bool:
    """Return whether a candidate still has much of its `energy` in `samples` (channels, n).

    One that has not was a stronger peak in another filter, or a ripple on its skirt.
    """
    length = min(round(FILTER_LIFETIMES / candidate.decay), samples.shape[1])
    stride = math.isqrt(length)
    exponent = candidate.exponent.conjugate()
    sums = block_sums(samples[:, :length], np.exp(exponent * np.arange(stride))[None])[..., 0]
    matches = sums @ np.exp(exponent * stride * np.arange(sums.shape[1]))
    window_energy = -math.expm1(-2 * candidate.decay * length) / (2 * candidate.decay)
    return bool(power(matches).sum() / window_energy > STILL_STANDS * energy)


def _peaks(samples: Floats, decay: float) -> list[tuple[float, complex]]:
    """Return the energy and the exponent of each peak in one matched filter.

    `samples` has the shape (channels, n), and `decay` is the filter's rate per sample.
    """
    channels, length = samples.shape
    window = np.exp(-decay * np.arange(length))
    offsets = samples @ window / window.sum()
    centred = samples - offsets[:, None]
    # The spectrum is padded to twice the length, so that no peak falls between its bins.
    size = fft.next_fast_len(2 * length, real=True)
    powers = power(fft.rfft(centred * window, size)) / (window @ window)

    heights = (powers / _noise_floor(powers)).mean(axis=0)
    total = powers.sum(axis=0)
    is_maximum = total == ndimage.maximum_filter1d(total, 4 * PEAK_BINS + 1)
    # The highest peak of noise grows as the log of the number of bins. A mean over several
    # channels scatters less.
    one_channel_height = max(LEAST_HEIGHT, math.log(size) + PEAK_BINS)
    threshold = 1 + one_channel_height / math.sqrt(channels)
    if len(total) < 4 * FLOOR_BINS:
        # A peak's own tails fill so short a spectrum, so its highest point is always tried.
        highest = total.argmax()
        is_maximum[highest] = True
        heights[highest] = math.inf
    return [
        (float(total[k]), complex(-decay, math.tau * k / size))
        for k in np.flatnonzero(is_maximum & (heights > threshold))
        if 0 < k < len(total) - 1
    ]


def _noise_floor(powers: Floats) -> Floats:
    """Return the noise's mean power in each bin of `powers`, whose shape is (channels, bins).

    It is found from the medians of blocks of bins, which are joined by straight lines.
    """
    channels, count = powers.shape
    width = min(4 * FLOOR_BINS, count)
    blocks = powers[:, : count - count % width].reshape(channels, -1, width)
    medians = np.median(blocks[..., ::2], axis=2)  # Every second bin comes from the padding.
    means = medians / math.log(2) + 1e-30  # The median power of noise is ln 2 times its mean.
    middles = (np.arange(means.shape[1]) + 0.5) * width
    return np.array([np.interp(np.arange(count), middles, row) for row in means])
