"""What is not a mode: the electrical lines, the other peaks, and why a mode is missing."""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.modes.peaks.series import PULLED, Series
from analysis.modes.peaks.spectrum import LOBE, RIPPLE, Peak, dominant, near
from analysis.modes.result import MissingMode, Mode, OtherPeak
from analysis.modes.segments.mains import FEWEST_HARMONICS, harmonics
from analysis.modes.stages import Findings, Targets

MAX_LISTED = 60  # A result lists no more than so many other peaks.
# This share of a decaying tone's amplitude may show in other bands, where it is no tone of its own.
LEAKAGE = 5e-3


def is_line(mode: Mode, targets: Targets, findings: Findings, duration_s: float) -> bool:
    """Return whether a fitted peak is an electrical line, and not a long-lived mode.

    One with no decay is a line if it is at a known line, off the series, or a harmonic of the
    mains. One with an imprecise decay is a line only at a known line. A peak that stage 1 found to
    lie over a known line is never one. What is left where a stronger line was removed is always
    one, if it cannot be resolved from that line. `duration_s` is the record's length.
    """
    hz = mode.frequency_hz
    peak_hz = targets.peaks[mode.mode].frequency_hz
    if any(abs(line_hz - peak_hz) * duration_s < 1 for line_hz in targets.unresolved_lines):
        return False
    for line in findings.removed:
        is_stronger = line.decay_rate is None and line.amplitude > mode.amplitude
        if is_stronger and abs(line.frequency_hz - hz) * duration_s < LOBE:
            return True
    at_known_line = bool(np.any(np.abs(targets.lines_hz - peak_hz) * duration_s < 1))
    if "no_decay" not in mode.flags:
        return at_known_line and "imprecise" in mode.flags
    allowed_hz = 2 * (targets.scatter * hz + mode.frequency_sd_hz)
    off_series = abs(hz - targets.expected_hz[mode.mode]) > allowed_hz
    peaks = (*targets.other_peaks, *targets.peaks.values())
    steady_hz = np.array([peak.frequency_hz for peak in peaks if peak.steady])
    return at_known_line or off_series or _is_mains(hz, steady_hz, duration_s)


def _is_mains(hz: float, steady_hz: Floats, duration_s: float) -> bool:
    """Return whether `hz` is a harmonic of a mains that the steady peaks at `steady_hz` confirm.

    Any high frequency is near some harmonic. So several of the peaks must give the same frequency
    for the mains, to within the record's resolution.
    """
    numbers = harmonics(np.r_[hz, steady_hz])[0]
    number, steady_numbers = numbers[0], numbers[1:]
    mismatch = np.abs(steady_hz * number - steady_numbers * hz) * duration_s
    agree = mismatch < number + steady_numbers
    return bool(number) and len(set(steady_numbers[agree])) >= FEWEST_HARMONICS


def other_peaks(
    peaks: list[Peak], modes: list[Mode], findings: Findings, scale: float, duration_s: float
) -> tuple[OtherPeak, ...]:
    """Return the spectrum's peaks that are no mode, and the tones taken out of the modes' bands.

    They are in order of frequency, as `peaks` must be. If there are too many, the removed tones are
    kept first, and then the strongest. `scale` is the unit of the amplitudes of `peaks`.
    """

    def width_hz(rate: float | None) -> float:
        """Return a peak's width, which is the window's or else that which its decay gives."""
        return max(LOBE / duration_s, abs(rate or 0) / math.pi)

    rows = [(m.frequency_hz, width_hz(m.decay_rate), m.split_hz or 0) for m in modes]
    modes_hz, widths_hz, splits_hz = np.array(rows).reshape(-1, 3).T

    def belongs_to_a_mode(peak: Peak) -> bool:
        ripple_hz = max(RIPPLE * peak.frequency_hz, 1 / peak.span_s)
        reach_hz = np.maximum(ripple_hz, widths_hz) + splits_hz / 2
        return bool(np.any(np.abs(peak.frequency_hz - modes_hz) < reach_hz))

    listed = [_from_spectrum(p, scale) for p in dominant(peaks) if not belongs_to_a_mode(p)]
    for tone in sorted(findings.removed, key=lambda tone: -tone.amplitude):
        # A band cannot tell frequencies a segment rate apart, so the spectrum's is the true one.
        offsets_hz = np.array([peak.frequency_hz - tone.frequency_hz for peak in listed])
        misses_hz = np.abs(offsets_hz[:, None] - np.array([-1, 0, 1]) * findings.segment_hz)
        matches = np.flatnonzero(misses_hz.min(axis=1) < width_hz(tone.decay_rate))
        if len(matches):
            k = matches[0]
            peak = listed[k]
            aliased = abs(offsets_hz[k]) > findings.segment_hz / 2
            # The band measures a tone better, unless it is only a part of one that wanders.
            use_band = not aliased and peak.removed_from is None and peak.decay_rate is not None
            listed[k] = tone if use_band else replace(peak, removed_from=tone.removed_from)
            continue
        largest_decaying = max((p.amplitude for p in listed if p.decay_rate), default=0)
        if tone.amplitude > LEAKAGE * largest_decaying:
            aliases_hz = (tone.frequency_hz + shift * findings.segment_hz for shift in (0, -1, 1))
            seen_hz = (hz for hz in aliases_hz if near(peaks, hz, width_hz(None)))
            listed.append(replace(tone, frequency_hz=next(seen_hz, tone.frequency_hz)))
    strongest = sorted(listed, key=lambda p: (not p.removed_from, -p.amplitude))[:MAX_LISTED]
    return tuple(sorted(strongest, key=lambda peak: peak.frequency_hz))


def _from_spectrum(peak: Peak, scale: float) -> OtherPeak:
    """Return a spectrum's peak as the result lists it, with its amplitude multiplied by `scale`."""
    rate = -peak.eigenvalue.real
    if peak.steady and rate:  # It was found to be steady only after its eigenvalue was estimated.
        return OtherPeak(peak.frequency_hz, None, peak.amplitude * scale)
    hz = peak.eigenvalue.imag / (2 * math.pi)
    return OtherPeak(hz, rate or None, peak.start_amplitude * scale)


def why_missing(
    number: int,
    series: Series | None,
    findings: Findings,
    others: tuple[OtherPeak, ...],
    rate: float,
) -> MissingMode:
    """Return the reason why mode `number` is not among the fitted modes.

    others: the peaks that are no mode, as `other_peaks` returns them.
    rate: the sample rate in Hz.
    """
    if series is None:
        return MissingMode(number, "no decaying peak of a string's series stands above the noise")
    hz = series.frequency_hz(number)
    if hz > rate / 2:
        return MissingMode(number, f"at {hz:.0f} Hz it is above half the sample rate")
    if peak := series.peaks.get(number):
        hz = peak.frequency_hz
        if number in findings.masked:
            return MissingMode(number, f"the peak at {hz:.2f} Hz is rung only by ambient vibration")
        if number in findings.distortion:
            reason = f"the peak at {hz:.2f} Hz is the sensor's harmonic or sum of stronger modes"
            return MissingMode(number, reason)
        return MissingMode(number, f"the peak at {hz:.2f} Hz is steady, or too weak to tell")
    nearest = min(others, key=lambda other: abs(other.frequency_hz - hz), default=None)
    reach_hz = min(2 * PULLED * hz, series.guess_hz / 2)
    if nearest and abs(nearest.frequency_hz - hz) < reach_hz:
        why = "steady" if nearest.decay_rate is None else "too far off the series, or too weak"
        reason = f"the nearest peak to {hz:.1f} Hz, at {nearest.frequency_hz:.2f} Hz, is {why}"
        return MissingMode(number, reason)
    return MissingMode(number, f"no peak above the noise near {hz:.1f} Hz")
