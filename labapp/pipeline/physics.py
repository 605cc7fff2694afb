"""The physics of a campaign: from its points to the fitted models."""

from dataclasses import dataclass

import numpy as np

from analysis.physics import Observations, PhysicsFit, Uncertainty, Wire, fit_physics
from labapp.errors import LabError
from labapp.pipeline import conditions, notes
from labapp.pipeline.amplitude import AmplitudeDependence, hidden_excess, measured_dependence
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.extrapolation import FINEST
from labapp.pipeline.points import Point, points_of
from labapp.pipeline.strays import without_strays

NO_STRING = (
    "The string's models are left out, since there are runs that are not fitted as a string's."
)


@dataclass(frozen=True, eq=False)
class CampaignModels:
    """`points` are those that were fitted, in the order of the fit's residuals."""

    points: list[Point]
    fit: PhysicsFit
    notes: list[str]
    wire: Wire  # as it was given, before the fit
    caveats: tuple[str, ...] = ()  # the first of the notes: to be read before any number
    wire_is_credible: bool = True  # False if it was a guess, which the data do not bear out
    flagged: int = 0  # how many points were not trusted
    strays: tuple[Point, ...] = ()  # reliable, but left out for lying far from the rest
    amplitude: AmplitudeDependence | None = None  # if the campaign measured it

    def point_at(self, hour: float) -> Point:
        """Return the first point that was measured at this hour of the campaign, or after it."""
        return self.points[int(np.searchsorted(self.fit.data.hours, hour))]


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
    if not all(point.info.is_string for point in points):
        raise LabError(NO_STRING)
    used = sorted((point for point in points if point.trusted), key=lambda point: point.time)
    if not used:
        lack = "No reliable eigenvalue has a pressure, outside excluded runs"
        if any(point.mode.reliable for point in points):
            lack = f"No reliable eigenvalue has a steady pressure ({notes.MOVED})"
        raise LabError(f"{lack}, so no model can be fitted.")
    infos = [point.info for point in used]
    wire = conditions.one_wire(infos)
    if len({info.simulated for info in infos}) > 1:
        raise LabError("The campaign mixes simulated runs with real ones. Exclude either kind.")
    conditions.one_gas(infos)
    uncertainty = infos[-1].uncertainty
    fit, used, strays = without_strays(
        used, lambda some: fit_physics(wire, _observations(some), uncertainty)
    )

    known = all(info.known_wire for info in infos)
    credible = known or _bears_out_the_wire(fit)
    if not fit.has_one_tension and (fit.damping_failures or not known):
        raise LabError(f"{fit.frequency_failures[0]} No one model can be fitted to them.")
    caveats = notes.caveats_of(fit, known, credible)
    remarks = notes.left_out_notes(points, strays)
    if credible:
        remarks += notes.model_notes(fit, used)
    return CampaignModels(
        points=used,
        fit=fit,
        notes=caveats + remarks + notes.timing_notes(fit, used),
        wire=wire,
        caveats=tuple(caveats),
        wire_is_credible=credible,
        flagged=sum(not point.trusted for point in points),
        strays=tuple(strays),
        amplitude=measured_dependence(used),
    )


def _bears_out_the_wire(fit: PhysicsFit) -> bool:
    """At one pressure the losses can make up for any wire, so it takes several."""
    test = fit.gas_test
    return test is not None and test.used.is_telling and not fit.failures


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
        decay_rate=np.array([point.decay_rate for point in points]),
        decay_rate_sd=np.array([max(p.decay_rate_sd, FINEST * p.decay_rate) for p in points]),
        time_s=np.array([point.time.timestamp() for point in points]) if timed else None,
        tension_n=None if None in readings_n else np.array(readings_n, dtype=float),
        temperature_k=conditions.temperatures_k(infos),
        hidden_excess=hidden_excess(points),
        gas=conditions.one_gas(infos),
    )
