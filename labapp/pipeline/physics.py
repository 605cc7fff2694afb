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
from labapp.units import counted

FINEST = 1e-12  # of a value: the least error bar, for a record that was made without noise
STRAY = 5  # error bars from the model. Noise alone puts one point in a million there
MOST_STRAYS = 0.02  # of the points. With more, it is the model that is wrong
MOVED = "it moved during the shot by more than the sequence's [steady] tolerance"
UNCALIBRATED = (
    "These recordings have no calibration. In two channels of unequal gain, a slow beat between "
    "the polarisations passes for decay. --calibration gives one."
)
UNKNOWN_WIRE = (
    "The wire is unknown: these recordings were imported without one. Tension, stiffness and the "
    "gas's damping all need its length, diameter and density. Give them in a rig file, with --rig."
)
DEFAULT_WIRE = "The default wire accounts for the data, so the results below are for that wire."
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
    flagged: int = 0  # how many points were not trusted
    strays: tuple[Point, ...] = ()  # reliable, but left out for lying far from the rest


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
        lack = "No reliable eigenvalue has a pressure, outside excluded runs"
        if any(point.mode.reliable for point in points):
            lack = f"No reliable eigenvalue has a steady pressure ({MOVED})"
        raise LabError(f"{lack}, so no model can be fitted.")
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
    if not fit.has_one_tension and (fit.damping_failures or not known):
        raise LabError(f"{fit.frequency_failures[0]} No one model can be fitted to them.")
    if credible:
        caveats = fit.failures if known else [f"{UNKNOWN_WIRE} {DEFAULT_WIRE}", *fit.failures]
        remarks = (
            _farthest(fit, used) + fit.notes[len(fit.failures) :] + conditions.gas_notes(infos)
        )
    else:  # then whatever else could be said of the damping would be said of a guess
        caveats, remarks = [f"{UNKNOWN_WIRE} {NO_WIRE}", *fit.frequency_failures], []
    if fit.data.time_s is None and len({point.file for point in used}) > 1:
        remarks.append("The runs' times are not known, so creep cannot be told from pressure.")
    if credible and fit.best_damping.misses and any(map(_lacks_a_calibration, used)):
        remarks.insert(0, UNCALIBRATED)
    if moved := sum(point.mode.reliable and not point.trusted for point in points):
        remarks.insert(
            0, f"{counted(moved, 'eigenvalue')} had no steady pressure, and did not enter: {MOVED}."
        )
    if strays:
        remarks.insert(0, _stray_note(list(strays.values())))
    notes, flagged = caveats + remarks, sum(not point.trusted for point in points)
    return CampaignModels(
        used, fit, notes, wire, tuple(caveats), credible, flagged, tuple(strays.values())
    )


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


def _lacks_a_calibration(point: Point) -> bool:
    return point.unit != "m" and len(point.info.channels) == 2


def _farthest(fit: PhysicsFit, points: list[Point]) -> list[str]:
    """Where to look first, for each model that misses the data."""
    notes = []
    for name, model in (("decay rate", fit.best_damping), ("frequency", fit.string.model)):
        if model.misses and model.parameters:
            off = np.abs(model.residuals / model.sd)
            point = points[int(off.argmax())]
            notes.append(
                f"The {name} that is farthest from its model is that of mode {point.mode.mode} in "
                f"{point.file}, by {off.max():.0f} error bars."
            )
    return notes


def _stray_note(strays: list[Point]) -> str:
    names = some_of([f"mode {point.mode.mode} of {point.file}" for point in strays])
    return f"Left out for lying over {STRAY} error bars from a model that the rest follow: {names}."


def _bears_out_the_wire(fit: PhysicsFit) -> bool:
    """At one pressure the losses can make up for any wire, so it takes several."""
    return fit.data.pressure_varies and not fit.failures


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
