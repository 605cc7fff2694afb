"""Where the ringing starts, in a record that begins before the strike or in the drive."""

import math

import numpy as np
from scipy import ndimage

from analysis.arrays import Samples
from analysis.errors import FitError
from analysis.modes.bands import power
from analysis.modes.envelope.stretch import find_free_decay

BLOCKS, SHORTEST_BLOCK = 1024, 4  # in the record; and samples in one
SPIKE_BLOCKS = 5  # a running median over this many passes a ring-down, and not a spike
LOUD = 0.5  # of the largest swing, which the strike reaches at once
ENVELOPE_POINTS = 200  # in the record, each of whole periods
SHORTEST_LEAD = 3  # of those points. Noise alone moves the knee by less
CRESTS = 8  # times the length of the first crest: a whole period, or more
QUIET = 0.1  # of the power just after it: the most that the lead may hold


def first_ringing(samples: Samples) -> int:
    """The first crest after a quiet lead; or 0 if the record rings from its start."""
    size = samples.shape[1]
    centred = samples - np.median(samples, axis=1, keepdims=True)
    swing = np.linalg.norm(centred, axis=0)
    length = max(size // BLOCKS, SHORTEST_BLOCK)
    crests = swing[: size // length * length].reshape(-1, length).max(axis=1)
    lasting = ndimage.median_filter(crests, SPIKE_BLOCKS, mode="nearest")
    block = int(np.argmax(lasting >= LOUD * lasting.max()))
    loud = swing >= LOUD * lasting.max()
    earliest = max(block - 1, 0) * length
    first = earliest + int(loud[earliest:].argmax())
    # A ring-down that starts from zero is quiet too, but for less time than one crest lasts.
    crest = int(np.argmax(swing[first:] < LOUD * lasting.max() / 2)) + 1
    if first <= 2 * crest:
        return 0
    after = centred[:, first : first + max(CRESTS * crest, min(first, SPIKE_BLOCKS * length))]
    if centred[:, :first].var(axis=1).sum() > QUIET * after.var(axis=1).sum():
        return 0
    return first + int(swing[first : first + after.shape[1]].argmax())


def first_free(samples: Samples, angle: float) -> int:
    """Where the tone at that angle starts to decay freely; or 0 if it does from the start. This
    sees the end of a drive, and a strike that is too faint to show in the samples."""
    period = 2 * math.pi / angle
    length = round(math.ceil(samples.shape[1] / ENVELOPE_POINTS / period) * period)
    blocks = samples[:, : samples.shape[1] // length * length].reshape(len(samples), -1, length)
    if not blocks.size:
        return 0
    centred = blocks - blocks.mean(axis=2, keepdims=True)
    powers = power(centred @ np.exp(-1j * angle * np.arange(length))).sum(axis=0) + 1e-30
    try:
        free = find_free_decay(powers / powers.max())
    except FitError:
        return 0
    return (free.first + 1) * length if free.knee >= SHORTEST_LEAD else 0
