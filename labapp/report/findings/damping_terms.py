"""The terms of a mode's damping beside the viscous one, as numbers and in words.

The amplitude A obeys dA/dt = −(d + γA + qA² + βA³), so its local decay rate is d/A + γ + qA + βA².
"""

from dataclasses import dataclass

import numpy as np

from analysis import Mode
from analysis.arrays import Floats
from labapp.report.numbers import amplitude_unit, with_error


@dataclass(frozen=True)
class Term:
    """This is one term of the local decay rate: `value` times the amplitude to the `power`."""

    name: str
    symbol: str
    formula: str
    power: int
    value: float
    sd: float | None


def damping_terms(mode: Mode) -> list[Term]:
    """Return the terms that the mode's record called for, in order of their power."""
    candidates = (
        ("dry friction", "d", "d/A", -1, mode.dry_friction, mode.dry_friction_sd),
        ("quadratic damping", "q", "qA", 1, mode.quadratic_damping, mode.quadratic_damping_sd),
        ("cubic damping", "β", "βA²", 2, mode.nonlinear_damping, mode.nonlinear_damping_sd),
    )
    return [
        Term(name, symbol, formula, power, value, sd)
        for name, symbol, formula, power, value, sd in candidates
        if value is not None
    ]


def local_decay_rate(mode: Mode, amplitudes: Floats) -> Floats:
    """Return the fitted law's decay rate in 1/s, at amplitudes in the unit of the mode's own."""
    rates = np.full(len(amplitudes), mode.decay_rate)
    for term in damping_terms(mode):
        rates += term.value * amplitudes**term.power
    return rates


def starting_decay_rate(mode: Mode) -> float:
    """Return the fitted law's decay rate at the mode's first amplitude, in 1/s."""
    return float(local_decay_rate(mode, np.array([mode.amplitude]))[0])


def damping_sentences(mode: Mode, unit: str) -> list[str]:
    """Return the law of a reliable mode whose damping is not all viscous, and each term of it.

    `unit` is that of the mode's amplitude, as in `RunFit`.
    """
    terms = damping_terms(mode)
    if not terms or not mode.reliable:
        return []
    factor, shown_unit = amplitude_unit(unit)
    law = " + ".join(["γ", *(term.formula for term in terms)])
    sentences = [f"Mode {mode.mode} decays at {law} for an amplitude A, and the table gives γ."]
    for term in terms:
        scale = factor**-term.power
        value = with_error(term.value * scale, term.sd and term.sd * scale)
        share = term.value * mode.amplitude**term.power / starting_decay_rate(mode)
        sentences.append(
            f"Its {term.name}, {term.symbol} = {value} {_unit_of(term, shown_unit)}, is "
            f"{100 * share:.3g} % of its damping at the start."
        )
    return sentences


def _unit_of(term: Term, amplitude_unit: str) -> str:
    """Return the unit of a term's value, for amplitudes that are shown in `amplitude_unit`."""
    unit = amplitude_unit if amplitude_unit.isalpha() else f"({amplitude_unit})"
    return {-1: f"{unit}/s", 1: f"/s per {unit}", 2: f"/s per {unit}²"}[term.power]
