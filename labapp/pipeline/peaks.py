"""The peaks of a record's spectrum, told apart: the string's modes, steady lines, and the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from labapp.pipeline.outline import Outline
from labapp.pipeline.run_fit import RunFit
from labapp.storage.run import RunInfo

NEIGHBOURS = 50  # frequencies to each side, whose median is the floor
STANDS_OUT = 4.0  # times the floor. Noise reaches that at one frequency in 65,000
SAME_LINE_HZ = 1.0  # a line that the background showed this near a multiple of the hum is that one


@dataclass(frozen=True)
class Peaks:
    modes_hz: dict[int, float] = field(default_factory=dict)
    lines_hz: list[float] = field(default_factory=list)
    others_hz: list[float] = field(default_factory=list)  # they decay, but are not of the series


def steady_lines_hz(hum_hz: float | None, lines_hz: Sequence[float], rate_hz: float) -> list[float]:
    """Where lines are expected: at the hum's multiples, and wherever the background had one."""
    multiples = np.arange(hum_hz, rate_hz / 2, hum_hz) if hum_hz else np.zeros(0)
    others = [hz for hz in lines_hz if not (np.abs(multiples - hz) < SAME_LINE_HZ).any()]
    return sorted([*multiples.tolist(), *others])


def peaks_of(info: RunInfo, result: RunFit | None, spectra: list[Outline]) -> Peaks:
    """The fit lists only strong lines. A weak one is marked too, where one is expected."""
    if info.envelope:  # its spectrum is not the resonator's
        return Peaks()
    fit = result.fit if result else None
    others = fit.other_peaks if fit else ()
    steady_hz = [peak.frequency_hz for peak in others if peak.decay_rate is None]
    expected_hz = steady_lines_hz(info.hum_hz, info.lines_hz, info.rate_hz)
    weak_hz = [
        hz
        for hz in expected_hz
        if all(abs(hz - listed) >= SAME_LINE_HZ for listed in steady_hz)
        and any(_stands_out(spectrum, hz) for spectrum in spectra)
    ]
    return Peaks(
        {mode.mode: mode.frequency_hz for mode in fit.modes} if fit else {},
        sorted(steady_hz + weak_hz),
        sorted(peak.frequency_hz for peak in others if peak.decay_rate is not None),
    )


def _stands_out(spectrum: Outline, hz: float) -> bool:
    here, around = (
        spectrum.between(hz - bins * spectrum.step, hz + bins * spectrum.step)[1]
        for bins in (1, NEIGHBOURS)
    )
    return bool(len(here)) and here.max() > STANDS_OUT * np.median(around)
