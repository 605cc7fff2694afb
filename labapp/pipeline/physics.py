"""The physics of a campaign: from its points to the fitted models."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats
from analysis.physics import Air, Observations, PhysicsFit, Wire, fit_physics, outside_validity
from labapp.errors import LabError
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import Point, points_of


@dataclass(frozen=True, eq=False)
class CampaignModels:
    """`points` are those that were fitted, in the order of the fit's residuals."""

    points: list[Point]
    fit: PhysicsFit
    notes: list[str]
    wire: Wire  # as it was given, before the fit


def fit_models(campaign: CampaignFit, wire: Wire | None = None) -> CampaignModels:
    """Fit the physics to the reliable eigenvalues of the runs that are not excluded.

    The wire is the one that the runs record, unless another is given.
    """
    return models_of(points_of(campaign), wire)


def models_of(points: list[Point], wire: Wire | None = None) -> CampaignModels:
    trusted = sorted((point for point in points if point.trusted), key=lambda point: point.time)
    if not trusted:
        raise LabError("No reliable eigenvalue has a pressure, so no model can be fitted.")
    wires = {replace(one, tension_n=1.0) for one in {point.info.wire for point in trusted}}
    if wire is None and len(wires) > 1:
        raise LabError("The runs are of different wires, so no one model can be fitted to them.")
    if len({point.info.simulated for point in trusted}) > 1:
        raise LabError("The campaign mixes simulated runs with real ones. Exclude either kind.")
    wire = wire or trusted[0].info.wire

    thin = {
        level: reasons
        for level in {point.level_pa for point in trusted}
        if (reasons := outside_validity(wire, Air(level), [1]))
    }
    used = [point for point in trusted if point.level_pa not in thin] or trusted
    fit = fit_physics(wire, _observations(used))
    notes = fit.notes
    if thin:
        fate = " The runs below that are left out of the models." * (len(used) < len(trusted))
        notes.insert(0, thin[max(thin)][0] + fate)
    if wire == Wire() and used[0].info.kind == "imported":
        notes.append(
            "These imported runs are taken to be of the default wire. --rig names another."
        )
    if not all(point.info.time_known for point in used):
        notes.append("The runs' times are not known, so creep cannot be told from pressure.")
    return CampaignModels(used, fit, notes, wire)


def _observations(points: list[Point]) -> Observations:
    def column(values: list[float | None]) -> Floats | None:
        return None if None in values else np.array(values, dtype=float)

    modes, levels = [point.mode for point in points], np.array([point.level_pa for point in points])
    timed = all(point.info.time_known for point in points)
    kelvins = column([point.info.temperature_k for point in points])
    return Observations(
        mode=np.array([mode.mode for mode in modes]),
        pressure_pa=np.array([point.pressure_pa for point in points]),
        # Coming back to a pressure is a new step, since the string has crept meanwhile.
        step=np.cumsum(np.diff(levels, prepend=0) != 0) if timed else -levels,
        frequency_hz=np.array([mode.frequency_hz for mode in modes]),
        frequency_sd_hz=np.array([max(m.frequency_sd_hz, 1e-12 * m.frequency_hz) for m in modes]),
        decay_rate=np.array([mode.decay_rate for mode in modes]),
        decay_rate_sd=np.array([max(m.decay_rate_sd, 1e-12 * m.decay_rate) for m in modes]),
        time_s=np.array([point.time.timestamp() for point in points]) if timed else None,
        tension_n=column([point.info.tension_n for point in points]),
        temperature_k=kelvins if kelvins is not None and (kelvins > 100).all() else None,
    )
