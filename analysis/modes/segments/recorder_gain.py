"""A recorder's automatic gain, which turns the level up as the note dies.

Every decay then reads too slow, and no envelope shows it. But the noise is turned up too. So the
noise is measured in short pieces of the record, by the median over their spectra, which does not
hear the few bins that the modes fill.
"""

import functools

import numpy as np
from scipy import fft

from analysis.arrays import Samples

PIECES = 12  # A thump may then spoil one in each third of the record, and not move its median.
LONGEST_PIECE = 2048  # So many samples measure the noise's power to about 6 %.
SHORTEST_PIECE = 64  # Fewer leave no bins between the modes.
KAISER_BETA = 14  # The window's leakage is then over 100 dB down.
LEVEL_SD = 2.7  # A piece's log power has this standard deviation, over the root of its length.
LEAST_RISE = np.log(1.25)  # A real room's noise wanders by this much, which is 1 dB.
RISE_DEVIATIONS = 4  # Steady noise seems to rise by so many about once in 10⁵ records.


def noise_rises(samples: Samples) -> bool:
    """Return whether the noise rises through the record, which has the shape (channels, n).

    Noise that rises in one step does not count. That is a pump starting, or else a step of the
    gain, which the modes show too.
    """
    length = min(samples.shape[1] // PIECES, LONGEST_PIECE)
    if length < SHORTEST_PIECE:
        return False
    firsts = np.linspace(0, samples.shape[1] - length, PIECES).astype(int)
    pieces = np.array([samples[:, first : first + length] for first in firsts])
    spectra = fft.rfft(pieces * _window(length)).reshape(PIECES, -1)
    logs = 2 * np.log(np.abs(spectra) + np.float32(1e-30))
    levels = np.sort(logs - logs.mean(axis=0))[:, logs.shape[1] // 2]

    first_third, _, last_third = np.median(levels.reshape(3, -1), axis=1)
    # A step may fall within a piece, and is then shared by two rises.
    largest_step = np.max(levels[2:] - levels[:-2])
    rise = last_third - first_third - largest_step
    return bool(rise > max(LEAST_RISE, RISE_DEVIATIONS * LEVEL_SD / np.sqrt(length)))


@functools.lru_cache(maxsize=1)
def _window(length: int) -> Samples:
    return np.kaiser(length, KAISER_BETA).astype(np.float32)
