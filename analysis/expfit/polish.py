"""Telling a true multiplet from one line that is not an exponential.

A line whose pitch glides or whose decay bends is matched ever more closely by ever more terms. Two
things give that away. The gains dwindle down to the noise, where a multiplet's end abruptly. And
the terms add up to a smooth amplitude and phase, where a multiplet's beat.
"""

import numpy as np
import scipy
from numpy.polynomial import legendre

from analysis.expfit import background, lines
from analysis.expfit.lines import Line
from analysis.expfit.problem import energy
from analysis.expfit.rough import refit
from analysis.expfit.trial import Trial

MOST_SINUSOIDS = 2  # that are believed of any line: a string has two polarisations
MOST_DECAYS = 5  # likewise; decays overlap by nature, but more can hardly be told apart
DECISIVE = 1e4  # times its threshold; a polishing term seldom gains so much more than the next
SMOOTH = 3e-4  # of a line's energy; glides and bends leave 1e-4 or less, and beats 1e-3 or more
CANCELLING = 10  # terms that hold this many times the energy of their sum are no modes
LIFETIMES = 7  # after them a term is down to a thousandth
POINTS = 1000  # at which a line's shape is looked at


def is_polished(trial: Trial, line: Line) -> bool:
    """Whether the line has many terms only because it is no exponential."""
    if _oscillates(trial, line):
        suspect = lines.members(trial, line) > MOST_SINUSOIDS and _is_one_line(trial, line)
    else:
        suspect = lines.members(trial, line) > MOST_DECAYS
    if not suspect:
        return False
    gain, threshold = _last_gain(trial, line)
    return gain / threshold < lines.energy_of(trial, line) / gain  # nearer to noise than the line


def is_doubtful(trial: Trial, line: Line) -> bool:
    """Whether its terms may be the first of such a series, whose others are lost in the noise."""
    if lines.members(trial, line) < (2 if _oscillates(trial, line) else 3):
        return False
    gain, threshold = _last_gain(trial, line)
    return gain < DECISIVE * threshold and _is_one_line(trial, line)


def _oscillates(trial: Trial, line: Line) -> bool:
    exponents = trial.exponents[line]
    return bool((np.abs(exponents.imag) > trial.problem.widths(exponents)).any())


def _last_gain(trial: Trial, line: Line) -> tuple[float, float]:
    """What the weakest term gains in rss, and what noise could."""
    weakest = int(line[np.argmin(background.gains(trial)[line])])
    smaller = refit(trial.problem, trial.exponents_without(weakest))
    return max(smaller.rss - trial.rss, trial.rounding), background.thresholds(trial)[weakest]


def _is_one_line(trial: Trial, line: Line) -> bool:
    return not _oscillates(trial, line) or _cancels(trial, line) or _roughness(trial, line) < SMOOTH


def _cancels(trial: Trial, line: Line) -> bool:
    apart = sum(lines.energy_of(trial, term) for term in line[:, None])
    return apart > CANCELLING * lines.energy_of(trial, line)


def _roughness(trial: Trial, line: Line) -> float:
    """The share of the line that exp(polynomial) misses, with one unknown fewer than the terms."""
    upper = lines.upper_terms(trial, line)
    exponents = trial.exponents[upper] - 1j * trial.exponents[upper].imag.mean()
    duration = min(trial.problem.times[-1], LIFETIMES / trial.problem.widths(exponents).min())
    x = np.linspace(-1, 1, POINTS)
    shapes = (
        np.exp(np.outer((x + 1) / 2 * duration, exponents)) @ trial.projection.amplitudes[upper]
    )
    powers, missed = legendre.legvander(x, 2 * len(upper) - 2), 0.0
    for shape in shapes.T:
        size = np.abs(shape)
        # A small error in the logarithm, times the size, is the error in the shape.
        target = scipy.special.xlogy(size, size) + 1j * size * np.unwrap(np.angle(shape))
        weighted = size[:, None] * powers
        missed += energy(target - weighted @ np.linalg.lstsq(weighted, target)[0])
    return missed / energy(shapes)
