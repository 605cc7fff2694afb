"""Taking out the terms that are noise, that only reshape a line, or that do not matter."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes
from analysis.expfit import background, lines, polish, whiteness
from analysis.expfit import order as orders
from analysis.expfit.estimate import Estimate
from analysis.expfit.lines import MATTERS, Line
from analysis.expfit.problem import Problem
from analysis.expfit.roots import is_single
from analysis.expfit.rough import refit
from analysis.expfit.trial import Trial, judge

STRONG = 0.1  # of the record; such a term is shown, with a warning, even if it may be noise
FEWEST_LINES = 4  # the strongest are shown however little of the record they hold
ENOUGH = 20  # terms; a longer list is no summary
MAIN = 0.1  # of a line; less is within what a moderate glide or bend leaves


def without_noise(trial: Trial) -> Trial:
    """Drop the least prominent term for as long as noise could have made it."""
    while trial.order:
        strong = background.gains(trial) >= STRONG * trial.problem.variation
        weakest = int(np.lexsort((background.prominences(trial), strong))[0])
        smaller = refit(trial.problem, trial.exponents_without(weakest))
        if not is_as_good(smaller, trial, background.thresholds(trial)[weakest]):
            break
        trial = smaller
    return trial


def is_as_good(smaller: Trial, trial: Trial, threshold: float) -> bool:
    """Whether the smaller fit loses only what noise could give, and nothing strong."""
    loss = smaller.rss - trial.rss
    strong = loss >= STRONG * trial.problem.variation and smaller.score > trial.score
    return loss < threshold and not strong


def without_colour(trial: Trial) -> Trial:
    """On a short record, terms can soak up coloured noise until it looks white.

    So the fit must also beat those with fewer terms that leave the noise its colour.
    """
    if trial.is_exact or not trial.is_white:
        return trial
    problem, weakest, rivals = trial.problem, np.argsort(background.prominences(trial)), []
    for count in range(1, len(weakest) + 1):
        dropped = {index for term in weakest[:count] for index in trial.with_conjugate(int(term))}
        if len(dropped) == count:  # no pair is cut in two
            rivals.append(np.delete(trial.exponents, sorted(dropped)))
    scores = [_coloured_score(problem, exponents) for exponents in rivals]
    if not rivals or min(scores) >= trial.score:
        return trial
    return refit(problem, rivals[int(np.argmin(scores))])


def _coloured_score(problem: Problem, exponents: Complexes) -> float:
    rss = whiteness.unpredictable(judge(problem, Estimate(exponents)).residual)
    unknowns = whiteness.MEMORY * (1 if problem.real else 2)
    return orders.criterion(problem, len(exponents), rss) + orders.charge(problem) * unknowns


def without_needless_pairs(trial: Trial) -> Trial:
    """A sinusoid that barely turns, or barely does more than alternate, may be one real term."""
    problem = trial.problem
    if not problem.real or problem.undamped:
        return trial
    axes = np.array([0, np.pi] if problem.uneven is None else [0])
    for pair in trial.exponents[(trial.exponents.imag > 0) & ~is_single(trial.exponents)]:
        term = int(np.argmin(np.abs(trial.exponents - pair)))
        axis = axes[np.argmin(np.abs(axes - pair.imag))]
        if abs(pair.imag - axis) < problem.widths(np.array([pair]))[0]:
            start = np.append(trial.exponents_without(term), complex(pair.real, axis))
            trial = min(trial, refit(problem, start), key=lambda fit: fit.score)
    return trial


def without_polish(trial: Trial) -> Trial:
    """With only the main terms of each line that is no true multiplet."""
    polished = [line for line in lines.lines_of(trial) if polish.is_polished(trial, line)]
    if not polished:
        return trial
    plain, main = _with_main_terms(trial, polished)
    # Faint terms from beside a line are drawn into it once its misfit is back.
    nearest = np.abs(plain.exponents[:, None] - main).argmin(axis=0)
    same = [line for line in lines.lines_of(plain) if np.isin(line, nearest).any()]
    return _with_main_terms(plain, same)[0] if sum(map(len, same)) > len(main) else plain


def _with_main_terms(trial: Trial, chosen: list[Line]) -> tuple[Trial, Complexes]:
    """The fit with these lines cut down, and the main terms that it started from."""
    main = np.concatenate([_main_terms(trial, line) for line in chosen])
    others = np.delete(trial.exponents, np.concatenate(chosen))
    return refit(trial.problem, np.append(others, main)), main


def strongest_lines(trial: Trial) -> Trial:
    """The main terms of each line that matters."""
    ranked = sorted(lines.lines_of(trial), key=lambda line: -lines.energy_of(trial, line))
    least = MATTERS * trial.problem.variation
    strong = sum(lines.energy_of(trial, line) >= least for line in ranked)
    start = np.zeros(0, complex)
    for line in ranked[: max(strong, FEWEST_LINES)]:
        start = np.append(start, _main_terms(trial, line))
        if len(start) >= ENOUGH:
            break
    return refit(trial.problem, start)


def _main_terms(trial: Trial, line: Line) -> Complexes:
    """The line's own samples, refitted with one term and any others that take much of it."""
    if lines.members(trial, line) == 1:
        return trial.exponents[line]
    samples = lines.samples_of(trial, line)
    alone = replace(trial.problem, data=samples, constant=False, progress=None)
    fit = _with_the_highest_peak(judge(alone, Estimate(np.zeros(0, complex))))
    while fit.unexplained >= MAIN and fit.order < len(line):
        larger = _with_the_highest_peak(fit)
        if fit.unexplained - larger.unexplained < MAIN:
            break
        fit = larger
    return fit.exponents


def _with_the_highest_peak(trial: Trial) -> Trial:
    return refit(trial.problem, np.append(trial.exponents, trial.best_addition.exponents))
