"""What the modes tell of the channels: is one dead, and do they all look along one direction?"""

import math
from collections.abc import Sequence

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.bands import power
from analysis.modes.result import Mode
from analysis.modes.significance import DEVIATIONS

PARTS = 4  # A channel that dies in mid-record is dead through at least one of so many parts.
DEAD_SHARE = 1e-4  # A dead channel holds under this share of the motion, which is cross-talk.
HIDDEN_SHARE = 1e-2  # The test needs the noise to hide no more than this share.
FEWEST_MODES = 3  # Fewer modes may well happen to move along one line.
ACROSS = 1e-2  # With under this share of the energy across a line, the motion is along it.


def has_dead_channel(modes: Sequence[Mode], mixing: Floats | None = None) -> bool:
    """Return whether no second channel sees the motion that one sees clearly, through a part of
    the record.

    A dead detector's cable still picks up hum and noise. So only what keeps in step with the live
    channel counts as motion.

    mixing: the matrix that turns the fitted channels back into the detectors' own signals.
    """
    if not modes or len(motions := _motions(modes, mixing))== 0 or motions[0].shape[0] < 2:
        return False
    strongest = max(motions, key=lambda motion: power(motion).sum())
    for part in np.array_split(strongest, min(PARTS, strongest.shape[1]), axis=1):
        second, first = np.sort(power(part).mean(axis=1) - 1)[-2:]
        chance = DEVIATIONS / math.sqrt(part.shape[1])
        if chance < HIDDEN_SHARE * first and second < DEAD_SHARE * first + chance:
            return True
    return False


def sees_one_direction(modes: Sequence[Mode]) -> bool:
    """Return whether the record has one channel, or several that show the same motion."""
    motions = _motions(modes)
    if not motions or len(motions[0]) == 1:
        return bool(motions)
    # Each mode counts alike, since a driven one may move along a line when the others do not.
    grams = [(motion @ motion.conj().T).real / power(motion).sum() for motion in motions]
    return len(grams) >= FEWEST_MODES and np.linalg.eigvalsh(np.mean(grams, 0))[-1] > 1 - ACROSS


def _motions(modes: Sequence[Mode], mixing: Floats | None = None) -> list[Complexes]:
    """Return each mode's amplitudes as (channels, segments), over the rms of a channel's noise."""
    motions = []
    for trace in (mode.trace for mode in modes if mode.trace):
        motion = trace.steadied[:, trace.kept] * math.sqrt(len(trace.steadied)) / trace.noise
        if mixing is not None:
            motion = mixing @ motion / np.sqrt(np.mean(np.sum(mixing**2, axis=1)))
        motions.append(motion)
    return motions
