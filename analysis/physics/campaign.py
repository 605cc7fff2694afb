"""`fit_physics`: every model, fitted to a campaign's eigenvalues and compared."""

import math
from dataclasses import replace

import numpy as np

from analysis.errors import FitError
from analysis.physics.decay import losses
from analysis.physics.decay.choice import DampingFits
from analysis.physics.decay.gas_test import fit_gas_test
from analysis.physics.decay.laws import LIN, RAREFIED, SLIPS, law_for
from analysis.physics.fitted import DRIFT, TRANSDUCER
from analysis.physics.frequencies import Ends
from analysis.physics.implied import CREEP, LIMPEST, STIFFNESS, TensionProblem
from analysis.physics.materials import Wire
from analysis.physics.observations import Observations
from analysis.physics.regression import DECISIVE, ModelFit, Parameter
from analysis.physics.result import PhysicsFit
from analysis.physics.slips import find_slips
from analysis.physics.tension import TensionFit, fit_tension, unsteadiness_of
from analysis.physics.uncertainty import ENDS, EXACT, Uncertainty
from analysis.physics.unsteadiness import Unsteadiness


def fit_physics(wire: Wire, data: Observations, uncertainty: Uncertainty = EXACT) -> PhysicsFit:
    """Fit tension, stiffness and damping. Without an `uncertainty`, the wire's length, diameter
    and density, the gauge and the temperature are taken as exact."""
    laws = {name: law_for(name, wire, data, uncertainty) for name in SLIPS}
    gas_test = fit_gas_test(laws) if data.tests_the_gas else None
    # The decay rates choose the gas's law, whose shift is then taken out of the frequencies.
    usual = RAREFIED if data.gas else LIN
    law = laws[gas_test.used.law if gas_test and gas_test.tells_the_laws_apart else usual]
    hinged = TensionProblem(wire, data, law.omega, law.effect, uncertainty, "hinged")
    hinged = replace(hinged, slips_h=find_slips(hinged))
    strings, ends, unsteady = _fit_strings(hinged)
    string, problem = strings[ends], replace(hinged, ends=ends)
    fitted = _fitted_wire(wire, string)
    damping = DampingFits(fitted, laws, gas_test)

    other = strings["hinged" if ends == "clamped" else "clamped"]
    drift = {DRIFT: _with_ends(replace(string.model, name=DRIFT), other.model)}
    if data.tension_n is not None:
        drift[TRANSDUCER] = _fit_transducer(problem, other.ends)
    return PhysicsFit(
        wire=fitted,
        frequency={name: _by_step(one) for name, one in strings.items()},
        drift=drift,
        gas_test=gas_test,
        damping=damping.fits,
        best_damping=damping.best,
        impossible=damping.impossible,
        zener_bending_loss=losses.zener_as_fitted(damping.terms[law.name], damping.best.sd),
        frequency_scatter=unsteady.scatter_n / (2 * fitted.tension_n) if data.has_repeats else 0.0,
        scatter=damping.scatter,
        air_shift_hz=data.frequency_hz - problem.omega / (2 * np.pi),
        tension_n=string.implied_n,
        stated_wire=wire,
        data=data,
        uncertainty=uncertainty,
        centres={name: one.centre for name, one in laws.items()},
        slips_h=hinged.slips_h,
        string=string,
        unsteadiness=unsteady,
        steady=fit_tension(
            problem, DRIFT, Unsteadiness(mode_offset_n=unsteady.mode_offset_n)
        ).model,
    )


def _fit_strings(hinged: TensionProblem) -> tuple[dict[str, TensionFit], Ends, Unsteadiness]:
    """By their ends; which of those to quote; and the unsteadiness that all were fitted with."""
    problems = {ends: replace(hinged, ends=ends) for ends in ("ideal", "hinged", "clamped")}

    def fit_all(unsteady: Unsteadiness) -> dict[str, TensionFit]:
        return {ends: fit_tension(problem, ends, unsteady) for ends, problem in problems.items()}

    fits = fit_all(unsteady := unsteadiness_of(hinged))
    # The hinged ends' misfit may have been taken for unsteadiness, so look without any too.
    if _clamped_wins(fits) or _clamped_wins(fit_all(Unsteadiness())):
        again = fit_all(less := unsteadiness_of(problems["clamped"]))
        if _clamped_wins(again) and not again["clamped"].model.misses:
            return again, "clamped", less
    return fits, "hinged", unsteady


def _clamped_wins(fits: dict[str, TensionFit]) -> bool:
    return fits["clamped"].model.aic < fits["hinged"].model.aic - DECISIVE


def _fit_transducer(problem: TensionProblem, other_ends: Ends) -> ModelFit:
    problem = replace(problem, transducer=True, slips_h=())  # The transducer reads the slips too.
    unsteady = unsteadiness_of(problem)
    other = fit_tension(replace(problem, ends=other_ends), TRANSDUCER, unsteady)
    return _with_ends(fit_tension(problem, TRANSDUCER, unsteady).model, other.model)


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
