"""Whether a peak stands clear, or lies in a dense response such as a violin's body has."""

import math

import numpy as np
from scipy import fft

from analysis.arrays import Samples
from analysis.modes.bands import power
from analysis.modes.resonator.residual import Pole

# The spectrum is taken over so many lifetimes, through a Hann window. That hides the clatter of the
# strike, and the peak's own skirts.
WINDOW_LIFETIMES = 4
BESIDE_WIDTHS = 25  # The peak is compared with the spectrum's median within so many half widths.
# A clear peak has this many times that power. In made-up dense responses, the rates of peaks under
# a third of it are often several error bars off. The main peaks of real glasses have twice as much.
CLEAR = 300
# An envelope that keeps within this share of its fit is one mode's, whatever lies beside it.
MOST_MISFIT = 0.1


def stands_clear(samples: Samples, pole: Pole) -> bool:
    """Return whether a pole's peak is far higher than the spectrum of `samples` beside it."""
    size = min(samples.shape[1], math.ceil(WINDOW_LIFETIMES / pole.width(samples.shape[1])))
    windowed = samples[:, :size] * np.hanning(size).astype(np.float32)
    padded_size = fft.next_fast_len(2 * size, real=True)
    powers = power(fft.rfft(windowed, padded_size)).sum(axis=0)

    angles = np.arange(len(powers)) * math.tau / padded_size
    distances = np.abs(angles - pole.angle) / (WINDOW_LIFETIMES / size)
    return bool(powers[distances.argmin()] > CLEAR * np.median(powers[distances < BESIDE_WIDTHS]))
