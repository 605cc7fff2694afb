"""Which of a folder's runs are of one string, on one rig and in one gas.

Only the runs of one such set-up may be averaged, or fitted by one model.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from labapp.pipeline.run_fit import RunFit
from labapp.storage.run import RunInfo
from labapp.units import counted

# Fundamentals that are farther apart than this share are of different strings, or of one that was
# tuned anew. A semitone is 6 %, and a slip of the tension by 5 % moves the pitch by 2.5 %.
OTHER_STRING = 0.04
# If the rig files state different tensions too, it is enough to be farther apart than a creep goes.
OTHER_RIG = 0.005
MOST_NAMED = 3  # A message describes no more set-ups than this. The report lists them all.


@dataclass(frozen=True, order=True)
class Setup:
    """Set-ups are numbered from 1, in the order of their first runs."""

    number: int = 1
    description: str = ""


def setups_of(runs: dict[str, RunFit]) -> dict[str, Setup]:
    """Return each run's set-up, by the run's name."""
    known = {_daq(run.info) for run in runs.values()} - {""}
    only_daq = known.pop() if len(known) == 1 else ""  # An imported run does not name its own.
    alike: dict[object, list[str]] = defaultdict(list)
    for name, run in runs.items():
        info = run.info
        wire = replace(info.wire, tension_n=1.0)
        alike[wire, info.gas or "air", info.simulated, _daq(info) or only_daq].append(name)
    groups = [sorted(group) for names in alike.values() for group in _by_pitch(names, runs)]
    found: dict[str, Setup] = {}
    for number, names in enumerate(sorted(groups), 1):
        found |= dict.fromkeys(names, Setup(number, _description(names, runs)))
    return found


def _daq(info: RunInfo) -> str:
    """Return the DAQ's serial numbers if it has any, since its name changes with its socket."""
    return " ".join(re.findall(r"serial \w+", info.daq)) or info.daq


def _fundamental_hz(run: RunFit) -> float | None:
    modes = [mode for mode in run.own_modes if mode.reliable] or run.own_modes
    if not run.info.is_string or not modes:
        return None
    stretch = math.sqrt(1 + (run.fit.inharmonicity or 0.0) * (modes[0].mode ** 2 - 1))
    return modes[0].frequency_hz / modes[0].mode / stretch


def _by_pitch(names: list[str], runs: dict[str, RunFit]) -> list[list[str]]:
    """Split the runs wherever their fundamentals leave a gap.

    A run with no reliable mode opens no gap and closes none. It goes with the nearest that has one.
    """
    pitches = {name: _fundamental_hz(runs[name]) or 0.0 for name in names}
    sure = [name for name in names if any(mode.reliable for mode in runs[name].own_modes)]
    rising = sorted((name for name in sure or names if pitches[name]), key=pitches.__getitem__)
    edges_hz = []
    for lower, higher in pairwise(rising):
        one_file = runs[lower].info.wire.tension_n == runs[higher].info.wire.tension_n
        if pitches[higher] / pitches[lower] - 1 > (OTHER_STRING if one_file else OTHER_RIG):
            edges_hz.append((pitches[lower] + pitches[higher]) / 2)
    groups: dict[int, list[str]] = defaultdict(list)
    for name in names:
        groups[sum(pitches[name] > edge for edge in edges_hz)].append(name)
    return list(groups.values())


def _description(names: list[str], runs: dict[str, RunFit]) -> str:
    info, pitches = runs[names[0]].info, [_fundamental_hz(runs[name]) for name in names]
    words = f"{counted(len(names), 'run')} from {names[0]} on" if names[1:] else names[0]
    if any(pitches):
        words += f", with a fundamental of {median(filter(None, pitches)):.4g} Hz"
    if info.gas:
        words += f", in {info.gas}"
    return f"{words}, on the {info.daq}" if info.daq else words


def setup_words(setups: set[Setup]) -> str:
    """Return a sentence for each of the first few set-ups."""
    sentences = [f"Set-up {one.number} is {one.description}." for one in sorted(setups)]
    if len(setups) > MOST_NAMED:
        sentences[MOST_NAMED:] = [f"There are {len(setups)} in all."]
    return " ".join(sentences)
