"""The physics of a campaign: from its points to the fitted models."""

from dataclasses import dataclass

import numpy as np

from analysis.physics import Observations, PhysicsFit, Uncertainty, Wire, fit_physics
from labapp.errors import LabError
from labapp.pipeline import conditions
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import Point, points_of

FINEST = 1e-12  # of a value: the least error bar, for a record that was made without noise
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
    fit = fit_physics(wire, _observations(used), infos[-1].uncertainty)

    known = all(info.known_wire for info in infos)
    credible = known or _bears_out_the_wire(fit)
    if credible:
        caveats = fit.failures if known else [f"{UNKNOWN_WIRE} {DEFAULT_WIRE}", *fit.failures]
        remarks = fit.notes[len(fit.failures) :] + conditions.gas_notes(infos)
    else:  # then whatever else could be said of the damping would be said of a guess
        caveats, remarks = [f"{UNKNOWN_WIRE} {NO_WIRE}", *fit.frequency_failures], []
    if fit.data.time_s is None and len({point.file for point in used}) > 1:
        remarks.append("The runs' times are not known, so creep cannot be told from pressure.")
    return CampaignModels(used, fit, caveats + remarks, wire, tuple(caveats), credible)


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
        gas=conditions.one_gas(infos),
    )
