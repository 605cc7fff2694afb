"""The weights of an envelope that misfits, estimated from its own residual.

The energy's variance is taken as w times the noise's, plus (sE)². Both w and s are found by
maximum likelihood, in turns with the fit that they weight. But w is held to the scatter from one
segment to the next, since a smooth misfit is no noise.

The weights ignore that the misfit is correlated in time. Weights that allow for it lean on the two
ends of the decay, and on real strings they repeat worse from pluck to pluck. The correlation
enters the error bar instead, in `process_noise.py`.
"""

from dataclasses import replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.norm.envelope import EnvelopeFit, Norms, Terms, fit_envelopes
from analysis.modes.significance import penalty

FIRST_GUESS = 0.3  # This s gives nearly equal weight to every segment that is clear of the noise.
ROUNDS = 2  # A third turn of the weights and the fit moves a rate by far less than its error bar.
# The values tried for the proportional variance over the noise's, in the loudest segment.
RATIOS = np.r_[0, np.geomspace(0.3, 3e10, 23)]
MEDIAN_SQUARE = 0.455  # This is the median of the square of a standard normal variable.


def reweighted(
    norms: Norms, terms: Terms, fit: EnvelopeFit, additive: Mask
) -> tuple[Norms, EnvelopeFit]:
    """Return the norms with the likeliest weights, and their fit.

    `fit` is the fit with the noise's weights. A band keeps those unless a proportional part is
    significant. In the bands marked `additive`, a line or an ambient drive is known to add a smooth
    misfit of its own, and w is left free.
    """
    weighted = replace(norms, proportional=np.full(norms.proportional.shape, FIRST_GUESS))
    refit = fit_envelopes(weighted, terms, fit)
    for _ in range(ROUNDS):
        weighted, cost = likeliest_weights(norms, refit, RATIOS, additive)
        refit = fit_envelopes(weighted, terms, refit)

    fit = fit_envelopes(norms, terms, fit)  # The terms may have changed since.
    cost_without = likeliest_weights(norms, fit, RATIOS[:1], additive)[1]
    needless = (cost_without - cost < penalty(1)) | ~weighted.is_proportional
    weighted = weighted.copy()
    weighted.overwrite(needless, norms[needless])
    refit.overwrite(needless, fit[needless])
    return weighted, refit


def fades_with_the_signal(norms: Norms, fit: EnvelopeFit) -> Mask:
    """Return whether each band's residual shrinks as its mode does, however large w may be."""
    additive = np.ones(len(fit.model), bool)
    cost, cost_without = (
        likeliest_weights(norms, fit, r, additive)[1] for r in (RATIOS, RATIOS[:1])
    )
    return cost_without - cost > penalty(1)


def likeliest_weights(
    norms: Norms, fit: EnvelopeFit, ratios: Floats, additive: Mask
) -> tuple[Norms, Floats]:
    """Return the norms with the best w and s for this fit, and −2 times their log likelihood."""
    from_noise = norms.noise_variance(fit.model)
    residual = fit.unweighted_residual(norms)
    roughness = _roughness(residual / np.sqrt(from_noise), norms.valid)
    largest_w = np.where(additive[:, None], np.inf, roughness)
    count = norms.valid.sum(axis=1, keepdims=True)

    # The arrays below have the shape (bands, ratios) or (bands, ratios, segments).
    s2_over_w = ratios / (fit.model**2 / from_noise).max(axis=1, keepdims=True)
    shapes = from_noise[:, None] + s2_over_w[..., None] * fit.model[:, None] ** 2
    chi2 = (residual[:, None] ** 2 / shapes).sum(axis=2)
    w = np.clip(chi2 / count, 1, largest_w)
    costs = chi2 / w + count * np.log(w) + np.vecdot(np.log(shapes), norms.valid[:, None])

    best = (np.arange(len(costs)), costs.argmin(axis=1))
    best_w = w[best][:, None]
    weighted = replace(
        norms,
        noise=best_w * norms.noise,
        variance_at_rest=best_w * norms.variance_at_rest,
        proportional=np.sqrt(best_w * s2_over_w[best][:, None]),
    )
    return weighted, costs[best]


def _roughness(residual: Floats, valid: Mask) -> Floats:
    """Return the variance of the part of each residual that changes from segment to segment.

    It is at least 1, and has the shape (bands, 1).
    """
    differences = np.diff(residual, 2) ** 2 / 6  # Second differences have six times the variance.
    usable = valid[:, :-2] & valid[:, 1:-1] & valid[:, 2:]
    ordered = np.sort(np.where(usable, differences, np.inf))
    medians = np.take_along_axis(ordered, usable.sum(axis=1, keepdims=True) // 2, axis=1)
    return np.maximum(medians / MEDIAN_SQUARE, 1)
