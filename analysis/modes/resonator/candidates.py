"""Where a pole may stand: the peaks of matched filters, from a steady tone to the fastest decay."""

import math

import numpy as np
from scipy import fft, ndimage

from analysis.arrays import Floats
from analysis.modes.bands import power
from analysis.modes.resonator.transform import Pole, Transform

RATE_STEP = 4  # between the filters. One that is off by half of this keeps 89 % of a peak
LIFETIMES = 4  # of a filter, after which the record is cut
SHORTEST = 16  # samples
FLOOR_BINS = 48  # the floor is a median over this many, which a peak does not fill
STANDS_OUT = 8  # times the floor. Noise reaches this too, so the fit has the last word
LOBE = 3  # bins either way in which a peak must be the highest


def candidates(transform: Transform) -> list[Pole]:
    """The residual's peaks, strongest first. They have no amplitudes yet."""
    samples, size = transform.samples(), transform.size
    found: list[tuple[float, complex]] = []
    decay = 1 / size
    while LIFETIMES / decay >= SHORTEST:
        found += _peaks(samples[:, : round(LIFETIMES / decay)], decay)
        decay *= RATE_STEP
    found.sort(key=lambda peak: -peak[0])
    return [Pole(exponent, np.zeros(len(samples), complex)) for _, exponent in found]


def _peaks(samples: Floats, decay: float) -> list[tuple[float, complex]]:
    """The energy and the exponent of each peak in one filter."""
    window = np.exp(-decay * np.arange(samples.shape[1]))
    samples = samples - (samples @ window / window.sum())[:, None]
    size = fft.next_fast_len(2 * samples.shape[1], real=True)  # so that no peak falls between bins
    powers = power(fft.rfft(samples * window, size)) / (window @ window)
    heights = (powers / _floor(powers)).mean(axis=0)
    total = powers.sum(axis=0)
    tops = total == ndimage.maximum_filter1d(total, 4 * LOBE + 1)
    # Each channel lowers the chance that noise stands out. The threshold rises with the looks.
    threshold = 1 + max(STANDS_OUT, math.log(size) + LOBE) / math.sqrt(len(samples))
    if len(total) < 4 * FLOOR_BINS:  # a peak's own skirts fill so short a spectrum
        tops[total.argmax()], heights[total.argmax()] = True, math.inf
    return [
        (float(total[k]), complex(-decay, 2 * math.pi * k / size))
        for k in np.flatnonzero(tops & (heights > threshold))
        if 0 < k < len(total) - 1
    ]


def _floor(powers: Floats) -> Floats:
    """Medians of blocks, joined by straight lines. Noise has a median of ln 2 of its mean."""
    count = powers.shape[1]
    width = min(4 * FLOOR_BINS, count)
    blocks = powers[:, : count - count % width].reshape(len(powers), -1, width)
    medians = np.median(blocks[..., ::2], axis=2) / math.log(2) + 1e-30
    middles = (np.arange(medians.shape[1]) + 0.5) * width
    return np.array([np.interp(np.arange(count), middles, row) for row in medians])
