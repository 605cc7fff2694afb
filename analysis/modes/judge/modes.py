"""From the norm and the phase to one eigenvalue a mode, with its error bars and its flags."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.bands import Bands, power
from analysis.modes.judge.pairs import Pairs
from analysis.modes.judge.traces import traces
from analysis.modes.norm.terms import Decays
from analysis.modes.phase.describe import Phases
from analysis.modes.result import Mode, OtherPeak, Polarisation
from analysis.modes.significance import DEVIATIONS, price

TURN = 2 * math.pi
CUT_OFF = math.log(0.1)  # a step down to under a tenth
BARELY = 0.1  # lifetimes in the record
IMPRECISE = 0.2  # of the decay rate
BOUND_DEVIATIONS = 1.96  # the upper end of a 95 % interval
# A channel is dead if it holds under this share of another's energy, beyond what its noise could
# hide; provided that the noise could hide no more than the second share.
DEAD_SHARE, HIDDEN_SHARE = 1e-4, 1e-2


@dataclass(frozen=True, eq=False)
class Rates:
    amplitude: Floats
    rate: Floats
    sd: Floats
    from_poles: Mask
    uneven: Mask  # the envelope is not one exponential


def judge(
    numbers: list[int],
    raw: Bands,
    bands: Bands,
    decays: Decays,
    phases: Phases,
    efficiencies: Floats,
    removed: list[OtherPeak],
) -> list[Mode]:
    """The modes that stand out. `raw` is `bands` with the `removed` tones still in."""
    pitch, poles = phases.pitch, phases.best
    pairs = Pairs(bands, decays, poles)
    rates = _rates(pairs)
    hertz, hertz_sd = _frequencies(pairs, phases)
    tests = _tests(pairs, phases, rates)
    tests["line_removed"] = np.isin(
        numbers, [p.removed_from or 0 for p in removed if not p.decay_rate]
    )
    tests["tone_removed"] = np.isin(numbers, [p.removed_from or 0 for p in removed if p.decay_rate])
    amplitudes, modes = rates.amplitude * bands.unit, []
    bounds = np.maximum(rates.rate, 0) + BOUND_DEVIATIONS * rates.sd
    shown = traces(raw, bands, decays, phases, rates.from_poles, hertz)
    stands_out = poles.energy > price(2 * bands.channels + 2, len(bands.segments.t))

    def if_flagged(flag: str, k: int, value: float) -> float | None:
        return float(value) if tests[flag][k] else None

    for k in np.flatnonzero(stands_out & (amplitudes**2 > 0)).tolist():
        per_amplitude2 = amplitudes[k] ** -2 if tests["amplitude_dependent"][k] else 0
        mode = Mode(
            mode=numbers[k],
            frequency_hz=float(hertz[k]),
            frequency_sd_hz=float(hertz_sd[k]),
            decay_rate=float(rates.rate[k]),
            decay_rate_sd=float(rates.sd[k]),
            amplitude=float(amplitudes[k]),
            efficiency=float(efficiencies[k]),
            split_hz=if_flagged("split", k, poles.split[k] / TURN),
            polarisations=_polarisations(bands, phases, k) if pairs.resolved[k] else (),
            glide_hz=if_flagged("glide", k, pitch.glide * hertz[k]),
            flags=tuple(name for name, holds in tests.items() if holds[k]),
            trace=shown[k],
            decay_from="poles" if rates.from_poles[k] else "norm",
            decay_rate_bound=if_flagged("no_decay", k, bounds[k]),
            drift_hz_per_s=if_flagged("drift", k, pitch.drift * hertz[k]),
            drift_sd_hz_per_s=if_flagged("drift", k, pitch.drift_sd * hertz[k]),
            nonlinear_damping=decays.excess_rate[k].item() * float(per_amplitude2) or None,
            nonlinear_damping_sd=decays.excess_rate_sd[k].item() * float(per_amplitude2) or None,
        )
        modes.append(mode)
    return modes


def _rates(pairs: Pairs) -> Rates:
    """The norm's decay rate, but where the poles know better."""
    decays, poles = pairs.decays, pairs.poles
    from_poles = pairs.beats_in_one_direction | pairs.beats_in_skew_channels
    from_poles |= pairs.decays_unequally | pairs.too_faint
    pole_rate, spread = pairs.rate_and_spread
    pole_amplitude = np.sqrt(np.vecdot(power(poles.starts.sum(axis=1)), pairs.bands.noise))
    rate = np.where(from_poles, pole_rate, decays.rate)
    sd = np.where(from_poles, np.hypot(poles.rate_sd, spread), decays.rate_sd)
    # Along one direction, the start of a beat that is too slow to resolve looks like decay.
    sd = np.hypot(sd, pairs.planar * np.minimum(pairs.hidden_split / 2, np.abs(rate)))
    # And a bend that was put down to the amplitude may be such a beat too.
    sd = np.hypot(sd, (pairs.planar & ~from_poles) * decays.excess_rate / 2)
    uneven = np.where(from_poles, (spread > 0) | ~poles.explained, decays.misfit)
    amplitude = np.where(from_poles, pole_amplitude, decays.amplitude)
    return Rates(amplitude, rate, sd, from_poles, uneven)


def _frequencies(pairs: Pairs, phases: Phases) -> tuple[Floats, Floats]:
    """Midway between two resolved poles; otherwise that of one, which may be either of a pair."""
    omega = np.where(pairs.resolved, phases.best.omega, phases.single.omega)
    sd = np.where(pairs.resolved, phases.best.omega_sd, phases.single.omega_sd)
    sd = np.maximum(sd, pairs.decays.walks * pairs.decays.rate_sd)  # it moves the phase as much
    sd = np.sqrt(sd**2 + phases.pitch_sd**2 + (pairs.hidden_split / 2) ** 2)
    return pairs.bands.centre_hz + omega / TURN, sd / TURN


def _tests(pairs: Pairs, phases: Phases, rates: Rates) -> dict[str, Mask]:
    decays, pitch, segments = pairs.decays, phases.pitch, pairs.bands.segments
    every = np.ones(len(rates.rate), bool)
    return {
        "split": pairs.resolved,
        "glide": every & (abs(pitch.glide) > DEVIATIONS * pitch.glide_sd),
        "drift": every & (abs(pitch.drift) > DEVIATIONS * pitch.drift_sd),
        "step": decays.stepped & ~rates.from_poles,
        "amplitude_dependent": (decays.excess_rate > 0) & ~rates.from_poles,
        "ambient_drive": decays.shaken & ~rates.from_poles,
        "non_exponential": rates.uneven,
        "cut_off": (decays.largest_step < CUT_OFF) | (decays.ends_silent & ~rates.from_poles),
        "phase_misfit": ~pairs.poles.explained,
        **rate_tests(rates.rate, rates.sd, segments.duration_s),
        "short_lived": rates.rate * segments.step_s > 1,
    }


def rate_tests(rate: Floats, sd: Floats, duration_s: float) -> dict[str, Mask]:
    """The flags that follow from a decay rate and its error bar alone."""
    lifetimes = np.abs(rate) * duration_s
    no_decay = (np.abs(rate) < DEVIATIONS * sd) & (lifetimes < 1)
    return {
        "growing": (rate < 0) & ~no_decay,
        "barely_decayed": lifetimes < BARELY,
        "no_decay": no_decay,
        "imprecise": (sd > IMPRECISE * np.abs(rate)) & ~no_decay,
    }


def has_dead_channel(powers: Floats, noise: Floats) -> bool:
    """Whether, through a quarter of the record, no second channel sees the motion that one sees
    clearly. `powers` is (modes, channels, segments), and `noise` their mean at rest."""
    for part in np.array_split(powers.sum(axis=0), min(4, powers.shape[2]), axis=1):
        second, first = np.sort(part.mean(axis=1) - noise.sum(axis=0))[-2:]
        chance = DEVIATIONS * np.linalg.norm(noise, axis=0).max() / math.sqrt(part.shape[1])
        if chance < HIDDEN_SHARE * first and second < DEAD_SHARE * first + chance:
            return True
    return False


def _polarisations(bands: Bands, phases: Phases, k: int) -> tuple[Polarisation, ...]:
    """Both eigenvalues of a resolved pair, each with a decay rate of its own."""
    poles, members = phases.apart, []
    sizes = np.sqrt(power(poles.starts[k]) @ bands.noise[k]) * bands.unit[k]
    for (pole, rate_sd, omega_sd), size in zip(poles.members(k), sizes.tolist(), strict=True):
        member = Polarisation(
            frequency_hz=float(bands.centre_hz[k]) + pole.imag / TURN,
            frequency_sd_hz=math.hypot(omega_sd, phases.pitch_sd[k]) / TURN,
            decay_rate=-pole.real,
            decay_rate_sd=rate_sd,
            amplitude=size,
        )
        members.append(member)
    return tuple(members)
