"""From a record and its peaks to the modes' bands, with the spoilt segments marked."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats, Mask, Samples
from analysis.modes.bands import Bands, Segments, power
from analysis.modes.peaks.spectrum import Peak, Spectrum, dominant
from analysis.modes.ring_downs.find import start_of_decay
from analysis.modes.segments import spoilt
from analysis.modes.segments.compress import MIN_SEGMENTS, REACH, Compressed
from analysis.modes.segments.free_decay import end_of_record, ends_of_decays

MAX_OTHER_TONES = 60  # Each costs as much time as a mode does.
CLOSEST = 0.05  # Two tones closer than this many segment rates are one tone with a slope.
PROBES = 4  # The noise between the modes is watched at so many frequencies.
BETWEEN = np.linspace(0.35, 0.65, 7)  # A probe may stand at these shares of the gap above a mode.
NOISE_WIDTH = 0.6  # A mode's noise is measured over this share of the spacing between modes.
PRECISION = 3e-6  # Rounding and the last of its leakage leave this share of the strongest mode.


@dataclass(frozen=True, eq=False)
class Record:
    """The samples as they are fitted."""

    samples: Samples
    rate: float
    scale: float  # the samples' unit
    spectrum: Spectrum

    def highest_hz(self, length: int) -> float:
        """Return the frequency above which a tone overlaps its alias, in segments of `length`."""
        return self.rate * (1 - REACH / length) / 2


class Extraction:
    """A record, compressed to the bands of its modes and of the peaks that might leak into them.

    length: the samples in a segment.
    modes: the peaks of the modes, by their numbers.
    spacing_hz: the distance between neighbouring modes.
    """

    def __init__(
        self,
        record: Record,
        length: int,
        modes: dict[int, Peak],
        others: list[Peak],
        spacing_hz: float,
    ) -> None:
        self.record, self.numbers, peaks = record, list(modes), list(modes.values())
        centres_hz = np.array([peak.frequency_hz for peak in peaks])
        highest_hz, segment_hz = record.highest_hz(length), record.rate / length
        self._tones_hz = _with_other_tones(centres_hz, others, segment_hz, highest_hz)
        probes_hz = _probes(peaks, self._tones_hz, spacing_hz, highest_hz)
        self.compressed = Compressed(record.samples, record.rate, length, self._tones_hz, probes_hz)

        density = record.spectrum.noise_density(centres_hz, NOISE_WIDTH * spacing_hz)
        self._variances = np.ones((len(self._tones_hz), len(record.samples)))
        self._variances[: len(modes)] = density * self.compressed.noise_factors[: len(modes), None]
        self._least_variance = (PRECISION * max(peak.amplitude for peak in peaks)) ** 2
        segments = Segments(self.compressed.t, np.ones(len(self.compressed.t), bool))
        amplitudes, leakage = self.compressed.amplitudes(segments)
        self._bands = self._in_noise_units(segments, amplitudes, self._variances)
        probes = slice(len(self._tones_hz), None)
        self._noisy = spoilt.noisy_segments(amplitudes[probes], leakage[probes])

    def free_decay_s(self) -> tuple[float, float]:
        """Return when the free decay starts, and when it ends, which may be at infinity."""
        modes = self._bands[: len(self.numbers)]
        powers = _without_bursts(_over_noise(modes), self._noisy)
        first = start_of_decay(modes.unit**2 @ powers / modes.unit.max() ** 2)
        last = first + end_of_record(powers[:, first:])
        step_s = modes.segments.step_s
        return first * step_s, last * step_s if last < powers.shape[1] else np.inf

    def bands(self) -> tuple[Bands, Bands]:
        """Return the bands of the modes and those of the other tones, with the spoilt segments and
        each mode's own end marked."""
        count, bands = len(self.numbers), self._bands
        if self._noisy.any():
            bands = self._without_spoilt(replace(bands.segments, kept=~self._noisy))
        segments = spoilt.with_jumps(bands[:count])
        if segments.kept.sum() < bands.segments.kept.sum():
            bands = self._without_spoilt(segments)
        modes = bands[:count]
        ends = ends_of_decays(_without_bursts(_over_noise(modes), self._noisy))
        too_early = np.cumsum(modes.segments.kept)[ends - 1] < MIN_SEGMENTS
        return replace(modes, ends=np.where(too_early, modes.ends, ends)), bands[count:]

    def _without_spoilt(self, segments: Segments) -> Bands:
        """Return the bands for these segments. The spectrum's noise takes in the disturbances, so
        the noise is measured again without them."""
        amplitudes = self.compressed.amplitudes(segments)[0]
        first = self._in_noise_units(segments, amplitudes, self._variances)
        share = np.minimum(spoilt.noise_from_differences(first) / first.noise, 1)
        return self._in_noise_units(segments, amplitudes, self._variances * share)

    def _in_noise_units(
        self, segments: Segments, amplitudes: Complexes, variances: Floats
    ) -> Bands:
        """Return the tones' bands, each scaled so that its noise has a mean variance of 1."""
        variances = variances + self._least_variance
        unit, tones = np.sqrt(variances.mean(axis=1)), len(variances)
        return Bands(
            segments=segments,
            centre_hz=self._tones_hz,
            values=amplitudes[:tones] / unit[:, None, None],
            noise=variances / unit[:, None] ** 2,
            unit=self.record.scale * unit,
            lines=np.zeros((tones, 0, len(segments.t)), complex),
            ends=np.full(tones, len(segments.t)),
        )


def _over_noise(bands: Bands) -> Floats:
    """Return each band's power over that of its noise, as (bands, segments)."""
    return power(bands.values).mean(axis=1) / 2


def _without_bursts(powers: Floats, noisy: Mask) -> Floats:
    """Return the powers with each noisy segment held to no more than the quiet one before it."""
    last_quiet = np.maximum.accumulate(np.arange(len(noisy)) * ~noisy)
    return np.where(noisy[last_quiet], powers, np.minimum(powers, powers[:, last_quiet]))


def _with_other_tones(
    centres_hz: Floats, peaks: list[Peak], segment_hz: float, highest_hz: float
) -> Floats:
    """Return the modes' frequencies, followed by those of the strongest other peaks."""
    apart = np.abs(np.subtract.outer([peak.frequency_hz for peak in peaks], centres_hz)).min(axis=1)
    peaks = [peak for peak, hz in zip(peaks, apart, strict=True) if hz > CLOSEST * segment_hz]
    tones, leading = centres_hz, set(dominant(peaks))
    for peak in sorted(peaks, key=lambda p: (p not in leading, -p.amplitude))[:MAX_OTHER_TONES]:
        apart = np.abs(tones - peak.frequency_hz) / segment_hz
        inside = REACH * segment_hz / 2 < peak.frequency_hz < highest_hz - segment_hz
        # A segment holds one number for each segment rate. More tones could not be unmixed.
        crowded = np.sum(apart < REACH) > 1 or np.sum(apart < 2) > 2
        if inside and apart.min() > CLOSEST and not crowded:
            tones = np.append(tones, peak.frequency_hz)
    return tones


def _probes(modes: list[Peak], tones_hz: Floats, spacing_hz: float, highest_hz: float) -> Floats:
    """Return frequencies between the strongest modes, each as far from any tone as it can be."""
    strongest = sorted(modes, key=lambda peak: -peak.amplitude)
    below = [p.frequency_hz + k * spacing_hz for k in (0, 1, -1, 2, -2) for p in strongest]
    gaps = {round(hz / spacing_hz): hz for hz in below}
    usable = [hz for n, hz in gaps.items() if 0 <= n < highest_hz / spacing_hz - BETWEEN[-1]]
    trials = np.add.outer(usable[:PROBES], BETWEEN * spacing_hz)
    room = np.abs(trials[..., None] - tones_hz).min(axis=2)
    return trials[np.arange(len(trials)), room.argmax(axis=1)]
