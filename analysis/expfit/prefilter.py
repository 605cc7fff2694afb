"""Averaging a record down to a few samples before fitting it (Zhang and Plonka, §2).

A linear filter changes the amplitudes of exponentials and leaves their exponents. There are three:

    blocks   the means of consecutive blocks (2.13), which are then a block apart
    stride   the means of every m-th sample (2.14)
    moving   one long moving average (2.6)
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from analysis.errors import FitError
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import Problem
from analysis.expfit.roots import is_single

PREFILTERS = ("blocks", "stride", "moving")


def on_averages(
    method: Callable[[Problem], Estimate], problem: Problem, kind: str, count: int
) -> Estimate:
    """Run `method` on `count` averages of the samples."""
    length = problem.n // count
    whole = problem.data[:, : length * count]
    if kind == "blocks":
        if abs(highest_peak(problem)) * length >= np.pi:
            raise FitError(
                f"The record oscillates too fast for means over {count} blocks to follow it. "
                "Use hsvd or auto, which take every sample."
            )
        averages = whole.reshape(-1, count, length).mean(axis=2)
    elif kind == "stride":
        averages = whole.reshape(-1, length, count).mean(axis=1)
    else:
        averages = sliding_window_view(problem.data, problem.n - count + 1, axis=1).mean(axis=2)
    if np.abs(averages).max() < 1e-13:
        raise FitError("The record averages away to nothing. Use hsvd, which takes every sample.")
    step = length if kind == "blocks" else 1
    short = replace(
        problem,
        data=averages / np.abs(averages).max(),
        start=None if problem.start is None else problem.start * step,
        max_growth=problem.max_growth * step,
    )
    found = method(short)
    exponents = found.exponents
    # A term that alternates from block to block has no real counterpart among the samples.
    lost = is_single(exponents) & (exponents.imag != 0) & (problem.real and step > 1)
    return replace(
        found,
        exponents=(exponents - 1j * lost * exponents.imag) / step,
        converged=found.converged and not lost.any(),
        projection=None,
    )


def highest_peak(problem: Problem) -> float:
    """Its frequency, in radians a sample."""
    size = scipy.fft.next_fast_len(2 * problem.n)
    power = (np.abs(scipy.fft.fft(problem.data, size)) ** 2).sum(axis=0)
    return float(2 * np.pi * scipy.fft.fftfreq(size)[np.argmax(power)])
