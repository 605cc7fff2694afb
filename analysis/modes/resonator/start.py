"""The sample from which a resonator rings freely.

The finder of ring-downs looks at the record's whole power. Two things show only in the envelope of
the strongest tone: a strike that noise hides, and a mode that takes a while to build up after it.
"""

import math

import numpy as np

from analysis.arrays import Floats, Samples
from analysis.modes.bands import power
from analysis.modes.checks import FEWEST_FOR_POLES
from analysis.modes.resonator.candidates import candidates
from analysis.modes.resonator.residual import block_sums
from analysis.modes.ring_downs.find import best_of, start_of_decay
from analysis.modes.ring_downs.oscillation import find_in_oscillation

# A faint tone's envelope is measured in about so many blocks, each a whole number of periods.
ENVELOPE_POINTS = 200
FEWEST_PERIODS = 30  # A record of fewer periods gains nothing by such an envelope.
# A drive or a silence must last so many of those blocks, since noise moves its end by fewer.
SHORTEST_DRIVE = 3
# A build-up is over within so many lifetimes. What rises for longer is a beat.
BUILD_UP_LIFETIMES = 0.3
BUILD_UP_POINTS = 24  # That time is cut into about so many blocks.
BUILD_UP_RISE = 4  # The power must rise by this factor, or the start is as good as any.
BUILT_UP = 0.6  # It must then be at this share of its highest, since its attack may ripple.


def first_free(samples: Samples) -> int:
    """Return the index in `samples` (channels, n) at which the strike or the drive is over."""
    spans = find_in_oscillation(samples)
    first = best_of(spans).start if spans else 0
    centred = samples[:, first:] - samples[:, first:].mean(axis=1, keepdims=True, dtype=float)
    found = candidates(centred) if centred.shape[1] >= FEWEST_FOR_POLES else []
    if found and centred.shape[1] * found[0][0].angle / math.tau >= FEWEST_PERIODS:
        strongest = found[0][0]
        if spans:
            first += _end_of_build_up(centred, strongest.angle, strongest.decay)
        else:
            first = _start_of_faint_tone(centred, strongest.angle)
    return first if samples.shape[1] - first >= FEWEST_FOR_POLES else 0


def _start_of_faint_tone(samples: Floats, angle: float) -> int:
    """Return the sample at which the tone at this frequency starts to decay, or 0."""
    powers, length = _powers(samples, angle, ENVELOPE_POINTS)
    first_block = start_of_decay(powers)
    return first_block * length if first_block >= SHORTEST_DRIVE else 0


def _end_of_build_up(samples: Floats, angle: float, decay: float) -> int:
    """Return the sample at which a tone has built up, or 0. It decays roughly at that rate."""
    powers, length = _powers(
        samples[:, : round(BUILD_UP_LIFETIMES / decay)], angle, BUILD_UP_POINTS
    )
    if len(powers) < BUILD_UP_POINTS / 3:
        return 0
    end = int(np.argmax(np.diff(powers) <= 0))  # This is 0 if the power rises throughout.
    is_built_up = powers[end] > max(BUILD_UP_RISE * powers[0], BUILT_UP * powers.max())
    return end * length if is_built_up else 0


def _powers(samples: Floats, angle: float, blocks: int) -> tuple[Floats, int]:
    """Return a tone's power in at most so many blocks of whole periods, and a block's length."""
    period = math.tau / angle
    length = round(math.ceil(samples.shape[1] / period / blocks) * period)
    if length > samples.shape[1]:
        return np.zeros(0), length
    sums = block_sums(samples, np.exp(-1j * angle * np.arange(length))[None])
    return power(sums[..., 0]).sum(axis=0) + 1e-30, length
