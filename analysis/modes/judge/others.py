"""Accounting for what is not a mode: the other peaks, and why a mode is missing."""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.modes.peaks.series import PULLED, Series
from analysis.modes.peaks.spectrum import LOBE, RIPPLE, Peak, dominant, near
from analysis.modes.result import MissingMode, Mode, OtherPeak
from analysis.modes.segments.mains import FEWEST, harmonics
from analysis.modes.stages import Findings, Targets

MAX_LISTED = 60
LEAKAGE = 5e-3  # of a decaying tone may show in other bands, where it is no tone of its own


def is_line(mode: Mode, targets: Targets, duration_s: float) -> bool:
    """Whether a peak that shows little decay is an electrical line, and not a long-lived mode."""
    hz, peak_hz = mode.frequency_hz, targets.peaks[mode.mode].frequency_hz
    if any(abs(line_hz - peak_hz) * duration_s < 1 for line_hz in targets.covered_lines):
        return False
    known = bool(np.any(np.abs(targets.lines_hz - peak_hz) * duration_s < 1))
    if "no_decay" not in mode.flags:
        return known and "imprecise" in mode.flags
    allowed_hz = 2 * (targets.scatter * hz + mode.frequency_sd_hz)
    astray = abs(hz - targets.expected_hz[mode.mode]) > allowed_hz
    steady = [p.frequency_hz for p in (*targets.other_peaks, *targets.peaks.values()) if p.steady]
    return known or astray or _is_mains(hz, np.array(steady), duration_s)


def _is_mains(hz: float, steady_hz: Floats, duration_s: float) -> bool:
    """Any high frequency is near some harmonic, so others must agree on the mains exactly."""
    own, *rest = harmonics(np.r_[hz, steady_hz])[0]
    numbers = np.array(rest)
    agree = np.abs(steady_hz * own - numbers * hz) * duration_s < own + numbers
    return bool(own) and len(set(numbers[agree])) >= FEWEST


def other_peaks(
    peaks: list[Peak], modes: list[Mode], findings: Findings, scale: float, duration_s: float
) -> tuple[OtherPeak, ...]:
    """The spectrum's peaks that are no mode, and the tones that only a mode's band could show."""

    def width_hz(rate: float | None) -> float:
        return max(LOBE / duration_s, abs(rate or 0) / math.pi)

    def is_a_modes(peak: Peak) -> bool:
        reach = max(RIPPLE * peak.frequency_hz, 1 / peak.span_s)
        return bool(np.any(np.abs(peak.frequency_hz - hz) < np.maximum(reach, widths) + splits / 2))

    rows = [(m.frequency_hz, width_hz(m.decay_rate), m.split_hz or 0) for m in modes]
    hz, widths, splits = np.array(rows).reshape(-1, 3).T
    listed = [_from_spectrum(peak, scale) for peak in dominant(peaks) if not is_a_modes(peak)]
    for tone in sorted(findings.removed, key=lambda tone: -tone.amplitude):
        # A band cannot tell frequencies a segment rate apart, so the spectrum's is the true one.
        offsets_hz = np.array([peak.frequency_hz - tone.frequency_hz for peak in listed])
        aliases_hz = np.abs(offsets_hz[:, None] - np.array([-1, 0, 1]) * findings.segment_hz)
        same = np.flatnonzero(aliases_hz.min(axis=1) < width_hz(tone.decay_rate))
        if len(same):
            peak = listed[same[0]]
            aliased = abs(offsets_hz[same[0]]) > findings.segment_hz / 2
            # The band measures a tone better, unless it is only a part of one that wanders.
            whole = not aliased and peak.removed_from is None and peak.decay_rate is not None
            listed[same[0]] = tone if whole else replace(peak, removed_from=tone.removed_from)
        elif tone.amplitude > LEAKAGE * max(
            (p.amplitude for p in listed if p.decay_rate), default=0
        ):
            aliases = (tone.frequency_hz + k * findings.segment_hz for k in (0, -1, 1))
            seen = (one for one in aliases if near(peaks, one, width_hz(None)))
            listed.append(replace(tone, frequency_hz=next(seen, tone.frequency_hz)))
    strongest = sorted(listed, key=lambda p: (not p.removed_from, -p.amplitude))[:MAX_LISTED]
    return tuple(sorted(strongest, key=lambda peak: peak.frequency_hz))


def _from_spectrum(peak: Peak, scale: float) -> OtherPeak:
    hz, rate = peak.eigenvalue.imag / (2 * math.pi), -peak.eigenvalue.real
    if peak.steady and rate:  # it was found to be steady only later
        return OtherPeak(peak.frequency_hz, None, peak.amplitude * scale)
    return OtherPeak(hz, rate or None, peak.start_amplitude * scale)


def why_missing(
    number: int,
    series: Series | None,
    findings: Findings,
    others: tuple[OtherPeak, ...],
    rate: float,
) -> MissingMode:
    if series is None:
        return MissingMode(number, "no decaying peak of a string's series stands above the noise")
    hz = series.frequency_hz(number)
    if hz > rate / 2:
        return MissingMode(number, f"at {hz:.0f} Hz it is above half the sample rate")
    if peak := series.peaks.get(number):
        hz = peak.frequency_hz
        if number in findings.drowned:
            return MissingMode(number, f"the peak at {hz:.2f} Hz is rung only by ambient vibration")
        if number in findings.distortion:
            reason = f"the peak at {hz:.2f} Hz is the sensor's harmonic or sum of stronger modes"
            return MissingMode(number, reason)
        return MissingMode(number, f"the peak at {hz:.2f} Hz is steady, or too weak to tell")
    nearest = min(others, key=lambda other: abs(other.frequency_hz - hz), default=None)
    if nearest and abs(nearest.frequency_hz - hz) < min(2 * PULLED * hz, series.guess_hz / 2):
        why = "steady" if nearest.decay_rate is None else "too far off the series, or too weak"
        reason = f"the nearest peak to {hz:.1f} Hz, at {nearest.frequency_hz:.2f} Hz, is {why}"
        return MissingMode(number, reason)
    return MissingMode(number, f"no peak above the noise near {hz:.1f} Hz")
