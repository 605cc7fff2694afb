"""From an instrument's readings to the squared amplitude."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.errors import FitError

Scale = Literal["linear", "power", "db", "dbm", "xy"]
ENVELOPE_SCALES: tuple[str, ...] = get_args(Scale)
FEWEST_SAMPLES = 16  # in the free decay, to measure the noise beside its level and its rate
LEAST_AMPLITUDE = 1e-15  # of the peak: rounding error
WIDEST_DB = 600  # no instrument spans a third of this, and the powers stay finite


def readings(samples: ArrayLike, scale: str) -> Floats:
    """The checked samples, as (n, columns)."""
    if scale not in ENVELOPE_SCALES:
        raise FitError(f"The scale must be one of {', '.join(ENVELOPE_SCALES)}, not {scale!r}.")
    array = np.asarray(samples)
    if array.dtype.kind == "c" and scale == "xy" and array.ndim == 1:
        array = np.column_stack([array.real, array.imag])
    if array.dtype.kind not in "iuf":
        raise FitError(f"The samples must be real numbers, not {array.dtype}.")
    values = (array[:, None] if array.ndim == 1 else array).astype(float)
    if values.ndim != 2 or values.shape[1] != (2 if scale == "xy" else 1):
        raise FitError(
            f"An envelope is one channel, or two if they are X and Y. The scale is {scale}, and "
            f"the samples have shape {array.shape}. Choose the channels, or the scale."
        )
    if len(values) < FEWEST_SAMPLES:
        raise FitError(
            f"The record is too short: {len(values)} samples, where a fit needs {FEWEST_SAMPLES}."
        )
    if len(bad := np.flatnonzero(~np.isfinite(values).all(axis=1))):
        raise FitError(
            f"{len(bad)} samples are NaN or infinite, the first at index {bad[0]}. "
            "Fit a stretch without them."
        )
    if not np.ptp(values, axis=0).any():
        raise FitError("The record is silent: every sample has the same value.")
    return values


def powers_of(values: Floats, scale: str) -> tuple[Floats, float]:
    """The squared amplitude, with a peak of 1; and the amplitude that this stands for."""
    if scale in ("db", "dbm"):
        if np.abs(values).max() > WIDEST_DB:
            raise FitError(f"A reading of {np.abs(values).max():g} is not in dB. Check the scale.")
        amplitudes = 10 ** (values[:, 0] / 20)
    elif scale == "power":
        if values.min() < 0:
            raise FitError("A power cannot be negative. Are the readings in dB? Check the scale.")
        amplitudes = np.sqrt(values[:, 0])
    elif scale == "xy":
        amplitudes = np.hypot(*values.T)
    else:
        amplitudes = np.abs(values[:, 0])
    peak = float(amplitudes.max())
    # A reading of zero has no logarithm. It stands for half of the least that can be read.
    least = max(amplitudes[amplitudes > 0].min() / peak / 2, LEAST_AMPLITUDE)
    return np.maximum(amplitudes / peak, least) ** 2, peak
