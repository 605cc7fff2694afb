"""The options that choose a sound stretch of a record. They are proposed only if they will work."""

import math

import numpy as np
from numpy.typing import NDArray

from labapp.storage.readers.timing import Floats

FEWEST_TO_FIT = 520  # the 512 samples that a string's fit needs, and a few for rounding at the ends
TYPED = 1e-8  # relative: how far a time is changed by being printed with nine digits


def within(elapsed_s: Floats, start_s: float | None, stop_s: float | None) -> NDArray[np.bool_]:
    latest = math.inf if stop_s is None else stop_s
    return (elapsed_s >= (start_s or 0) * (1 - TYPED)) & (elapsed_s <= latest * (1 + TYPED))


def options_for(start_s: float | None, stop_s: float | None) -> str:
    start = f"--start {start_s:.9g}" if start_s else ""
    stop = f"--stop {stop_s:.9g}" if stop_s else ""
    return f"{start} {stop}".strip()


def longest_without(spoilt: NDArray[np.bool_]) -> tuple[int, int]:
    """The first row and the end of the longest stretch in which none is spoilt."""
    ends = np.concatenate([[-1], np.flatnonzero(spoilt), [len(spoilt)]])
    longest = int(np.diff(ends).argmax())
    return int(ends[longest]) + 1, int(ends[longest + 1])
