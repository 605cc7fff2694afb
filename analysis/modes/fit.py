"""`fit_modes`: check the input, run the five stages, and account for every peak and every mode.

Each stage is a folder: `peaks`, `segments`, `norm`, `phase` and `judge`. This file runs the first,
and `stages.py` the rest. A resonator that is no string goes to `resonator`.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.errors import FitError
from analysis.modes import checks
from analysis.modes.judge.advice import series_advice
from analysis.modes.judge.others import is_line, other_peaks, why_missing
from analysis.modes.peaks.decimate import PASSBAND, decimated
from analysis.modes.peaks.inharmonicity import fit_series, on_series
from analysis.modes.peaks.series import WIDEST, Series, find_series
from analysis.modes.peaks.spectrum import Peak, find_peaks, near
from analysis.modes.resonator.fit import fit_resonator
from analysis.modes.result import ModeFit
from analysis.modes.segments.mains import with_hum_marked
from analysis.modes.segments.sound import Record
from analysis.modes.segments.spoilt import without_bursts
from analysis.modes.stages import Findings, Targets, fit_peaks

FEWEST_PERIODS = 20  # in a record, for finding nothing to mean that nothing is there
FEWEST_HUM_PERIODS = 10  # for a mode to fit between two lines
STIFFEST = 0.1  # an inharmonicity beyond this is a bar's, and not a string's
LOW_PITCH_HZ = 100.0  # assumed of a record so short that it shows no peak at all


def fit_modes(
    samples: ArrayLike,
    rate: float,
    *,
    fundamental: float | None = None,
    modes: Iterable[int] | int | None = None,
    inharmonicity: float | None = None,
    hum: float | None = None,
    lines: Iterable[float] = (),
    glide: bool = False,
    gain_sd: float = 0.0,
    series: Literal["string", "none"] = "string",
) -> ModeFit:
    """Fit one eigenvalue to each mode of a freely decaying string. No starting values are needed.

    samples: shape (n,) or (n, channels), all channels in one unit.
    rate: samples per second.
    fundamental: mode 1 in Hz, to about 10 %. It numbers a record that holds few modes; a lone
        mode n needs it to better than 1/(2n).
    modes: the numbers to report, or how many from 1. By default, up to the highest found.
    inharmonicity: B, if the string's series has been measured. `fundamental` is then taken to be
        right within 1 %, which fixes the number of any mode up to the 50th.
    hum: steady lines may stand at multiples of this frequency, in Hz.
    lines: further steady lines, in Hz.
    glide: always allow for a pitch glide, even where it is too small to detect.
    gain_sd: the relative uncertainty of the channels' gains and cross-talk, for the error bars.
    series: "none" for a resonator that is no string. Every decaying peak is then a mode, numbered
        by rising frequency, and `fundamental` and `inharmonicity` are not used.

    Raises FitError if the record cannot be fitted. One with only noise gives no modes.
    """
    if rate is None:
        raise FitError("The sample rate is needed, in Hz.")
    checks.check_frequency("sample rate", rate)
    checks.check_frequency("fundamental", fundamental, rate / 2)
    checks.check_frequency("hum", hum, rate / 2)
    if inharmonicity is not None and not (fundamental and 0 <= inharmonicity < STIFFEST):
        raise FitError(f"An inharmonicity must lie from 0 to {STIFFEST}, and needs a fundamental.")
    wanted = None if modes is None else checks.mode_numbers(modes)
    lines_hz = np.union1d(np.arange(hum, rate / 2, hum) if hum else [], list(lines))
    if series == "none":
        return fit_resonator(samples, rate, wanted, lines_hz, glide=glide, gain_sd=gain_sd)
    if series != "string":
        raise FitError(f'The series must be "string" or "none", not {series!r}.')

    data, scale, flat_channels = checks.normalised(samples)
    duration_s = data.shape[1] / rate
    if hum is not None and hum * duration_s < FEWEST_HUM_PERIODS:
        raise FitError(f"The record is too short to tell lines {hum:g} Hz apart from the modes.")

    thin, thin_rate, high_lines = decimated(data, rate, lines_hz)
    peaks, spectrum = find_peaks(without_bursts(thin), thin_rate)
    if thin_rate < rate:  # beyond the passband, peaks are weakened or are aliases
        peaks = [peak for peak in peaks if peak.frequency_hz <= PASSBAND * thin_rate]
    peaks = with_hum_marked(peaks)
    numbered = find_series(peaks, fundamental, inharmonicity)
    findings, found = Findings(), []
    if numbered is not None:
        targets = _targets(numbered, peaks, lines_hz)
        record = Record(thin, thin_rate, scale, spectrum)
        findings = fit_peaks(record, targets, glide=glide, gain_sd=gain_sd)
        found = [mode for mode in findings.modes if not is_line(mode, targets, duration_s)]
    else:
        lowest_hz = fundamental or (peaks[0].frequency_hz if peaks else LOW_PITCH_HZ)
        if lowest_hz * duration_s < FEWEST_PERIODS:
            raise checks.too_short(f"{duration_s:.3g} s is too few periods to show a decay")

    pulled = numbered.pulled if numbered else set()
    fundamental_hz, stiffness, strays = fit_series(
        [mode for mode in found if mode.mode not in pulled], inharmonicity or 0
    )
    by_number = {
        m.mode: replace(m, flags=(*m.flags, "off_series")) if m.mode in {*strays, *pulled} else m
        for m in found
    }
    wanted = wanted or list(range(1, max(by_number, default=0) + 1))
    others = other_peaks(peaks + high_lines, found, findings, scale, duration_s)
    fit = ModeFit(
        rate_hz=float(rate),
        fundamental_hz=fundamental_hz,
        inharmonicity=stiffness,
        modes=tuple(by_number[n] for n in wanted if n in by_number),
        missing=tuple(why_missing(n, numbered, others, rate) for n in wanted if n not in by_number),
        other_peaks=others,
        left_out=findings.left_out,
        advice=series_advice(list(by_number.values()), others),
    )
    tests = {
        "lone_peak": len(found) == 1 and fundamental is None,
        "dead_channel": findings.dead_channel or (len(data) == 1 and flat_channels > 0),
        "clipped": not fit.leaves_out(checks.clipped_samples(data) / rate),
    }
    return fit.flagged(*(flag for flag, holds in tests.items() if holds))


def _targets(series: Series, peaks: list[Peak], lines_hz: Floats) -> Targets:
    numbers = sorted(series.peaks, key=lambda n: (series.peaks[n].steady, -series.peaks[n].snr))
    found_hz = np.array([series.peaks[n].frequency_hz for n in numbers])
    # Hum is a series too, and where few modes ring it would outvote them.
    hum = np.array([series.peaks[n].steady and series.peaks[n].is_at(lines_hz) for n in numbers])
    expected_hz, scatter = on_series(np.array(numbers, float), found_hz, ignored=hum)
    for n, hz in zip(numbers, expected_hz.tolist(), strict=True):
        # The series was followed loosely, and may have taken a stronger tone beside the mode.
        reach_hz = min(scatter * hz, WIDEST * series.guess_hz)
        rivals = [peak for peak in near(peaks, hz, reach_hz) if not peak.steady]
        if rivals and abs(series.peaks[n].frequency_hz / hz - 1) > 2 * scatter:
            series.peaks[n] = max(rivals, key=lambda peak: peak.snr)
    taken = {series.peaks[n]: n for n in reversed(numbers)}  # no peak gets two numbers
    return Targets(
        peaks={n: peak for peak, n in taken.items()},
        expected_hz=dict(zip(numbers, expected_hz.tolist(), strict=True)),
        scatter=scatter,
        spacing_hz=series.frequency_hz(1),
        bystanders=[peak for peak in peaks if peak not in taken],
        lines_hz=lines_hz,
    )
