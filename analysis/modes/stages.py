"""Stages 2 to 5, for any set of numbered peaks. Nothing here needs them to be a string's series."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats, Mask, Samples
from analysis.errors import FitError
from analysis.modes import spoilt
from analysis.modes.bands import Bands, Segments, power
from analysis.modes.compress import MIN_SEGMENTS, REACH, Compressed, segment_length
from analysis.modes.decay import confirmed, decay_rates, nearest_line
from analysis.modes.judge import has_dead_channel, judge
from analysis.modes.mains import dominant_lines, wandering_lines
from analysis.modes.neighbours import Tones, find_neighbours
from analysis.modes.phase import describe_phases
from analysis.modes.result import Mode, OtherPeak, Stretch
from analysis.modes.significance import MOSTLY, price
from analysis.modes.spectrum import Peak, Spectrum, dominant

MAX_BYSTANDERS = 60
CLOSEST = 0.05  # in segment rates: two tones closer than this are one, with a slope
PROBES = 4
NOISE_WIDTH = 0.6  # of the modes' spacing
PRECISION = 3e-6  # of the strongest mode: what rounding and the last of its leakage leave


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


def fit_peaks(
    samples: Samples,
    scale: float,
    rate: float,
    spectrum: Spectrum,
    targets: Targets,
    *,
    glide: bool,
    gain_sd: float,
) -> Findings:
    """Fit each target in `samples`, whose unit is `scale`."""
    size, spacing_hz = samples.shape[1], targets.spacing_hz
    length = segment_length(size, rate, spacing_hz, min(p.span_s for p in targets.peaks.values()))
    if size < MIN_SEGMENTS * length:
        raise FitError(
            f"The record is too short: {size / rate:.3g} s, where a fundamental of "
            f"{spacing_hz:.4g} Hz needs {MIN_SEGMENTS * length / rate:.3g} s or more."
        )
    segment_hz = rate / length
    highest_hz = (rate - REACH * segment_hz) / 2  # above this, a tone overlaps its own alias
    numbers = sorted(n for n, peak in targets.peaks.items() if peak.frequency_hz < highest_hz)
    if not numbers:
        return Findings()

    # Stage 2: compress, set the spoilt segments aside, and find the other tones in each band.
    peaks = [targets.peaks[n] for n in numbers]
    centres_hz = np.array([peak.frequency_hz for peak in peaks])
    tones_hz = _with_bystanders(centres_hz, targets.bystanders, segment_hz, highest_hz)
    probes_hz = _probes(peaks, tones_hz, spacing_hz, highest_hz)
    compressed = Compressed(samples, rate, length, tones_hz, probes_hz)
    variances = spectrum.noise_density(centres_hz, NOISE_WIDTH * spacing_hz)
    variances *= compressed.noise_gains[: len(peaks), None]
    variances += (PRECISION * max(peak.amplitude for peak in peaks)) ** 2
    raw, bystanders = _sound_bands(compressed, tones_hz, variances, scale)
    mains = wandering_lines(raw, bystanders, targets.lines_hz)
    bands, others = _without_lines(numbers, *dominant_lines(replace(raw, lines=mains[:, None])))
    given_hz = _nearest_given(centres_hz, targets.lines_hz, REACH * segment_hz)
    expected_hz = np.array([targets.expected_hz[n] for n in numbers])
    tones, suspects = find_neighbours(bands, given_hz, expected_hz, targets.scatter)
    findings = Findings(left_out=_stretches(raw.segments), segment_hz=segment_hz)
    if not len(rows := np.flatnonzero(~tones.only_lines)):
        return findings
    for near in (suspects.beside, suspects.under):
        near[mains.any(axis=1)] = False  # a wandering line's parts are no tones of their own
    numbers, raw, bands, tones = [numbers[k] for k in rows], raw[rows], bands[rows], tones[rows]

    # Stage 3: the decay rates, from the norms. Stage 4: the phases.
    removed, smooth = confirmed(bands, tones, suspects[rows])
    others += _removed(numbers, bands, tones, removed)
    bands = replace(bands, values=bands.values - tones.total(bands, removed))
    lines = np.stack([nearest_line(bands, tones, removed, smooth), mains[rows]], axis=1)
    bands = replace(bands, lines=lines[:, lines.any(axis=(0, 2))])
    decays = decay_rates(bands, gain_sd)
    phases = describe_phases(bands, decays, glide)
    # The norm sees only a part of a line, and the poles all of it. So once more, without those.
    bands, measured = _without_lines(numbers, bands, phases.best.lines, phases.best.excess)
    if measured:
        others += measured
        decays = decay_rates(bands, gain_sd)
        phases = describe_phases(bands, decays, glide)

    # Stage 5.
    exponents = -decays.rate + 1j * phases.best.values[:, 1]
    modes = judge(numbers, raw, bands, decays, phases, compressed.efficiencies(rows, exponents))
    loudest = int(decays.amplitude.argmax())
    values = bands.values[loudest][:, bands.segments.kept]
    return replace(
        findings,
        modes=tuple(_with_removed(mode, others) for mode in modes if mode),
        removed=tuple(others),
        dead_channel=len(values) > 1 and has_dead_channel(values, 2 * bands.noise[loudest]),
    )


def _with_bystanders(
    centres_hz: Floats, peaks: list[Peak], segment_hz: float, highest_hz: float
) -> Floats:
    """The modes' frequencies, then those of the strongest other peaks. A segment holds one number
    for each segment rate, so tones that crowd more closely than that could not be unmixed."""
    tones = centres_hz
    leading = set(dominant(peaks))
    for peak in sorted(peaks, key=lambda p: (p not in leading, -p.amplitude))[:MAX_BYSTANDERS]:
        apart = np.abs(tones - peak.frequency_hz) / segment_hz
        inside = REACH * segment_hz / 2 < peak.frequency_hz < highest_hz - segment_hz
        if inside and apart.min() > CLOSEST and np.sum(apart < REACH) < 2 and np.sum(apart < 2) < 3:
            tones = np.append(tones, peak.frequency_hz)
    return tones


def _probes(peaks: list[Peak], tones_hz: Floats, spacing_hz: float, highest_hz: float) -> Floats:
    """Frequencies between the strongest modes, each as far from any tone as it can be."""
    strongest = sorted(peaks, key=lambda peak: -peak.amplitude)
    gaps = [p.frequency_hz + k * spacing_hz for k in (0, 1, -1, 2, -2) for p in strongest]
    gaps = [hz for hz in gaps if 0 <= round(hz / spacing_hz) < highest_hz / spacing_hz - 0.7]
    distinct = list({round(hz / spacing_hz): hz for hz in gaps}.values())[:PROBES]
    trials = np.add.outer(distinct, np.linspace(0.35, 0.65, 7) * spacing_hz)
    room = np.abs(trials[..., None] - tones_hz).min(axis=2)
    return trials[np.arange(len(trials)), room.argmax(axis=1)]


def _sound_bands(
    compressed: Compressed, tones_hz: Floats, variances: Floats, scale: float
) -> tuple[Bands, Bands]:
    """The modes' bands, each in the unit of its own noise, with the spoilt segments marked; and the
    bystanders' bands."""
    modes, tones = len(variances), len(tones_hz)
    variances = np.pad(variances, ((0, tones - modes), (0, 0)), constant_values=1)

    def bands(segments: Segments, amplitudes: Complexes, variances: Floats) -> Bands:
        unit = np.sqrt(variances.mean(axis=1, keepdims=True))
        values, lines = (
            amplitudes[:tones] / unit[..., None],
            np.zeros((tones, 0, len(segments.t)), complex),
        )
        return Bands(segments, tones_hz, values, variances / unit**2, scale * unit[:, 0], lines)

    def without(segments: Segments) -> Bands:
        """The spectrum's noise takes in the disturbance, so it is measured again without it."""
        amplitudes = compressed.amplitudes(segments)[0]
        first = bands(segments, amplitudes, variances)
        least = np.minimum(spoilt.noise_from_differences(first) / first.noise, 1)
        return bands(segments, amplitudes, variances * np.maximum(least, PRECISION**2))

    segments = Segments(compressed.t, np.ones(len(compressed.t), bool))
    amplitudes, leakage = compressed.amplitudes(segments)
    result = bands(segments, amplitudes, variances)
    if (noisy := spoilt.noisy_segments(amplitudes[tones:], leakage[tones:])).any():
        result = without(replace(segments, kept=~noisy))
    if (segments := spoilt.with_jumps(result[:modes])).kept.sum() < result.segments.kept.sum():
        result = without(segments)
    return result[:modes], result[modes:]


def _nearest_given(centres_hz: Floats, lines_hz: Floats, reach_hz: float) -> Floats:
    offsets = np.r_[lines_hz, np.inf] - centres_hz[:, None]
    nearest = offsets[np.arange(len(offsets)), np.abs(offsets).argmin(axis=1)]
    return np.where(np.abs(nearest) < reach_hz, nearest, np.inf)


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


def _removed(numbers: list[int], bands: Bands, tones: Tones, removed: Mask) -> list[OtherPeak]:
    segments, sizes, peaks = bands.segments, tones.sizes, []
    steady = tones.steady(bands)
    for k, j in np.argwhere(removed):
        rate, offset_hz = -tones.exponents[k, j].real, tones.exponents[k, j].imag / (2 * np.pi)
        size = sizes[k, j] * bands.unit[k] / np.sinc(offset_hz * segments.step_s)
        hz = float(bands.centre_hz[k] + offset_hz)
        peaks.append(OtherPeak(hz, None if steady[k, j] else float(rate), float(size), numbers[k]))
    return peaks


def _without_lines(
    numbers: list[int], bands: Bands, shares: Complexes, excess: Floats
) -> tuple[Bands, list[OtherPeak]]:
    """Take out those lines whose fitted shares stand above the noise, and the fit's `excess`."""
    shown = (
        power(shares).sum(axis=(2, 3)) > MOSTLY * price(2 * len(bands.noise.T)) + excess[:, None]
    )
    lines, peaks = shares * np.sqrt(bands.noise)[:, None, :, None] * shown[..., None, None], []
    for k, j in np.argwhere(shown):
        turn = np.angle(np.vdot(bands.lines[k, j, :-1], bands.lines[k, j, 1:]))
        hz = bands.centre_hz[k] + turn / (2 * np.pi * bands.segments.step_s)
        size = np.sqrt(power(lines[k, j]).sum() / bands.segments.kept.sum()) * bands.unit[k]
        peaks.append(OtherPeak(float(hz), None, float(size), numbers[k]))
    return replace(bands, values=bands.values - lines.sum(axis=1)), peaks


def _with_removed(mode: Mode, removed: list[OtherPeak]) -> Mode:
    own = [peak for peak in removed if peak.removed_from == mode.mode]
    flags = {"tone_removed" if peak.decay_rate else "line_removed" for peak in own}
    return replace(mode, flags=(*mode.flags, *sorted(flags))) if own else mode
