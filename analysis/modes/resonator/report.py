"""Turning a peak into a mode.

A peak that is one exponential keeps its pole, which no estimate betters. Any other gets its decay
rate from its envelope, with the weights of the string's fit, and its frequency from its phase.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.bands import Bands, Segments, power
from analysis.modes.judge.build import Frequency, build_mode
from analysis.modes.judge.flags import GOOD_MISFIT
from analysis.modes.judge.modes import CUT_OFF, MISFIT_MATTERS
from analysis.modes.law.backbone import backbone
from analysis.modes.law.choice import choose_law
from analysis.modes.law.measurement import DRY, Damping, Estimate, Measurement
from analysis.modes.norm.decay import decay_rates
from analysis.modes.resonator.cluster import Measured
from analysis.modes.resonator.follow import FAINTEST, Followed
from analysis.modes.resonator.pitch import Pitch, fit_pitch
from analysis.modes.resonator.search import Peak
from analysis.modes.result import Mode, Polarisation, Trace
from analysis.modes.segments.compress import MIN_SEGMENTS
from analysis.modes.segments.free_decay import ends_of_decays
from analysis.modes.segments.spoilt import with_jumps
from analysis.modes.significance import DEVIATIONS, EXPLAINED_OVER_LEFT


@dataclass(frozen=True, kw_only=True)
class Settings:
    """This is what is known of a record beside its samples."""

    rate: float  # samples per second
    scale: float  # what an amplitude of 1 stands for, in the unit of the original samples
    glide: bool  # as for `fit_modes`
    gain_sd: float  # as for `fit_modes`


def as_mode(peak: Peak, followed: Followed, unspoilt: Mask, settings: Settings) -> Mode:
    """Return a peak as mode number 1, in physical units and with its flags.

    `unspoilt` marks those of the moments of `followed` that no burst has spoilt.
    """
    bands = _bands(followed, unspoilt, settings)
    if peak.departure:
        bands = replace(bands, segments=with_jumps(bands))
    unit = float(bands.unit[0])
    measurement = Measurement(
        times_s=bands.segments.t,
        energy=power(bands.values[0]).sum(axis=0) - 2 * bands.channels,
        noise=np.full(len(unspoilt), bands.noise.max()),
        valid=bands.valid[0],
        unit=unit,
        centre_hz=float(bands.centre_hz[0]),
        phase=bands.unwrapped_phases[0],
    )
    one, flags = peak.measured, set[str]()
    poles = [one]
    damping = _damping_of_poles(poles, followed, measurement, settings)
    frequency, pitch = _frequency_of_poles(poles, settings), None

    is_exponential = followed.follows([one.pole]) and unspoilt.all()
    is_strong = bool(backbone(measurement, damping.fitted))
    has_segments = measurement.valid.sum() >= MIN_SEGMENTS
    if has_segments and not peak.is_crowded and (is_strong or not is_exponential):
        by_envelope, measurement_used, pitch, found = _by_envelope(bands, measurement, settings)
        moves = pitch is not None and pitch.moves
        if by_envelope.terms or moves or "step" in found or not is_exponential:
            damping, measurement, flags = by_envelope, measurement_used, found
            frequency = pitch.frequency if pitch else frequency

    if peak.pair and _is_a_pair(peak.pair, followed, measurement, damping, pitch, settings):
        frequency, pitch = _frequency_of_poles(list(peak.pair), settings), None
        if followed.follows([one.pole for one in peak.pair]):
            poles, flags = list(peak.pair), set()
            damping = _damping_of_poles(poles, followed, measurement, settings)
    if damping.misfit and damping.rate.sd > MISFIT_MATTERS * abs(damping.rate.value):
        flags |= set() if damping.terms else {"non_exponential"}

    pitch_hz = pitch.hz if pitch else np.full(len(unspoilt), frequency.hz.value)
    return build_mode(
        1,
        measurement,
        damping,
        frequency,
        flags=flags,
        efficiency=one.efficiency,
        trace=_trace(followed, poles, measurement, damping, pitch_hz, settings),
    )


def _bands(followed: Followed, unspoilt: Mask, settings: Settings) -> Bands:
    """Return a mode's amplitudes as one band of the string's stages, until it has died away."""
    noise_sd = math.sqrt(followed.noise.mean())
    envelope = followed.envelope
    end = len(envelope) - int(np.argmax(envelope[::-1] > FAINTEST * envelope.max()))
    if end < len(envelope):  # The spline blurs a sudden end over one interval.
        end -= followed.per_interval
    return Bands(
        segments=Segments(followed.moments / settings.rate, unspoilt),
        centre_hz=np.array([followed.departure.angle * settings.rate / math.tau]),
        values=followed.values[None] / noise_sd,
        noise=followed.noise[None] / noise_sd**2,
        unit=np.array([settings.scale * noise_sd]),
        lines=np.zeros((1, 0, len(envelope)), complex),
        ends=np.array([max(end, min(MIN_SEGMENTS, len(envelope)))]),
    )


def _by_envelope(
    bands: Bands, measurement: Measurement, settings: Settings
) -> tuple[Damping, Measurement, Pitch | None, set[str]]:
    """Fit a mode's envelope and its phase.

    Return the decay, the measurement with the segments that it was fitted to, the pitch, and flags.
    """
    # A fade or a hand ends the free decay. The last of a decay under dry friction looks the same,
    # so the law is given that part too.
    whole_end = int(bands.ends[0])
    over_noise = power(bands.values).mean(axis=1) / 2
    free_end = min(max(int(ends_of_decays(over_noise)[0]), MIN_SEGMENTS), whole_end)
    # The string's stages take each value for a mean over its segment, which a turning phase lowers.
    steadied = bands.values * np.exp(-1j * bands.unwrapped_phases)[:, None]
    decays = decay_rates(
        replace(bands, values=steadied, ends=np.array([free_end])), settings.gain_sd
    )
    damping = Damping.of_band(decays, 0)
    free = replace(measurement, valid=decays.valid[0])
    pitch = fit_pitch(free, damping, moves=settings.glide)

    log_pitch = np.log(np.abs(pitch.hz / pitch.hz[-1])) if pitch else None
    for stretch in [measurement, free][: 1 + (free_end < whole_end)]:
        law = choose_law(stretch, log_pitch)
        if law is not None and law.misfit <= min(damping.misfit, GOOD_MISFIT):
            pitch = fit_pitch(stretch, law, moves=settings.glide)
            sticks = DRY in law.terms and law.fitted[-1] < FAINTEST**2 * law.fitted[0]
            return law, stretch, pitch, {"sticks"} if sticks else set()
    tests = {"step": decays.stepped[0], "cut_off": decays.largest_step[0] < CUT_OFF}
    return damping, free, pitch, {flag for flag, holds in tests.items() if holds}


def _is_a_pair(
    pair: tuple[Measured, Measured],
    followed: Followed,
    measurement: Measurement,
    single: Damping,
    pitch: Pitch | None,
    settings: Settings,
) -> bool:
    """Return whether two poles describe a mode better than the `single` decay and its pitch do.

    Two poles can also mimic a slight dependence on amplitude, a glide or a knock.
    """
    lower, upper = pair
    if abs(upper.pole.angle - lower.pole.angle) < DEVIATIONS * math.hypot(
        lower.angle_sd, upper.angle_sd
    ):
        return False
    if not single.misfit:
        explained = single.terms or (pitch is not None and pitch.moves)
        return not explained and followed.follows([lower.pole, upper.pole])
    fitted = _energy_of_poles(list(pair), followed, measurement, settings)
    return EXPLAINED_OVER_LEFT * measurement.misfit_of(fitted) ** 2 < single.misfit**2


def _energy_of_poles(
    poles: list[Measured], followed: Followed, measurement: Measurement, settings: Settings
) -> Floats:
    """Return the energy that these poles give to each segment of the measurement."""
    values = np.sum([followed.in_band(one.pole) for one in poles], axis=0)
    return power(values).sum(axis=0) * (settings.scale / measurement.unit) ** 2


def _damping_of_poles(
    poles: list[Measured], followed: Followed, measurement: Measurement, settings: Settings
) -> Damping:
    """Return the decay of one pole, or of a pair.

    A pair's rate is the mean by energy, and its error bar allows for the two rates to differ.
    """
    size = round(followed.moments[-1])
    shares = np.array([one.pole.energy(size) for one in poles]) + 1e-300
    shares /= shares.sum()
    rates = settings.rate * np.array([one.pole.decay for one in poles])
    sds = settings.rate * np.array([one.decay_sd for one in poles])
    rate = float(shares @ rates)
    variance = np.sum((shares * sds) ** 2) + shares @ (rates - rate) ** 2
    fitted = _energy_of_poles(poles, followed, measurement, settings)
    at_start = np.linalg.norm(np.sum([one.pole.amplitudes for one in poles], axis=0))
    return Damping(
        amplitude=float(at_start) * settings.scale / measurement.unit,
        rate=Estimate(rate, math.sqrt(variance)),
        fitted=fitted,
        misfit=measurement.misfit_of(fitted)
        if not followed.follows([one.pole for one in poles])
        else 0.0,
        from_poles=True,
    )


def _frequency_of_poles(poles: list[Measured], settings: Settings) -> Frequency:
    """Return the frequency of one pole, or that midway between a pair."""
    hz_per_angle = settings.rate / math.tau
    members = [
        Polarisation(
            frequency_hz=one.pole.angle * hz_per_angle,
            frequency_sd_hz=one.angle_sd * hz_per_angle,
            decay_rate=one.pole.decay * settings.rate,
            decay_rate_sd=one.decay_sd * settings.rate,
            amplitude=one.pole.amplitude * settings.scale,
        )
        for one in sorted(poles, key=lambda one: one.pole.angle)
    ]
    lower, upper = members[0], members[-1]
    if lower is upper:
        return Frequency(hz=Estimate(lower.frequency_hz, lower.frequency_sd_hz))
    middle_hz = (lower.frequency_hz + upper.frequency_hz) / 2
    return Frequency(
        hz=Estimate(middle_hz, math.hypot(lower.frequency_sd_hz, upper.frequency_sd_hz) / 2),
        split_hz=upper.frequency_hz - lower.frequency_hz,
        polarisations=(lower, upper),
    )


def _trace(
    followed: Followed,
    poles: list[Measured],
    measurement: Measurement,
    damping: Damping,
    pitch_hz: Floats,
    settings: Settings,
) -> Trace:
    """Return a mode's measured and fitted amplitude in each segment, in the samples' unit."""
    measured = followed.values * settings.scale
    fitted_envelope = measurement.unit * np.sqrt(damping.fitted)
    moved_hz = pitch_hz - pitch_hz[-1]
    moved = np.exp(1j * math.tau * measurement.step_s * (np.cumsum(moved_hz) - moved_hz / 2))
    if damping.from_poles:
        fitted = settings.scale * np.sum([followed.in_band(one.pole) for one in poles], axis=0)
    else:
        offset_hz = pitch_hz[-1] - measurement.centre_hz
        shape = fitted_envelope * moved * np.exp(1j * math.tau * offset_hz * measurement.times_s)
        kept_shape = shape * measurement.valid
        fitted = np.outer(measured @ kept_shape.conj() / (power(kept_shape).sum() + 1e-300), shape)
    return Trace(
        times_s=measurement.times_s,
        centre_hz=measurement.centre_hz,
        measured=measured,
        fitted=fitted,
        steadied=measured * moved.conj(),
        poles=len(poles),
        envelope=np.linalg.norm(measured, axis=0),
        noise=math.sqrt(2 * len(measured)) * measurement.unit,
        kept=measurement.valid,
        fitted_envelope=fitted_envelope,
        pitch_hz=pitch_hz,
    )
