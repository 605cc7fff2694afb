"""Samples that an instrument marked as over its range. They are never fitted."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.readers.recording import Recording, Request
from labapp.storage.readers.stretches import FEWEST_TO_FIT, longest_without, options_for, within
from labapp.storage.readers.timing import Floats


def clear_of_over_range(path: Path, recording: Recording, request: Request) -> Recording:
    """Marks outside the stretch that is asked for become the channel's extremes."""
    samples, times_s = recording.samples, recording.uneven_times_s
    marked = np.isinf(samples).any(axis=1)
    if not marked.any():
        return recording
    elapsed_s = (
        np.arange(len(samples)) / recording.rate_hz if times_s is None else times_s - times_s[0]
    )
    # A start is rounded to the nearest sample, which may be the one before it.
    earliest_s = (request.start_s or 0) - 0.5 / recording.rate_hz
    asked = within(elapsed_s, earliest_s, request.stop_s)
    if len(clipped_s := elapsed_s[marked & asked]):
        raise LabError(
            f"{path} is clipped: {len(clipped_s)} samples are marked over-range, "
            f"the last at {clipped_s[-1]:.6g} s. {_advice(elapsed_s, marked, asked)}"
        )
    finite = np.isfinite(samples)
    low = samples.min(axis=0, where=finite, initial=0)
    high = samples.max(axis=0, where=finite, initial=0)
    return replace(recording, samples=np.clip(samples, low, high))


def _advice(elapsed_s: Floats, marked: NDArray[np.bool_], asked: NDArray[np.bool_]) -> str:
    first, end = longest_without(marked | ~asked)
    if end - first < FEWEST_TO_FIT:
        return "Too little is left to fit: record it again with a wider range."
    stop_s = elapsed_s[end - 1] if end < len(marked) else None
    return f"Fit the rest with {options_for(elapsed_s[first], stop_s)}, or use a wider range."
