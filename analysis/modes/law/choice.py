"""Which terms an envelope calls for beside the viscous one: dry, quadratic or cubic damping.

Every combination is fitted with the same weights, and each term must lower χ² by a penalty. A real
envelope obeys no law to within its noise, and any term can take up some of its misfit. So the
penalty grows with the misfit that even all the terms together leave.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from analysis.arrays import Floats
from analysis.modes.bands import Segments
from analysis.modes.law.equation import Problem, first_guess, fit_law
from analysis.modes.law.measurement import (
    CUBIC,
    DRY,
    QUADRATIC,
    VISCOUS,
    Damping,
    Estimate,
    Measurement,
)
from analysis.modes.law.rivals import rival_is_better, two_decays
from analysis.modes.norm.envelope import EnvelopeFit, Norms
from analysis.modes.norm.process_noise import ProcessNoise
from analysis.modes.norm.variance import RATIOS, likeliest_weights
from analysis.modes.significance import EXPLAINED_OVER_LEFT, penalty

EVERY_TERM = (VISCOUS, DRY, QUADRATIC, CUBIC)
# Each law has the viscous term first, and then some of the others.
LAWS = [
    (VISCOUS, *terms)
    for count in range(4)
    for terms in itertools.combinations(EVERY_TERM[1:], count)
]
FEWEST_SEGMENTS = 8  # Fewer segments cannot show which law holds.
# A law that holds exactly may still leave this share, since it is of first order in the damping.
EXACT_MISFIT = 0.005
AT_REST = 1e-3  # Under this share of its first amplitude, a motion has stopped.
ROUGH_MARGIN = 3  # The rough fit may understate what the terms explain by up to this factor.
# A term must also lie so many error bars from zero, where those allow for a misfit that is smooth.
LEAST_DEVIATIONS = 3
# In the error bars, a rival law pays only this much in χ² for a term. So a term that is likely,
# but not certain enough to be reported, still widens them.
RIVAL_PENALTY = 4


@dataclass(frozen=True, eq=False)
class Candidate:
    """One law, as it was fitted."""

    exponents: tuple[int, ...]
    fit: EnvelopeFit
    chi2: float

    def coefficient(self, exponent: int) -> float:
        """Return the rate in 1/s that a term adds at the reference amplitude, or 0 without it."""
        if exponent not in self.exponents:
            return 0.0
        return float(self.fit.parameters[0, 1 + self.exponents.index(exponent)])


def exact_law(measurement: Measurement, misfit: float) -> Damping | None:
    """Return a law that leaves next to nothing, and far less than another fit's `misfit`; or None.

    A string and a lock-in's envelope are held to this. A beat or a second decay is far likelier
    in them than a strong dependence on amplitude, and can look much like one.
    """
    law = choose_law(measurement)
    most_misfit = min(EXACT_MISFIT, misfit / EXPLAINED_OVER_LEFT)
    if law is None or law.misfit > most_misfit:
        return None
    rivals = (two_decays(measurement, law, order) for order in (1, 2))
    return None if any(rival_is_better(measurement, law, rival) for rival in rivals) else law


def sticks(law: Damping) -> bool:
    """Return whether dry friction stops the motion within the segments that a law was given."""
    return DRY in law.terms and bool(law.fitted[-1] < AT_REST**2 * law.fitted[0])


def choose_law(measurement: Measurement, pitch: Floats | None = None) -> Damping | None:
    """Return the law that an envelope calls for, or None if it calls for the viscous term alone.

    `pitch` is as for `Problem`, if the mode's pitch moves. That may be all that bends the envelope,
    and the viscous law is then returned too.
    """
    if measurement.valid.sum() < FEWEST_SEGMENTS:
        return None
    reference = float(measurement.amplitude[measurement.valid].max())
    pitch = np.zeros(len(measurement.times_s)) if pitch is None else pitch
    problem = Problem(_norms(measurement), reference, pitch)
    if not reference or not _may_need_a_term(problem):
        return None

    problem, misfit_chi2 = _with_misfit_weighted(problem)
    candidates = [Candidate(law, *fit_law(problem, law)) for law in LAWS]
    term_penalty = penalty(1) + EXPLAINED_OVER_LEFT * misfit_chi2
    for best in sorted(candidates, key=lambda one: one.chi2 + term_penalty * len(one.exponents)):
        if best.exponents == (VISCOUS,) and not pitch.any():
            return None
        process = ProcessNoise(problem.norms, best.fit)
        deviations = best.fit.parameters[0, 2:-1] / process.deviations[0, 2:-1]
        if (deviations > LEAST_DEVIATIONS).all():
            break

    from_rivals = _spread_of_rivals(best, candidates, misfit_chi2)
    sds = np.hypot(process.deviations[0, 1:-1], from_rivals).tolist()
    terms = {
        exponent: Estimate(
            best.coefficient(exponent) / reference**exponent, sd / reference**exponent
        )
        for exponent, sd in zip(best.exponents, sds, strict=True)
    }
    fitted = best.fit.model[0]
    log_amplitude, pitch_power = best.fit.parameters[0, [0, -1]]
    return Damping(
        amplitude=reference * math.exp(log_amplitude + pitch_power * pitch[0]),
        rate=_positive(terms.pop(VISCOUS)),
        fitted=fitted,
        terms=terms,
        misfit=measurement.misfit_of(fitted) if process.misfit[0] else 0.0,
    )


def _norms(measurement: Measurement) -> Norms:
    """Return the envelope as one band, with the weights that noise alone calls for."""
    return Norms(
        segments=Segments(measurement.times_s, measurement.valid),
        energy=measurement.energy[None],
        valid=measurement.valid[None],
        noise=measurement.noise[None],
        variance_at_rest=4 * measurement.noise[None, -1:] ** 2,
        proportional=np.zeros((1, 1)),
    )


def _may_need_a_term(problem: Problem) -> bool:
    """Return whether the other terms together do much better than the viscous one, in a rough fit.

    This saves the time of the full fits for nearly every mode that is tidy, or that merely beats.
    """
    _, viscous_chi2 = first_guess(problem, (VISCOUS,))
    _, chi2 = first_guess(problem, EVERY_TERM)
    beyond_noise = max(chi2 - problem.norms.valid.sum(), 0)
    return viscous_chi2 - chi2 > (penalty(1) + EXPLAINED_OVER_LEFT * beyond_noise) / ROUGH_MARGIN


def _with_misfit_weighted(problem: Problem) -> tuple[Problem, float]:
    """Return the problem with weights that allow for what no law explains, and the χ² of that.

    These are the weights of the string's fit. The χ² counts only the misfit that is smooth, since
    no term can take up what changes from one segment to the next.
    """
    fit, _ = fit_law(problem, EVERY_TERM)
    if not ProcessNoise(problem.norms, fit).misfit[0]:
        return problem, 0.0
    norms, _ = likeliest_weights(problem.norms, fit, RATIOS, additive=np.zeros(1, bool))
    problem = replace(problem, norms=norms)
    fit, _ = fit_law(problem, EVERY_TERM)
    residual = fit.residual[0, norms.valid[0]]
    return problem, max(float(residual[1:] @ residual[:-1]), 0.0)


def _spread_of_rivals(best: Candidate, candidates: list[Candidate], misfit_chi2: float) -> Floats:
    """Return how far the other laws would move each of the best one's coefficients, in rms.

    Each law counts by its likelihood. Where a misfit remains, χ² is measured against that.
    """
    scale = 1 + misfit_chi2 / RIVAL_PENALTY
    costs = np.array([one.chi2 / scale + RIVAL_PENALTY * len(one.exponents) for one in candidates])
    weights = special.softmax(-costs / 2)
    shifts = [
        [one.coefficient(exponent) - best.coefficient(exponent) for exponent in best.exponents]
        for one in candidates
    ]
    return np.sqrt(weights @ np.square(shifts))


def _positive(rate: Estimate) -> Estimate:
    """Return the mean of a viscous rate, given that it cannot be negative.

    That changes only a rate within a few error bars of zero, as under dry friction alone.
    """
    deviations = rate.value / rate.sd
    density = math.exp(-(min(deviations, 30) ** 2) / 2) / math.sqrt(math.tau)
    return Estimate(rate.value + rate.sd * density / float(special.ndtr(deviations)), rate.sd)
