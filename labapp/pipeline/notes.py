"""What must be said of a campaign's fit, beyond what its numbers alone show."""

import numpy as np

from analysis.physics import PhysicsFit
from labapp.pipeline.conditions import gas_notes
from labapp.pipeline.points import Point
from labapp.pipeline.strays import STRAY
from labapp.storage.campaign import some_of
from labapp.units import counted

MOVED = "it moved during the shot by more than the sequence's [steady] tolerance"
UNCALIBRATED = (
    "These recordings have no calibration. In two channels of unequal gain, a slow beat between "
    "the polarisations passes for decay. Give one with `labapp analyze --calibration`."
)
UNKNOWN_WIRE = (
    "The wire is unknown: these recordings were imported without one. Tension, stiffness and the "
    "gas's damping all need its length, diameter and density. Give a rig file with --rig."
)
DEFAULT_WIRE = "The default wire accounts for the data, so the results below are for that wire."
NO_WIRE = "Until then no model of the damping is drawn, and nothing that needs the wire is quoted."


def caveats_of(fit: PhysicsFit, known_wire: bool, credible: bool) -> list[str]:
    if known_wire:
        return fit.failures
    if credible:
        return [f"{UNKNOWN_WIRE} {DEFAULT_WIRE}"]
    # Whatever could be said of the damping would be said of a guess.
    return [f"{UNKNOWN_WIRE} {NO_WIRE}", *fit.frequency_failures]


def left_out_notes(points: list[Point], strays: list[Point]) -> list[str]:
    notes = [_stray_note(strays)] if strays else []
    if moved := sum(point.mode.reliable and not point.trusted for point in points):
        notes.append(f"{counted(moved, 'eigenvalue')} had no steady pressure: {MOVED}.")
    return notes


def model_notes(fit: PhysicsFit, fitted: list[Point]) -> list[str]:
    notes = _farthest(fit, fitted)
    if fit.damping_failures and any(map(_lacks_a_calibration, fitted)):
        notes.append(UNCALIBRATED)
    return notes + fit.remarks + gas_notes([point.info for point in fitted])


def timing_notes(fit: PhysicsFit, fitted: list[Point]) -> list[str]:
    if fit.data.time_s is None and len({point.file for point in fitted}) > 1:
        return ["The runs' times are not known, so creep cannot be told from pressure."]
    return []


def _lacks_a_calibration(point: Point) -> bool:
    return point.unit in ("", "V") and len(point.info.channels) == 2


def _farthest(fit: PhysicsFit, points: list[Point]) -> list[str]:
    """Where to look first, for each model that misses the data."""
    notes = []
    for name, model, failures in (
        ("decay rate", fit.main_damping, fit.damping_failures),
        ("frequency", fit.string.model, fit.frequency_failures),
    ):
        if failures and model.misses and model.parameters:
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
