"""Starting values and the order, by adding one term at a time (thesis Algorithm 3.2).

Each new term starts at the highest peak in the residual's spectrum, and then all are refitted.
Beyond the thesis: real samples gain a real term or a pair, and a term may be split in two,
exchanged for a better one, or dropped.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes
from analysis.expfit import order as orders
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import LONG, Problem
from analysis.expfit.roots import best
from analysis.expfit.trial import Trial, judge

Refine = Callable[[Problem, Complexes], Estimate]
Guess = Callable[[Problem], Complexes]  # other starting values, for the problem's order


def peel(problem: Problem, refine: Refine, guess: Guess | None = None) -> Estimate:
    """The best fit found of the problem's order, or of the order that its rule prefers."""
    hasty = replace(problem, max_iterations=min(problem.max_iterations, 30))
    if problem.order:
        last = deque(_ladder(hasty, refine, guess, problem.order), maxlen=1)[0]
        return settle(problem, refine, _exchange(refine, last).found.exponents)

    # The criterion may rise before it falls, so go at least as far as the singular values say.
    short = problem.n <= LONG and problem.uneven is None
    expected = orders.by_singular_values(problem) if short else 0
    chosen = judge(hasty, Estimate(np.zeros(0, complex)))
    for trial in _ladder(hasty, refine, guess, expected):
        chosen = min(chosen, trial, key=lambda t: t.score)
        patience = (2 if problem.real else 1) + 2 * trial.leaves_a_peak
        if trial.is_exact or trial.order >= max(expected, chosen.order + patience):
            break
    if chosen.order >= orders.MOST - 1:
        return replace(chosen.found, converged=False, warnings=(orders.ran_out(chosen.order),))
    start = _prune(refine, chosen).found.exponents
    return settle(problem, refine, start) if len(start) else Estimate(start)


def _ladder(
    problem: Problem, refine: Refine, guess: Guess | None, expected: int
) -> Iterator[Trial]:
    """The best fit of each order in turn. From `expected` up, `guess` is tried as well."""
    below = [judge(problem, Estimate(np.zeros(0, complex)))]
    for order in range(1, (problem.order or orders.highest(problem)) + 1):
        starts = []
        for trial in below:
            if new := trial.additions.get(order - trial.order):
                # On a long record, try both a real term and a pair only if both look likely.
                worthwhile = problem.n <= LONG or new.gain >= 0.1 * trial.best_addition.gain
                if worthwhile or order == problem.order:
                    starts.append(np.append(trial.found.exponents, new.exponents))
                if guess and order == problem.order:
                    starts += splits(trial, order)
        if starts and guess and order >= expected:
            starts.append(guess(replace(problem, order=order)))
        if starts:
            winner = min((attempt(problem, refine, start) for start in starts), key=lambda t: t.rss)
            below = [below[-1], winner]
            yield winner


def settle(problem: Problem, refine: Refine, start: Complexes) -> Estimate:
    """Refine. Two real decays that meet may do better as a pair, and the other way round."""
    found = refine(problem, start)
    exponents = found.exponents
    if problem.real and not problem.undamped and len(exponents) > 1:
        widths = problem.widths(exponents)
        gaps = np.abs(exponents[:, None] - exponents) / widths + np.diag(widths * np.inf)
        decays = exponents.imag == 0
        gaps[~((decays[:, None] & decays) | (exponents[:, None] == exponents.conj()))] = np.inf
        j, k = np.unravel_index(np.argmin(gaps), gaps.shape)
        if gaps[j, k] < 0.2:
            middle, half = exponents[[j, k]].real.mean(), 0.2 * widths[j] * (1j if decays[j] else 1)
            crossed = np.append(np.delete(exponents, [j, k]), [middle + half, middle - half])
            return min(found, refine(problem, crossed), key=lambda f: judge(problem, f).rss)
    return found


def attempt(problem: Problem, refine: Refine, start: Complexes) -> Trial:
    """Refine these starting values, and report the progress."""
    trial = judge(problem, settle(problem, refine, start) if len(start) else Estimate(start))
    if problem.progress:
        problem.progress(trial.order, trial.unexplained)
    return trial


def splits(trial: Trial, order: int) -> list[Complexes]:
    """Starts of this order with a neighbour for one of the broadest terms, which may be two."""
    problem, exponents = trial.problem, trial.found.exponents
    broadest, starts = exponents[np.argsort(-problem.widths(exponents))], []
    for term, width in zip(broadest, problem.widths(broadest), strict=True):
        shift = width * (0.5j - 0.5 * (not problem.undamped))
        if not problem.real:
            starts.append(np.append(exponents, term + shift))
        elif term.imag >= 0:
            new = [term + shift, np.conj(term + shift)] if term.imag else [term - width]
            starts.append(np.append(exponents, new))
    return [start for start in starts if len(start) == order][:4]


def _reduced(refine: Refine, trial: Trial, order: int) -> Trial:
    """The fit without the terms that it would miss least."""
    problem, exponents = trial.problem, trial.found.exponents
    kept = best(exponents, trial.losses[: len(exponents)], order, problem.real)
    return attempt(problem, refine, kept)


def _exchange(refine: Refine, trial: Trial) -> Trial:
    """While the residual has a peak, take it in and drop the weakest term."""
    problem, order = trial.problem, trial.order
    for _ in range(order if order + 2 <= problem.n // 3 else 0):
        if trial.is_exact or not trial.leaves_a_peak:
            break
        larger = np.append(trial.found.exponents, trial.best_addition.exponents)
        other = _reduced(refine, attempt(problem, refine, larger), order)
        if other.rss > trial.rss * (1 - 1 / problem.values):
            break
        trial = other
    return trial


def _prune(refine: Refine, trial: Trial) -> Trial:
    """Drop terms that later ones have made needless."""
    while trial.order:
        fewer = [trial.order - size for size in trial.additions if size <= trial.order]
        smaller = min((_reduced(refine, trial, order) for order in fewer), key=lambda t: t.score)
        if smaller.score >= trial.score:
            break
        trial = smaller
    return trial
