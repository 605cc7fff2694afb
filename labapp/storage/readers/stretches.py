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
    ends = {"--start": start_s, "--stop": stop_s}
    return " ".join(f"{name} {value:.9g}" for name, value in ends.items() if value)
