"""One number for each resonance throughout a campaign or a record, where there is no series.

A record's own numbers depend on which weak peaks stand above its noise. Taken as they are, they
would put different resonances into one average.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from analysis import Mode
from labapp.pipeline.run_fit import RunFit

SAME_RESONANCE = 0.05  # of its frequency: more than a gas or a room's temperature moves it


def numbered_alike(runs: dict[str, RunFit]) -> dict[str, RunFit]:
    """By rising frequency over all the runs. A string's runs stay as they are."""
    others = {name: run for name, run in runs.items() if _needs_numbers(run)}
    numbered = dict(zip(others, numbered_by_frequency(list(others.values())), strict=True))
    highest = max((mode.mode for run in numbered.values() for mode in run.fit.modes), default=0)
    unknown = {  # an envelope with no frequency may be of any of them
        name: _renumbered(run, [highest + 1])
        for name, run in runs.items()
        if run.info.envelope and not run.info.driven_mode and name not in others
    }
    return runs | unknown | numbered


def numbered_by_frequency(fits: list[RunFit], tolerance: float = SAME_RESONANCE) -> list[RunFit]:
    """Return the fits with their modes numbered by rising frequency over them all.

    tolerance: the share of their frequency within which two fits' modes are one resonance. A broad
        line's place is known less well, so its half-width is added, up to SAME_RESONANCE.
    """
    known: list[float] = []  # the logarithm of each resonance's frequency
    fullest_first = sorted(range(len(fits)), key=lambda k: -len(fits[k].fit.modes))
    places = {k: _places(fits[k].fit.modes, known, tolerance) for k in fullest_first}
    numbers = (np.argsort(np.argsort(known)) + 1).tolist()
    return [_renumbered(one, [numbers[place] for place in places[k]]) for k, one in enumerate(fits)]


def _needs_numbers(run: RunFit) -> bool:
    modes = run.fit.modes
    if run.info.envelope and run.info.driven_mode:  # the user has numbered it
        return False
    return not run.info.is_string and bool(modes) and math.isfinite(modes[0].frequency_hz)


def _places(modes: Sequence[Mode], known: list[float], tolerance: float) -> list[int]:
    """Return each mode's place among the `known`, to which those that are new are added."""
    logs = [math.log(mode.frequency_hz) for mode in modes]
    widths = np.array([abs(mode.damping_ratio) for mode in modes])
    reaches = np.minimum(tolerance + widths, SAME_RESONANCE)
    distances = np.minimum(np.abs(np.subtract.outer(logs, known)) / reaches[:, None], 1)
    pairs = zip(*scipy.optimize.linear_sum_assignment(distances**2), strict=True)
    matches = {own: int(place) for own, place in pairs if distances[own, place] < 1}
    for own, log in enumerate(logs):
        if own not in matches:
            matches[own] = len(known)
            known.append(log)
    return [matches[own] for own in range(len(logs))]


def _renumbered(run: RunFit, numbers: list[int]) -> RunFit:
    """Return the fit with these numbers for its modes, in its ring-downs too."""
    new_number = {mode.mode: n for mode, n in zip(run.fit.modes, numbers, strict=True)}
    modes = (replace(mode, mode=new_number[mode.mode]) for mode in run.fit.modes)
    ring_downs = (
        _renumbered(one, [new_number[mode.mode] for mode in one.fit.modes])
        for one in run.ring_downs
    )
    return replace(run, fit=replace(run.fit, modes=tuple(modes)), ring_downs=tuple(ring_downs))
