"""The ring-downs in the samples of an oscillation, which may be slow and on a moving offset.

Its power is the variance within a window of a period or more, so an offset counts for nothing, and
nor does a pendulum that is held aside.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats, Samples
from analysis.modes.ring_downs.find import FINER, Span, find_in_powers, is_unresolved

MOST_POINTS = 2048  # The power is taken in about so many blocks, unless the ring-downs are brief.
BLOCKS_PER_PERIOD = 4  # Shorter blocks would show nothing more.
SHORTEST_WINDOW = 16  # The power of fewer samples is mostly noise.
# A record is faint if its power never reaches so many times that of its white noise. It then needs
# a window of so many samples, in which noise moves the level by only 0.3 dB.
FAINT, FAINT_WINDOW = 30, 256
FEWEST_WINDOWS = 30  # But the record must hold so many of them.
# A peak of the Allan variance may be the oscillation's if it has this share of the highest. A drift
# or the steps of a square wave may have far more.
LEAST_PEAK = 0.03
PERIOD_OVER_AVERAGING_TIME = 2.7  # The Allan variance of a tone peaks at this ratio.
AT_A_TIME = 32768  # About so many samples are worked on at once, to keep temporary arrays small.
ROUNDING = 1e-6  # Rounding in single precision leaves this share of an offset's power.
CREST_SHARE = 0.95  # A swing is at its crest, or still held, while it is above this share of it.


def find_in_oscillation(samples: Samples) -> list[Span]:
    """Return every ring-down in `samples` (channels, n), in order of time and counted in samples.

    The list is empty if the oscillation nowhere decays.
    """
    size = samples.shape[1]
    period, noise_power = _period_and_noise(samples)
    window = max(period, SHORTEST_WINDOW)
    length = max(size // MOST_POINTS, period // BLOCKS_PER_PERIOD, 1)
    powers = _powers(samples, length, window)
    if powers.max() < FAINT * noise_power:
        window = max(window, min(FAINT_WINDOW, size // FEWEST_WINDOWS))
        length = max(length, window // BLOCKS_PER_PERIOD)
        powers = _powers(samples, length, window)
    spans = find_in_powers(powers)

    if is_unresolved(spans) and length > window // 2:
        length = max(length // FINER, window // BLOCKS_PER_PERIOD)
        spans = find_in_powers(_powers(samples, length, window))
    blur = max(window, length)
    return [_to_the_sample(samples, span.scaled(length, size), blur) for span in spans]


def _period_and_noise(samples: Samples) -> tuple[int, float]:
    """Return the main oscillation's period in samples, and the power of the white noise.

    Both are rough. They come from the Allan variance, at averaging times of 1, 2, 4, … samples.
    """
    variances = []
    means = samples
    while means.shape[1] >= 8:
        variances.append(_squared_steps(means) / (means.shape[1] - 1) / 2)
        paired = means.shape[1] // 2 * 2
        means = means[:, 0:paired:2] + means[:, 1:paired:2]
        means /= 2
    times = 2.0 ** np.arange(len(variances))
    # The variance of white noise falls as 1/time. The longest times hold too few means to tell.
    noise_power = float((times * variances)[: len(times) * 2 // 3 + 1].min())
    excess = variances - noise_power / times

    # The variance of steps grows in proportion to the time, and could bury the peak.
    per_time = excess / times
    is_peak = per_time == ndimage.maximum_filter1d(per_time, 3)
    octave = int(np.argmax(per_time * is_peak * (excess >= LEAST_PEAK * excess.max())))
    # Harmonics move that peak to a shorter time than the variance's own, which is then close by.
    nearby_peak = int(excess[octave : octave + 4].argmax())
    if nearby_peak < 3:
        octave += nearby_peak
    return round(PERIOD_OVER_AVERAGING_TIME * 2**octave), noise_power


def _squared_steps(values: Samples) -> float:
    """Return the sum of the squared differences between neighbouring `values` (channels, n)."""
    parts = (values[:, k : k + AT_A_TIME + 1] for k in range(0, values.shape[1], AT_A_TIME))
    return sum(float(np.vecdot(steps, steps).sum()) for steps in map(np.diff, parts))


def _powers(samples: Samples, length: int, window: int) -> Floats:
    """Return the variance around every `length`th sample, summed over the channels.

    The weights are triangular, which leaves little ripple. At half height they are `window`
    samples wide, or `length` if that is more.
    """
    count = samples.shape[1] // length
    blocks = samples[:, : count * length].reshape(len(samples), count, length)
    ramp = (np.arange(length, dtype=samples.dtype) + 0.5) / length
    flanks = np.column_stack([ramp, 1 - ramp]) / length
    half = max(round(window / length), 1)
    weights = np.bartlett(2 * half + 1) / half

    def weighted_means(under_flanks: Samples) -> Floats:
        """Return the sums of each block's rising flank and the next block's falling one."""
        rising, falling = np.moveaxis(under_flanks.astype(float), 2, 0)
        before = np.hstack([falling[:, :1], rising[:, :-1]])  # The record's start is mirrored.
        return ndimage.convolve1d(before + falling, weights, mode="mirror")

    parts = np.array_split(blocks, min(count, count * length // AT_A_TIME + 1), axis=1)
    means = weighted_means(blocks @ flanks)
    squares = weighted_means(np.concatenate([part**2 @ flanks for part in parts], axis=1))
    return np.maximum(squares - means**2, ROUNDING * squares).sum(axis=0)


def _to_the_sample(samples: Samples, span: Span, blur: int) -> Span:
    """Return a span whose ends are sharp, given one that is blurred by up to `blur` samples.

    After a strike or a release, the free decay starts as its first full crest ends.
    """
    stop = span.stop if span.stop == samples.shape[1] else max(span.stop - blur // 2, span.start)
    is_loud_at_once = span.onset == 0 and span.start <= 4 * blur
    if span.start <= blur or is_loud_at_once:
        return replace(span, start=0, stop=stop)
    if span.start - span.onset > 4 * blur:  # A drive has no crest that stands out.
        return replace(span, stop=stop)
    earliest = max(span.onset - blur, 0)
    offsets = samples[:, span.start : span.start + 8 * blur].mean(axis=1, keepdims=True)
    swings = np.linalg.norm(samples[:, earliest : span.start + blur] - offsets, axis=0)
    reaches_crest = int(np.argmax(swings >= CREST_SHARE * swings.max()))
    crest = swings[reaches_crest:]
    crest = crest[: np.argmax(crest < crest[0] / 2) or len(crest)]
    leaves_crest = reaches_crest + int(np.flatnonzero(crest >= CREST_SHARE * crest[0])[-1])
    return replace(span, start=min(earliest + leaves_crest, stop), stop=stop)
