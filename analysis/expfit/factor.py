"""The triangular factor R of [V, tV, y]: the terms, their slopes and the samples, as columns.

Evenly spaced samples have a short cut. In every block of the record, V and tV are combinations of
those in the first block, so one orthonormal basis of 2·terms vectors serves all blocks. Only the
samples' coordinates in it cost time in proportion to the record, and nothing is approximated.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.expfit.layout import Layout
from analysis.expfit.problem import Numbers, Problem

PIECE = 2048  # samples that are factorised at a time
SHORT = 2 * PIECE  # samples; on so few the short cut gains little


def triangular_factor(problem: Problem, layout: Layout, exponents: Complexes) -> Numbers:
    """For real samples it is real, with a cosine and a sine in place of each conjugate pair."""
    if problem.uneven is None and problem.n > SHORT and len(exponents):
        pieces = _by_blocks(problem, layout, exponents)
    else:
        pieces = _by_samples(problem, layout, exponents, 0)
    factor = np.zeros((0, 2 * len(exponents) + len(problem.data)))
    for piece in pieces:
        stacked = np.hstack([factor.T, piece]).T
        factor = scipy.linalg.qr(stacked, overwrite_a=True, mode="raw", check_finite=False)[1]
    return factor


def _by_samples(
    problem: Problem, layout: Layout, exponents: Complexes, start: int
) -> Iterator[Numbers]:
    """[V, tV, y] transposed, from this sample on."""
    for first in range(start, problem.n, PIECE):
        t = problem.times[first : first + PIECE]
        terms = _as_fitted(layout, np.exp(np.outer(exponents, t)))
        yield np.vstack([terms, terms * t, problem.data[:, first : first + PIECE]])


def _by_blocks(problem: Problem, layout: Layout, exponents: Complexes) -> Iterator[Numbers]:
    """The same in fewer coordinates. With this many blocks, its two factorisations cost alike."""
    count, channels = len(exponents), len(problem.data)
    blocks = math.isqrt(problem.n // (2 * count)) + 1
    size = problem.n // blocks
    t, starts = problem.times[:size], size * np.arange(blocks)
    basis, terms, slopes = _first_block(layout, exponents, t)

    samples = problem.data[:, : blocks * size].reshape(channels, blocks, size)
    inside = samples @ basis.conj()
    outside = (samples - inside @ basis.T).reshape(channels, -1)
    rest = scipy.linalg.qr(outside.T, overwrite_a=True, mode="raw", check_finite=False)[1]
    yield np.vstack([np.zeros((2 * count, len(rest))), rest.T])

    shifts = np.exp(np.outer(exponents, starts))[..., None]
    later_terms = shifts * terms[:, None]
    later_slopes = shifts * slopes[:, None] + starts[:, None] * later_terms
    rows = (_as_fitted(layout, part.reshape(count, -1)) for part in (later_terms, later_slopes))
    yield np.vstack([*rows, inside.reshape(channels, -1)])
    yield from _by_samples(problem, layout, exponents, blocks * size)


def _first_block(
    layout: Layout, exponents: Complexes, t: Floats
) -> tuple[Numbers, Complexes, Complexes]:
    """Orthonormal columns that span V and tV, and the coordinates of those, a row for each term."""
    terms = _as_fitted(layout, np.exp(np.outer(exponents, t)))
    columns = np.vstack([terms, terms * t]).T
    basis, factor = scipy.linalg.qr(columns, overwrite_a=True, mode="economic", check_finite=False)
    plain, sloped = (as_exponentials(layout, part).T for part in np.split(factor, 2, axis=1))
    return basis, plain, sloped


def _as_fitted(layout: Layout, rows: Complexes) -> Numbers:
    """Real samples get real arithmetic: a pair of rows becomes a cosine and a sine."""
    if layout.partners is None:
        return rows
    is_sine = layout.partners < np.arange(len(rows))
    return np.where(is_sine[:, None], rows.imag, rows.real)


def as_exponentials(layout: Layout, columns: Numbers) -> Complexes:
    """From columns of cosines and sines back to the conjugate pairs."""
    if layout.partners is None:
        return columns
    index = np.arange(columns.shape[1])
    cosine, sine = np.minimum(index, layout.partners), np.maximum(index, layout.partners)
    return columns[:, cosine] + 1j * np.sign(index - layout.partners) * columns[:, sine]
