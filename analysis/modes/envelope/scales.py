"""From an instrument's readings to the squared amplitude."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.errors import FitError

Scale = Literal["linear", "power", "db", "dbm", "xy"]
ENVELOPE_SCALES: tuple[str, ...] = get_args(Scale)  # These are the scales that readings may be on.
# A free decay needs so many samples, for its noise to be measured as well as its level and rate.
FEWEST_SAMPLES = 16
LEAST_AMPLITUDE = 1e-15  # An amplitude under this share of the peak is rounding error.
# A larger reading cannot be in dB, since no instrument spans a third of this. Up to it, the powers
# stay finite.
WIDEST_DB = 600


def readings(samples: ArrayLike, scale: str) -> Floats:
    """Return the samples as floats of the shape (n, 1), or (n, 2) if `scale` is "xy".

    X and Y may also be given as n complex numbers. Raises FitError if the samples do not suit the
    scale, or are too few, not finite or all alike.
    """
    if scale not in ENVELOPE_SCALES:
        raise FitError(f"The scale must be one of {', '.join(ENVELOPE_SCALES)}, not {scale!r}.")
    array = np.asarray(samples)
    if array.dtype.kind == "c" and scale == "xy" and array.ndim == 1:
        array = np.column_stack([array.real, array.imag])
    if array.dtype.kind not in "iuf":
        raise FitError(f"The samples must be real numbers, not {array.dtype}.")
    values = (array[:, None] if array.ndim == 1 else array).astype(float)
    columns = 2 if scale == "xy" else 1
    if values.ndim != 2 or values.shape[1] != columns:
        raise FitError(
            f"An envelope is one channel, or two if they are X and Y. The scale is {scale}, and "
            f"the samples have shape {array.shape}. Choose the channels, or the scale."
        )
    if len(values) < FEWEST_SAMPLES:
        raise FitError(
            f"The record is too short: {len(values)} samples, where a fit needs {FEWEST_SAMPLES}."
        )
    bad = np.flatnonzero(~np.isfinite(values).all(axis=1))
    if len(bad):
        raise FitError(
            f"{len(bad)} samples are NaN or infinite, the first at index {bad[0]}. "
            "Fit a stretch without them."
        )
    if not np.ptp(values, axis=0).any():
        raise FitError("The record is silent: every sample has the same value.")
    return values


def powers_of(values: Floats, scale: str) -> tuple[Floats, float]:
    """Return the n squared amplitudes, scaled to a peak of 1, and the linear amplitude of the peak.

    `values` are the result of `readings` for the same `scale`. Raises FitError if they cannot be
    on that scale.
    """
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
    # A reading of zero has no logarithm, so it is raised to half of the smallest other reading.
    smallest_positive = amplitudes[amplitudes > 0].min()
    least = max(smallest_positive / peak / 2, LEAST_AMPLITUDE)
    return np.maximum(amplitudes / peak, least) ** 2, peak
