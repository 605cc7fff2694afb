"""Stages 2 to 5, for any set of numbered peaks."""

from dataclasses import dataclass, field, replace

import numpy as np

from analysis.arrays import Floats
from analysis.modes.bands import Bands, Segments
from analysis.modes.checks import too_short
from analysis.modes.judge.distortion import find_distortion
from analysis.modes.judge.modes import judge
from analysis.modes.norm.decay import decay_rates, only_ambient
from analysis.modes.norm.rates import Decays
from analysis.modes.norm.removal import without_lines, without_tones
from analysis.modes.peaks.spectrum import Peak
from analysis.modes.phase.describe import Phases, describe_phases
from analysis.modes.result import Mode, OtherPeak, Stretch
from analysis.modes.segments.compress import MIN_SEGMENTS, segment_length
from analysis.modes.segments.extract import Extraction, Record
from analysis.modes.segments.mains import dominant_lines, wandering_lines
from analysis.modes.segments.neighbours import find_neighbours
from analysis.modes.segments.unresolved_lines import line_shapes


@dataclass(frozen=True, kw_only=True)
class Targets:
    """The peaks that stage 1 has numbered, and what else it found."""

    peaks: dict[int, Peak]  # by the mode's number
    expected_hz: dict[int, float]  # where each should be, to tell it from a tone beside it
    scatter: float  # about those, as a share of the frequency
    spacing_hz: float
    other_peaks: list[Peak]  # whatever else may leak into a band
    lines_hz: Floats  # known to be steady lines
    unresolved_lines: dict[float, float] = field(default_factory=dict)  # amplitudes, by frequency


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What stages 2 to 5 made of the targets."""

    modes: tuple[Mode, ...] = ()
    removed: tuple[OtherPeak, ...] = ()  # the tones that were taken out of a mode's band
    distortion: frozenset[int] = frozenset()  # the numbers whose peaks are the sensor's own tones
    distortion_sd: dict[int, float] = field(default_factory=dict)  # of each number's decay rate
    masked: frozenset[int] = frozenset()  # the numbers that only an ambient drive rings
    left_out: tuple[Stretch, ...] = ()
    segment_hz: float = 0.0


def extract(record: Record, targets: Targets) -> Extraction | None:
    """Compress the record to the targets' bands. Return None if all are too high to be fitted."""
    size, rate, spacing_hz = record.samples.shape[1], record.rate, targets.spacing_hz
    length = segment_length(size, rate, spacing_hz, min(p.span_s for p in targets.peaks.values()))
    if size < MIN_SEGMENTS * length:
        raise too_short(
            f"{size / rate:.3g} s, where a fundamental of "
            f"{spacing_hz:.4g} Hz needs {MIN_SEGMENTS * length / rate:.3g} s or more"
        )
    highest_hz = record.highest_hz(length)
    modes = {n: peak for n, peak in sorted(targets.peaks.items()) if peak.frequency_hz < highest_hz}
    return Extraction(record, length, modes, targets.other_peaks, spacing_hz) if modes else None


def fit_bands(extraction: Extraction, targets: Targets, *, glide: bool, gain_sd: float) -> Findings:
    """Fit one mode in each band. `glide` and `gain_sd` are as for `fit_modes`."""
    # Stage 2.
    raw, others = extraction.bands()
    masked, diffusion = only_ambient(raw)
    findings = Findings(
        masked=frozenset(np.array(extraction.numbers)[masked].tolist()),
        left_out=_stretches(raw.segments),
        segment_hz=1 / raw.segments.step_s,
    )
    bands = replace(raw, lines=wandering_lines(raw, others, targets.lines_hz)[:, None])[~masked]
    numbers = [n for n in extraction.numbers if n not in findings.masked]
    bands, removed = without_lines(numbers, bands, *dominant_lines(bands))
    expected_hz = np.array([targets.expected_hz[n] for n in numbers])
    tones, suspects = find_neighbours(bands, targets.lines_hz, expected_hz, targets.scatter)
    if not len(rows := np.flatnonzero(~tones.only_lines)):
        return findings
    numbers, raw = [numbers[k] for k in rows], raw[~masked][rows]

    # Stages 3 and 4.
    bands, confirmed = without_tones(numbers, bands[rows], tones[rows], suspects[rows])
    unresolved = line_shapes(bands, targets.unresolved_lines, extraction.record.scale)

    def norms_and_phases(bands: Bands) -> tuple[Decays, Phases]:
        # Only the norm is told of an unresolved line, since the poles would give it any size.
        with_unresolved = replace(bands, lines=np.hstack([bands.lines, unresolved]))
        decays = decay_rates(with_unresolved, gain_sd, diffusion)
        return decays, describe_phases(bands, decays, glide)

    decays, phases = norms_and_phases(bands)
    # The norm sees only a part of a line, and the poles all of it. So once more, without those.
    bands, measured = without_lines(numbers, bands, phases.best.lines, phases.best.excess)
    if measured:
        decays, phases = norms_and_phases(bands)
    removed += confirmed + measured

    # Stage 5.
    exponents = -decays.rate + 1j * phases.best.omega
    efficiencies = extraction.compressed.efficiencies(bands.centre_hz, exponents)
    distortion = find_distortion(extraction, numbers, bands, phases.best)
    modes = judge(numbers, raw, bands, decays, phases, efficiencies, removed, distortion)
    return replace(
        findings,
        modes=tuple(modes),
        removed=tuple(removed),
        distortion_sd=dict(zip(numbers, distortion.rate_sd.tolist(), strict=True)),
        distortion=frozenset(np.array(numbers)[distortion.wholly].tolist()),
    )


def _stretches(segments: Segments) -> tuple[Stretch, ...]:
    """Return each run of segments that was left out, with its cause."""
    edges = np.flatnonzero(np.diff(segments.kept, prepend=True, append=True)).reshape(-1, 2)
    return tuple(
        Stretch(
            first * segments.step_s,
            last * segments.step_s,
            "jump" if any(first <= k < last for k in segments.jumps) else "burst",
        )
        for first, last in edges.tolist()
    )
