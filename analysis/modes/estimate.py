"""From the fitted bands to one eigenvalue each, with honest error bars."""

import math

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.band import SIGNIFICANT, Band
from analysis.modes.envelope import EnvelopeFit, fit_envelopes
from analysis.modes.lines import remove_lines
from analysis.modes.result import Mode, Polarisation, Trace
from analysis.modes.starts import without_glide, without_lines
from analysis.modes.tones import GAP, GLIDE, KAPPA, OMEGA, RATE, SPLIT, ToneFit, fit_tones

TURN = 2 * math.pi


def stands_out(band: Band, t: Floats) -> bool:
    """Whether the band holds anything but its lines and noise."""
    rest = without_lines(t, band.data, np.array(band.fit.tones.lines))
    return bool(np.vdot(rest, rest).real - band.fit.chi2 > SIGNIFICANT)


def decays(band: Band, t: Floats) -> bool:
    """Whether its mode can be told from a steady line."""
    tones = band.fit.tones
    lifetimes = abs(tones.values[RATE]) * t[-1]
    if lifetimes > 3.5 * band.fit.sd[RATE] * t[-1] + 2e-4:
        return True
    if tones.poles == 1:
        return False
    # Two poles that hardly part say little of their own rate, but their norm is well known.
    norm = np.linalg.norm(band.fit.terms[:2].sum(axis=0), axis=0)
    early, late = (half.mean() for half in np.array_split(norm, 2))
    return bool(lifetimes > 0.2 or early - late > 0.02 * early + 12 / math.sqrt(len(t)))


def estimate(
    bands: list[Band],
    t: Floats,
    efficiencies: list[float],
    glide_sd: dict[Band, float],
    gain_sd: float,
) -> list[Mode]:
    """`glide_sd` is what the glide's uncertainty adds to each frequency's, in rad/s."""
    cleaned = [remove_lines(band, t) for band in bands]
    noise_sd = np.array([band.noise_sd for band in bands])
    amplitudes = np.array([one.data for one in cleaned]) * noise_sd
    rates = np.array([_mean_rate(band.fit)[0] for band in bands])
    envelopes = fit_envelopes(t, amplitudes, noise_sd[:, :, 0] ** 2, rates)
    norms, noise = np.linalg.norm(amplitudes, axis=1), np.linalg.norm(noise_sd, axis=(1, 2))
    pairs = _polarisations([band for band in bands if _resolved(band, t)], t, glide_sd)
    energies = (norms**2).sum(axis=1)
    split_is_usual = energies[[band in pairs for band in bands]].sum() > 0.1 * energies.sum()

    modes = []
    for k, band in enumerate(bands):
        fit, values = band.fit, band.fit.tones.values
        amplitude, rate, rate_sd, uneven = _decay(band, t, envelopes[k], cleaned[k].cost, gain_sd)
        # A glide that hardly fades within the record has no end that could be told.
        wanders = not band.explained or (KAPPA in fit.tones.free and values[KAPPA] * t[-1] < 0.5)
        if wanders:
            omega, omega_sd = _mean_frequency(t, cleaned[k].data, values[OMEGA])
        elif fit.tones.poles == 2 and band not in pairs:
            omega, omega_sd = _unresolved_frequency(fit)
        else:
            omega, omega_sd = values[OMEGA], math.hypot(fit.sd[OMEGA], glide_sd.get(band, 0))
        nearest = sorted(pairs.keys() - {band}, key=lambda b: (abs(b.mode - band.mode), b.mode))[:3]
        if split_is_usual and nearest:
            split = float(np.median([abs(b.fit.tones.values[SPLIT]) for b in nearest]))
            # Other modes are split, so this one is too. It may show one polarisation alone, which
            # is not the midpoint; and in one channel the start of a beat looks like decay. There, a
            # glide can also stand in for a beat, so that an odd split is not believed, and a beat
            # that is slower than the decay leaves the rate open by about 15 %.
            one, own = len(band.data) == 1, abs(values[SPLIT])
            if band not in pairs or (one and values[GLIDE] and abs(own / split - 1) > 0.4):
                omega_sd = math.hypot(omega_sd, split / 2)
                rate_sd = math.hypot(rate_sd, min(split / 2, abs(rate)) * one)
            elif one and values[GLIDE] and own < 3 * rate:
                omega_sd, rate_sd = (math.hypot(sd, 0.15 * rate) for sd in (omega_sd, rate_sd))
        glides = not wanders and GLIDE in fit.tones.free and abs(values[GLIDE]) > 4 * fit.sd[GLIDE]
        lines = band.data - cleaned[k].data
        conditions = {
            "split": band in pairs,
            "glide": glides,
            "line_removed": np.vdot(lines, lines).real > SIGNIFICANT,
            "non_exponential": uneven,
            "cut_off": uneven and _cut_off(norms[k], rate * (t[1] - t[0])),
            "phase_misfit": wanders,
            "growing": rate < 0,
            "barely_decayed": 0 <= rate * t[-1] < 0.1,
            "imprecise": rate_sd > 0.2 * abs(rate),
            "short_lived": rate * (t[1] - t[0]) > 1,
        }
        modes.append(
            Mode(
                mode=band.mode,
                frequency_hz=band.centre_hz + omega / TURN,
                frequency_sd_hz=omega_sd / TURN,
                decay_rate=rate,
                decay_rate_sd=rate_sd,
                amplitude=amplitude,
                efficiency=efficiencies[k],
                split_hz=abs(values[SPLIT]) / TURN if band in pairs else None,
                polarisations=pairs.get(band, ()),
                glide_hz=values[GLIDE] / TURN if glides else None,
                flags=tuple(name for name, holds in conditions.items() if holds),
                trace=Trace(
                    times_s=t,
                    centre_hz=band.centre_hz,
                    measured=band.data * band.noise_sd,
                    fitted=(band.data - fit.residual) * band.noise_sd,
                    steadied=without_glide(t, amplitudes[k], values[GLIDE], values[KAPPA]),
                    poles=fit.tones.poles,
                    envelope=norms[k],
                    noise=math.sqrt(2) * float(noise[k]),
                ),
            )
        )
    return modes


def _resolved(band: Band, t: Floats) -> bool:
    split = abs(band.fit.tones.values[SPLIT])
    return band.explained and split > max(5 * band.fit.sd[SPLIT], 0.7 / t[-1])


def _cut_off(norm: Floats, decay_per_segment: float) -> bool:
    """Whether the amplitude falls tenfold within two segments, and never comes back."""
    ever_after = np.maximum.accumulate(norm[::-1])[::-1]
    return decay_per_segment < 0.3 and bool(np.any(ever_after[2:] < 0.1 * ever_after[:-2]))


def _planar(band: Band) -> bool:
    """Whether the mode is seen along one direction only, so that its polarisations interfere."""
    if len(band.data) == 1:
        return True
    directions = np.linalg.svd(band.fit.terms[: band.fit.tones.poles].sum(axis=0), compute_uv=False)
    return band.fit.tones.poles == 2 and bool(directions[1] ** 2 < SIGNIFICANT / 2)


def _mean_rate(fit: ToneFit) -> tuple[float, float]:
    """The poles' decay rate weighted by their energies, and their spread about it."""
    rate, gap = fit.tones.values[RATE], fit.tones.values[GAP]
    if not gap:
        return rate, 0.0
    first, second = (np.vdot(term, term).real for term in fit.terms[:2])
    share = second / (first + second)
    return rate + (share - 0.5) * gap, abs(gap) * math.sqrt(share * (1 - share))


def _decay(
    band: Band, t: Floats, envelope: EnvelopeFit, cost_of_lines: float, gain_sd: float
) -> tuple[float, float, float, bool]:
    """The amplitude, the decay rate, its deviation, and whether it is more than one exponential."""
    fit = band.fit
    envelope_sd = math.hypot(
        envelope.decay_rate_sd * cost_of_lines, gain_sd * envelope.per_gain_error
    )
    rate, spread = _mean_rate(fit)
    pole_sd = math.hypot(fit.sd[RATE], spread)
    # The poles themselves do better, provided that they explain the band, when the mode is too
    # weak to show in single segments or when its norm beats. But two poles that hardly part within
    # the record say little about their own rate, and serve only where the norm cannot.
    paired = fit.tones.poles == 2
    beats = envelope.misfit or (paired and abs(envelope.decay_rate - rate) > 4 * pole_sd)
    distinct = not paired or abs(fit.tones.values[SPLIT]) * t[-1] > 3
    better = distinct and (beats or envelope_sd > 1.03 * pole_sd)
    if band.explained and (better or (paired and _planar(band))):
        at_start = fit.amplitudes[:, : fit.tones.poles].sum(axis=1) * band.noise_sd[:, 0]
        return float(np.linalg.norm(at_start)), float(rate), pole_sd, spread > 0
    return envelope.amplitude, envelope.decay_rate, envelope_sd, envelope.misfit


def _polarisations(
    bands: list[Band], t: Floats, glide_sd: dict[Band, float]
) -> dict[Band, tuple[Polarisation, ...]]:
    """Both eigenvalues of each resolved pair, each with a decay rate of its own."""
    starts = [band.fit.tones.freeing({GAP: band.fit.tones.values[GAP]}) for band in bands]
    pairs = {}
    for band, fit in zip(bands, fit_tones(starts, t, [b.data for b in bands]), strict=True):
        members = []
        for k, half in enumerate((-0.5, 0.5)):
            pole, c = fit.tones.exponents[k], fit.covariance
            rate_variance = c[RATE, RATE] + 2 * half * c[RATE, GAP] + c[GAP, GAP] / 4
            variance = c[OMEGA, OMEGA] + 2 * half * c[OMEGA, SPLIT] + c[SPLIT, SPLIT] / 4
            members.append(
                Polarisation(
                    frequency_hz=band.centre_hz + float(pole.imag) / TURN,
                    frequency_sd_hz=math.sqrt(abs(variance) + glide_sd.get(band, 0) ** 2) / TURN,
                    decay_rate=-float(pole.real),
                    decay_rate_sd=math.sqrt(abs(rate_variance)),
                    amplitude=float(np.linalg.norm(fit.amplitudes[:, k] * band.noise_sd[:, 0])),
                )
            )
        pairs[band] = tuple(sorted(members, key=lambda member: member.frequency_hz))
    return pairs


def _unresolved_frequency(fit: ToneFit) -> tuple[float, float]:
    """A pair's energy-weighted frequency. Its midpoint may lie off by about the pair's spread."""
    mode = fit.terms[:2].sum(axis=0)
    slope = np.tensordot(1j * fit.tones.exponents[:2].imag, fit.terms[:2], 1)
    energy = np.vdot(mode, mode).real
    mean = np.vdot(mode, slope).imag / energy
    spread = np.linalg.norm(slope - 1j * mean * mode) / math.sqrt(energy)
    return float(mean), math.hypot(spread, fit.sd[RATE], fit.tones.values[GLIDE], fit.sd[GLIDE])


def _mean_frequency(t: Floats, data: Complexes, near: float) -> tuple[float, float]:
    """Where no model fits: the energy-weighted mean rate of the phase, and its spread."""
    step = t[1] - t[0]
    advances = (data[:, 1:] * data[:, :-1].conj()).sum(axis=0) * np.exp(-1j * near * step)
    mean = np.angle(advances.sum())
    # Smoothed over a few segments, what remains is the pitch's wander more than noise.
    smooth = np.convolve(advances * np.exp(-1j * mean), np.hanning(7), mode="same")
    wander = np.sqrt(np.average(np.angle(smooth) ** 2, weights=np.abs(smooth)))
    return float(near + mean / step), float(wander / step)
