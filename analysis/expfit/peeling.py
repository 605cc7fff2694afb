"""Starting values and the order, by adding one term at a time (thesis Algorithm 3.2).

Each new term starts at the highest peak in the residual's spectrum, and then all are refitted.
Beyond the thesis: the peak is sought in ever shorter beginnings of the record, which finds fast
decays too; real samples gain a real term or a pair; and a term may be exchanged for a better one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from analysis.arrays import Complexes
from analysis.expfit import order as orders
from analysis.expfit.estimate import Estimate
from analysis.expfit.problem import EPS, LONG, Numbers, Problem, energy
from analysis.expfit.projection import project, residual_of
from analysis.expfit.roots import best

Refine = Callable[[Problem, Complexes], Estimate]
Guess = Callable[[Problem], Complexes]  # other starting values, for the problem's order


@dataclass(frozen=True, eq=False)
class Trial:
    problem: Problem
    found: Estimate
    residual: Numbers

    @cached_property
    def rss(self) -> float:
        return energy(self.residual)

    @cached_property
    def additions(self) -> dict[int, tuple[float, list[complex]]]:
        """For one more term, and for a pair: about how much rss they would take, and where."""
        return _peaks(self.problem, self.residual)

    @property
    def leaves_a_peak(self) -> bool:
        noise = self.rss / self.problem.n * (math.log(self.problem.n) + 5)
        return any(gain > noise * size for size, (gain, _) in self.additions.items())


def peel(problem: Problem, refine: Refine, guess: Guess | None = None) -> Estimate:
    """The best fit found of the problem's order, or of the order that its rule prefers."""
    hasty = replace(problem, max_iterations=min(problem.max_iterations, 30))
    exact = (max(1e-12, 10 * problem.n * EPS)) ** 2 * problem.energy  # all that rounding leaves
    expected = problem.order
    if not expected and problem.n <= LONG and problem.uneven is None:
        expected = orders.by_singular_values(problem)  # the criterion may rise before it falls
    ahead = 2 if problem.real else 1

    trials = {0: _judge(problem, Estimate(np.zeros(0, complex)))}
    found = {0: (orders.criterion(problem, 0, max(trials[0].rss, exact)), trials[0].found)}
    for order in range(1, (problem.order or orders.highest(problem)) + 1):
        starts = [
            np.append(trials[order - size].found.exponents, trials[order - size].additions[size][1])
            for size in (1, 2)
            if order - size in trials and size in trials[order - size].additions
        ]
        if not starts:
            continue
        if guess and order >= expected:
            starts.append(guess(replace(problem, order=order)))
        trial = min((_try(hasty, refine, start) for start in starts), key=lambda t: t.rss)
        if order == problem.order:
            trial = _exchange(hasty, refine, trial, exact)
        trials = {k: kept for k, kept in trials.items() if k == order - 1} | {order: trial}
        found[order] = (orders.criterion(problem, order, max(trial.rss, exact)), trial.found)
        chosen = min(found, key=lambda k: found[k][0])
        waited = order - chosen >= ahead + 2 * trial.leaves_a_peak if not problem.order else False
        if not problem.order and (trial.rss <= exact or (order >= expected and waited)):
            break
    chosen = problem.order or min(found, key=lambda k: found[k][0])
    start = found[chosen][1].exponents
    if not problem.order:
        start = _prune(hasty, refine, _judge(problem, found[chosen][1]), exact).found.exponents
    final = settle(problem, refine, start) if len(start) else Estimate(start)
    if not problem.order and len(start) >= orders.MOST - 1:
        warning = (
            f"The search stopped at {len(start)} terms, and there may be more. Give the order."
        )
        return replace(final, converged=False, warnings=(warning,))
    return final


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
            return min(found, refine(problem, crossed), key=lambda f: _judge(problem, f).rss)
    return found


def _try(problem: Problem, refine: Refine, start: Complexes) -> Trial:
    return _judge(problem, settle(problem, refine, start) if len(start) else Estimate(start))


def _judge(problem: Problem, found: Estimate) -> Trial:
    found = replace(found, projection=found.projection or project(problem, found.exponents))
    assert found.projection
    return Trial(problem, found, residual_of(problem, found.projection))


def _reduced(problem: Problem, refine: Refine, trial: Trial, order: int) -> Trial:
    """The fit without the terms that it would miss least."""
    exponents, projection = trial.found.exponents, trial.found.projection
    assert projection
    loss = np.linalg.norm(projection.amplitudes, axis=1) / np.linalg.norm(projection.solver, axis=1)
    kept = best(exponents, loss[: len(exponents)], order, problem.real)
    return _try(problem, refine, kept)


def _exchange(problem: Problem, refine: Refine, trial: Trial, exact: float) -> Trial:
    """While the residual has a peak, take it in and drop the weakest term."""
    order = len(trial.found.exponents)
    for _ in range(order if order + 2 <= problem.n // 3 else 0):
        if trial.rss <= exact or not trial.leaves_a_peak:
            break
        larger = np.append(trial.found.exponents, max(trial.additions.values(), key=_gain)[1])
        other = _reduced(problem, refine, _try(problem, refine, larger), order)
        if other.rss > trial.rss * (1 - 1 / problem.values):
            break
        trial = other
    return trial


def _prune(problem: Problem, refine: Refine, trial: Trial, exact: float) -> Trial:
    """Drop terms that later ones have made needless."""

    def score(candidate: Trial) -> float:
        return orders.criterion(problem, len(candidate.found.exponents), max(candidate.rss, exact))

    while order := len(trial.found.exponents):
        sizes = [size for size in trial.additions if size <= order]
        smaller = min((_reduced(problem, refine, trial, order - size) for size in sizes), key=score)
        if score(smaller) >= score(trial):
            break
        trial = smaller
    return trial


def _gain(addition: tuple[float, list[complex]]) -> float:
    return addition[0]


def _peaks(problem: Problem, residual: Numbers) -> dict[int, tuple[float, list[complex]]]:
    singles: list[tuple[float, list[complex]]] = []
    pairs: list[tuple[float, list[complex]]] = []
    length = problem.n
    while length >= 2:
        frequencies, power = _spectrum(problem, residual, length)
        decay = 0.0 if problem.undamped else -1 / float(problem.times[length - 1])
        if problem.real:
            k = 1 + int(np.argmax(power[1:-1]))
            peak = complex(decay, frequencies(k))
            singles += [(power[0], [complex(decay)])] * (not problem.undamped)
            pairs.append((2 * power[k], [peak, peak.conjugate()]))
        else:
            k = int(np.argmax(power))
            singles.append((power[k], [complex(decay, frequencies(k))]))
        length = 0 if problem.undamped else length // 4
    return {size: max(found, key=_gain) for size, found in ((1, singles), (2, pairs)) if found}


def _spectrum(
    problem: Problem, residual: Numbers, length: int
) -> tuple[Callable[[int], float], Numbers]:
    """The frequency of each bin, and the energy that a steady term there would take."""
    values, step = residual[:, :length], 1.0
    if problem.uneven is not None:  # onto the nearest points of a fine grid
        t = problem.uneven[:length]
        step = max(float(np.median(np.diff(t))), t[-1] / (8 * length)) / 4
        places = np.round(t / step).astype(int)
        values = np.zeros((len(residual), places[-1] + 1), residual.dtype)
        np.add.at(values, (slice(None), places), residual[:, :length])
    size = scipy.fft.next_fast_len(values.shape[1] * (2 if length <= LONG else 1), problem.real)
    spectra = (scipy.fft.rfft if problem.real else scipy.fft.fft)(values, size)
    power = np.abs(spectra)
    power = np.einsum("ck,ck->k", power, power) / length
    if problem.uneven is not None:  # only up to half the usual sample rate
        power[size // 8 + 1 : size - size // 8] = 0
    return lambda k: 2 * np.pi * (k - size * (2 * k > size)) / (size * step), power
