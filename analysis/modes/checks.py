"""Checks on what is handed to `fit_modes`."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Indices, Samples
from analysis.errors import FitError, TooShortForSeries
from analysis.modes.peaks.series import MAX_MODE

MIN_SAMPLES = 512
FEWEST_FOR_POLES = 20  # samples: five cycles of four each
TOO_SHORT_ADVICE = (
    "Fit a few cycles with --series none, or a record that is already an amplitude with --envelope."
)
MAX_CHANNELS = 64
FEWEST_CLIPPED = 5  # samples at one extreme
BLOCK = 16384


def normalised(samples: ArrayLike, fewest: int = MIN_SAMPLES) -> tuple[Samples, float, int]:
    """A copy as (channels, n) with no offset and a peak near 1; its scale; and how many channels
    were left out because they are flat."""
    array = np.asarray(samples)
    if array.dtype.kind not in "iuf":
        raise FitError(f"The samples must be real numbers, not {array.dtype}.")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or not 0 < array.shape[1] <= MAX_CHANNELS:
        raise FitError(
            f"The samples must have shape (n,) or (n, channels) with at most {MAX_CHANNELS} "
            f"channels, not {array.shape}. Transpose them if the channels come first."
        )
    if len(array) < fewest:
        why = f"{len(array)} samples, where a fit needs {fewest}"
        if len(array) < FEWEST_FOR_POLES:
            raise FitError(f"The record is too short: {why}.")
        raise too_short(why)
    # Single precision halves the time of all that follows, and rounds 140 dB below the peak. A
    # large offset is taken out first, in double precision. Rough values do for it and the scale.
    few = np.nan_to_num(array[:: max(len(array) // 509, 1)].astype(float), posinf=0, neginf=0)
    offsets = np.median(few, axis=0)
    scale = float(np.abs(few - offsets).max()) or float(np.abs(array - offsets).max())
    scale = scale if 0 < scale < math.inf else 1.0
    single = 1e-30 < scale < 1e30 and np.abs(offsets).max() < scale
    data = np.empty(array.shape[::-1], np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        for first in range(0, len(array), BLOCK):
            block, part = array[first : first + BLOCK].T, data[:, first : first + BLOCK]
            if single:
                part[:] = block
                part -= offsets.astype(np.float32)[:, None]
                part *= np.float32(1 / scale)
            else:
                part[:] = (block - offsets[:, None]) / scale
        spans = np.ptp(data, axis=1)
    if not np.isfinite(spans).all():
        bad = np.flatnonzero(~np.isfinite(data).all(axis=0))
        raise FitError(
            f"{len(bad)} samples are NaN or infinite, the first at index {bad[0]}. "
            "Fit a stretch without them."
        )
    if not spans.any():
        raise FitError("The record is silent: every sample has the same value.")
    # A copy of a channel, as in mono saved as stereo, would halve the variances for nothing.
    useful = [
        k
        for k, span in enumerate(spans)
        if span and not any(span == spans[j] and np.array_equal(data[j], data[k]) for j in range(k))
    ]
    return (data if len(useful) == len(data) else data[useful]), scale, int(np.sum(spans == 0))


def too_short(why: str) -> TooShortForSeries:
    return TooShortForSeries(f"The record is too short: {why}. {TOO_SHORT_ADVICE}")


def clipped_samples(data: Samples) -> Indices:
    """Where a channel dwells at its highest or lowest value more than a waveform's crest can."""
    found = [np.zeros(0, int)]
    for channel in data:
        for sign, extreme in ((1, channel.max()), (-1, channel.min())):
            count = np.count_nonzero(at_extreme := channel == extreme)
            if count >= FEWEST_CLIPPED:
                # A coarsely quantised crest also repeats, but the next level is then as common.
                others = channel[~at_extreme]
                next_level = sign * np.max(sign * others)
                if count > (FEWEST_CLIPPED - 1) * np.count_nonzero(others == next_level):
                    found.append(np.flatnonzero(at_extreme))
    return np.concatenate(found)


def check_frequency(name: str, value: float | None, highest: float = math.inf) -> None:
    if value is not None and not 0 < value < highest:
        limit = f" and below half the sample rate, {highest:g} Hz" if highest < math.inf else ""
        raise FitError(f"The {name} must be above 0 Hz{limit}, not {value}.")


def mode_numbers(modes: Iterable[int] | int) -> list[int]:
    numbers = sorted(set(modes if isinstance(modes, Iterable) else range(1, modes + 1)))
    if not numbers or not all(n == int(n) and 1 <= n <= MAX_MODE for n in numbers):
        raise FitError(f"Mode numbers must be whole numbers from 1 to {MAX_MODE}.")
    return [int(n) for n in numbers]
