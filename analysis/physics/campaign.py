"""`fit_physics`: every model, fitted to a campaign's eigenvalues and compared."""

import math
from dataclasses import replace

import numpy as np

from analysis.errors import FitError
from analysis.physics import losses
from analysis.physics.choice import DECISIVE, simplest_good_model
from analysis.physics.frequencies import Ends
from analysis.physics.materials import Wire
from analysis.physics.observations import Observations
from analysis.physics.regression import ModelFit, Parameter, scatter_between_repeats
from analysis.physics.result import DRIFT, TRANSDUCER, PhysicsFit
from analysis.physics.tension import CREEP, LIMPEST, STIFFNESS, TensionFit, TensionProblem
from analysis.physics.uncertainty import ENDS, EXACT, STRAINED, Pulls, Uncertainty, gas_effect
from analysis.physics.unsteadiness import Unsteadiness


def fit_physics(wire: Wire, data: Observations, uncertainty: Uncertainty = EXACT) -> PhysicsFit:
    """Fit tension, stiffness and damping. Without an `uncertainty`, the wire's length, diameter
    and density, the gauge and the temperature are taken as exact."""
    problems = {law: _hinged(wire, data, slip, uncertainty) for law, slip in losses.SLIPS.items()}
    # A first fit of the decay rates chooses the gas's law, whose shift is then taken out of the
    # frequencies. It also finds roughly where the inputs lie.
    rough = _fitted_wire(wire, problems[losses.RAREFIED].fit("", Unsteadiness()))
    first = _Damping(rough, data, problems).best
    law = losses.MODELS[first.name].law
    centre = {name: min(max(pull, -STRAINED), STRAINED) for name, pull in first.pulls.items()}
    strings, ends, unsteady = _fit_strings(problems[law])
    string, problem = strings[ends], replace(problems[law], ends=ends)
    fitted = _fitted_wire(wire, string)
    damping = _Damping(
        fitted, data, {one: _centred(problems[one], one, centre) for one in problems}
    )

    other = strings["hinged" if ends == "clamped" else "clamped"]
    drift = {DRIFT: _with_ends(replace(string.model, name=DRIFT), other.model)}
    if data.tension_n is not None:
        drift[TRANSDUCER] = _fit_transducer(problem, other.ends)
    return PhysicsFit(
        wire=fitted,
        frequency={name: _by_step(one) for name, one in strings.items()},
        drift=drift,
        damping=damping.fits,
        impossible=damping.impossible,
        zener_bending_loss=losses.zener_as_fitted(damping.terms[law], damping.best.sd),
        frequency_scatter=unsteady.scatter_n / (2 * fitted.tension_n) if data.has_repeats else 0.0,
        decay_scatter=damping.scatter,
        air_shift_hz=data.frequency_hz - problem.omega / (2 * np.pi),
        tension_n=string.implied_n,
        data=data,
        uncertainty=uncertainty,
        centre=centre,
        string=string,
        unsteadiness=unsteady,
        steady=problem.fit(DRIFT, Unsteadiness(mode_offset_n=unsteady.mode_offset_n)).model,
    )


class _Damping:
    """Every model of the decay rates, all with the same error bars."""

    def __init__(self, wire: Wire, data: Observations, laws: dict[str, TensionProblem]) -> None:
        kelvins = float(np.median(data.surroundings.temperature_k))
        self.terms = {
            law: losses.Terms(wire, data.mode, problem.omega, problem.effect, kelvins)
            for law, problem in laws.items()
        }
        rates, law = data.decay_rate, losses.RAREFIED
        rough = losses.fit_losses(losses.richest(law), self.terms[law], data, data.decay_rate_sd)
        self.scatter = scatter_between_repeats(
            rough.residuals, data.decay_rate_sd, rates, data.repeat_index
        )
        sd = np.hypot(data.decay_rate_sd, self.scatter * rates)
        self.fits = {
            name: losses.fit_losses(name, self.terms[model.law], data, sd)
            for name, model in losses.MODELS.items()
        }
        self.impossible = tuple(
            name
            for name, fit in self.fits.items()
            if self.terms[losses.MODELS[name].law].feeds(fit, rates)
        )
        self.best = simplest_good_model(self.fits, self.impossible, bool(data.gas))


def _hinged(wire: Wire, data: Observations, slip: float, sd: Uncertainty) -> TensionProblem:
    omega = data.in_vacuum(wire, slip)
    effect = gas_effect(wire, data.surroundings, omega, slip, sd, centre={})
    return TensionProblem(wire, data, omega, effect, sd, "hinged")


def _centred(problem: TensionProblem, law: str, centre: Pulls) -> TensionProblem:
    gas, slip = problem.data.surroundings, losses.SLIPS[law]
    effect = gas_effect(problem.wire, gas, problem.omega, slip, problem.uncertainty, centre)
    return replace(problem, effect=effect)


def _fit_strings(hinged: TensionProblem) -> tuple[dict[str, TensionFit], Ends, Unsteadiness]:
    """By their ends; which of those to quote; and the unsteadiness that all were fitted with."""
    problems = {ends: replace(hinged, ends=ends) for ends in ("ideal", "hinged", "clamped")}

    def fit_all(unsteady: Unsteadiness) -> dict[str, TensionFit]:
        return {ends: problem.fit(ends, unsteady) for ends, problem in problems.items()}

    fits = fit_all(unsteady := hinged.unsteadiness())
    if _clamped_wins(fits):  # then the hinged ends' misfit was taken for unsteadiness
        again = fit_all(less := problems["clamped"].unsteadiness())
        if _clamped_wins(again) and not again["clamped"].model.misses:
            return again, "clamped", less
    return fits, "hinged", unsteady


def _clamped_wins(fits: dict[str, TensionFit]) -> bool:
    return fits["clamped"].model.aic < fits["hinged"].model.aic - DECISIVE


def _fit_transducer(problem: TensionProblem, other_ends: Ends) -> ModelFit:
    problem = replace(problem, transducer=True)
    unsteady = problem.unsteadiness()
    other = replace(problem, ends=other_ends).fit(TRANSDUCER, unsteady)
    return _with_ends(problem.fit(TRANSDUCER, unsteady).model, other.model)


def _fitted_wire(wire: Wire, string: TensionFit) -> Wire:
    if not (np.minimum(string.implied_n, string.fitted_n) > 0).all():
        raise FitError("The frequencies follow no stretched string. Are the modes numbered right?")
    ratio = max(string.stiffness / wire.bending_stiffness, LIMPEST)
    return replace(
        wire,
        youngs_modulus_pa=wire.youngs_modulus_pa * ratio,
        tension_n=float(np.median(string.fitted_n)),
    )


def _with_ends(fit: ModelFit, other: ModelFit) -> ModelFit:
    """A real collet holds the wire somewhere between a hinge and a clamp. If anywhere is as likely,
    the rms error of taking one of the two is their difference over √3."""

    def with_ends(own: Parameter, others: Parameter) -> Parameter:
        move = (others.value - own.value) / math.sqrt(3)
        return replace(own, contributions=own.contributions | {ENDS: move})

    return replace(fit, parameters=tuple(map(with_ends, fit.parameters, other.parameters)))


def _by_step(string: TensionFit) -> ModelFit:
    """The same fit, told as a tension for each step."""
    shared = [
        one
        for one in string.model.parameters
        if one.name in (CREEP, STIFFNESS) and one.sd < math.inf
    ]
    return replace(string.model, parameters=(*string.steps, *shared))
