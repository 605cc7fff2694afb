"""Adding terms for as long as the residual shows one that is more than noise."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes
from analysis.expfit import background, subspace
from analysis.expfit import order as orders
from analysis.expfit.lines import MATTERS, lines_of
from analysis.expfit.peaks import Addition
from analysis.expfit.peeling import splits
from analysis.expfit.problem import LONG, Problem
from analysis.expfit.rough import refit
from analysis.expfit.trial import Trial

HASTY_ITERATIONS = 3  # hsvd is near the optimum already, if the noise is white
MISSED = 3  # short-lived terms that the singular values may have missed
LIKELY = 0.1  # of the highest peak; a lower one is not worth a fit of its own
MOST_GUESSES = 2  # steps that do not stand out, in case terms yet to come are what hides them
MOST_POLISHES = 6  # steps that only reshape a line; a multiplet needs fewer
MANY = 24  # terms; beyond them steps are costly, and a record gets less patience
MOST_POLISHES_AMONG_MANY = 2


def head_start(empty: Trial) -> Trial:
    """All the terms at once from the singular vectors, if they leave white noise.

    That finds crowded terms, of which none stands out until the others are fitted.
    """
    problem = empty.problem
    if empty.is_exact or not _suits_hsvd(problem):
        return empty
    count = orders.by_singular_values(problem)
    if not 0 < count < orders.MOST:
        return empty
    hasty = replace(problem, max_iterations=min(problem.max_iterations, HASTY_ITERATIONS))
    trial = refit(hasty, _hsvd(problem, count))
    for _ in range(MISSED):
        if not trial.is_white:
            trial = (
                _best_of(trial, [np.append(trial.exponents, trial.best_addition.exponents)])
                or trial
            )
    return refit(problem, trial.exponents) if trial.is_white else empty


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
        if polishes >= (MOST_POLISHES if trial.order < MANY else MOST_POLISHES_AMONG_MANY):
            return trial, False
    return trial, True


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
        if trial.is_white and _suits_hsvd(problem) and order <= orders.highest(problem):
            starts.append(_hsvd(problem, order))
    return starts


def _suits_hsvd(problem: Problem) -> bool:
    return problem.n <= LONG and problem.uneven is None and not problem.undamped


def _hsvd(problem: Problem, order: int) -> Complexes:
    return subspace.hsvd(replace(problem, order=order)).exponents


def _starts(trial: Trial, peaks: list[Addition]) -> list[Complexes]:
    least = LIKELY * max(peak.gain for peak in peaks)
    return [np.append(trial.exponents, peak.exponents) for peak in peaks if peak.gain >= least]


def _best_of(trial: Trial, starts: list[Complexes]) -> Trial | None:
    """None if no start is within the highest order."""
    most = orders.highest(trial.problem)
    fits = (refit(trial.problem, start) for start in starts if len(start) <= most)
    return min(fits, key=lambda fit: fit.score, default=None)
