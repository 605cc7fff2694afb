"""Two campaigns, with a damper and without, turned into the damping along the string."""

import os
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.physics import DampingProfile, Gas, fit_profile
from analysis.physics.damping import in_gas
from analysis.physics.regression import scatter_between_repeats, weighted_mean
from labapp.errors import LabError
from labapp.pipeline import conditions
from labapp.pipeline.campaign import CampaignFit, analyze
from labapp.pipeline.points import Point, points_of
from labapp.pipeline.setups import setup_words
from labapp.units import format_pressure

NEAR = 1.25  # two pressures that are each within a tenth of one target differ by less
CORRECTION_SD = 0.1  # of what the gas's model adds for a small difference of pressure
FINEST = 1e-12  # 1/s: the least error bar, for a record that was made without noise
Campaign = CampaignFit | str | os.PathLike[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class CampaignProfile:
    profile: DampingProfile
    pressures_pa: tuple[float, ...]  # those that the campaigns share
    missing: tuple[int, ...]  # modes up to the highest, that one campaign or both lack
    simulated: bool
    warnings: tuple[str, ...]


def damping_profile(campaign: Campaign, reference: Campaign) -> CampaignProfile:
    """The damping that the first campaign has along its string, and the reference has not.

    Each is a folder, or what `analyze` gave for it. They must share a wire, a gas and a pressure.
    """
    damped, plain = (_reliable_points(one) for one in (campaign, reference))
    infos = [point.info for point in damped + plain]
    if len({info.simulated for info in infos}) > 1:
        raise LabError(
            "One campaign is simulated and the other is real, so they cannot be compared."
        )
    if len(gases := conditions.gases_of(infos)) > 1:
        raise LabError(f"The campaigns are in different gases: {', '.join(gases)}.")
    pairs = _pairs(damped, plain)
    if not pairs:
        raise LabError(
            f"The campaigns share no mode at one pressure: the first has {_contents(damped)}, and "
            f"the reference {_contents(plain)}."
        )
    modes, added, sd, scatter = _added_rates(damped + plain, pairs)
    warnings = []
    if scatter:
        warnings.append(
            f"Shots scatter by {scatter:.2g} /s beyond their error bars, which are widened."
        )
    return CampaignProfile(
        profile=fit_profile(modes, added, sd),
        pressures_pa=tuple(sorted({pascals for pascals, _ in pairs})),
        missing=tuple(
            sorted(
                set(range(1, max(p.mode.mode for p in damped + plain) + 1)) - set(modes.tolist())
            )
        ),
        simulated=infos[0].simulated,
        warnings=tuple(warnings),
    )


def _reliable_points(campaign: Campaign) -> list[Point]:
    fitted = campaign if isinstance(campaign, CampaignFit) else analyze(campaign)
    if not (points := [point for point in points_of(fitted) if point.trusted]):
        raise LabError(f"{fitted.folder} has no reliable eigenvalue with a pressure.")
    conditions.one_gas([point.info for point in points])
    if len(setups := {point.setup for point in points}) > 1:
        raise LabError(f"{fitted.folder} holds more than one string or rig. {setup_words(setups)}")
    return points


Pairs = dict[tuple[float, int], tuple[list[int], list[int]]]


def _pairs(damped: list[Point], plain: list[Point]) -> Pairs:
    """By the reference's pressure and the mode: each campaign's places in `damped + plain`."""
    levels = np.unique([point.level_pa for point in plain])
    found: Pairs = defaultdict(lambda: ([], []))
    for k, point in enumerate(damped + plain):
        apart = np.abs(np.log(levels / point.level_pa))
        if apart.min() < np.log(NEAR):
            found[float(levels[apart.argmin()]), point.mode.mode][k >= len(damped)].append(k)
    return {key: places for key, places in found.items() if all(places)}


def _added_rates(points: list[Point], pairs: Pairs) -> tuple[Floats, Floats, Floats, float]:
    """The modes, what is added to each with its error, and the scatter that the errors include."""
    gas_rates = _gas_rates(points)
    rates = np.array([point.decay_rate for point in points])
    sd = np.array([max(point.decay_rate_sd, FINEST) for point in points])
    groups = [places for pair in pairs.values() for places in pair]
    used = np.concatenate(groups)
    labels = np.repeat(np.arange(len(groups)), [len(places) for places in groups])
    scatter = scatter_between_repeats(
        (rates - gas_rates)[used], sd[used], np.ones(len(used)), labels
    )
    weights = 1 / (sd**2 + scatter**2)

    def difference(values: Floats, first: list[int], second: list[int]) -> float:
        means = [np.average(values[own], weights=weights[own]) for own in (first, second)]
        return float(means[0] - means[1])

    by_mode: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for (_, mode), (first, second) in pairs.items():
        correction = difference(gas_rates, first, second)
        variance = 1 / weights[first].sum() + 1 / weights[second].sum()
        variance += (CORRECTION_SD * correction) ** 2
        by_mode[mode].append((difference(rates, first, second) - correction, np.sqrt(variance)))
    modes = sorted(by_mode)
    added, errors = np.array([weighted_mean(*np.array(by_mode[mode]).T) for mode in modes]).T
    return np.array(modes), added, errors, scatter


def _gas_rates(points: list[Point]) -> Floats:
    """Only their differences count, between shots of nearly the same pressure and frequency."""
    infos = [point.info for point in points]
    pascals = np.array([point.pressure_pa for point in points])
    gas = Gas(pascals, conditions.one_gas(infos), conditions.temperatures_k(infos))
    omega = np.array([point.mode.eigenvalue.imag for point in points])
    return -in_gas(conditions.one_wire(infos), gas, omega, slip=1).real


def _contents(points: list[Point]) -> str:
    levels, modes = sorted({p.level_pa for p in points}), sorted({p.mode.mode for p in points})
    pressures = ", ".join(map(format_pressure, levels[:8])) + (" and more" if levels[8:] else "")
    which = f"modes {modes[0]} to {modes[-1]}" if modes[1:] else f"mode {modes[0]}"
    return f"{which} at {pressures}"
