"""What a finished fit shows about its own model: terms that are noise, and a missing offset."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analysis.expfit import background
from analysis.expfit.problem import energy
from analysis.expfit.trial import Trial

LEVEL = 0.1  # a term that changes by less than this share over the record is all but a constant


def noise_terms(trial: Trial) -> NDArray[np.bool_]:
    """Which terms noise like the residual around them could have made."""
    return background.prominences(trial) < 1


def in_words(trial: Trial, noise: NDArray[np.bool_], step: float) -> tuple[str, ...]:
    """`noise` is from `noise_terms`, and `step` is the time between samples."""
    doubts = []
    if noise.any():
        frequencies = trial.exponents[noise].imag / (2 * np.pi * step)
        frequencies = np.unique(np.abs(frequencies) if trial.problem.real else frequencies)
        doubts.append(
            f"{noise.sum()} of {trial.order} terms may be only noise, as they do not stand above "
            f"the residual around them: at {', '.join(f'{f:.6g}' for f in frequencies)} Hz."
        )
    if misses_an_offset(trial):
        doubts.append("The samples seem to stand on an offset. Fit a constant too.")
    return tuple(doubts)


def misses_an_offset(trial: Trial) -> bool:
    """Whether the residual has a mean, or a term stands in for one."""
    problem = trial.problem
    if problem.constant:
        return False
    level = np.abs(trial.exponents) * problem.n < LEVEL
    if level.any() and not trial.is_white:
        return True
    means = trial.residual.mean(axis=1, keepdims=True)
    gain = problem.n * energy(means)
    if gain <= trial.rss / problem.n:  # no more than any one sample's, which spares a spectrum
        return False
    return gain > background.offset_threshold(replace(trial, residual=trial.residual - means))
