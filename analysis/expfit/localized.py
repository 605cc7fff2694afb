"""A few exponentials near one frequency, among many (thesis §2.8).

The pencil H₁ − z·H₀ is compressed on both sides, to Wᴴ(H₁ − z·H₀)W̄, by Fourier columns W near
that frequency. Algorithms 2.14 and 2.15 misprint Σ^(−1/2) as Σ^(1/2), and W̄ as W.
"""

import numpy as np

from analysis.arrays import Complexes
from analysis.expfit.estimate import Estimate
from analysis.expfit.hankel import Hankel, fourier_columns
from analysis.expfit.order import noise_sd
from analysis.expfit.prefilter import highest_peak
from analysis.expfit.problem import EPS, Numbers, Problem
from analysis.expfit.roots import best, logarithms, unit_terms, wrapped

SPARE = 8  # columns beyond the order, for the unwanted terms


def filtered_pencil(problem: Problem) -> Estimate:
    """The strongest terms in the band. Those outside it leak in a little (Algorithm 2.14)."""
    window = _window(problem, _target(problem))
    return Estimate(_solve(Hankel(problem.data, len(window)), window, problem.order, np.inf))


def orthogonalized_pencil(problem: Problem) -> Estimate:
    """The terms nearest the frequency. W is made blind to the others found (Algorithm 2.15)."""
    target = _target(problem)
    window = original = _window(problem, target)
    hankel, size = Hankel(problem.data, len(window)), len(window)
    noise = 4 * noise_sd(problem) * np.sqrt(size)  # the most that noise gives the small pencil
    unwanted = np.zeros(int(problem.constant), complex)
    wanted = np.full(problem.order, np.inf, complex)
    for iteration in range(problem.max_iterations):
        found = _solve(hankel, window, problem.order, noise)
        frequencies = np.abs(found.imag) if problem.real else found.imag
        distance = np.abs(wrapped(found.real + 1j * (frequencies - target)))
        last, wanted = wanted, best(found, -distance, problem.order, problem.real)
        others = found[~np.isin(found, wanted)]
        settled = not len(others) or np.abs(wanted - last).max() * size < 1e-6
        if settled or len(unwanted) + len(found) > size // 2:
            return Estimate(wanted, settled, iteration + 1)
        unwanted = np.append(unwanted, others)
        terms: Numbers = unit_terms(unwanted, size)
        terms = terms.real + terms.imag if problem.real else terms  # a pair keeps its span
        window = np.linalg.qr(np.hstack([terms, original]))[0][:, len(unwanted) :]
    return Estimate(wanted, converged=False, iterations=problem.max_iterations)


def _target(problem: Problem) -> float:
    target = highest_peak(problem) if problem.near is None else problem.near
    return abs(target) if problem.real else target


def _window(problem: Problem, target: float) -> Numbers:
    size = problem.n // 2
    bins = np.arange(int(problem.constant), size)  # every other bin is blind to a constant
    distance = np.abs(wrapped(1j * (2 * np.pi * bins / size - target)))
    return fourier_columns(size, bins[np.argsort(distance)[: problem.order + SPARE]], problem.real)


def _solve(hankel: Hankel, window: Numbers, least: int, noise: float) -> Complexes:
    """The exponents that the window sees: all that stand above `noise`, and `least` at least."""
    size = len(window)
    product = hankel.times(window.conj())
    before, after = (window.conj().T @ product[k : k + size] for k in (0, 1))
    left, values, right = np.linalg.svd(before)
    rank = max(least, int(np.count_nonzero(values > max(noise, 1e-12 * values[0]))))
    shift = left[:, :rank].conj().T @ after @ right[:rank].conj().T
    shift /= np.maximum(values[:rank, None], EPS * values[0])
    return logarithms(np.linalg.eigvals(shift))
