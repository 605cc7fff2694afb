"""Stage 3: which terms each norm calls for, beside one exponential."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from analysis.arrays import Floats, Mask
from analysis.modes.bands import PerBand
from analysis.modes.envelope import (
    EXCESS,
    FIRST_STEP,
    FOUND_STEPS,
    RATE,
    EnvelopeFit,
    Norms,
    Terms,
    fit_envelopes,
)
from analysis.modes.significance import price
from analysis.modes.walk import Walk

STEP_DEVIATIONS = 2  # a step at a known jump changes the rate only if it is larger than this
# Missing a dependence on amplitude costs some 20 error bars, so it is suspected sooner than other
# terms: this often in a record, shared among the modes by their energies. A false one costs nearly
# as much, so it changes the rate only from this many deviations.
NONLINEAR_FALSE_ALARM, BELIEF = 5e-3, 3.8
# Under shaking, a dependence shows by few deviations, and a false one costs little. One that does
# not show may still be this share of the rate, at the strongest mode's amplitude.
SHAKEN_BELIEF, HIDDEN_EXCESS = 3, 0.1
ALIKE = 10  # the factor within which two measures of that shaking agree, if it is real
MOST_EVIDENCE = 8  # in χ², from one mode, that the whole string is shaken: a few cannot say so


@dataclass(frozen=True, eq=False)
class Decays(PerBand):
    """Each band's norm and what was made of it, in the band's own unit."""

    amplitude: Floats
    rate: Floats
    rate_sd: Floats
    excess_rate: Floats  # how much faster the decay starts; 0 unless the norm calls for that
    excess_rate_sd: Floats
    largest_step: Floats  # in log amplitude, with its sign
    misfit: Mask
    shaken: Mask  # something keeps driving the whole string
    fitted: Floats  # (bands, segments): the energy


def fit_decays(norms: Norms, known: Terms, plain: Walk) -> Decays:
    """`plain` is what the fit of the terms known beforehand leaves."""
    chosen, walk = _choose(norms, known, plain)
    fit = walk.fit
    rate_sd = np.hypot(walk.deviations[:, RATE], _floor_bias(norms, walk))
    # A term that is only suspected does not change the rate, but the error bar allows for it.
    steps_sd = walk.deviations[:, FIRST_STEP : FIRST_STEP + chosen.steps_s.shape[1]]
    unseen = (np.abs(fit.steps(chosen)) < STEP_DEVIATIONS * steps_sd) & np.isfinite(chosen.steps_s)
    suspected = chosen.nonlinear
    certain = fit.excess_rate > walk.deviations[:, EXCESS] * (
        SHAKEN_BELIEF if plain.least else BELIEF
    )
    if unseen.any() or (suspected & ~certain).any():
        chosen = replace(
            chosen, steps_s=np.where(unseen, np.inf, chosen.steps_s), nonlinear=certain
        )
        fit = fit_envelopes(norms, chosen, fit)
        shift = np.abs(fit.rate - walk.fit.rate)
        rate_sd = np.maximum(np.hypot(rate_sd, shift * (suspected & ~certain)), shift / 2)
    if plain.least:
        rate_sd = np.hypot(rate_sd, _shaken_doubt(norms, walk, ~suspected))
    rate_sd = np.maximum(rate_sd, np.abs(fit.rate) * ~fit.settled)
    steps = fit.steps(chosen)
    return Decays(
        amplitude=fit.amplitude,
        rate=fit.rate,
        rate_sd=rate_sd,
        excess_rate=fit.excess_rate,
        excess_rate_sd=walk.deviations[:, EXCESS],
        largest_step=steps[np.arange(len(steps)), np.abs(steps).argmax(axis=1)] / 2,
        misfit=walk.misfit,
        shaken=np.full(len(steps), plain.least > 0),
        fitted=fit.model,
    )


def _choose(norms: Norms, known: Terms, plain: Walk) -> tuple[Terms, Walk]:
    """Add to each band the term that earns most above its price, until none earns any."""
    segments, t = norms.segments, norms.segments.t
    terms, fit, walk = known.copy(), plain.fit.copy(), plain
    shares = (energy := fit.model.sum(axis=1)) / energy.sum()
    nonlinear_price = special.ndtri(NONLINEAR_FALSE_ALARM * shares) ** 2
    if plain.least:
        nonlinear_price[shares.argmax()] = SHAKEN_BELIEF**2
    for _ in range(FOUND_STEPS + 1):
        lever = (fit.model / fit.sd)[:, None]
        fall, gradient, _ = walk.weigh(fit.bend(segments))
        possible = ~terms.nonlinear & (gradient[:, 0] > 0) & (fit.rate > 0)
        nonlinear_profit = np.where(possible, fall - nonlinear_price, 0)
        when = t[walk.likeliest_step()]
        fall = walk.weigh(lever * (t >= when[:, None, None]))[0]
        room = np.isinf(terms.steps_s)
        step_profit = np.where(room.any(axis=1), fall - price(1, len(t)), 0)

        stepped = step_profit > np.maximum(nonlinear_profit, 0)
        nonlinear = (nonlinear_profit > 0) & ~stepped
        if not (changed := stepped | nonlinear).any():
            break
        terms.nonlinear[nonlinear] = True
        terms.steps_s[stepped, room.argmax(axis=1)[stepped]] = when[stepped]
        fit.overwrite(changed, fit_envelopes(norms[changed], terms[changed], fit[changed]))
        walk = Walk(fit, segments, plain.least)

    # The terms found are believed only if they are the misfit's cause, and not a patch on it; and
    # an extrapolation to small amplitude only as a correction.
    found = terms.nonlinear | (terms.steps_s != known.steps_s).any(axis=1)
    doubtful = found & walk.misfit & (plain.cost - walk.cost < walk.cost)
    doubtful |= terms.nonlinear & ((fit.excess_rate < 0) | (fit.excess_rate > fit.rate))
    if doubtful.any():
        terms.overwrite(doubtful, known[doubtful])
        fit.overwrite(doubtful, plain.fit[doubtful])
        walk = Walk(fit, segments, plain.least)
    return terms, walk


def shared_diffusion(norms: Norms, walk: Walk) -> float:
    """How hard the whole string is shaken, if at all. The weak modes show that best, since whatever
    else bends an envelope grows with the amplitude."""
    fit, count = walk.fit, len(walk.evidence)
    if np.minimum(walk.evidence, MOST_EVIDENCE).sum() < price(count / 2):
        return 0.0
    showing = np.flatnonzero(walk.evidence > MOST_EVIDENCE / 2)
    weaker = showing[np.argsort(fit.model[showing].sum(axis=1))[: len(showing) // 2 + 1]]
    diffusion = float(np.median(walk.likeliest[weaker])) if len(weaker) else 0.0
    # If it is real, the modes do not die away: they keep the energy that it feeds in.
    late = np.flatnonzero(norms.segments.kept)[-len(norms.segments.t) // 4 :]
    kept = norms.energy[:, late].mean(axis=1) / _fed(norms, fit)[:, late].mean(axis=1)
    return diffusion if diffusion < ALIKE * np.median(kept) else 0.0


def _shaken_doubt(norms: Norms, walk: Walk, linear: Mask) -> Floats:
    """What shaking hides: a dependence on amplitude; and the decay of a mode near the floor."""
    fit, peak = walk.fit, np.minimum(walk.fit.model, norms.energy).max(axis=1).clip(min=1)
    bend = fit.bend(norms.segments)
    _, gradient, curvature = walk.weigh(bend)
    variance = 1 / (
        curvature[:, 0, 0] + (HIDDEN_EXCESS * fit.rate * peak / peak.max() + 1e-30) ** -2
    )
    excess = np.sqrt(np.abs(variance) + np.maximum(variance * gradient[:, 0], 0) ** 2)
    shift = np.vecdot(fit.covariance[:, RATE], np.vecdot(fit.jacobian, bend))
    floor = walk.least * np.median(_fed(norms, fit)[:, -1])
    return np.hypot(linear * shift * excess, fit.rate * np.sqrt(floor / peak))


def _fed(norms: Norms, fit: EnvelopeFit) -> Floats:
    """The energy that a unit diffusion, in each of four quadratures, has fed into a mode."""
    t = norms.segments.t
    return 4 * t * special.exprel(-2 * np.abs(fit.rate)[:, None] * t)


def _floor_bias(norms: Norms, walk: Walk) -> Floats:
    """A mode reads slow if it sinks to a floor: of energy that shaking feeds in, or, where the
    envelope misfits, of whatever else is in the band."""
    fit = walk.fit
    shapes = (
        np.stack([walk.least * _fed(norms, fit), np.ones_like(fit.sd)], axis=1) / fit.sd[:, None]
    )
    shifts = np.vecdot(fit.covariance[:, None, RATE], shapes @ fit.jacobian.mT)
    if not (walk.misfit.any() and walk.least == 0):
        return shifts[:, 0]
    left = walk.unexplained(shapes[:, 1:])[:, 0]
    floor = np.vecdot(left, fit.residual) / (np.vecdot(left, shapes[:, 1]) + 1e-100)
    return shifts[:, 1] * np.maximum(floor, 0) * walk.misfit / 2
