"""Where a campaign's models fail, and what its data cannot tell, in sentences."""

import math
from typing import TYPE_CHECKING

import numpy as np

from analysis.physics import losses
from analysis.physics.choice import DECISIVE, good_models, is_determined, shows_losses
from analysis.physics.damping import transition_caveat
from analysis.physics.implied import CREEP, STIFFNESS
from analysis.physics.regression import SIGNIFICANT, ModelFit
from analysis.physics.uncertainty import AMPLITUDE, STRAINED

if TYPE_CHECKING:
    from analysis.physics.result import PhysicsFit


CHECK = "Check which gas it was, the gauge, and the wire's diameter and density."
OTHER_STIFFNESS = 1.4  # times the nominal one, or over it: more than steels differ by


def damping_failures(fit: "PhysicsFit") -> list[str]:
    best, found = fit.best_damping, []
    if not shows_losses(fit.damping):
        return ["There are too few decay rates to fit the wire's own losses, or to test a model."]
    leader = min(filter(is_determined, fit.damping.values()), key=lambda one: one.aic)
    if best.misses:
        widened = " Its error bars are widened by as much." if best.parameters else ""
        found.append(
            f'No model of the damping fits. The nearest possible one, "{best.name}", misses the '
            f"data by {best.misfit:.1f} times their error bars.{widened} {CHECK}"
        )
    elif leader.aic < best.aic - DECISIVE:
        found.append(f'No model of the damping is satisfactory. The figures use "{best.name}".')
    elif scale := best.parameter(losses.SCALE):
        found.append(
            f"The gas's damping fits only when it is multiplied by {scale.value:.3g}. {CHECK}"
        )
    if leader.aic < best.aic - DECISIVE:
        found.append(
            f'"{leader.name}" is ahead of it by {best.aic - leader.aic:.3g} in AIC, but only '
            "through a negative loss, which is impossible."
        )
    return found


def frequency_failures(fit: "PhysicsFit") -> list[str]:
    model = fit.string.model
    if not fit.has_one_tension:
        spread = fit.tension_n.max() / fit.tension_n.min()
        return [
            f"The frequencies imply tensions that differ by a factor of {spread:.3g}. Are these "
            "runs of one string, and are their modes numbered right?"
        ]
    if not model.misses:
        return []
    ppm = 1e6 * np.sqrt(np.mean((model.residuals / fit.data.frequency_hz) ** 2))
    return [
        f"No model of the frequencies fits. A stiff string misses the data by {model.misfit:.1f} "
        f"times their error bars, or {ppm:.3g} ppm rms."
    ]


def stiffness_failures(fit: "PhysicsFit") -> list[str]:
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


def remarks(fit: "PhysicsFit") -> list[str]:
    best, string = fit.best_damping, fit.string.model
    law = losses.MODELS[best.name].law
    found = _strained_inputs(best) + _strained_inputs(string) + _unsteadiness(fit)
    if string.parameter(STIFFNESS) is None:
        found.append("One mode cannot give the stiffness, so the wire's nominal one is used.")
    if (creep := string.parameter(CREEP)) and creep.sd == math.inf:
        found.append("Creep could not be fitted, and would pass for stiffness or for pressure.")
    found += _amplitude(fit) + _rivals(fit) + _ends(fit)
    if law == losses.RAREFIED:
        found += transition_caveat(fit.wire, fit.data.surroundings)
    if best.parameter(losses.INTERNAL):
        found.append(
            "One mode cannot separate the support loss from the friction, so they are one."
        )
    compared, richest = [*fit.drift.values(), best], fit.damping[losses.richest(law)]
    if best.parameters and not fit.data.pressure_varies:
        found.append(
            "At one pressure, an error in the gas's damping passes for a loss of the wire."
        )
        compared += [richest] if is_determined(richest) else []
    for model in dict.fromkeys(compared):
        found += _doubts(model)
    return list(dict.fromkeys(found))


def _strained_inputs(model: ModelFit) -> list[str]:
    if model.misses:  # then its pulls mean nothing
        return []
    return [
        f"The fit moves the {name} by {pull:+.1f} times its stated uncertainty. Check both."
        for name, pull in model.pulls.items()
        if abs(pull) > STRAINED and name != AMPLITUDE
    ]


def _unsteadiness(fit: "PhysicsFit") -> list[str]:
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


def _amplitude(fit: "PhysicsFit") -> list[str]:
    data, pull = fit.data, fit.best_damping.pulls.get(AMPLITUDE)
    if data.hidden_excess is None or pull is None:
        return []
    hidden = data.hidden_excess > 0
    share = pull * np.median((data.hidden_excess / data.decay_rate)[hidden])
    return [
        f"The damping grows with the amplitude in {np.sum(~hidden)} of {len(hidden)} ring-downs. "
        f"The fit finds the others {100 * share:+.2g} % off for the same reason, and takes that "
        "out."
    ]


def _rivals(fit: "PhysicsFit") -> list[str]:
    """The errors of a model's parameters do not count the chance that it is the wrong model."""
    best = fit.best_damping
    moves = [
        (abs(other.value - own.value) / own.total_sd, own.name, rival.name)
        for rival in good_models(fit.damping, fit.impossible)
        for own in best.parameters
        if rival.aic < best.aic and (other := rival.parameter(own.name))
    ]
    errors, parameter, rival = max(moves, default=(0.0, "", ""))
    if errors < 1 or best.misses:
        return []
    return [
        f'"{rival}" fits as well, and would move the {parameter} by {errors:.1f} of its errors.'
    ]


def _ends(fit: "PhysicsFit") -> list[str]:
    hinged, clamped = fit.frequency["hinged"], fit.frequency["clamped"]
    apart = 1 - clamped.parameters[0].value / hinged.parameters[0].value
    if fit.string.ends == "clamped":
        verdict = "The data show clamped ends, whose values are quoted and"
    elif hinged.misses or hinged.aic > clamped.aic - DECISIVE:
        verdict = "The data cannot tell hinged ends from clamped ones,"
    else:
        verdict = "The data favour hinged ends over clamped ones,"
    return [f"{verdict} whose tension is {apart:.2%} lower. The systematic errors count that."]


def _doubts(model: ModelFit) -> list[str]:
    if model.inseparable:
        pairs = "; ".join(f"{first} from {second}" for first, second in model.inseparable)
        return [f'In "{model.name}", the data can hardly separate {pairs}.']
    return []
