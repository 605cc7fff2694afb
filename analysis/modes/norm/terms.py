"""Which terms each norm calls for beside one exponential: steps, and a dependence on amplitude."""

from dataclasses import replace

import numpy as np
from scipy import special

from analysis.arrays import Floats, Mask
from analysis.modes.norm.envelope import EXCESS, FOUND_STEPS, EnvelopeFit, Terms, fit_envelopes
from analysis.modes.norm.process_noise import ProcessNoise
from analysis.modes.significance import NOISE_MARGIN, penalty

STEP_HINT = 5  # A significant step gives at least this much evidence for a walk, in χ².
STEP_DEVIATIONS = 2  # A step at a known jump changes the rate if it is so many deviations.
# The chances, in a record, that noise passes for a dependence on amplitude. Missing one costs some
# 20 error bars, so it is soon suspected. A false one costs nearly as much, so it is accepted later.
SUSPECTED, ACCEPTED = 5e-3, 1e-4
# Under an ambient drive a true dependence shows by few deviations, and a false one costs little.
AMBIENT_DEVIATIONS = 3


def suspected_terms(known: Terms, plain: ProcessNoise, ambient: bool) -> tuple[Terms, ProcessNoise]:
    """Return the terms that the norms may need, and the residual of their fit.

    known: the terms that were known beforehand.
    plain: the residual of the fit with those alone.
    ambient: whether an ambient drive is certain.
    """
    terms, process = _forward_selection(known, plain, ambient)
    # A term that leaves more than it explains only patches a misfit.
    added = terms.nonlinear | (terms.steps_s != known.steps_s).any(axis=1)
    patched = added & process.misfit & (plain.cost - process.cost < process.cost)
    patched |= has_implausible_excess(terms, process.fit)
    if not patched.any():
        return terms, process
    fit = process.fit.copy()
    terms.overwrite(patched, known[patched])
    fit.overwrite(patched, plain.fit[patched])
    return terms, ProcessNoise(plain.norms, fit, plain.ambient)


def has_implausible_excess(terms: Terms, fit: EnvelopeFit) -> Mask:
    """Return whether a band's excess rate is negative, or larger than the rate that it leaves."""
    return terms.nonlinear & ((fit.excess_rate < 0) | (fit.excess_rate > fit.rate))


def accepted_terms(suspected: Terms, process: ProcessNoise, ambient: bool) -> Terms:
    """Return those of the suspected terms that are certain enough to change the rate."""
    deviations = np.abs(process.fit.parameters) / process.deviations
    nonlinear = deviations[:, EXCESS] > _nonlinear_deviations(process, ACCEPTED, ambient)
    stepped = deviations[:, suspected.step_places] > STEP_DEVIATIONS
    steps_s = np.where(stepped, suspected.steps_s, np.inf)
    return replace(suspected, nonlinear=nonlinear, steps_s=steps_s)


def _forward_selection(
    known: Terms, process: ProcessNoise, ambient: bool
) -> tuple[Terms, ProcessNoise]:
    """Add to each band the term whose likelihood ratio most exceeds its penalty, while any does."""
    terms, norms, t = known.copy(), process.norms, process.norms.segments.t
    nonlinear_penalty = _nonlinear_deviations(process, SUSPECTED, ambient) ** 2
    for _ in range(FOUND_STEPS + 1):
        fit = process.fit
        fall, gradient, _ = process.score_test(fit.nonlinear_column(norms.segments))
        possible = ~terms.nonlinear & (gradient[:, 0] > 0) & (fit.rate > 0)
        nonlinear_score = np.where(possible, fall - nonlinear_penalty, 0)

        step_s, unused = np.zeros(len(fall)), np.isinf(terms.steps_s)
        hinted = process.misfit | (process.evidence > STEP_HINT) | (process.ambient > 0)
        stepped = unused.any(axis=1) & hinted
        if stepped.any():
            step_s = t[process.likeliest_step()]
            column = fit.model / fit.sd * (t >= step_s[:, None])
            step_score = process.score_test(column[:, None])[0] - NOISE_MARGIN * penalty(1, len(t))
            stepped &= step_score > np.maximum(nonlinear_score, 0)

        nonlinear = (nonlinear_score > 0) & ~stepped
        if not (changed := stepped | nonlinear).any():
            break
        terms.nonlinear[nonlinear] = True
        terms.steps_s[stepped, unused.argmax(axis=1)[stepped]] = step_s[stepped]
        fit = fit.copy()
        fit.overwrite(changed, fit_envelopes(norms[changed], terms[changed], fit[changed]))
        process = ProcessNoise(norms, fit, process.ambient)
    return terms, process


def _nonlinear_deviations(process: ProcessNoise, false_alarm: float, ambient: bool) -> Floats:
    """Return how many standard deviations above zero each excess rate must lie.

    The modes share the record's false alarms by their energies, since it is in a strong mode that a
    dependence on amplitude is to be expected.
    """
    energies = process.fit.model.sum(axis=1)
    deviations = -special.ndtri(false_alarm * energies / energies.sum())
    if ambient:
        deviations[energies.argmax()] = AMBIENT_DEVIATIONS
    return deviations
