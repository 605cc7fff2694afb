"""The physics of a campaign: from its points to the fitted models."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from analysis.physics import Observations, PhysicsFit, Uncertainty, Wire, fit_physics
from labapp.errors import LabError
from labapp.pipeline import conditions
from labapp.pipeline.amplitude import hidden_excess
from labapp.pipeline.campaign import CampaignFit, some_of
from labapp.pipeline.points import Point, points_of

FINEST = 1e-12  # of a value: the least error bar, for a record that was made without noise
STRAY = 5  # error bars from the model. Noise alone puts one point in a million there
MOST_STRAYS = 0.02  # of the points. With more, it is the model that is wrong
UNKNOWN_WIRE = (
    "The wire is unknown: these recordings were imported without one. Tension, stiffness and the "
    "gas's damping all need its length, diameter and density. Give them in a rig file, with --rig."
)
DEFAULT_WIRE = "The default wire accounts for the damping, so the results below are for that wire."
NO_WIRE = "Until then no model of the damping is drawn, and nothing that needs the wire is quoted."


@dataclass(frozen=True, eq=False)
class CampaignModels:
    """`points` are those that were fitted, in the order of the fit's residuals."""

    points: list[Point]
    fit: PhysicsFit
    notes: list[str]
    wire: Wire  # as it was given, before the fit
    caveats: tuple[str, ...] = ()  # the first of the notes: to be read before any number
    wire_is_credible: bool = True  # False if it was a guess, which the data do not bear out
    strays: tuple[
        Point, ...
    ] = ()  # reliable on their own, but left out for lying far from the rest


def fit_models(
    campaign: CampaignFit,
    wire: Wire | None = None,
    *,
    gas: str | None = None,
    temperature_k: float | None = None,
    uncertainty: Uncertainty | None = None,
) -> CampaignModels:
    """Fit the physics to the reliable eigenvalues of the runs that are not excluded.

    The wire, the gas, its temperature and their uncertainty are those that the runs record, unless
    others are given.
    """
    fields = conditions.stated(wire, gas, temperature_k, uncertainty)
    return models_of(points_of(conditions.restated(campaign, fields)))


def models_of(points: list[Point]) -> CampaignModels:
    used = sorted((point for point in points if point.trusted), key=lambda point: point.time)
    if not used:
        raise LabError("No reliable eigenvalue has a pressure, so no model can be fitted.")
    infos = [point.info for point in used]
    wire = conditions.one_wire(infos)
    if len({info.simulated for info in infos}) > 1:
        raise LabError("The campaign mixes simulated runs with real ones. Exclude either kind.")
    uncertainty = infos[-1].uncertainty
    fit, strays = _without_strays(
        used, lambda some: fit_physics(wire, _observations(some), uncertainty)
    )
    used = [point for k, point in enumerate(used) if k not in strays]

    known = all(info.known_wire for info in infos)
    credible = known or _bears_out_the_wire(fit)
    if credible:
        caveats = fit.failures if known else [f"{UNKNOWN_WIRE} {DEFAULT_WIRE}", *fit.failures]
        remarks = fit.notes[len(fit.failures) :] + conditions.gas_notes(infos)
    else:  # then whatever else could be said of the damping would be said of a guess
        caveats, remarks = [f"{UNKNOWN_WIRE} {NO_WIRE}", *fit.frequency_failures], []
    if fit.data.time_s is None and len({point.file for point in used}) > 1:
        remarks.append("The runs' times are not known, so creep cannot be told from pressure.")
    if strays:
        remarks.insert(0, _stray_note(list(strays.values())))
    notes = caveats + remarks
    return CampaignModels(used, fit, notes, wire, tuple(caveats), credible, tuple(strays.values()))


def _without_strays(
    points: list[Point], fit_to: Callable[[list[Point]], PhysicsFit]
) -> tuple[PhysicsFit, dict[int, Point]]:
    """One spoilt shot must not condemn a model. The strays are by their places in `points`."""
    first = fit = fit_to(points)
    places, strays = np.arange(len(points)), dict[int, Point]()
    while True:
        off = [np.abs(one.residuals / one.sd) for one in (fit.string.model, fit.best_damping)]
        worst = np.maximum(*off)
        # A gross one drags its neighbours off too, so those go first.
        far = worst > max(STRAY, worst.max() / 2)
        if not far.any():
            return fit, strays
        if len(strays) + far.sum() > MOST_STRAYS * len(points):
            return first, {}
        strays |= {k: replace(points[k], stray=True) for k in places[far].tolist()}
        places = places[~far]
        fit = fit_to([points[k] for k in places])


def _stray_note(strays: list[Point]) -> str:
    names = some_of([f"mode {point.mode.mode} of {point.file}" for point in strays])
    return f"Left out for lying over {STRAY} error bars from a model that the rest follow: {names}."


def _bears_out_the_wire(fit: PhysicsFit) -> bool:
    """At one pressure the losses can make up for any wire, so it takes several."""
    return fit.data.pressure_varies and not fit.damping_failures


def _observations(points: list[Point]) -> Observations:
    infos, modes = [point.info for point in points], [point.mode for point in points]
    levels = np.array([point.level_pa for point in points])
    timed = all(info.time_known for info in infos)
    readings_n = [info.tension_n for info in infos]
    return Observations(
        mode=np.array([mode.mode for mode in modes]),
        pressure_pa=np.array([point.pressure_pa for point in points]),
        # Coming back to a pressure is a new step, since the string has crept meanwhile.
        step=np.cumsum(np.diff(levels, prepend=0) != 0) if timed else -levels,
        frequency_hz=np.array([mode.frequency_hz for mode in modes]),
        frequency_sd_hz=np.array([max(m.frequency_sd_hz, FINEST * m.frequency_hz) for m in modes]),
        decay_rate=np.array([mode.decay_rate for mode in modes]),
        decay_rate_sd=np.array([max(m.decay_rate_sd, FINEST * m.decay_rate) for m in modes]),
        time_s=np.array([point.time.timestamp() for point in points]) if timed else None,
        tension_n=None if None in readings_n else np.array(readings_n, dtype=float),
        temperature_k=conditions.temperatures_k(infos),
        hidden_excess=hidden_excess(points),
        gas=conditions.one_gas(infos),
    )
