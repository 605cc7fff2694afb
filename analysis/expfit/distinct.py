"""The `distinct` rule for the order: the terms that stand out, and none that only polish.

A likelihood criterion takes all that is left over for white noise. Real records break that: their
noise is coloured, and their lines are not quite exponentials, so every further term seems to pay.
Here a term is judged against the residual around it (`background.py`), and a line that takes ever
more terms keeps its main ones (`polish.py`). If the peaks never end, only strong lines are kept.
"""

from dataclasses import replace

import numpy as np

from analysis.expfit import growth, lines, offset, polish, thinning
from analysis.expfit import order as orders
from analysis.expfit.estimate import Estimate
from analysis.expfit.head_start import head_start
from analysis.expfit.problem import Problem
from analysis.expfit.trial import Trial, judge

FEWEST_FOR_AN_OFFSET = 8  # samples; fewer have none to spare for it
MOSTLY = 0.5  # of the record

LEFT_OUT = (
    "The record is not a short sum of exponentials, so only its strongest lines are fitted. "
    "Give the order for more, or fit a stretch that decays freely throughout."
)
POLISHED = (
    "A line is not one exponential: its pitch or decay rate changes, or it hides unresolved terms. "
    "Only its main terms are fitted, and they are averages. For more terms, give the order."
)
OVERLAPPING = (
    "Some terms overlap. One line whose pitch or decay rate changes could give much the same "
    "samples, so they need not be separate modes."
)
MOSTLY_UNEXPLAINED = (
    "The terms explain less than half of the record, and the rest is not white noise. If it is "
    "struck late or more than once, fit the stretch after one stroke."
)
OFFSET = (
    "The samples stand on an offset, which is fitted as the constant. A decay too slow for this "
    "record would look the same."
)


def choose(problem: Problem, seek_offset: bool) -> tuple[Problem, Estimate]:
    """The problem with its order and perhaps a constant, and rough exponents for it."""
    seek_offset = seek_offset and problem.n >= FEWEST_FOR_AN_OFFSET
    searched = replace(problem, constant=problem.constant or seek_offset)
    empty = judge(searched, Estimate(np.zeros(0, complex)))
    grown, complete = growth.grow(head_start(empty))
    trial, warnings = _thinned(grown, complete)
    if seek_offset:
        trial = offset.without_a_needless_constant(trial)
        if trial.problem.constant:
            warnings.append(OFFSET)
    if not trial.is_white and trial.unexplained > MOSTLY:
        warnings.append(MOSTLY_UNEXPLAINED)
    ran_out = not complete and _ran_out(grown)
    if ran_out:
        warnings.insert(0, orders.ran_out(grown.order))
    chosen = replace(problem, order=trial.order, constant=trial.problem.constant)
    return chosen, Estimate(trial.exponents, not ran_out, warnings=tuple(warnings))


def _thinned(grown: Trial, complete: bool) -> tuple[Trial, list[str]]:
    if not complete:
        return thinning.without_noise(thinning.strongest_lines(grown)), [LEFT_OUT]
    whole = thinning.without_needless_pairs(thinning.without_noise(thinning.without_colour(grown)))
    plain = thinning.without_polish(whole)
    if plain.order < whole.order:
        return thinning.without_noise(plain), [POLISHED]
    doubtful = any(polish.is_doubtful(whole, line) for line in lines.lines_of(whole))
    return whole, [OVERLAPPING] if doubtful else []


def _ran_out(grown: Trial) -> bool:
    """Whether the highest order kept out a term that matters."""
    strong = grown.best_addition.gain >= lines.MATTERS * grown.problem.variation
    return strong and grown.order >= orders.MOST - 1
