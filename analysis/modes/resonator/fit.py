"""`fit_modes(series="none")`: every decaying peak is a mode, numbered by rising frequency."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.modes import checks
from analysis.modes.judge.others import MAX_LISTED
from analysis.modes.resonator.cluster import Measured
from analysis.modes.resonator.report import as_mode, by_stages, rings_long
from analysis.modes.resonator.start import search_free_decay
from analysis.modes.resonator.transform import Transform
from analysis.modes.result import MissingMode, Mode, ModeFit, OtherPeak
from analysis.modes.segments.mains import HIGHEST, harmonics
from analysis.modes.stages import Findings

OVERLAP = 3  # summed half widths, within which taking out one peak would bend the other
LINE_FALL = 0.5  # lifetimes in the record that a wandering line may seem to lose or gain


def fit_resonator(
    samples: ArrayLike,
    rate: float,
    wanted: list[int] | None,
    lines_hz: Floats,
    *,
    glide: bool,
    gain_sd: float,
) -> ModeFit:
    data, scale, flat_channels = checks.normalised(samples, checks.FEWEST_FOR_POLES)
    search = search_free_decay(data)
    first, transform, poles = search.first, search.transform, search.poles
    residual, duration_s = transform.samples(), transform.size / rate
    with_bursts = residual + search.bursts  # the stages leave them out, which is better

    def refit(one: Measured) -> Findings:
        others = [other for other in poles if other is not one]
        if rings_long(one.pole, transform.size) and not _overlaps(transform, one, others):
            misfitted = [other.pole for other in others if other.misfit]
            findings = by_stages(
                one.pole, misfitted, with_bursts, rate, scale, glide=glide, gain_sd=gain_sd
            )
            if findings.modes:
                return findings
        return Findings(modes=(as_mode(one, residual, rate, scale),))

    every = [refit(one) for one in poles]
    modes, others = _modes_and_others(every, lines_hz, duration_s)
    strongest = max(every, key=lambda findings: findings.modes[0].amplitude, default=Findings())
    wanted = wanted or [mode.mode for mode in modes]
    reason = f"only {len(modes)} decaying peaks stand above the noise"
    fit = ModeFit(
        rate_hz=float(rate),
        fundamental_hz=None,
        inharmonicity=None,
        modes=tuple(mode for mode in modes if mode.mode in wanted),
        missing=tuple(MissingMode(n, reason) for n in wanted if n > len(modes)),
        other_peaks=others,
        left_out=strongest.left_out,
    ).within(first / rate, data.shape[1] / rate, data.shape[1] / rate)
    clipped = checks.clipped_samples(data)
    tests = {
        "dead_channel": len(data) == 1 and flat_channels > 0,
        "clipped": not fit.leaves_out(clipped[clipped >= first] / rate),
    }
    return fit.flagged(*(flag for flag, holds in tests.items() if holds))


def _overlaps(transform: Transform, one: Measured, others: list[Measured]) -> bool:
    width = transform.width(one.pole)
    return any(
        abs(other.pole.angle - one.pole.angle) < OVERLAP * (width + transform.width(other.pole))
        and transform.width(other.pole) < OVERLAP**2 * width  # a far broader one is soon gone
        for other in others
    )


def _modes_and_others(
    every: list[Findings], lines_hz: Floats, duration_s: float
) -> tuple[list[Mode], tuple[OtherPeak, ...]]:
    modes: list[Mode] = []
    others: list[OtherPeak] = []
    for findings in sorted(every, key=lambda findings: findings.modes[0].frequency_hz):
        mode = findings.modes[0]
        if _is_steady(mode, lines_hz, duration_s):
            others.append(OtherPeak(mode.frequency_hz, None, mode.amplitude))
        else:
            modes.append(replace(mode, mode=len(modes) + 1))
            others += [replace(tone, removed_from=len(modes)) for tone in findings.removed]
    strongest = sorted(others, key=lambda peak: -peak.amplitude)[:MAX_LISTED]
    return modes, tuple(sorted(strongest, key=lambda peak: peak.frequency_hz))


def _is_steady(mode: Mode, lines_hz: Floats, duration_s: float) -> bool:
    """It shows no decay; or it stands at a line, and shows no clear one."""
    known = np.any(np.abs(lines_hz - mode.frequency_hz) * duration_s < 1)
    mains = 0 < harmonics(np.array([mode.frequency_hz]))[0][0] <= HIGHEST
    unclear = not mode.reliable and abs(mode.decay_rate) * duration_s < LINE_FALL
    return "no_decay" in mode.flags or bool((known or mains) and unclear)
