"""Stage 5: from the norm and the phase to one eigenvalue a mode, its error bars and its flags."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats, Mask
from analysis.modes.bands import Bands, power
from analysis.modes.phase import NEARLY, Phases
from analysis.modes.poles import UNEQUAL_PAIR, Poles
from analysis.modes.result import Mode, Polarisation, Trace
from analysis.modes.significance import price
from analysis.modes.terms import Decays

TURN = 2 * math.pi
DEVIATIONS = math.sqrt(price(1))  # from zero, for a parameter to be believed
LEAST_BEAT = 0.7  # radians in the record, by which two poles must part to count as resolved
NORM_LOSS = 1.03  # a mode is too weak for its norm, if that gives this much larger an error bar
SQUARE = 0.1  # the most that two polarisations overlap, as cos², in channels at right angles
USUAL = 0.1  # of the energy, in modes that are split, for the others to be taken as split too
NEAREST, ODD = 5, 1.4  # modes that show the usual split, and a factor off it
CUT_OFF = math.log(0.1)  # a step down to under a tenth
BARELY = 0.1  # lifetimes in the record
IMPRECISE = 0.2  # of the decay rate
BOUND_DEVIATIONS = 1.96
DEAD_SHARE, LIVE_ENERGY = 1e-4, 1e4  # see `has_dead_channel`


@dataclass(frozen=True, eq=False)
class Rates:
    amplitude: Floats
    rate: Floats
    sd: Floats
    from_poles: Mask
    uneven: Mask  # the envelope is not one exponential


def judge(
    numbers: list[int], raw: Bands, bands: Bands, decays: Decays, phases: Phases, efficiency: Floats
) -> list[Mode | None]:
    """`raw` is `bands` with the other tones still in. None is for a mode that does not stand out."""
    segments, pitch, poles = bands.segments, phases.pitch, phases.best
    resolved = _resolved(poles, segments.duration_s)
    planar = _planar(poles)
    hidden_split = _hidden_splits(bands, poles, resolved, planar)
    rates = _rates(bands, decays, poles, resolved, planar, hidden_split)
    omega, omega_sd = _frequencies(phases, resolved, decays, hidden_split)
    glides = abs(pitch.glide) > DEVIATIONS * pitch.glide_sd
    drifts = abs(pitch.drift) > DEVIATIONS * pitch.drift_sd
    nonlinear = (decays.excess_rate > 0) & ~rates.from_poles
    lifetimes, no_decay = (
        rates.rate * segments.duration_s,
        np.abs(rates.rate) < DEVIATIONS * rates.sd,
    )
    no_decay &= np.abs(lifetimes) < 1
    tests = {
        "split": resolved,
        "glide": np.full(len(numbers), glides),
        "drift": np.full(len(numbers), drifts),
        "step": (decays.largest_step != 0) & ~rates.from_poles,
        "amplitude_dependent": nonlinear,
        "ambient_drive": decays.shaken & ~rates.from_poles,
        "non_exponential": rates.uneven,
        "cut_off": decays.largest_step < CUT_OFF,
        "phase_misfit": poles.excess > 0,
        "growing": (rates.rate < 0) & ~no_decay,
        "barely_decayed": np.abs(lifetimes) < BARELY,
        "no_decay": no_decay,
        "imprecise": (rates.sd > IMPRECISE * np.abs(rates.rate)) & ~no_decay,
        "short_lived": rates.rate * segments.step_s > 1,
    }
    traces = _traces(raw, bands, decays, phases, rates, omega)
    stands_out = power(poles.parts.sum(axis=1)).sum(axis=(1, 2)) > price(
        2 * bands.noise.shape[1] + 2, len(segments.t)
    )
    modes: list[Mode | None] = []
    for k, number in enumerate(numbers):
        hz, amplitude = float(bands.centre_hz[k]), float(rates.amplitude[k] * bands.unit[k])
        rate, rate_sd = float(rates.rate[k]), float(rates.sd[k])
        mode = Mode(
            mode=number,
            frequency_hz=hz + float(omega[k]) / TURN,
            frequency_sd_hz=float(omega_sd[k]) / TURN,
            decay_rate=rate,
            decay_rate_sd=rate_sd,
            amplitude=amplitude,
            efficiency=float(efficiency[k]),
            split_hz=abs(float(poles.values[k, 2])) / TURN if resolved[k] else None,
            polarisations=_polarisations(bands, phases, k) if resolved[k] else (),
            glide_hz=pitch.glide * hz if glides else None,
            flags=tuple(name for name, holds in tests.items() if holds[k]),
            trace=traces[k],
            decay_from="poles" if rates.from_poles[k] else "norm",
            decay_rate_bound=max(rate, 0) + BOUND_DEVIATIONS * rate_sd if no_decay[k] else None,
            drift_hz_per_s=pitch.drift * hz if drifts else None,
            drift_sd_hz_per_s=pitch.drift_sd * hz if drifts else None,
            nonlinear_damping=float(decays.excess_rate[k]) / amplitude**2 if nonlinear[k] else None,
            nonlinear_damping_sd=(
                float(decays.excess_rate_sd[k]) / amplitude**2 if nonlinear[k] else None
            ),
        )
        modes.append(mode if stands_out[k] else None)
    return modes


def has_dead_channel(amplitudes: Complexes, noise: Floats) -> bool:
    """Whether, through a quarter of the record, fewer than two channels see the motion that one
    sees clearly. `amplitudes` is (channels, segments), and `noise` their mean power at rest."""
    for part in np.array_split(power(amplitudes) / noise.mean(), 4, axis=1):
        second, first = np.sort(part.mean(axis=1) - noise / noise.mean())[-2:]
        chance = DEVIATIONS * noise.max() / noise.mean() / math.sqrt(part.shape[1])
        if first > LIVE_ENERGY * chance / 4 and second < DEAD_SHARE * first + chance:
            return True
    return False


def _resolved(poles: Poles, duration_s: float) -> Mask:
    split = np.abs(poles.values[:, 2])
    return poles.paired & (split > np.maximum(DEVIATIONS * poles.sd[:, 2], LEAST_BEAT / duration_s))


def _hidden_splits(bands: Bands, poles: Poles, resolved: Mask, planar: Mask) -> Floats:
    """If the other modes are split, then so is one that does not show it: by as much as the nearest
    few, in rad/s. Along one direction a pair can fit by chance, so an odd split is not believed."""
    energies = power(poles.parts.sum(axis=1)).sum(axis=(1, 2))
    clear = resolved & (poles.excess < NEARLY * energies)
    if energies[clear].sum() <= USUAL * energies.sum():
        return np.zeros(len(resolved))
    ratios = bands.centre_hz[:, None] / bands.centre_hz[clear]
    nearest = np.abs(np.log(ratios)).argsort(axis=1)[:, :NEAREST]
    # It may be the same for all modes, or grow with the frequency.
    splits, ratios = poles.values[clear, 2][nearest], np.take_along_axis(ratios, nearest, 1)
    least, most = (np.median(splits * f(ratios, 1), axis=1) for f in (np.minimum, np.maximum))
    odd = planar & ((poles.values[:, 2] > ODD * most) | (poles.values[:, 2] < least / ODD))
    return most * (~resolved | odd)


def _planar(poles: Poles) -> Mask:
    """Whether the mode is seen along one direction only, so that its polarisations interfere."""
    mode = poles.parts.sum(axis=1)
    levels = np.linalg.eigvalsh((mode @ mode.conj().mT).real)
    return levels[:, :-1].sum(axis=1) < price(2) + SQUARE**2 * levels[:, -1] * (poles.excess > 0)


def _rates(
    bands: Bands, decays: Decays, poles: Poles, resolved: Mask, planar: Mask, hidden_split: Floats
) -> Rates:
    """The norm's decay rate, but for the three cases in which the poles know better."""
    rate, _, split, gap = poles.values.T
    energies = power(poles.parts).sum(axis=(2, 3)) + 1e-100
    share = energies[:, 1] / energies.sum(axis=1)
    rate, spread = rate + (share - 0.5) * gap, np.abs(gap) * np.sqrt(share * (1 - share))
    sd = np.hypot(poles.sd[:, 0], spread)
    explained = poles.excess == 0
    overlap = power(np.vecdot(poles.starts[:, 0], poles.starts[:, 1]))
    square = overlap < SQUARE * power(poles.starts).sum(axis=2).prod(axis=1)
    full_beat = resolved & (
        np.abs(split) > np.maximum(TURN / bands.segments.duration_s, TURN * rate)
    )

    # The norm beats: in one channel, or in two that are far from square.
    bent = (decays.excess_rate > 0) & ~decays.misfit & ~resolved & (hidden_split == 0)
    beating = (planar & poles.paired & explained & ~bent) | (full_beat & decays.misfit & ~square)
    # The polarisations decay at different rates, which the norm would take for something else.
    unequal = (poles.count == UNEQUAL_PAIR) & square & ~decays.shaken
    unequal &= (explained & (decays.excess_rate > 0)) | (decays.misfit & (explained | resolved))
    # The mode is too weak to show in single segments, and the strongest shows an orderly phase.
    orderly = explained[energies.sum(axis=1).argmax()] & explained & (hidden_split == 0)
    plain = ~decays.misfit & ~decays.shaken & (decays.excess_rate == 0) & (decays.largest_step == 0)
    faint = decays.amplitude**2 < 1e3
    weak = orderly & plain & faint & (resolved | ~poles.paired) & (decays.rate_sd > NORM_LOSS * sd)

    from_poles = beating | unequal | weak
    amplitude = np.sqrt((power(poles.starts.sum(axis=1)) * bands.noise).sum(axis=1))
    rate, sd = np.where(from_poles, rate, decays.rate), np.where(from_poles, sd, decays.rate_sd)
    # Along one direction, the start of a beat that is too slow to resolve looks like decay.
    sd = np.hypot(sd, planar * np.minimum(hidden_split / 2, np.abs(rate)))
    uneven = np.where(from_poles, (spread > 0) | ~explained, decays.misfit)
    return Rates(np.where(from_poles, amplitude, decays.amplitude), rate, sd, from_poles, uneven)


def _frequencies(
    phases: Phases, resolved: Mask, decays: Decays, hidden_split: Floats
) -> tuple[Floats, Floats]:
    """Midway between two resolved poles; otherwise that of one, which may be either of a pair."""
    best, single = phases.best, phases.single
    omega = np.where(resolved, best.values[:, 1], single.values[:, 1])
    sd = np.where(resolved, best.sd[:, 1], single.sd[:, 1])
    # Shaking moves the phase as much as it does the amplitude.
    sd = np.maximum(sd, decays.shaken * decays.rate_sd)
    return omega, np.sqrt(sd**2 + phases.pitch_sd**2 + (hidden_split / 2) ** 2)


def _polarisations(bands: Bands, phases: Phases, k: int) -> tuple[Polarisation, ...]:
    """Both eigenvalues of a resolved pair, each with a decay rate of its own."""
    poles = phases.apart
    rate, omega, split, gap = poles.values[k].tolist()
    c = (poles.covariance[k] * (1 + poles.excess[k])).tolist()
    sizes = np.sqrt(power(poles.starts[k]) @ bands.noise[k]) * bands.unit[k]
    members = []
    for half, size in zip((-0.5, 0.5), sizes.tolist(), strict=True):
        variance = c[1][1] + 2 * half * c[1][2] + c[2][2] / 4
        members.append(
            Polarisation(
                frequency_hz=float(bands.centre_hz[k]) + (omega + half * split) / TURN,
                frequency_sd_hz=math.sqrt(abs(variance) + phases.pitch_sd[k] ** 2) / TURN,
                decay_rate=rate + half * gap,
                decay_rate_sd=math.sqrt(abs(c[0][0] + 2 * half * c[0][3] + c[3][3] / 4)),
                amplitude=size,
            )
        )
    return tuple(sorted(members, key=lambda member: member.frequency_hz))


def _traces(
    raw: Bands, bands: Bands, decays: Decays, phases: Phases, rates: Rates, omega: Floats
) -> list[Trace]:
    segments, poles, pitch = bands.segments, phases.best, phases.pitch
    t, unit, noise_sd = segments.t, bands.unit[:, None, None], np.sqrt(bands.noise)[..., None]
    measured, fitted = raw.values * unit, (raw.values - poles.residual * noise_sd) * unit
    fitted[..., ~segments.kept] = 0
    steadied = bands.values * pitch.carrier(bands).conj()[:, None] * unit
    envelopes = np.sqrt(power(steadied).sum(axis=1))
    by_poles = np.sqrt(power(poles.parts.sum(axis=1) * noise_sd).sum(axis=1))
    lines = np.where(rates.from_poles[:, None], by_poles, np.sqrt(decays.fitted)) * unit[:, 0]
    moving = 1 + pitch.glide * np.exp(-pitch.kappa * t) + pitch.drift * t
    return [
        Trace(
            times_s=t,
            centre_hz=float(bands.centre_hz[k]),
            measured=measured[k],
            fitted=fitted[k],
            steadied=steadied[k],
            poles=2 if poles.paired[k] else 1,
            envelope=envelopes[k],
            noise=math.sqrt(2 * bands.noise.shape[1]) * float(bands.unit[k]),
            kept=segments.kept,
            fitted_envelope=lines[k],
            pitch_hz=(bands.centre_hz[k] + omega[k] / TURN) * moving,
            jumps=segments.jumps,
        )
        for k in range(len(omega))
    ]
