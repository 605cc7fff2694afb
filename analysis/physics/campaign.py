"""`fit_physics`: every model, fitted to a campaign's eigenvalues and compared."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats
from analysis.errors import FitError
from analysis.physics import losses, tension
from analysis.physics.damping import eigenvalues
from analysis.physics.frequencies import Ends
from analysis.physics.materials import Air, Wire
from analysis.physics.observations import Observations
from analysis.physics.regression import ModelFit, scatter_between_repeats

ENDS: tuple[Ends, ...] = ("ideal", "hinged", "clamped")
DECISIVE = 6  # a lead in Akaike's criterion, which is odds of 20 to 1


@dataclass(frozen=True, eq=False, kw_only=True)
class PhysicsFit:
    """The models by name. Residuals and shifts are in the order of the observations."""

    wire: Wire  # with the mean tension and the stiffness fitted for hinged ends
    frequency: dict[str, ModelFit]  # "ideal", "hinged" and "clamped": a tension for each step
    drift: dict[str, ModelFit]  # "time and pressure", and "transducer" if there is one
    damping: dict[str, ModelFit]
    impossible: tuple[str, ...]  # damping models that fit only by a large negative loss
    zener_bending_loss: float  # the prediction to set beside the fitted bending loss
    frequency_scatter: float  # between repeats and beyond their error bars, as a fraction
    decay_scatter: float
    air_shift_hz: Floats  # from vacuum
    tension_n: Floats  # what each frequency implies, without the air's shift

    @property
    def best_damping(self) -> ModelFit:
        """The simplest model that no other beats decisively, of those that the data determine."""
        fits = [
            fit
            for fit in self.damping.values()
            if _determined(fit) and fit.name not in self.impossible
        ]
        near = [fit for fit in fits if _behind(fit, min(fits, key=lambda f: f.aic)) < DECISIVE]
        return min(near, key=lambda fit: len(fit.parameters))

    def eigenvalues(self, pressure_pa: float, modes: ArrayLike, damping: str = "Lin") -> Complexes:
        """What the fitted wire does at this pressure, under one of the damping models."""
        n = np.asarray(modes, dtype=float)
        lin = eigenvalues(self.wire, Air(pressure_pa), n)
        rates = losses.Terms(self.wire, n, lin.imag, -lin.real).rates(self.damping[damping])
        return -rates + 1j * lin.imag

    @property
    def notes(self) -> list[str]:
        """What the data cannot tell, and where the models fail, in sentences."""
        hinged, clamped = self.frequency["hinged"], self.frequency["clamped"]
        found = []
        if hinged.parameter(tension.STIFFNESS) is None:
            found.append("One mode cannot give the stiffness, so the wire's nominal one is used.")
        elif hinged.parameter(tension.CREEP) is None:
            found.append("Creep within a step could not be fitted, and would pass for stiffness.")
        if abs(_behind(hinged, clamped)) < DECISIVE:
            apart = 1 - clamped.parameters[0].value / hinged.parameters[0].value
            found.append(
                "The data cannot tell hinged ends from clamped ones, whose tension is "
                f"{apart:.2%} lower. The tension's error bars do not include that."
            )
        for fit in (hinged, *self.drift.values(), *self.damping.values()):
            found += _doubts(fit)
        found += [f'"{name}" comes out with a large negative loss.' for name in self.impossible]
        for fit in (hinged, *self.drift.values(), self.best_damping):
            if fit.freedom and fit.chi2 > fit.freedom + 5 * np.sqrt(2 * fit.freedom):
                found.insert(
                    0,
                    f'"{fit.name}" misses the data by {np.sqrt(fit.chi2 / fit.freedom):.1f} times '
                    "their error bars. Its own error bars are widened by as much.",
                )
        return found


def fit_physics(wire: Wire, data: Observations) -> PhysicsFit:
    """Fit tension, stiffness and damping. The wire's length, diameter and density are taken as
    exact."""
    omega, lin = data.lin(wire)
    n, steps = data.mode, tension.per_step(data)

    first = tension.fit_tension("", wire, "hinged", n, omega, data.frequency_sd_hz, steps)
    frequency_scatter = scatter_between_repeats(
        first.residuals, data.frequency_sd_hz, data.frequency_hz, data.repeat_index
    )
    sd_hz = np.hypot(data.frequency_sd_hz, frequency_scatter * data.frequency_hz)
    frequency: dict[str, ModelFit] = {
        ends: tension.fit_tension(ends, wire, ends, n, omega, sd_hz, steps) for ends in ENDS
    }
    stiffness = frequency["hinged"].parameter(tension.STIFFNESS)
    ratio = stiffness.value / wire.bending_stiffness if stiffness else 1.0
    fitted = replace(wire, youngs_modulus_pa=wire.youngs_modulus_pa * ratio)
    k = n * np.pi / wire.length_m
    tension_n = wire.mass_per_length * (omega / k) ** 2 - fitted.bending_stiffness * k**2
    if not (tension_n > 0).all():
        raise FitError("The frequencies follow no stretched string. Are the modes numbered right?")
    fitted = replace(fitted, tension_n=float(np.median(tension_n)))

    terms = losses.Terms(fitted, n, omega, -lin.real)
    rough = losses.fit_losses(losses.RICHEST, terms, data.decay_rate, data.decay_rate_sd)
    decay_scatter = scatter_between_repeats(
        rough.residuals, data.decay_rate_sd, data.decay_rate, data.repeat_index
    )
    sd = np.hypot(data.decay_rate_sd, decay_scatter * data.decay_rate)
    damping = {name: losses.fit_losses(name, terms, data.decay_rate, sd) for name in losses.MODELS}
    return PhysicsFit(
        wire=fitted,
        frequency=frequency,
        drift=_fit_drift(fitted, data, omega, sd_hz),
        damping=damping,
        impossible=tuple(n for n, fit in damping.items() if terms.feeds(fit, data.decay_rate)),
        zener_bending_loss=losses.zener_as_fitted(terms, sd),
        frequency_scatter=frequency_scatter,
        decay_scatter=decay_scatter,
        air_shift_hz=data.frequency_hz - omega / (2 * np.pi),
        tension_n=tension_n,
    )


def _fit_drift(wire: Wire, data: Observations, omega: Floats, sd_hz: Floats) -> dict[str, ModelFit]:
    def fit(name: str, sd: Floats, columns: tension.Columns, known: Floats | float) -> ModelFit:
        return tension.fit_tension(name, wire, "hinged", data.mode, omega, sd, columns, known)

    fits = [fit("time and pressure", sd_hz, tension.time_and_pressure(data), 0.0)]
    if data.tension_n is not None:
        columns, hertz = tension.beside_transducer(data), data.frequency_hz
        # The transducer's noise is not known, so it is taken from the scatter within the steps.
        rough = fit("", 1e-5 * hertz, columns, data.tension_n)
        noise = scatter_between_repeats(rough.residuals, sd_hz, hertz, data.step_index)
        fits.append(fit("transducer", np.hypot(sd_hz, noise * hertz), columns, data.tension_n))
    return {one.name: one for one in fits}


def _determined(fit: ModelFit) -> bool:
    return fit.freedom > 0 and all(np.isfinite(parameter.sd) for parameter in fit.parameters)


def _behind(fit: ModelFit, other: ModelFit) -> float:
    """The difference in Akaike's criterion, with the error bars widened until the better one
    fits."""
    widening = max(min(one.chi2 / max(one.freedom, 1) for one in (fit, other)), 1)
    return (fit.chi2 - other.chi2) / widening + 2 * (other.freedom - fit.freedom)


def _doubts(fit: ModelFit) -> list[str]:
    unknown = [one.name for one in fit.parameters if not np.isfinite(one.sd)]
    if unknown:
        shown = ", ".join(unknown[:2] + unknown[2:][-2:])
        return [f'In "{fit.name}", the data cannot separate these at all: {shown}.']
    # All the steps' tensions lean on the stiffness together, which is no news.
    pairs = [pair for pair in fit.inseparable if not pair[0].startswith("tension,")]
    listed = "; ".join(f"{a} from {b}" for a, b in pairs)
    return [f'In "{fit.name}", the data can hardly separate {listed}.'] * bool(pairs)
