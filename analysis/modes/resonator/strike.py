"""Where the ringing starts, in a record that begins before the strike."""

import numpy as np
from scipy import ndimage

from analysis.arrays import Samples

BLOCKS, SHORTEST_BLOCK = 1024, 4  # in the record; and samples in one
SPIKE_BLOCKS = 5  # a running median over this many passes a ring-down, and not a spike
LOUD = 0.5  # of the largest swing, which the strike reaches at once
QUIET = 0.25  # of the power just after it: the most that the lead may hold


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
    crest = int(np.argmin(loud[first:])) + 1
    if first <= 2 * crest:
        return 0
    after = swing[first : first + max(2 * crest, min(first, SPIKE_BLOCKS * length))]
    if np.var(centred[:, :first], axis=1).sum() > QUIET * np.mean(after**2):
        return 0
    return first + int(after.argmax())
