"""The ring-downs in the samples of an oscillation, which may be slow and on a moving offset.

Its power is the variance within a window of a few periods, so an offset counts for nothing, and
nor does a pendulum that is held aside.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats, Samples
from analysis.modes.ring_downs.find import Span, find_in_powers

MOST_POINTS = 2048  # The power is taken in about so many blocks, unless the ring-downs are brief.
RESOLVED_POINTS = 100  # A decay of fewer points than this is searched again, in shorter blocks.
BLOCKS_PER_PERIOD = 4  # Shorter blocks would show nothing more.
SHORTEST_WINDOW = 16  # The power of fewer samples is mostly noise.
# A peak of the Allan variance is the oscillation's if it has this share of the highest. A drift or
# the steps of a square wave may have far more, but over longer times.
LEAST_PEAK = 0.03
CREST_SHARE = 0.95  # A swing is at its crest, or still held, while it is above this share of it.


def find_in_oscillation(samples: Samples) -> list[Span]:
    """Return every ring-down in `samples` (channels, n), in order of time and counted in samples.

    The list is empty if the oscillation nowhere decays.
    """
    size = samples.shape[1]
    length = max(size // MOST_POINTS, 1)
    period = _period(samples)
    shortest = max(period // BLOCKS_PER_PERIOD, 1)
    length = max(length, shortest)
    window = max(period, SHORTEST_WINDOW)
    spans = find_in_powers(_powers(samples, length, window))
    is_brief = max((span.fall.length for span in spans), default=0) < RESOLVED_POINTS
    if is_brief and length > shortest:
        length = max(length // 16, shortest)
        spans = find_in_powers(_powers(samples, length, window))
    reach = 2 * max(window, length)
    return [_to_the_sample(samples, span.scaled(length, size), reach) for span in spans]


def _period(samples: Samples) -> int:
    """Return the period of the main oscillation in samples, to within a factor of about 1.5.

    The Allan variance of a tone peaks where the averaging time is near half of its period.
    """
    variances = []
    means = samples
    while means.shape[1] >= 8:
        steps = means[:, 1:] - means[:, :-1]
        variances.append(float(np.vecdot(steps, steps).sum()) / steps.shape[1])
        pairs = means.shape[1] // 2 * 2
        means = (means[:, 0:pairs:2] + means[:, 1:pairs:2]) / 2
    if len(variances) < 3:
        return 2
    times = 2 ** np.arange(len(variances))
    white_noise = (times * variances)[: max(len(times) // 2, 3)].min() / times
    excess = variances - white_noise
    # The variance of steps grows in proportion to the time, and could bury the peak.
    densities = np.pad(excess / times, 1)
    is_peak = (densities[1:-1] > densities[:-2]) & (densities[1:-1] > densities[2:])
    is_peak &= excess >= LEAST_PEAK * excess.max()
    octave = int(np.argmax(densities[1:-1] * is_peak))
    # Harmonics move that peak to shorter times than the variance's own, if that is near.
    near = excess[octave : octave + 4]
    if near.argmax() < 3:
        octave += int(near.argmax())
    return round(2.7 * 2**octave)


def _powers(samples: Samples, length: int, window: int) -> Floats:
    """Return the variance around each block of `length` samples, summed over the channels.

    It is taken with triangular weights, whose half height is `window` samples or one block wide.
    """
    count = samples.shape[1] // length
    blocks = samples[:, : count * length].reshape(len(samples), count, length)
    means = blocks.mean(axis=2, dtype=float)
    squares = np.vecdot(blocks, blocks).astype(float) / length
    half = round(window / length)
    if half > 1:
        weights = np.bartlett(2 * half + 1) / half
        means, squares = (ndimage.convolve1d(x, weights, mode="reflect") for x in (means, squares))
    # Rounding in single precision leaves this much of an offset's power.
    return np.maximum(squares - means**2, 1e-6 * squares).sum(axis=0)


def _to_the_sample(samples: Samples, span: Span, reach: int) -> Span:
    """Return a span that the window of the power, of `reach` samples, no longer blurs.

    After a strike or a release, the free decay starts as the highest crest near it ends.
    """
    stop = span.stop if span.stop == samples.shape[1] else max(span.stop - reach // 4, span.start)
    if span.start < reach // 2:
        return replace(span, start=0, stop=stop)
    if span.start - span.onset > 2 * reach:  # A drive has no crest that stands out.
        return replace(span, stop=stop)
    earliest = max(span.onset - reach // 2, 0)
    offsets = samples[:, span.start : span.start + 4 * reach].mean(axis=1, keepdims=True)
    swings = np.linalg.norm(samples[:, earliest : span.start + reach // 2] - offsets, axis=0)
    highest = int(np.argmax(swings >= CREST_SHARE * swings.max()))
    crest = swings[highest:]
    crest = crest[: np.argmax(crest < crest[0] / 2) or len(crest)]
    start = earliest + highest + int(np.flatnonzero(crest >= CREST_SHARE * crest[0])[-1])
    return replace(span, start=min(start, stop), stop=stop)
