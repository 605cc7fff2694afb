"""What a campaign's runs were measured in: the wire, the gas and its temperature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.physics import ROOM_K, GasName, Uncertainty, Wire
from analysis.physics.gases import COLDEST_K, HOTTEST_K
from labapp.errors import LabError
from labapp.pipeline.campaign import CampaignFit
from labapp.settings.physics import checked_temperature, gas_named
from labapp.settings.rig import RigSettings
from labapp.storage.run import RunInfo

PLAUSIBLE_K = (100.0, 1000.0)  # past these a thermometer is unplugged, or set up in °C


def stated(
    wire: Wire | None = None,
    gas: str | None = None,
    temperature_k: float | None = None,
    uncertainty: Uncertainty | None = None,
) -> dict[str, Any]:
    """What a user says of some runs, checked, as fields of their information."""
    fields = {
        "wire": wire,
        "known_wire": True if wire else None,
        "gas": None if gas is None else gas_named(gas),
        "temperature_k": None if temperature_k is None else checked_temperature(temperature_k),
        "uncertainty": uncertainty,
    }
    return {name: value for name, value in fields.items() if value is not None}


def restated(campaign: CampaignFit, fields: dict[str, Any]) -> CampaignFit:
    """The campaign as if its runs had recorded these. Their files stay as they are."""
    return _changed(campaign, lambda info: fields) if fields else campaign


@dataclass(frozen=True)
class Restatement:
    """What a user says of a whole campaign: a rig file, and `stated` fields that overrule it."""

    rig: RigSettings | None = None
    fields: dict[str, Any] = field(default_factory=dict)

    def applied(self, campaign: CampaignFit) -> CampaignFit:
        return restated(with_rig(campaign, self.rig) if self.rig else campaign, self.fields)


def with_rig(campaign: CampaignFit, rig: RigSettings) -> CampaignFit:
    """With the rig file's wire and uncertainty, if it has those sections. A chamber's gas is
    changed more often than its wire, so the file's serves only for runs that recorded none."""
    sections = rig.model_fields_set

    def fields(info: RunInfo) -> dict[str, Any]:
        wire = rig.string.wire if "string" in sections or not info.known_wire else None
        uncertainty = rig.uncertainty.deviations if wire or "uncertainty" in sections else None
        gas = {
            "gas": info.gas or rig.gas.name,
            "temperature_k": info.temperature_k or rig.gas.stated_k,
        }
        return stated(wire, uncertainty=uncertainty) | gas

    return _changed(campaign, fields)


def _changed(campaign: CampaignFit, fields: Callable[[RunInfo], dict[str, Any]]) -> CampaignFit:
    runs = {
        name: replace(run, info=run.info.model_copy(update=fields(run.info)))
        for name, run in campaign.runs.items()
    }
    return replace(campaign, runs=runs)


def one_wire(infos: Sequence[RunInfo]) -> Wire:
    """Whatever its nominal tension was."""
    if len({replace(wire, tension_n=1.0) for wire in {info.wire for info in infos}}) > 1:
        raise LabError("The runs are of different wires, so no one model can be fitted to them.")
    return infos[0].wire


def gases_of(infos: Sequence[RunInfo]) -> list[str]:
    """Runs that name none go with those that name air."""
    return sorted({info.gas or "air" for info in infos})


def one_gas(infos: Sequence[RunInfo]) -> GasName | None:
    names = gases_of(infos)
    if len(names) > 1:
        raise LabError(
            f"The runs are in different gases ({', '.join(names)}), so no one model can be "
            "fitted to them. Exclude all but one gas; or, if they were in one, name it with --gas."
        )
    return next((info.gas for info in infos if info.gas), None)


def temperatures_k(infos: Sequence[RunInfo]) -> Floats:
    """A run that has none takes the median of the others, or else a room's."""
    kelvins = np.array([info.temperature_k for info in infos], dtype=float)
    known = _plausible(kelvins)
    return np.where(known, kelvins, np.median(kelvins[known]) if known.any() else ROOM_K)


def gas_notes(infos: Sequence[RunInfo]) -> list[str]:
    """What had to be assumed of the gas."""
    readings = np.array([i.temperature_k for i in infos if i.temperature_k is not None])
    used, notes = temperatures_k(infos), []
    if len(unusable := readings[~_plausible(readings)]):
        notes.append(
            f"The thermometer read {unusable[0]:.4g} K, which is impossible, so "
            f"{np.median(used):.5g} K is used. Give another with --temperature."
        )
    if one_gas(infos) is None:
        notes.append(
            "No gas is named, so the thesis's air is used. Its viscosity ignores the temperature, "
            "and is 2 % too high at 20 °C, which no error counts. Name the gas under [gas], or "
            "with --gas."
        )
    elif used.min() < COLDEST_K or used.max() > HOTTEST_K:
        notes.append(
            f"The gas's properties are extrapolated past {COLDEST_K:g} to {HOTTEST_K:g} K."
        )
    return notes


def _plausible(kelvins: Floats) -> Any:
    return (kelvins > PLAUSIBLE_K[0]) & (kelvins < PLAUSIBLE_K[1])
