"""The sample from which a resonator rings freely."""

import math

import numpy as np

from analysis.arrays import Samples
from analysis.modes.bands import power
from analysis.modes.checks import FEWEST_FOR_POLES
from analysis.modes.resonator.candidates import candidates
from analysis.modes.resonator.residual import block_sums
from analysis.modes.ring_downs.find import best_of, start_of_decay
from analysis.modes.ring_downs.oscillation import find_in_oscillation

# A faint tone's envelope is measured in about so many blocks, each a whole number of periods.
ENVELOPE_POINTS = 200
FEWEST_POINTS = 30  # A record of fewer periods gains nothing by such an envelope.
# A drive or a silence must last so many of those blocks, since noise moves its end by fewer.
SHORTEST_DRIVE = 3
FAINT_SHARE = 0.5  # A tone with under this share of the record's power may be lost in the rest.


def first_free(samples: Samples) -> int:
    """Return the index in `samples` (channels, n) at which the strike or the drive is over."""
    spans = find_in_oscillation(samples)
    first = (best_of(spans).start if spans else 0) or _start_of_faint_tone(samples)
    return first if samples.shape[1] - first >= FEWEST_FOR_POLES else 0


def _start_of_faint_tone(samples: Samples) -> int:
    """Return where the strongest tone starts to decay, if noise hides that in the samples; or 0."""
    centred = samples - samples.mean(axis=1, keepdims=True, dtype=float)
    found = candidates(centred)
    if not found:
        return 0
    strongest, energy = found[0]
    period = math.tau / strongest.angle
    periods = samples.shape[1] / period
    if 2 * energy > FAINT_SHARE * np.sum(centred**2) or periods < FEWEST_POINTS:
        return 0
    length = round(math.ceil(periods / ENVELOPE_POINTS) * period)
    sums = block_sums(centred, np.exp(-1j * strongest.angle * np.arange(length))[None])
    first_block = start_of_decay(power(sums[..., 0]).sum(axis=0) + 1e-30)
    return first_block * length if first_block >= SHORTEST_DRIVE else 0
