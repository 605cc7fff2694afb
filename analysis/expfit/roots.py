"""From polynomials to exponents, and choosing among exponents."""

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.expfit.problem import FASTEST, Numbers


def logarithms(roots: Numbers) -> Complexes:
    """The exponents of these ratios between samples. A ratio of 0 becomes the fastest decay."""
    return np.log(np.maximum(np.abs(roots), np.exp(-FASTEST))) + 1j * np.angle(roots)


def exponents_of(coefficients: Numbers) -> Complexes:
    """The logarithms of the roots of Σ coefficients[k]·zᵏ."""
    return logarithms(np.roots(coefficients[::-1]))


def coefficients_of(roots: Numbers, real: bool) -> Numbers:
    coefficients = np.poly(roots)[::-1]
    return coefficients.real if real else coefficients.astype(complex)


def wrapped(exponents: Numbers) -> Complexes:
    """The same sampled terms, with frequencies from −π to π."""
    return exponents - 2j * np.pi * np.round(exponents.imag / (2 * np.pi))


def is_single(exponents: Complexes, even: bool = True) -> Numbers:
    """Which terms are real by themselves: those that do not oscillate, or only alternate."""
    return (exponents.imag == 0) | (even & (np.abs(np.abs(exponents.imag) - np.pi) < 1e-12))


def unit_terms(exponents: Complexes, count: int) -> Complexes:
    """The sampled terms as columns of norm 1, however fast they grow."""
    peaks = np.maximum(exponents.real, 0) * (count - 1)
    columns = np.exp(np.outer(np.arange(count), exponents) - peaks)
    return columns / np.linalg.norm(columns, axis=0)


def best(exponents: Complexes, merit: Floats, count: int, real: bool) -> Complexes:
    """The `count` exponents of highest merit. For real samples no conjugate pair is split."""
    ranked = exponents[np.argsort(-merit, kind="stable")]
    if not real:
        return ranked[:count]
    kept: list[complex] = []
    passed_over: list[complex] = []
    for exponent, single in zip(ranked, is_single(ranked), strict=True):
        if single or exponent.imag > 0:
            group = [exponent] if single else [exponent, exponent.conjugate()]
            (kept if len(kept) + len(group) <= count else passed_over).extend(group)
    # One place may be left with only pairs to fill it.
    return np.array([*kept, *np.real(passed_over[: count - len(kept)])], dtype=complex)
