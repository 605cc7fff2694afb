"""One mode's means over several ring-downs.

Each value has the weight 1/(sd² + τ²). Here τ is the scatter between ring-downs that their error
bars do not explain: zero if χ² is within its degrees of freedom, and else what brings it there
(Paule and Mandel's estimate). With equal error bars this gives the plain mean, and its error is the
larger of the stated one and the standard error of the scatter.
"""

import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis import BackbonePoint, Mode
from analysis.modes.judge.build import IMPRECISE

# A mode has these only if its record calls for them. They are listed with their errors' names.
OPTIONAL_TERMS = {
    "dry_friction": "dry_friction_sd",
    "quadratic_damping": "quadratic_damping_sd",
    "nonlinear_damping": "nonlinear_damping_sd",
    "drift_hz_per_s": "drift_sd_hz_per_s",
    "glide_hz": None,
    "split_hz": None,
}


def mean_with_error(values: ArrayLike, sd: ArrayLike) -> tuple[float, float]:
    """Return the mean of values that have these standard deviations, and its error."""
    values, sd = np.asarray(values, float), np.asarray(sd, float)
    if len(values) == 1 or not (np.isfinite(sd) & (sd > 0)).all():
        return float(np.median(values)), float(sd.max())  # such as an envelope's stated frequency

    def excess_chi2(scatter: float) -> float:
        weights = 1 / (sd**2 + scatter**2)
        mean = np.average(values, weights=weights)
        return float(weights @ (values - mean) ** 2) - (len(values) - 1)

    scatter = 0.0
    if excess_chi2(0.0) > 0:
        widest = float(np.ptp(values))
        scatter = widest * scipy.optimize.brentq(lambda share: excess_chi2(share * widest), 0, 1)
    weights = 1 / (sd**2 + scatter**2)
    return float(np.average(values, weights=weights)), float(weights.sum() ** -0.5)


def most_precise(takes: Sequence[Mode]) -> Mode:
    """Return the take whose decay rate is best known, and a reliable one if there is any."""
    return min(takes, key=lambda mode: (not mode.reliable, mode.decay_rate_sd))


def mean_mode(takes: Sequence[Mode]) -> Mode:
    """Return the means of one mode over those ring-downs in which it is reliable.

    A flag or an optional term is kept if more than half of these have it. If the mode is reliable
    in none, its most precise take is returned, and is as unusable as it was. There is no trace.
    """
    used = [mode for mode in takes if mode.reliable]
    if len(used) <= 1:
        return replace(most_precise(takes), trace=None)

    means = _means(used, "frequency_hz", "frequency_sd_hz")
    means |= _means(used, "decay_rate", "decay_rate_sd")
    for name in ("amplitude", "efficiency", "misfit"):
        means |= _means(used, name, None)
    for name, sd_name in OPTIONAL_TERMS.items():
        having = [mode for mode in used if getattr(mode, name) is not None]
        if len(having) > len(used) / 2:
            means |= _means(having, name, sd_name)
    counts = Counter(flag for mode in used for flag in mode.flags)
    mean = Mode(
        mode=used[0].mode,
        flags=tuple(flag for flag, count in counts.items() if count > len(used) / 2),
        decay_from=statistics.mode(mode.decay_from for mode in used),
        main_damping=statistics.mode(mode.main_damping for mode in used),
        backbone=_mean_backbone([mode.backbone for mode in used if mode.backbone]),
        **means,
    )
    # Where another term takes most of the amplitude, the viscous rate may rightly be near zero.
    is_imprecise = (
        mean.main_damping == "viscous" and mean.decay_rate_sd > IMPRECISE * mean.decay_rate
    )
    return mean.flagged("imprecise") if is_imprecise else mean


def _means(takes: Sequence[Any], name: str, sd_name: str | None) -> dict[str, Any]:
    """Return the mean of one attribute and its error, by their names. It may have no error."""
    values = [getattr(take, name) for take in takes]
    if sd_name is None:
        return {name: statistics.fmean(values)}
    mean, error = mean_with_error(values, [getattr(take, sd_name) for take in takes])
    return {name: mean, sd_name: error}


def _mean_backbone(backbones: list[tuple[BackbonePoint, ...]]) -> tuple[BackbonePoint, ...]:
    """Return the mean backbone, at the amplitudes of the one that has the most points.

    Each point is the mean over those backbones that reach its amplitude.
    """
    means = []
    for point in max(backbones, key=len, default=()):
        there = [found for one in backbones if (found := _at(one, point.amplitude))]
        frequency = _means(there, "frequency_hz", "frequency_sd_hz")
        means.append(replace(point, **frequency, **_means(there, "decay_rate", "decay_rate_sd")))
    return tuple(means)


def _at(backbone: tuple[BackbonePoint, ...], amplitude: float) -> BackbonePoint | None:
    """Return a backbone's point at an amplitude by interpolation, or None if it lies outside."""
    rising = sorted(backbone, key=lambda point: point.amplitude)
    amplitudes = [point.amplitude for point in rising]
    if not amplitudes[0] <= amplitude <= amplitudes[-1]:
        return None
    values = {
        name: float(np.interp(amplitude, amplitudes, [getattr(point, name) for point in rising]))
        for name in vars(rising[0])
    }
    return BackbonePoint(**values)
