"""Where the ringing starts, in a record that begins before the strike or in the drive."""

import math

import numpy as np
from scipy import ndimage

from analysis.arrays import Samples
from analysis.errors import FitError
from analysis.modes.bands import power
from analysis.modes.envelope.stretch import find_free_decay

BLOCKS = 1024  # The strike is first sought among the maxima of about so many blocks of the record.
SHORTEST_BLOCK = 4  # A block has at least so many samples, however short the record is.
SPIKE_BLOCKS = 5  # A running median over so many blocks keeps a ring-down, and removes a spike.
# The strike is where the record first reaches this share of its largest lasting amplitude.
LOUD_SHARE = 0.5
# A tone's envelope is measured in at most about so many blocks, each a whole number of periods.
ENVELOPE_POINTS = 200
# A drive must last so many of those blocks, since noise alone moves its apparent end by fewer.
SHORTEST_DRIVE = 3
# The power after the strike is measured over at least so many times the first crest's length,
# which makes a whole period or more.
CREST_LENGTHS = 8
QUIET_SHARE = 0.1  # What comes before a strike has at most this share of the power just after it.


def first_ringing(samples: Samples) -> int:
    """Return the index of the highest crest just after the strike, in `samples` (channels, n).

    Return 0 if nothing quiet comes before it, as when the record rings from its start.
    """
    size = samples.shape[1]
    centred = samples - np.median(samples, axis=1, keepdims=True)
    magnitude = np.linalg.norm(centred, axis=0)

    # Find the first block that is loud and is no spike, and then the first loud sample near it.
    length = max(size // BLOCKS, SHORTEST_BLOCK)
    blocks = magnitude[: size // length * length].reshape(-1, length)
    despiked = ndimage.median_filter(blocks.max(axis=1), SPIKE_BLOCKS, mode="nearest")
    threshold = LOUD_SHARE * despiked.max()
    first_block = int(np.argmax(despiked >= threshold))
    earliest = max(first_block - 1, 0) * length
    first = earliest + int(np.argmax(magnitude[earliest:] >= threshold))

    # A ring-down that starts from zero is quiet too, but for less time than one crest lasts.
    crest_length = int(np.argmax(magnitude[first:] < threshold / 2)) + 1
    if first <= 2 * crest_length:
        return 0
    span = max(CREST_LENGTHS * crest_length, min(first, SPIKE_BLOCKS * length))
    power_before = centred[:, :first].var(axis=1).sum()
    power_after = centred[:, first : first + span].var(axis=1).sum()
    if power_before > QUIET_SHARE * power_after:
        return 0
    return first + int(magnitude[first : first + span].argmax())


def first_free(samples: Samples, angle: float) -> int:
    """Return the index in `samples` (channels, n) from which one tone decays freely.

    `angle` is the tone's frequency in radians per sample. Its envelope shows the end of a drive,
    and also a strike that is too faint to show in the samples. Return 0 if the tone decays from
    the start, or if no free decay is found.
    """
    channels, size = samples.shape
    period = math.tau / angle
    periods_per_block = math.ceil(size / ENVELOPE_POINTS / period)
    length = round(periods_per_block * period)
    blocks = samples[:, : size // length * length].reshape(channels, -1, length)
    if not blocks.size:
        return 0
    centred = blocks - blocks.mean(axis=2, keepdims=True)
    demodulated = centred @ np.exp(-1j * angle * np.arange(length))
    powers = power(demodulated).sum(axis=0) + 1e-30
    try:
        free = find_free_decay(powers / powers.max())
    except FitError:
        return 0
    return (free.first + 1) * length if free.drive_end >= SHORTEST_DRIVE else 0
