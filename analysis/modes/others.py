"""Accounting for what is not a mode: the other peaks, and why a mode is missing."""

import math
from dataclasses import replace

import numpy as np

from analysis.modes.mains import FEWEST, harmonics
from analysis.modes.result import MissingMode, Mode, OtherPeak
from analysis.modes.series import PULLED, Series
from analysis.modes.spectrum import LOBE, RIPPLE, Peak, dominant
from analysis.modes.stages import Findings, Targets

MAX_LISTED = 60


def is_line(mode: Mode, targets: Targets, duration_s: float) -> bool:
    """Whether a peak that shows no decay is an electrical line, and not a long-lived mode."""
    hz = mode.frequency_hz
    peak_hz = targets.peaks[mode.mode].frequency_hz
    known = bool(np.any(np.abs(targets.lines_hz - peak_hz) * duration_s < 1))
    if mode.decay_rate_bound is None:
        return known and "imprecise" in mode.flags
    astray = abs(hz - targets.expected_hz[mode.mode]) > 2 * (
        targets.scatter * hz + mode.frequency_sd_hz
    )
    steady = [p.frequency_hz for p in (*targets.bystanders, *targets.peaks.values()) if p.steady]
    numbers = harmonics(np.array([hz, *steady]))[0]
    # Any high frequency is near some harmonic, so the others must agree on the mains exactly.
    agree = (
        np.abs(np.array(steady) * numbers[0] - numbers[1:] * hz) * duration_s
        < numbers[0] + numbers[1:]
    )
    return known or astray or bool(numbers[0] and len(set(numbers[1:][agree])) >= FEWEST)


def other_peaks(
    peaks: list[Peak], modes: list[Mode], findings: Findings, scale: float, duration_s: float
) -> tuple[OtherPeak, ...]:
    """The spectrum's peaks that are no mode, and the tones that only a mode's band could show."""

    def width_hz(rate: float | None, span_s: float = duration_s) -> float:
        return max(LOBE / span_s, abs(rate or 0) / math.pi)

    def is_a_modes(peak: Peak) -> bool:
        reach = max(RIPPLE * peak.frequency_hz, width_hz(None, peak.span_s))
        return bool(np.any(np.abs(peak.frequency_hz - hz) < np.maximum(reach, widths) + splits / 2))

    rows = [(m.frequency_hz, width_hz(m.decay_rate), m.split_hz or 0) for m in modes]
    hz, widths, splits = np.array(rows).reshape(-1, 3).T
    listed = [_from_spectrum(peak, scale) for peak in dominant(peaks) if not is_a_modes(peak)]
    for tone in sorted(findings.removed, key=lambda tone: -tone.amplitude):
        # A band cannot tell frequencies a segment rate apart, so the spectrum's is the true one.
        turns = np.array(
            [(p.frequency_hz - tone.frequency_hz) / findings.segment_hz for p in listed]
        )
        apart_hz = np.abs(turns - np.rint(turns)) * findings.segment_hz
        same = np.flatnonzero((apart_hz < width_hz(tone.decay_rate)) & (np.abs(turns) < 1.5))
        if len(same):
            listed[same[0]] = replace(listed[same[0]], removed_from=tone.removed_from)
        else:
            listed.append(tone)
    strongest = sorted(listed, key=lambda peak: -peak.amplitude)[:MAX_LISTED]
    return tuple(sorted(strongest, key=lambda peak: peak.frequency_hz))


def _from_spectrum(peak: Peak, scale: float) -> OtherPeak:
    if peak.steady:
        return OtherPeak(peak.frequency_hz, None, peak.amplitude * scale)
    lifetimes = peak.decay_rate * peak.span_s
    # The mean of exp(−γt) through a Hann window.
    mean = -math.expm1(-lifetimes) / lifetimes / (1 + (lifetimes / (2 * math.pi)) ** 2)
    return OtherPeak(peak.frequency_hz, peak.decay_rate, peak.amplitude * scale / mean)


def why_missing(
    number: int, series: Series | None, others: tuple[OtherPeak, ...], rate: float
) -> MissingMode:
    if series is None:
        return MissingMode(number, "no decaying peak of a string's series stands above the noise")
    hz = series.frequency_hz(number)
    if hz > rate / 2:
        return MissingMode(number, f"at {hz:.0f} Hz it is above half the sample rate")
    if peak := series.peaks.get(number):
        hz = peak.frequency_hz
        return MissingMode(number, f"the peak at {hz:.2f} Hz is steady, or too weak to tell")
    nearest = min(others, key=lambda other: abs(other.frequency_hz - hz), default=None)
    if nearest and abs(nearest.frequency_hz - hz) < min(2 * PULLED * hz, series.guess_hz / 2):
        why = "steady" if nearest.decay_rate is None else "too far off the series, or too weak"
        reason = f"the nearest peak to {hz:.1f} Hz, at {nearest.frequency_hz:.2f} Hz, is {why}"
        return MissingMode(number, reason)
    return MissingMode(number, f"no peak above the noise near {hz:.1f} Hz")
