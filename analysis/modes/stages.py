"""Stages 2 to 5, for any set of numbered peaks. Nothing here needs them to be a string's series."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats
from analysis.modes.bands import Segments, power
from analysis.modes.checks import too_short
from analysis.modes.judge.modes import has_dead_channel, judge
from analysis.modes.norm.decay import decay_rates
from analysis.modes.norm.removal import without_lines, without_tones
from analysis.modes.peaks.spectrum import Peak
from analysis.modes.phase.describe import describe_phases
from analysis.modes.result import Mode, OtherPeak, Stretch
from analysis.modes.segments.compress import MIN_SEGMENTS, segment_length
from analysis.modes.segments.mains import dominant_lines, wandering_lines
from analysis.modes.segments.neighbours import find_neighbours
from analysis.modes.segments.sound import Record, sound_bands


@dataclass(frozen=True, kw_only=True)
class Targets:
    """What stage 1 hands on."""

    peaks: dict[int, Peak]  # by the mode's number
    expected_hz: dict[int, float]  # where each should be, to tell it from a tone beside it
    scatter: float  # about those, as a share of the frequency
    spacing_hz: float
    bystanders: list[Peak]  # whatever else may leak into a band
    lines_hz: Floats  # known to be steady lines


@dataclass(frozen=True, kw_only=True)
class Findings:
    modes: tuple[Mode, ...] = ()
    removed: tuple[OtherPeak, ...] = ()
    left_out: tuple[Stretch, ...] = ()
    segment_hz: float = 0.0
    dead_channel: bool = False


def fit_peaks(record: Record, targets: Targets, *, glide: bool, gain_sd: float) -> Findings:
    size, rate, spacing_hz = record.samples.shape[1], record.rate, targets.spacing_hz
    length = segment_length(size, rate, spacing_hz, min(p.span_s for p in targets.peaks.values()))
    if size < MIN_SEGMENTS * length:
        raise too_short(
            f"{size / rate:.3g} s, where a fundamental of "
            f"{spacing_hz:.4g} Hz needs {MIN_SEGMENTS * length / rate:.3g} s or more"
        )
    highest_hz = record.highest_hz(length)
    numbers = sorted(n for n, peak in targets.peaks.items() if peak.frequency_hz < highest_hz)
    if not numbers:
        return Findings()

    # Stage 2.
    peaks = [targets.peaks[n] for n in numbers]
    compressed, raw, bystanders = sound_bands(record, length, peaks, targets.bystanders, spacing_hz)
    bands = replace(raw, lines=wandering_lines(raw, bystanders, targets.lines_hz)[:, None])
    bands, removed = without_lines(numbers, bands, *dominant_lines(bands))
    expected_hz = np.array([targets.expected_hz[n] for n in numbers])
    tones, suspects = find_neighbours(bands, targets.lines_hz, expected_hz, targets.scatter)
    findings = Findings(left_out=_stretches(raw.segments), segment_hz=rate / length)
    if not len(rows := np.flatnonzero(~tones.only_lines)):
        return findings
    numbers, raw = [numbers[k] for k in rows], raw[rows]

    # Stages 3 and 4.
    bands, confirmed = without_tones(numbers, bands[rows], tones[rows], suspects[rows])
    decays = decay_rates(bands, gain_sd)
    phases = describe_phases(bands, decays, glide)
    # The norm sees only a part of a line, and the poles all of it. So once more, without those.
    bands, measured = without_lines(numbers, bands, phases.best.lines, phases.best.excess)
    if measured:
        decays = decay_rates(bands, gain_sd)
        phases = describe_phases(bands, decays, glide)
    removed += confirmed + measured

    # Stage 5.
    efficiencies = compressed.efficiencies(rows, -decays.rate + 1j * phases.best.omega)
    modes = judge(numbers, raw, bands, decays, phases, efficiencies, removed)
    powers = power(bands.values[..., bands.segments.kept])
    dead = bands.channels > 1 and has_dead_channel(powers, 2 * bands.noise)
    return replace(findings, modes=tuple(modes), removed=tuple(removed), dead_channel=dead)


def _stretches(segments: Segments) -> tuple[Stretch, ...]:
    edges = np.flatnonzero(np.diff(segments.kept, prepend=True, append=True)).reshape(-1, 2)
    return tuple(
        Stretch(
            first * segments.step_s,
            last * segments.step_s,
            "jump" if any(first <= k < last for k in segments.jumps) else "burst",
        )
        for first, last in edges.tolist()
    )
