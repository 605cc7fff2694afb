"""What the modes tell of the channels: is one dead, and do they all look along one direction?"""

import math
from collections.abc import Sequence

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.bands import power
from analysis.modes.result import Mode, ModeFit
from analysis.modes.significance import DEVIATIONS

STRONGEST = 5  # Only so many of the strongest modes are examined. The rest may be mere hum.
PARTS = 4  # A channel that dies in mid-record is dead through at least one of so many parts.
DEAD_SHARE = 1e-4  # A dead channel holds under this share of a mode's energy, by cross-talk.
MOST_HUM = 2e-3  # More of a mode's energy than this in the second channel is motion, and not hum.
HIDDEN_SHARE = 1e-2  # The strongest mode can tell only if the noise hides no more than this share.
FEWEST_MODES = 3  # Fewer modes may well happen to move along one line.
ACROSS = 1e-2  # With under this share of the energy across a line, the motion is along it.


def has_dead_channel(fit: ModeFit, mixing: Floats | None = None) -> bool:
    """Return whether only one channel sees the motion, through a part of the record.

    The strongest mode must be absent from the second channel, and so must most of the others.

    mixing: the matrix that turns the fitted channels back into the detectors' own signals.
    """
    motions, noise = _strongest_motions(fit.modes, mixing)
    if not motions or len(motions[0]) < 2:
        return False
    # A dead detector's cable still picks up the hum, which may fall in a mode's band.
    hum = max((peak.amplitude for peak in fit.other_peaks if peak.decay_rate is None), default=0)
    count = min(motion.shape[1] for motion in motions)
    powers = np.array([power(motion[:, :count]) for motion in motions])
    for part in np.array_split(powers, min(PARTS, count), axis=2):
        second, first = np.sort(part.mean(axis=2) - 1).T[-2:]
        chance = DEVIATIONS / math.sqrt(part.shape[2])
        from_hum = np.minimum((hum / noise) ** 2, MOST_HUM * first)
        absent = second < DEAD_SHARE * first + chance + from_hum
        if chance < HIDDEN_SHARE * first[0] and absent[0] and absent[first > chance].mean() >= 0.5:
            return True
    return False


def sees_one_direction(modes: Sequence[Mode]) -> bool:
    """Return whether the record has one channel, or several that show the same motion."""
    motions, _ = _strongest_motions(modes)
    if not motions or len(motions[0]) == 1:
        return bool(motions)
    # Each mode counts alike, since a driven one may move along a line when the others do not.
    grams = [(motion @ motion.conj().T).real / power(motion).sum() for motion in motions]
    along = np.linalg.eigvalsh(np.mean(grams, axis=0))[-1]
    return len(grams) >= FEWEST_MODES and bool(along > 1 - ACROSS)


def _strongest_motions(
    modes: Sequence[Mode], mixing: Floats | None = None
) -> tuple[list[Complexes], Floats]:
    """Return the strongest modes' amplitudes as (channels, segments), each over the rms of a
    channel's noise; and that rms."""
    strongest = sorted(modes, key=lambda mode: -mode.amplitude)[:STRONGEST]
    motions, noise = [], []
    for trace in (mode.trace for mode in strongest if mode.trace):
        noise.append(trace.noise / math.sqrt(len(trace.steadied)))
        motion = trace.steadied[:, trace.kept] / noise[-1]
        if mixing is not None:
            motion = mixing @ motion / np.linalg.norm(mixing, axis=1, keepdims=True)
        motions.append(motion)
    return motions, np.array(noise)
