"""Checks on what is handed to `fit_modes`."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Indices, Samples
from analysis.errors import FitError, TooShortForSeries
from analysis.modes.peaks.series import MAX_MODE

MIN_SAMPLES = 512  # A record of fewer samples is too short for the fit of a string's series.
FEWEST_FOR_POLES = 20  # Any fit needs so many samples, which are five cycles of four each.
# This ends the message about a record that is too short for a series.
TOO_SHORT_ADVICE = (
    "Fit a few cycles with --series none, or a record that is already an amplitude with --envelope."
)
MAX_CHANNELS = 64  # An array with more columns probably has its channels along the wrong axis.
FEWEST_CLIPPED = 5  # A channel is clipped only if at least so many samples lie at one extreme.
BLOCK = 16384  # The record is converted so many samples at a time, to keep temporary arrays small.


def normalised(samples: ArrayLike, fewest: int = MIN_SAMPLES) -> tuple[Samples, float, int]:
    """Return a checked and scaled copy of the samples, its scale, and the number of flat channels.

    The copy has the shape (channels, n), no offset, and a peak near 1. Flat channels and copies of
    another channel are left out of it. A record that cannot be fitted raises FitError.

    samples: shape (n,) or (n, channels), in any unit. The scale is in that unit.
    fewest: the least number of samples that is accepted.
    """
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
    stride = max(len(array) // 509, 1)
    few = np.nan_to_num(array[::stride].astype(float), posinf=0, neginf=0)
    offsets = np.median(few, axis=0)
    scale = float(np.abs(few - offsets).max()) or float(np.abs(array - offsets).max())
    scale = scale if 0 < scale < math.inf else 1.0
    single_suffices = 1e-30 < scale < 1e30 and np.abs(offsets).max() < scale
    data = np.empty(array.shape[::-1], np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        for first in range(0, len(array), BLOCK):
            block = array[first : first + BLOCK].T
            part = data[:, first : first + BLOCK]
            if single_suffices:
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

    def is_a_copy(k: int) -> bool:
        return any(spans[k] == spans[j] and np.array_equal(data[j], data[k]) for j in range(k))

    # A copy of a channel, as in mono saved as stereo, would halve the variances for nothing.
    useful = [k for k, span in enumerate(spans) if span and not is_a_copy(k)]
    flat_channels = int(np.sum(spans == 0))
    return (data if len(useful) == len(data) else data[useful]), scale, flat_channels


def too_short(why: str) -> TooShortForSeries:
    """Return the error for a record that is too short, with the reason `why` and some advice."""
    return TooShortForSeries(f"The record is too short: {why}. {TOO_SHORT_ADVICE}")


def clipped_samples(data: Samples) -> Indices:
    """Return the indices of the clipped samples in `data`, which has the shape (channels, n).

    A channel is clipped if it dwells at its highest or lowest value more than a crest can.
    """
    found = [np.zeros(0, int)]
    for channel in data:
        for sign, extreme in ((1, channel.max()), (-1, channel.min())):
            at_extreme = channel == extreme
            count = np.count_nonzero(at_extreme)
            if FEWEST_CLIPPED <= count < len(channel):
                # A coarsely quantised crest also repeats, but the next level is then as common.
                others = channel[~at_extreme]
                next_level = sign * np.max(sign * others)
                if count > (FEWEST_CLIPPED - 1) * np.count_nonzero(others == next_level):
                    found.append(np.flatnonzero(at_extreme))
    return np.concatenate(found)


def check_frequency(name: str, value: float | None, highest: float = math.inf) -> None:
    """Raise FitError unless `value` is None, or a frequency between 0 and `highest` in Hz.

    `name` is what the message calls the value, and `highest` is half the sample rate.
    """
    if value is not None and not 0 < value < highest:
        limit = f" and below half the sample rate, {highest:g} Hz" if highest < math.inf else ""
        raise FitError(f"The {name} must be above 0 Hz{limit}, not {value}.")


def mode_numbers(modes: Iterable[int] | int) -> list[int]:
    """Return the mode numbers, checked and sorted. A single number n means modes 1 to n."""
    numbers = sorted(set(modes if isinstance(modes, Iterable) else range(1, modes + 1)))
    if not numbers or not all(n == int(n) and 1 <= n <= MAX_MODE for n in numbers):
        raise FitError(f"Mode numbers must be whole numbers from 1 to {MAX_MODE}.")
    return [int(n) for n in numbers]
