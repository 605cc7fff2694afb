"""What X and Y tell that their magnitude does not: an offset, and a beating pair.

Both make the magnitude beat, so the free decay that is found in it may be a single beat, or start
late. Therefore longer stretches are tried too.
"""

import math

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import FitError
from analysis.modes.envelope.blocks import Blocks, blocks_of
from analysis.modes.envelope.pair import ERROR_MARGIN, Pair, find_pair
from analysis.modes.envelope.poles import EVERY_LAW, fit_single, share_beyond
from analysis.modes.envelope.scales import powers_of
from analysis.modes.envelope.stretch import find_free_decay
from analysis.modes.significance import penalty

FEWEST_SAMPLES = 32  # A pair has eleven parameters, and its noise must be measured too.
LONGER = 4  # Each stretch that is tried is so many times as long as the last.
TRANSIENT_SHARE = 1 / 8  # This share at its start is skipped, as it may hold the end of the drive.
# An offset is told from the tail of the decay if so much of it is unlike a change of the pole's
# amplitude or rate. That is so if the signal turns around it, or has decayed for five lifetimes.
LEAST_OFFSET_SHARE = 0.25


def pair_or_offset(values: Floats) -> tuple[Pair | None, Floats]:
    """Return the pair that X and Y may hold, or None; and their offset, or zeros if none shows.

    `values` has X and Y as its two columns.
    """
    xy = values[:, 0] + 1j * values[:, 1]
    stretches = _stretches(values)
    pair = find_pair(xy, stretches)
    offset = pair.offset if pair and pair.is_resolved else _offset_of_one_pole(xy, stretches)
    return pair, np.array([offset.real, offset.imag])


def _stretches(values: Floats) -> list[tuple[int, int]]:
    """Return the first and the last index of each stretch that may hold free decay alone."""
    powers, _ = powers_of(values, "xy")
    size = len(powers)
    try:
        free = find_free_decay(powers)
    except FitError:  # A beat or an offset can hide a decay altogether.
        stretches = [(0, size), (size // 4, size * 3 // 4)]
    else:
        first, last = free.first, free.last
        stretches = [(first, last), (first + (last - first) // 4, last)]
        if free.floor:
            stretches.append((first, free.floor.samples.stop))
        while last < size:
            last = min(first + LONGER * (last - first), size)
            stretches.append((first, last))
        # An early beat may have been taken for the drive.
        top = int(powers[: first + 1].argmax())
        if first - top > TRANSIENT_SHARE * (size - first):
            stretches.append((top, size))
    skipped = {(start + int(TRANSIENT_SHARE * (stop - start)), stop) for start, stop in stretches}
    long_enough = [(start, stop) for start, stop in skipped if stop - start >= FEWEST_SAMPLES]
    return sorted((start, stop) for start, stop in long_enough if values[start:stop].any())


def _offset_of_one_pole(xy: Complexes, stretches: list[tuple[int, int]]) -> complex:
    """Return the offset from the stretch that gives it most precisely, or 0 if it is not clear.

    A stretch does not count if one pole fits it much worse than another, as it may hold the drive.
    """
    fits = []
    for first, last in stretches:
        blocks = blocks_of(xy[first:last])
        pole = fit_single(blocks, EVERY_LAW)
        fits.append((blocks.unit * math.sqrt(pole.noise * blocks.length), blocks, pole))
    tolerated = ERROR_MARGIN * min((noise for noise, _, _ in fits), default=0)
    best, least_variance = 0j, math.inf
    for noise, blocks, pole in fits:
        if noise > tolerated or not _shows_an_offset(blocks):
            continue
        variance = noise**2 / (pole.offset_share * blocks.length * len(blocks.values))
        if variance < least_variance:
            best, least_variance = complex(blocks.unit * pole.amplitudes[-1]), variance
    return best if abs(best) ** 2 > penalty(2) * least_variance else 0j


def _shows_an_offset(blocks: Blocks) -> bool:
    """Return whether an offset in these blocks could be told from the tail of the decay."""
    plain = fit_single(blocks, law=()).parts  # A free law could bend down onto a false offset.
    changes = np.vstack([plain, plain * blocks.t])
    return share_beyond(blocks.offset_shape, changes) > LEAST_OFFSET_SHARE
