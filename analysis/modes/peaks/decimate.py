"""Decimating a long record whose upper frequencies are empty, which speeds all that follows.

The record's first sixteenth shows which frequencies are present. So a peak can be lost only if it
lies above all the others, and is within four times the least amplitude that the whole record would
show.
"""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats, Samples
from analysis.modes.peaks.spectrum import Peak, Spectrum
from analysis.modes.segments.spoilt import without_bursts

LONG_RECORD = 200_000  # A record of fewer samples is not decimated.
LARGEST_FACTOR = 6  # The sample rate is divided by no more than this.
HEADROOM = 1.1  # The passband must reach this many times the highest peak's frequency.
# Below this share of the new sample rate, the filter is flat to 0.1 % and aliases are 75 dB down.
PASSBAND = 0.35
TAPS = 16  # The low-pass filter is as long as this many of the new samples.
KAISER_BETA = 7.5  # With that length, this shape of the filter's window gives the passband above.


def decimated(samples: Samples, rate: float, lines_hz: Floats) -> tuple[Samples, float, list[Peak]]:
    """Return the samples decimated as far as their peaks allow, their new rate, and the peaks lost.

    samples: shape (channels, n), taken at `rate` in Hz.
    lines_hz: the known interference lines. Only a peak at one of these is allowed to be lost.
    """
    if samples.shape[1] < LONG_RECORD:
        return samples, rate, []
    beginning = without_bursts(samples[:, : samples.shape[1] // 16])
    peaks = Spectrum(beginning, rate).peaks()
    short_lived = Spectrum(beginning[:, : beginning.shape[1] // 16], rate).peaks()
    highest_first = sorted(peaks + short_lived, key=lambda peak: -peak.frequency_hz)
    needed_hz = (peak.frequency_hz for peak in highest_first if not peak.is_at(lines_hz))
    top_hz = HEADROOM * next(needed_hz, rate)
    factor = min(int(PASSBAND * rate / top_hz), LARGEST_FACTOR)
    if factor < 2:
        return samples, rate, []

    passband_hz = PASSBAND * rate / factor
    lost = [replace(peak, steady=True) for peak in peaks if peak.frequency_hz > passband_hz]
    return _filtered(samples, factor), rate / factor, lost


def _filtered(samples: Samples, factor: int) -> Samples:
    """Return one sample in every `factor` of the low-pass filtered record.

    The convolution is written as products with a band matrix, which are several times faster. The
    result starts half the filter late, which is a few tenths of a millisecond.
    """
    length = TAPS * factor
    from_middle = np.arange(length) - (length - 1) / 2
    taps = np.sinc(from_middle / factor) * np.kaiser(length, KAISER_BETA)
    matrix = np.zeros((2 * length, TAPS), np.float32)
    for column in range(TAPS):
        first = column * factor
        matrix[first : first + length, column] = taps / taps.sum()

    usable = samples.shape[1] // length * length
    blocks = samples[:, :usable].reshape(len(samples), -1, length)
    products = blocks @ np.hstack([matrix[:length], matrix[length:]])
    # Each new sample has a part from its own block and a part from the next.
    result = products[:, :-1, :TAPS] + products[:, 1:, TAPS:]
    return result.reshape(len(samples), -1)
