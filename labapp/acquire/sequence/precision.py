"""How well the repeats of one mode, amplitude and pressure have pinned its decay rate down.

The weighted mean has the error that the runs' error bars give it, or the one that their scatter
gives it, whichever is more. A scatter from few runs is often too small by luck, so it is widened by
Student's factor for one standard deviation: 1.84 for two runs, 1.32 for three.
"""

import math

import numpy as np
import scipy  # its slow parts load on first use

from analysis import Mode
from labapp.acquire.sequence.plan import Step
from labapp.pipeline.run_fit import RunFit
from labapp.units import format_pressure

FEWEST = 2  # one run shows no scatter


def relative_error(modes: list[Mode]) -> float:
    if len(modes) < FEWEST:
        return math.inf
    rates = np.array([mode.decay_rate for mode in modes])
    weights = np.array([mode.decay_rate_sd for mode in modes]) ** -2.0
    mean, freedom = np.average(rates, weights=weights), len(modes) - 1
    birge_ratio = math.sqrt(weights @ (rates - mean) ** 2 / freedom)
    student = scipy.special.stdtrit(freedom, scipy.special.ndtr(1))
    return float(max(1, student * birge_ratio) / math.sqrt(weights.sum()) / abs(mean))


def _what(step: Step) -> object:
    """Return what a step shares with its repeats. Each amplitude has a decay rate of its own."""
    return step.stage, step.mode, step.amplitude_um


class Precision:
    def __init__(self, wanted: float) -> None:
        self._wanted = wanted
        self._modes: dict[object, list[Mode]] = {}

    def add(self, step: Step, fit: RunFit | None) -> None:
        """Count a run, which may have no fit. Only what the models would use adds precision."""
        modes = self._modes.setdefault(_what(step), [])
        if fit and "pressure_moved" not in fit.info.flags:
            modes += [mode for mode in fit.own_modes if mode.reliable]

    def error(self, step: Step) -> float:
        return relative_error(self._modes.get(_what(step), []))

    def is_reached(self, step: Step) -> bool:
        return self.error(step) <= self._wanted

    def shortfalls(self, steps: list[Step]) -> list[str]:
        """Return a sentence for each decay rate of these steps whose runs fall short."""
        sentences = []
        for step in steps:
            if step.repeat == 1 and _what(step) in self._modes and not self.is_reached(step):
                error = self.error(step)
                known = f"known to {error:.2%}" if error < 1 else "too few reliable runs"
                where = format_pressure(step.pressure_pa)
                if step.names_amplitude:
                    where += f" and {step.amplitude_um:g} µm"
                sentences.append(f"Mode {step.mode} at {where}: {known}.")
        return sentences
