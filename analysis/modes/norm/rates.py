"""Each norm's decay rate and its error bar, once the terms and the weights have been chosen."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.expfit.varpro import inverse
from analysis.modes.bands import PerBand
from analysis.modes.norm.ambient import ambient_sd
from analysis.modes.norm.envelope import EXCESS, RATE, Norms, Terms, fit_envelopes
from analysis.modes.norm.process_noise import ProcessNoise
from analysis.modes.norm.terms import (
    STEP_DEVIATIONS,
    accepted_terms,
    has_implausible_excess,
    suspected_terms,
)
from analysis.modes.norm.variance import reweighted

USUAL_EXCESS = 0.1  # A strong mode's decay may well start faster by this share of its rate.
HIDDEN = 0.25  # With under this share of the information on that, its error bar has doubled.
LOUDEST_BANDS = 3  # So many of the loudest bands tell whether a misfit is shared, by their median.
LAST_SHARE = 0.1  # This share of the record is its end.
# In deviations of the noise's energy. They are far more apart than a misfit could put them.
SILENT, AUDIBLE = 3, 30


@dataclass(frozen=True, eq=False)
class Decays(PerBand):
    """What was made of each band's norm, in the band's own unit."""

    amplitude: Floats
    rate: Floats
    rate_sd: Floats
    excess_rate: Floats  # how much faster the decay starts; 0 unless the norm calls for that
    excess_rate_sd: Floats
    largest_step: Floats  # in log amplitude, with its sign
    ends_silent: Mask  # only noise is left where the fit still rings
    misfit: Mask  # the residual is more than noise and an ambient drive explain
    proportional: Mask  # and it grows with the signal
    ambient_certain: Mask  # something keeps driving the whole string
    ambient_suspected: Mask
    fitted: Floats  # (bands, segments): the energy
    measured: Floats  # the same as it was measured, less what lines add to it
    noise: Floats  # (bands, 1 or segments): the variance of a measured amplitude
    valid: Mask  # (bands, segments): those that were fitted

    @property
    def stepped(self) -> Mask:
        return self.largest_step != 0


def fit_decays(known: Terms, plain: ProcessNoise, ambient: bool) -> Decays:
    """Choose each band's terms and weights, and return its decay.

    known: the terms that were known beforehand.
    plain: the residual of the fit with those alone, and with the noise's weights.
    ambient: whether an ambient drive is certain.
    """
    suspected, process = suspected_terms(known, plain, ambient)
    if process.misfit.any():
        suspected, process = _with_misfit_weighted(suspected, process)

    norms, fit = process.norms, process.fit
    terms = accepted_terms(suspected, process, ambient)
    dropped = suspected.nonlinear & ~terms.nonlinear
    if (rows := dropped | (terms.steps_s != suspected.steps_s).any(axis=1)).any():
        fit = fit.copy()
        fit.overwrite(rows, fit_envelopes(norms[rows], terms[rows], fit[rows]))

    # A term that is only suspected does not change the rate, but the error bar allows for it.
    shift = np.abs(fit.rate - process.fit.rate)
    variance = process.deviations[:, RATE] ** 2 + (shift * dropped) ** 2
    if plain.ambient:
        variance += ambient_sd(process) ** 2
    if plain.ambient or known.gains.size or known.lines.size:
        variance += (_hidden_excess_sd(process) * ~suspected.nonlinear) ** 2
    rate_sd = np.maximum(np.sqrt(variance), shift / STEP_DEVIATIONS)
    rate_sd = np.maximum(rate_sd, _shared_misfit_sd(process))
    steps = fit.parameters[:, terms.step_places]
    return Decays(
        amplitude=fit.amplitude,
        rate=fit.rate,
        rate_sd=np.where(fit.converged, rate_sd, np.maximum(rate_sd, np.abs(fit.rate))),
        excess_rate=fit.excess_rate,
        excess_rate_sd=process.deviations[:, EXCESS],
        largest_step=steps[np.arange(len(steps)), np.abs(steps).argmax(axis=1)] / 2,
        ends_silent=_ends_silent(plain.norms, fit.model),
        misfit=process.misfit,
        proportional=norms.is_proportional,
        ambient_certain=np.full(len(steps), ambient),
        ambient_suspected=np.full(len(steps), plain.ambient > 0),
        fitted=fit.model,
        measured=fit.model + fit.unweighted_residual(norms),
        noise=plain.norms.noise,
        valid=norms.valid,
    )


def _with_misfit_weighted(terms: Terms, process: ProcessNoise) -> tuple[Terms, ProcessNoise]:
    """Refit the bands that misfit with weights of their own. Return the terms that still hold, and
    the new residual."""
    norms, fit, rows = process.norms.copy(), process.fit.copy(), process.misfit
    additive = np.any(terms.lines, axis=(1, 2)) | np.full(len(rows), process.ambient > 0)
    while rows.any():
        weighted, refit = reweighted(
            process.norms[rows], terms[rows], process.fit[rows], additive[rows]
        )
        norms.overwrite(rows, weighted)
        fit.overwrite(rows, refit)
        rows = rows & has_implausible_excess(terms, fit) & norms.is_proportional
        terms = replace(terms, nonlinear=terms.nonlinear & ~rows)
    return terms, ProcessNoise(norms, fit, process.ambient)


def _shared_misfit_sd(process: ProcessNoise) -> Floats:
    """Return the error that each band is given by a misfit that only the louder bands can show.

    What makes most of those misfit in proportion, such as a gain that wanders, acts on all.
    """
    proportional = process.norms.is_proportional
    shared = np.zeros(len(proportional))
    if proportional.any():
        by_loudness = np.argsort(-process.fit.model.sum(axis=1))
        shown = (process.deviations[:, RATE] * proportional)[by_loudness]
        for count in range(1, min(LOUDEST_BANDS + 1, len(shown))):
            shared[by_loudness[count:]] = np.sort(shown[:count])[count // 2]
    return shared * ~proportional


def _ends_silent(norms: Norms, fitted: Floats) -> Mask:
    """Return whether only noise is left at the end, where the fit still rings.

    A step down to nothing is infinite in the logarithm, so its own fit may fail and be dropped.
    """
    t = norms.segments.t
    end = norms.valid & (t > (1 - LAST_SHARE) * t[-1])
    noise = np.sqrt(norms.variance_at_rest[:, 0] * end.sum(axis=1))
    only_noise = np.vecdot(norms.energy, end) < SILENT * noise
    return only_noise & (np.vecdot(fitted, end) > AUDIBLE * noise)


def _hidden_excess_sd(process: ProcessNoise) -> Floats:
    """Return the error that a dependence on amplitude of a usual size would give to the rate.

    It is zero unless an ambient drive, a gain error or a line hides one that would show in noise
    alone, in a mode with half the strongest one's energy or more.
    """
    norms, fit = process.norms, process.fit
    column, exponential = fit.nonlinear_column(norms.segments), fit.jacobian[:, :EXCESS]
    overlaps = np.vecdot(exponential, column)
    taken_up = np.vecdot(inverse(exponential @ exponential.mT, 0), overlaps[:, None])
    information_in_noise = np.vecdot(column, column)[:, 0] - np.vecdot(overlaps, taken_up)
    _, gradient, curvature = process.score_test(column)
    information = np.abs(curvature[:, 0, 0]) * process.white

    peak = fit.peak_energy(norms)
    prior = (USUAL_EXCESS * fit.rate * (peak > peak.max() / 2)) ** 2
    variance = prior / (1 + prior * information)
    excess = np.sqrt(variance + np.maximum(variance * gradient[:, 0], 0) ** 2)
    hidden = information < HIDDEN * information_in_noise
    return hidden * excess * fit.rate_shift(column[:, 0])
