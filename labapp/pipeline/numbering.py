"""One number for each resonance throughout a campaign that has no series to number them by.

A record's own numbers depend on which weak peaks stand above its noise. Taken as they are, they
would put different resonances into one average.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from labapp.pipeline.run_fit import RunFit

SAME_RESONANCE = 0.05  # of its frequency: more than a gas or a room's temperature moves it


def numbered_alike(runs: dict[str, RunFit]) -> dict[str, RunFit]:
    """By rising frequency over all the runs. A string's runs stay as they are."""
    others = {name: run for name, run in runs.items() if _needs_numbers(run)}
    known: list[float] = []  # the logarithm of each resonance's frequency
    places = {
        name: _places([math.log(mode.frequency_hz) for mode in others[name].fit.modes], known)
        for name in sorted(others, key=lambda name: -len(others[name].fit.modes))
    }
    numbers = (np.argsort(np.argsort(known)) + 1).tolist()
    unknown = {  # an envelope with no frequency may be of any of them
        name: _renumbered(run, [len(known) + 1])
        for name, run in runs.items()
        if run.info.envelope and not run.info.driven_mode and name not in others
    }
    return (
        runs
        | unknown
        | {
            name: _renumbered(run, [numbers[k] for k in places[name]])
            for name, run in others.items()
        }
    )


def _needs_numbers(run: RunFit) -> bool:
    modes = run.fit.modes
    if run.info.envelope and run.info.driven_mode:  # the user has numbered it
        return False
    return not run.info.is_string and bool(modes) and math.isfinite(modes[0].frequency_hz)


def _places(logs: list[float], known: list[float]) -> list[int]:
    """Of each among the `known`, to which those that are new are added."""
    distances = np.minimum(np.abs(np.subtract.outer(logs, known)), SAME_RESONANCE)
    pairs = zip(*scipy.optimize.linear_sum_assignment(distances**2), strict=True)
    matches = {own: int(place) for own, place in pairs if distances[own, place] < SAME_RESONANCE}
    for own, log in enumerate(logs):
        if own not in matches:
            matches[own] = len(known)
            known.append(log)
    return [matches[own] for own in range(len(logs))]


def _renumbered(run: RunFit, numbers: list[int]) -> RunFit:
    modes = (replace(mode, mode=n) for mode, n in zip(run.fit.modes, numbers, strict=True))
    return replace(run, fit=replace(run.fit, modes=tuple(modes)))
