"""A string's fit: find its free decay, run the five stages, and account for every peak and mode.

Each stage is a folder: `peaks`, `segments`, `norm`, `phase` and `judge`. This file runs the first,
and `stages.py` the rest.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Samples
from analysis.modes import checks
from analysis.modes.judge.beat import allowing_for_beats
from analysis.modes.judge.channels import has_dead_channel, sees_one_direction
from analysis.modes.judge.others import is_line, other_peaks, why_missing
from analysis.modes.judge.series import NO_SERIES, mistaken_for_modes, series_advice
from analysis.modes.peaks.decimate import PASSBAND, decimated
from analysis.modes.peaks.inharmonicity import fit_series, on_series
from analysis.modes.peaks.series import WIDEST, Series, find_series
from analysis.modes.peaks.spectrum import Peak, find_peaks, near
from analysis.modes.result import Mode, ModeFit
from analysis.modes.ring_downs.find import start_of_decay
from analysis.modes.segments.extract import Extraction, Record
from analysis.modes.segments.mains import with_hum_marked
from analysis.modes.segments.recorder_gain import noise_rises
from analysis.modes.segments.spoilt import block_powers, without_bursts
from analysis.modes.segments.unresolved_lines import unresolved_lines
from analysis.modes.stages import Findings, Targets, extract, fit_bands

FEWEST_PERIODS = 20  # In a shorter record, finding nothing does not mean that nothing is there.
LOW_PITCH_HZ = 100.0  # This is assumed of a record so short that it shows no peak at all.


@dataclass(frozen=True, eq=False)
class Hints:
    """What the caller knows of the record. `fit_modes` describes each."""

    fundamental_hz: float | None
    inharmonicity: float | None
    lines_hz: Floats
    glide: bool
    gain_sd: float


@dataclass(frozen=True, eq=False)
class Survey:
    """A stretch of the record, with its peaks found and numbered, and their bands compressed."""

    duration_s: float
    peaks: list[Peak]
    noise_rises: bool
    series: Series | None = None
    targets: Targets | None = None
    extraction: Extraction | None = None


def fit_string(
    samples: Samples, rate: float, scale: float, hints: Hints, wanted: list[int] | None
) -> ModeFit:
    """Fit the modes of a string, and return those `wanted`, or all.

    samples: shape (channels, n), in units of `scale`.
    """
    survey, size = _survey(samples, rate, scale, hints), samples.shape[1]
    first, last = _free_decay(survey, samples, rate)
    if (first, last) != (0, size):
        # Whatever else the record holds has misled the search and the measure of the noise.
        samples = samples[:, first:last]
        if samples.shape[1] < checks.MIN_SAMPLES:
            raise checks.too_short(f"its free decay lasts {samples.shape[1]} samples")
        survey = _survey(samples, rate, scale, hints)
    fit = _fit(survey, rate, scale, hints, wanted)
    if not fit.leaves_out(checks.clipped_samples(samples) / rate):
        fit = fit.flagged("clipped")
    return fit.within(first / rate, last / rate, size / rate)


def _survey(samples: Samples, rate: float, scale: float, hints: Hints) -> Survey:
    """Run stage 1 on these samples, and compress them to the bands of the modes that it finds."""
    thin, thin_rate, lines_above = decimated(samples, rate, hints.lines_hz)
    peaks, spectrum = find_peaks(without_bursts(thin), thin_rate)
    if thin_rate < rate:  # Beyond the passband, peaks are weakened or are aliases.
        peaks = [peak for peak in peaks if peak.frequency_hz <= PASSBAND * thin_rate]
    peaks = with_hum_marked(peaks)
    survey = Survey(samples.shape[1] / rate, peaks + lines_above, noise_rises(thin))
    series = find_series(peaks, hints.fundamental_hz, hints.inharmonicity)
    if series is None:
        return survey
    targets = _targets(series, peaks, hints.lines_hz, survey.duration_s)
    extraction = extract(Record(thin, thin_rate, scale, spectrum), targets)
    return replace(survey, series=series, targets=targets, extraction=extraction)


def _free_decay(survey: Survey, samples: Samples, rate: float) -> tuple[int, int]:
    """Return the first sample of the free decay, and the one after its last."""
    size = samples.shape[1]
    if survey.extraction is None:
        # A brief note may be lost in the spectrum of a long record, but it shows in the samples.
        powers, length = block_powers(samples)
        return start_of_decay(powers) * length, size
    start_s, stop_s = survey.extraction.free_decay_s()
    return round(start_s * rate), size if math.isinf(stop_s) else round(stop_s * rate)


def _fit(
    survey: Survey, rate: float, scale: float, hints: Hints, wanted: list[int] | None
) -> ModeFit:
    """Run stages 2 to 5 on a surveyed stretch, and account for every peak and every wanted mode."""
    findings, found = _find_modes(survey, hints)
    pulled = survey.series.pulled if survey.series else set()
    fundamental_hz, inharmonicity, strays = fit_series(
        [mode for mode in found if mode.mode not in pulled], hints.inharmonicity or 0
    )
    strays += mistaken_for_modes(found, findings.removed, fundamental_hz, inharmonicity)
    found = [m.flagged("off_series") if m.mode in {*strays, *pulled} else m for m in found]

    masked = {survey.targets.peaks[n] for n in findings.masked} if survey.targets else set()
    peaks = [peak for peak in survey.peaks if peak not in masked]
    others = other_peaks(peaks, found, findings, scale, survey.duration_s)
    advice = series_advice(found, others)

    numbers = [mode.mode for mode in found]
    wanted = wanted or list(range(1, max(numbers, default=0) + 1))
    modes = [mode for mode in found if mode.mode in wanted]
    if sees_one_direction(found):
        modes = [allowing_for_beats(m, found, findings.distortion_sd[m.mode]) for m in modes]
    fit = ModeFit(
        rate_hz=float(rate),
        fundamental_hz=fundamental_hz,
        inharmonicity=inharmonicity,
        modes=tuple(modes),
        missing=tuple(
            why_missing(n, survey.series, findings, others, rate)
            for n in wanted
            if n not in numbers
        ),
        other_peaks=others,
        left_out=findings.left_out,
        advice=advice,
    )
    tests = {
        "lone_peak": len(found) == 1 and hints.fundamental_hz is None,
        "no_series": advice == NO_SERIES and hints.fundamental_hz is None,
        "dead_channel": has_dead_channel(replace(fit, modes=tuple(found))),
        "automatic_gain": survey.noise_rises,
    }
    return fit.flagged(*(flag for flag, holds in tests.items() if holds))


def _find_modes(survey: Survey, hints: Hints) -> tuple[Findings, list[Mode]]:
    """Return what stages 2 to 5 find, and those of their modes that are no electrical lines."""
    duration_s, targets = survey.duration_s, survey.targets
    if survey.extraction and targets:
        findings = fit_bands(survey.extraction, targets, glide=hints.glide, gain_sd=hints.gain_sd)
        modes = [m for m in findings.modes if not is_line(m, targets, findings, duration_s)]
        return findings, modes
    lowest_peak_hz = survey.peaks[0].frequency_hz if survey.peaks else LOW_PITCH_HZ
    periods = (hints.fundamental_hz or lowest_peak_hz) * duration_s
    if survey.series is None and periods < FEWEST_PERIODS:
        raise checks.too_short(f"{duration_s:.3g} s is too few periods to show a decay")
    return Findings(), []


def _targets(series: Series, peaks: list[Peak], lines_hz: Floats, duration_s: float) -> Targets:
    """Return the peaks to fit, with where the series through the strongest of them puts each."""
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
    taken = {series.peaks[n]: n for n in reversed(numbers)}  # No peak gets two numbers.
    others = [peak for peak in peaks if peak not in taken]
    unresolved = unresolved_lines(list(taken), others, lines_hz, duration_s)
    return Targets(
        peaks={n: peak for peak, n in taken.items()},
        expected_hz=dict(zip(numbers, expected_hz.tolist(), strict=True)),
        scatter=scatter,
        spacing_hz=series.frequency_hz(1),
        other_peaks=others,
        lines_hz=np.setdiff1d(lines_hz, list(unresolved)),
        unresolved_lines=unresolved,
    )
