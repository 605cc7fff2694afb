"""What the frequencies show of the string, and what they cannot tell, in sentences."""

import math

import numpy as np
import scipy

from analysis.arrays import Floats
from analysis.physics.fitted import FittedModels
from analysis.physics.implied import CREEP, SQUEEZE, STIFFNESS
from analysis.physics.regression import DECISIVE, SIGNIFICANT, group_means
from analysis.physics.verdicts.common import inseparable, strained_inputs

OTHER_STIFFNESS = 1.4  # times the nominal one, or over it: more than steels differ by
# A real string's supports move its modes by parts in ten thousand. A misfit of more than this share
# would also put the tension off by 0.2 %, and is more likely a mode with the wrong number.
LARGE_MISFIT = 1e-3
BY_CHANCE = 1e-3  # A trend is described if scatter would show as much no more often than this.
TREND_DEGREE = 4  # The string's own two parameters leave a smooth residual of this degree at least.


def failures(fit: FittedModels) -> list[str]:
    if not fit.has_one_tension:
        spread = fit.tension_n.max() / fit.tension_n.min()
        return [
            f"The frequencies imply tensions that differ by a factor of {spread:.3g}. Are these "
            "runs of one string, and are their modes numbered right?"
        ]
    if not fit.string.model.misses or fit.frequency_misfit < LARGE_MISFIT:
        return []
    return [
        "No model of the frequencies fits. A stiff string misses them by "
        f"{100 * fit.frequency_misfit:.2g} % in rms. {misfit_shape(fit)}"
    ]


def misfit_shape(fit: FittedModels) -> str:
    """Return a sentence on what a stiff string leaves of the frequencies beyond their error bars,
    or nothing if it leaves nothing."""
    data, model = fit.data, fit.string.model
    if not model.misses:
        return ""
    ppm, weights = 1e6 * model.residuals / data.frequency_hz, (data.frequency_hz / model.sd) ** 2
    modes, labels = np.unique(data.mode), data.mode_index
    by_mode = group_means(ppm, labels, weights)
    within_modes = ppm - by_mode[labels]
    if weights @ within_modes**2 > weights @ by_mode[labels] ** 2:
        return "They scatter from shot to shot, which widens the errors."
    k = int(np.abs(by_mode).argmax())
    farthest = f"mode {modes[k]:g} is farthest, at {by_mode[k]:+,.0f} ppm"
    if _is_smooth(modes, by_mode):
        return f"They depart from its series with a smooth trend in the mode's number: {farthest}."
    return (
        "Each mode departs from its series by its own amount, with no trend, which widens the "
        f"errors: {farthest}."
    )


def _is_smooth(modes: Floats, departures: Floats) -> bool:
    """Return whether a polynomial in the mode's number explains them, by Fisher's F test."""
    freedom = len(modes) - TREND_DEGREE - 1
    if freedom < 1:
        return False
    left = departures - np.polynomial.Polynomial.fit(modes, departures, TREND_DEGREE)(modes)
    explained = np.sum((departures - departures.mean()) ** 2) - left @ left
    ratio = scipy.special.fdtri(TREND_DEGREE, freedom, 1 - BY_CHANCE)
    return bool(explained / TREND_DEGREE > ratio * (left @ left) / freedom)


def stiffness_failures(fit: FittedModels) -> list[str]:
    """The stiffness goes as d⁴ and the mass as d², so this catches a wire that is not as stated."""
    found, nominal = fit.string.model.parameter(STIFFNESS), fit.stated_wire.bending_stiffness
    if found is None or not fit.has_one_tension:
        return []
    low, high = (found.value + sign * SIGNIFICANT * found.total_sd for sign in (-1, 1))
    if low < OTHER_STIFFNESS * nominal and high > nominal / OTHER_STIFFNESS:
        return []
    return [
        f"The stiffness is {found.value / nominal:.2g} times that of the wire as it is stated. "
        "Check its length, diameter, density and modulus: the tension rests on the first three."
    ]


def remarks(fit: FittedModels) -> list[str]:
    string = fit.string.model
    found = strained_inputs(string) + _unsteadiness(fit)
    if string.parameter(STIFFNESS) is None:
        found.append("One mode cannot give the stiffness, so the wire's nominal one is used.")
    if (creep := string.parameter(CREEP)) and creep.sd == math.inf:
        found.append("Creep could not be fitted, and would pass for stiffness or for pressure.")
    if fit.slips_h and (squeeze := string.parameter(SQUEEZE)) and squeeze.sd == math.inf:
        found.append(
            "The tension slipped as the pressure changed, so the step includes whatever the "
            "pressure itself does to it."
        )
    found += _ends(fit)
    for model in fit.drift.values():
        found += inseparable(model)
    return found


def _unsteadiness(fit: FittedModels) -> list[str]:
    if not fit.steady.misses or fit.steady.chi2 < fit.string.model.chi2 + DECISIVE:
        return []
    size = fit.unsteadiness
    kinds = {
        f"settles over {size.settling_s:.0f} s after a change of pressure": size.settling_n_per_bar,
        "creeps at a changing pace": size.bend_n,
        f"wanders by {size.wander_n:.2g} N in an hour": size.wander_n,
        f"jumps by {size.jump_n:.2g} N between steps": size.jump_n,
        "scatters from shot to shot": size.scatter_n,
    }
    shown = [words for words, amount in kinds.items() if amount]
    if not shown:
        return []
    advice = (
        " A longer hold_s would tell settling from creep more surely."
        if size.settling_n_per_bar
        else ""
    )
    return [
        f'Taken as steady, "{fit.steady.name}" misses the data by {fit.steady.misfit:.1f} times '
        f"their error bars. The tension also {'; '.join(shown)}. The fit, its errors and the "
        f"figures allow for that.{advice}"
    ]


def _ends(fit: FittedModels) -> list[str]:
    hinged, clamped = fit.frequency["hinged"], fit.frequency["clamped"]
    apart = 1 - clamped.parameters[0].value / hinged.parameters[0].value
    if fit.string.ends == "clamped":
        verdict = "The data show clamped ends, whose values are quoted and"
    elif hinged.misses or hinged.aic > clamped.aic - DECISIVE:
        verdict = "The data cannot tell hinged ends from clamped ones,"
    else:
        verdict = "The data favour hinged ends over clamped ones,"
    return [f"{verdict} whose tension is {apart:.2%} lower. The systematic errors count that."]
