"""A damped string solved by finite differences, which shares nothing with the analysis."""

import numpy as np
from scipy.linalg import solve_banded

WAVE_SPEED = 2 * 166.8  # in lengths a second
CELLS = 4000


def bump(position=0.3, width=0.05, peak=0.5):
    return lambda x: peak * np.exp(-0.5 * ((x - position) / width) ** 2)


SHAPES = {
    "a bump of width 0.05": bump(),
    "the same in the middle": bump(0.5),
    "the same near an end": bump(0.12),
    "two bumps": lambda x: bump(0.15, 0.03, 0.3)(x) + bump(0.62)(x),
    "a bump on an even damping": lambda x: 0.1 + bump()(x),
    "a sleeve from 0.2 to 0.35": lambda x: 0.3 * ((x > 0.2) & (x < 0.35)),
    "a spot of width 0.005": bump(0.23, 0.005, 3),
}


def decay_rates(delta, count):
    """Of the lowest modes of u_tt = c² u_xx − 2 δ(x) u_t, each by inverse iteration."""
    damping, spring = delta(np.arange(1, CELLS) / CELLS), (WAVE_SPEED * CELLS) ** 2
    beside, rates = np.full(CELLS - 1, -spring), []
    for n in range(1, count + 1):
        guess = 1j * np.pi * n * WAVE_SPEED
        matrix = np.array([beside, guess**2 + 2 * damping * guess + 2 * spring, beside])
        u = np.random.default_rng(n).normal(size=CELLS - 1)
        for _ in range(6):
            u = solve_banded((1, 1), matrix, u / np.linalg.norm(u))
        stiffness = spring * np.sum(np.diff(u, prepend=0, append=0) ** 2)
        roots = np.roots([u @ u, 2 * damping @ u**2, stiffness])
        rates.append(-roots[roots.imag.argmax()].real)
    return np.array(rates)


def symmetric_part(delta, x):
    return (delta(x) + delta(1 - x)) / 2


def cosine_series(modes, added, x):
    """The simplest rival: Δγₙ = mean − cₙ/2, with the mean taken from the highest modes."""
    mean = added[-len(added) // 4 :].mean()
    return mean + 2 * (mean - added) @ np.cos(2 * np.pi * np.outer(modes, x))
