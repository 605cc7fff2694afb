"""Adding terms for as long as the residual shows one that is more than noise."""

import numpy as np

from analysis.arrays import Complexes
from analysis.expfit import background
from analysis.expfit import order as orders
from analysis.expfit.head_start import hsvd_start, suits_hsvd
from analysis.expfit.lines import MATTERS, lines_of
from analysis.expfit.peaks import Addition
from analysis.expfit.peeling import splits
from analysis.expfit.rough import refit
from analysis.expfit.trial import Trial

LIKELY = 0.1  # of the highest peak; a lower one is not worth a fit of its own
MOST_GUESSES = 2  # steps that do not stand out, in case terms yet to come are what hides them
MOST_POLISHES = 6  # steps that only reshape a line; a multiplet needs fewer
MANY = 24  # terms; beyond them steps are costly, and a record gets less patience
MOST_POLISHES_AMONG_MANY = 2


def grow(trial: Trial) -> tuple[Trial, bool]:
    """The fit where growth ended, and whether it is complete: nothing but noise is left."""
    polishes = guesses = 0
    while not trial.is_exact:
        peaks = background.standing_peaks(trial)
        larger = _best_of(trial, _starts(trial, peaks) if peaks else _hidden_starts(trial))
        if larger is None:
            return trial, not peaks
        if not peaks:
            guesses += not _stands_out(trial, larger)
            if larger.score >= trial.score or guesses > MOST_GUESSES:
                break
        polishes += _only_polishes(trial, larger)
        trial = larger
        if _has_no_end(trial, polishes):
            return trial, False
    return trial, True


def _has_no_end(trial: Trial, polishes: int) -> bool:
    """Whether the terms will not run out before the highest order."""
    if trial.order < MANY:
        return polishes >= MOST_POLISHES
    to_come = background.count_standing(trial) * (2 if trial.problem.real else 1)
    return polishes >= MOST_POLISHES_AMONG_MANY or trial.order + to_come > orders.MOST


def _stands_out(trial: Trial, larger: Trial) -> bool:
    """Whether a step gains more than noise could, or a good part of all that was left."""
    weakest = np.argmin(background.prominences(larger))
    gain = trial.rss - larger.rss
    return bool(gain > min(background.thresholds(larger)[weakest], background.DOMINANT * trial.rss))


def _only_polishes(trial: Trial, larger: Trial) -> bool:
    """Whether a step shaves a misfit, by reshaping a line or with a term that finds no place."""
    if trial.is_white or trial.unexplained - larger.unexplained >= MATTERS:
        return False
    return not larger.found.converged or len(lines_of(larger)) <= len(lines_of(trial))


def _hidden_starts(trial: Trial) -> list[Complexes]:
    """A term that is weak, broad or beside another makes no clear peak. Only a fit can tell."""
    problem, starts = trial.problem, []
    for size, peak in trial.additions.items():
        order = trial.order + size
        starts += [np.append(trial.exponents, peak.exponents), *splits(trial, order)[:1]]
        if trial.is_white and suits_hsvd(problem) and order <= orders.highest(problem):
            starts.append(hsvd_start(problem, order))
    return starts


def _starts(trial: Trial, peaks: list[Addition]) -> list[Complexes]:
    least = LIKELY * max(peak.gain for peak in peaks)
    return [np.append(trial.exponents, peak.exponents) for peak in peaks if peak.gain >= least]


def _best_of(trial: Trial, starts: list[Complexes]) -> Trial | None:
    """None if no start is within the highest order."""
    most = orders.highest(trial.problem)
    fits = (refit(trial.problem, start) for start in starts if len(start) <= most)
    return min(fits, key=lambda fit: fit.score, default=None)
