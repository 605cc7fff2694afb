"""From a record and its peaks to the modes' bands, with the spoilt segments marked."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats, Samples
from analysis.modes.bands import Bands, Segments
from analysis.modes.peaks.spectrum import Peak, Spectrum, dominant
from analysis.modes.segments import spoilt
from analysis.modes.segments.compress import REACH, Compressed

MAX_BYSTANDERS = 60
CLOSEST = 0.05  # in segment rates: two tones closer than this are one, with a slope
PROBES = 4
BETWEEN = np.linspace(0.35, 0.65, 7)  # where in the gap above a mode a probe may stand
NOISE_WIDTH = 0.6  # of the modes' spacing, about each mode
PRECISION = 3e-6  # of the strongest mode: what rounding and the last of its leakage leave


@dataclass(frozen=True, eq=False)
class Record:
    samples: Samples
    rate: float
    scale: float  # the samples' unit
    spectrum: Spectrum

    def highest_hz(self, length: int) -> float:
        """Above this, a tone overlaps its own alias in segments of that length."""
        return self.rate * (1 - REACH / length) / 2


def sound_bands(
    record: Record, length: int, modes: list[Peak], others: list[Peak], spacing_hz: float
) -> tuple[Compressed, Bands, Bands]:
    """The compression, the modes' bands, and those of the other peaks that might leak into them."""
    centres_hz = np.array([peak.frequency_hz for peak in modes])
    tones_hz = _with_bystanders(centres_hz, others, record.rate / length, record.highest_hz(length))
    probes_hz = _probes(modes, tones_hz, spacing_hz, record.highest_hz(length))
    compressed = Compressed(record.samples, record.rate, length, tones_hz, probes_hz)
    count, tones = len(modes), len(tones_hz)
    variances = np.ones((tones, len(record.samples)))
    variances[:count] = record.spectrum.noise_density(centres_hz, NOISE_WIDTH * spacing_hz)
    variances[:count] *= compressed.noise_gains[:count, None]
    least = (PRECISION * max(peak.amplitude for peak in modes)) ** 2

    def in_noise_units(segments: Segments, amplitudes: Complexes, variances: Floats) -> Bands:
        unit = np.sqrt(variances.mean(axis=1) + least)
        values, noise = amplitudes[:tones] / unit[:, None, None], (variances + least).T / unit**2
        no_lines = np.zeros((tones, 0, len(segments.t)), complex)
        return Bands(segments, tones_hz, values, noise.T, record.scale * unit, no_lines)

    def without_the_rest(segments: Segments) -> Bands:
        """The spectrum's noise takes in the disturbance, so it is measured again without it."""
        amplitudes = compressed.amplitudes(segments)[0]
        first = in_noise_units(segments, amplitudes, variances)
        share = np.minimum(spoilt.noise_from_differences(first) / first.noise, 1)
        return in_noise_units(segments, amplitudes, variances * share)

    segments = Segments(compressed.t, np.ones(len(compressed.t), bool))
    amplitudes, leakage = compressed.amplitudes(segments)
    bands = in_noise_units(segments, amplitudes, variances)
    if (noisy := spoilt.noisy_segments(amplitudes[tones:], leakage[tones:])).any():
        bands = without_the_rest(replace(segments, kept=~noisy))
    if (segments := spoilt.with_jumps(bands[:count])).kept.sum() < bands.segments.kept.sum():
        bands = without_the_rest(segments)
    return compressed, bands[:count], bands[count:]


def _with_bystanders(
    centres_hz: Floats, peaks: list[Peak], segment_hz: float, highest_hz: float
) -> Floats:
    """The modes' frequencies, then those of the strongest other peaks."""
    apart = np.abs(np.subtract.outer([peak.frequency_hz for peak in peaks], centres_hz)).min(axis=1)
    peaks = [peak for peak, hz in zip(peaks, apart, strict=True) if hz > CLOSEST * segment_hz]
    tones, leading = centres_hz, set(dominant(peaks))
    for peak in sorted(peaks, key=lambda p: (p not in leading, -p.amplitude))[:MAX_BYSTANDERS]:
        apart = np.abs(tones - peak.frequency_hz) / segment_hz
        inside = REACH * segment_hz / 2 < peak.frequency_hz < highest_hz - segment_hz
        # A segment holds one number for each segment rate. More tones could not be unmixed.
        crowded = np.sum(apart < REACH) > 1 or np.sum(apart < 2) > 2
        if inside and apart.min() > CLOSEST and not crowded:
            tones = np.append(tones, peak.frequency_hz)
    return tones


def _probes(modes: list[Peak], tones_hz: Floats, spacing_hz: float, highest_hz: float) -> Floats:
    """Frequencies between the strongest modes, each as far from any tone as it can be."""
    strongest = sorted(modes, key=lambda peak: -peak.amplitude)
    below = [p.frequency_hz + k * spacing_hz for k in (0, 1, -1, 2, -2) for p in strongest]
    gaps = {round(hz / spacing_hz): hz for hz in below}
    usable = [hz for n, hz in gaps.items() if 0 <= n < highest_hz / spacing_hz - BETWEEN[-1]]
    trials = np.add.outer(usable[:PROBES], BETWEEN * spacing_hz)
    room = np.abs(trials[..., None] - tones_hz).min(axis=2)
    return trials[np.arange(len(trials)), room.argmax(axis=1)]
