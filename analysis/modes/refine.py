"""Steps 2 and 3 for all the modes of a record."""

import numpy as np

from analysis.arrays import Complexes, Floats, Samples
from analysis.errors import FitError
from analysis.modes.band import Band, first_fits, grow, prune, refit
from analysis.modes.compress import MIN_SEGMENTS, Compressed, segment_length
from analysis.modes.estimate import decays, estimate, stands_out
from analysis.modes.glide import energy_decay, retry_strays, share_glide
from analysis.modes.result import MissingMode, Mode
from analysis.modes.series import Series
from analysis.modes.spectrum import Peak, Spectrum
from analysis.modes.tones import GLIDE, KAPPA, OMEGA

MAX_BYSTANDERS = 60
BAND = 0.8  # a band reaches this many times the segment rate either way
ROUNDS = 3


def refine(
    samples: Samples,
    scale: float,
    spectrum: Spectrum,
    series: Series,
    peaks: list[Peak],
    *,
    lines_hz: Floats,
    glide: bool,
    gain_sd: float,
) -> list[Mode | MissingMode]:
    """Fit every mode of the series in `samples`, whose unit is `scale`."""
    rate, size, fundamental_hz = spectrum.rate, samples.shape[1], series.frequency_hz(1)
    lifetime_s = min(peak.span_s for peak in series.peaks.values())
    length = segment_length(size, rate, fundamental_hz, lifetime_s)
    if size < MIN_SEGMENTS * length:
        raise FitError(
            f"The record is too short: {size / rate:.3g} s, where a fundamental of "
            f"{fundamental_hz:.4g} Hz needs {MIN_SEGMENTS * length / rate:.3g} s or more."
        )
    reach_hz = BAND * rate / length
    centres = {n: series.peaks[n].frequency_hz for n in sorted(series.peaks)}
    centres = {n: f for n, f in centres.items() if f < (rate - reach_hz) / 2}
    if not centres:
        return []
    centres_hz = np.array(list(centres.values()))
    compressed = Compressed(
        samples, rate, _with_bystanders(centres_hz, peaks, reach_hz, rate), length
    )
    t = compressed.times_s

    variances = spectrum.noise_variance(centres_hz, 0.3 * fundamental_hz)
    noise_sd = np.sqrt(variances * compressed.noise_gains[: len(centres), None])[:, :, None]
    data = list(compressed.plain_amplitudes[: len(centres)] / noise_sd)
    steady_hz = np.array([peak.frequency_hz for peak in peaks if peak.steady])
    near = [_known_lines(lines_hz - f, steady_hz - f, reach_hz) for f in centres_hz]
    bands = [
        Band(n, f, scale * sd, one, fit)
        for (n, f), sd, one, fit in zip(
            centres.items(), noise_sd, data, first_fits(t, data, near), strict=True
        )
    ]

    present = [band for band in bands if stands_out(band, t)]
    for turn in range(ROUNDS if present else 0):
        _remove_leakage(compressed, bands, scale)
        kappa = {KAPPA: energy_decay(present, t)}
        models = [band.fit.tones for band in present]
        refit(present, t, [m if GLIDE in m.free else m.holding(kappa) for m in models])
        prune(present, t)
        # A band that two searches could not explain gains nothing from a third.
        grown = grow([band for band in present if band.explained or turn < 2], t)
        if not grown + retry_strays(present, t):
            break

    ringing = [band for band in present if decays(band, t) and stands_out(band, t)]
    results: list[Mode | MissingMode] = [
        MissingMode(
            band.mode, f"the peak at {band.centre_hz:.2f} Hz is steady, or too weak to tell"
        )
        for band in bands
        if band not in ringing
    ]
    if ringing:
        glide_sd = share_glide(ringing, t, always=glide)
        poles = np.array([b.fit.tones.exponents[: b.fit.tones.poles].mean() for b in ringing])
        efficiencies = compressed.efficiencies([bands.index(b) for b in ringing], poles, size)
        results += estimate(ringing, t, efficiencies.tolist(), glide_sd, gain_sd)
    return results


def _known_lines(given_hz: Floats, steady_hz: Floats, reach_hz: float) -> Floats:
    """A band's lines in rad/s. In its outskirts, which alias, only the spectrum can place one."""
    lines = list(given_hz[np.abs(given_hz) < reach_hz])
    for offset in steady_hz[(np.abs(steady_hz) > reach_hz / 2) & (np.abs(steady_hz) < reach_hz)]:
        if all(abs(offset - line) > reach_hz / 20 for line in lines):
            lines.append(offset)
    return 2 * np.pi * np.array(lines)


def _with_bystanders(centres_hz: Floats, peaks: list[Peak], reach_hz: float, rate: float) -> Floats:
    """The modes' frequencies, then those of other peaks that would leak into their bands."""
    tones = list(centres_hz)
    others = np.array([peak.frequency_hz for peak in sorted(peaks, key=lambda p: -p.amplitude)])
    others = others[(others > reach_hz / 2) & (others < (rate - reach_hz) / 2)]
    others = others[np.abs(others[:, None] - centres_hz).min(axis=1, initial=np.inf) > reach_hz]
    while len(others) and len(tones) < len(centres_hz) + MAX_BYSTANDERS:
        tones.append(others[0])
        others = others[np.abs(others - others[0]) > reach_hz]
    return np.array(tones)


def _remove_leakage(compressed: Compressed, bands: list[Band], scale: float) -> None:
    """Put the fitted eigenvalues back, in closed form, and take each mode out of the others."""
    owners: list[int] = []
    exponents: list[Complexes] = []
    terms: list[Complexes] = []
    for index, band in enumerate(bands):
        tones, parts = band.fit.tones, band.fit.terms * (band.noise_sd / scale)
        exponents.append(tones.exponents)
        terms.append(parts)
        if tones.values[GLIDE]:  # a gliding pole is a blend of its first and its last pitch
            early = parts[: tones.poles] * np.exp(-tones.values[KAPPA] * compressed.times_s)
            parts[: tones.poles] -= early
            exponents.append(tones.exponents[: tones.poles] + 1j * tones.values[GLIDE])
            terms.append(early)
        owners += [index] * (sum(map(len, exponents)) - len(owners))
    everything = np.concatenate(exponents)
    # A term near a null of the segment's response says nothing of its size outside the band.
    sure = np.abs(compressed.gain(everything)) > 0.15
    amplitudes = compressed.amplitudes(
        np.array(owners)[sure].tolist(), everything[sure], np.concatenate(terms)[sure]
    )
    for band, amplitude in zip(bands, amplitudes, strict=False):  # the rest are bystanders
        band.data = amplitude * (scale / band.noise_sd)
        values = band.fit.tones.values
        if values[GLIDE]:  # a segment's response falls a little as the pitch leaves its centre
            pitches = values[OMEGA] + values[GLIDE] * np.exp(-values[KAPPA] * compressed.times_s)
            gains = np.abs(compressed.gain(1j * np.append(pitches, values[OMEGA])))
            poles = band.fit.terms[: band.fit.tones.poles].sum(axis=0)
            band.data -= poles * (np.maximum(gains[:-1] / gains[-1], 0.5) - 1)
