"""How many exponentials a record holds (thesis §3.5)."""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.expfit import hankel
from analysis.expfit.problem import EPS, Problem

RULES = ("distinct", "strict", "aicc", "hankel")
MOST = 64  # terms that a rule may choose


def highest(problem: Problem) -> int:
    """The highest order that leaves enough samples to judge the noise by."""
    return min(MOST, max((problem.n - problem.constant) // 3, 1))


def ran_out(order: int) -> str:
    return f"The search stopped at {order} terms. There may be more: give the order."


def noise_sd(problem: Problem) -> float:
    """The rms noise in a sample: as given, or from the median singular value of the first 400."""
    if problem.noise_sd is not None:
        return problem.noise_sd
    head = problem.data[:, :400]
    variances = []
    for channel in head:
        rows = hankel.matrix(channel[None], len(channel) // 2 + 1)
        # Measured for white noise: the median singular value is 0.83 times sd·√rows.
        variances.append((np.median(np.linalg.svdvals(rows)) / 0.83) ** 2 / len(rows))
    return math.sqrt(np.mean(variances))


def by_singular_values(problem: Problem) -> int:
    """How many Hankel singular values exceed what noise alone can reach."""
    matrix, most = square_hankel(problem), highest(problem)
    bound, rank = noise_bound(problem), 4
    while True:
        values = matrix.svd(min(rank, most))[1]
        count = count_above(values, bound, problem.n)
        if count < len(values) or rank >= most:
            return count
        rank *= 2


def square_hankel(problem: Problem) -> hankel.Hankel:
    return hankel.Hankel(problem.data, problem.n // 2 + 1, problem.constant)


def noise_bound(problem: Problem, confidence: float = 0.99) -> float:
    """The singular value that white noise stays below (Corollary 3.1, 3.38)."""
    n = problem.n
    reach = math.sqrt(-n * len(problem.data) * math.log(-math.expm1(math.log(confidence) / n)))
    return noise_sd(problem) * reach


def count_above(values: Floats, bound: float, n: int) -> int:
    """How many of these falling singular values exceed both the bound and rounding."""
    return int(np.count_nonzero(values > max(bound, 10 * n * EPS * values[0])))


def criterion(problem: Problem, order: int, rss: float) -> float:
    """−2·ln(likelihood) plus a penalty for each real unknown: the lower, the better the order.

    AICc charges 2 each (3.40; 3.41 and 3.42 misprint half that). The best of n frequencies gains
    about 2·ln n from noise alone, so AICc overfits. The strict rule charges ln N, for N values.
    """
    values, unknowns = problem.values, problem.unknowns(order)
    if unknowns + 1 >= values:
        return math.inf
    return values * math.log(rss) + charge(problem) * unknowns * values / (values - unknowns - 1)


def charge(problem: Problem) -> float:
    """What each real unknown must gain in rss, in units of the noise's variance."""
    return 2 if problem.rule == "aicc" else max(math.log(problem.values), 4)
