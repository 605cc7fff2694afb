"""`fit_envelope`: check the input, find the free decay, fit it, and judge it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Mask
from analysis.errors import FitError
from analysis.modes import checks
from analysis.modes.envelope.decay import Decay, fit_decay
from analysis.modes.envelope.noise import correlation_lag, spikes
from analysis.modes.envelope.pair import Pair
from analysis.modes.envelope.pair_mode import allowing_for, mode_of
from analysis.modes.envelope.scales import Scale, powers_of, readings
from analysis.modes.envelope.stretch import (
    NO_DECAY,
    RAW_NOISE_LOG_VARIANCE,
    FreeDecay,
    find_free_decay,
    find_in_envelope,
)
from analysis.modes.envelope.xy import pair_or_offset
from analysis.modes.judge.build import MISFIT_FLAGS, Frequency, build_mode
from analysis.modes.judge.flags import GOOD_MISFIT
from analysis.modes.judge.modes import CUT_OFF, MISFIT_MATTERS
from analysis.modes.law.choice import exact_law
from analysis.modes.law.measurement import Damping, Estimate, Measurement
from analysis.modes.result import Mode, ModeFit, Stretch
from analysis.modes.ring_downs.find import advice_on
from analysis.modes.significance import EXPLAINED_OVER_LEFT

# A filter that made the decay would also have made the noise floor slow. Its power would keep so
# much of its autocorrelation for 0.11 lifetimes behind one stage, and for 0.45 or more behind
# several. These limits lie below those two.
KEPT_CORRELATION = 0.8
ONE_STAGE_LIFETIMES, SEVERAL_STAGES_LIFETIMES = 0.045, 0.3
ONE_STAGE_TOLERANCE = 2  # Noise behind one stage is a random walk to within this factor.
# The largest of N fluctuations of noise holds about 2 ln N times the energy of one. A free decay
# must hold this many times ln N.
LEAST_ENERGY = 7
# A stretch must last so many of its own correlation times, to be recognised as noise.
FEWEST_CORRELATION_TIMES = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class EnvelopeResult:
    """This is the fit of an envelope, with the record and the model for plotting.

    Times count from the record's first sample. Amplitudes are linear, whatever the scale was:
    10^(dB/20) of a reading in dB, and the square root of a power.
    """

    fit: ModeFit  # with one mode, whose amplitude is that at `start_s`
    start_s: float
    stop_s: float
    floor: float | None  # the noise floor's rms amplitude; None if the record ends above it
    times_s: Floats = field(repr=False)  # of every sample
    amplitudes: Floats = field(repr=False)
    model_times_s: Floats = field(repr=False)  # within the stretch that was fitted
    model: Floats = field(repr=False)  # with the floor in it, so it runs through `amplitudes`

    @property
    def mode(self) -> Mode:
        """Return the fit's only mode."""
        return self.fit.modes[0]


def fit_envelope(
    samples: ArrayLike, rate: float, *, scale: Scale = "linear", frequency: float | None = None
) -> EnvelopeResult:
    """Fit the free decay in a record that is already an amplitude. It may hold the drive too.

    samples: shape (n,); or (n, 2) for X and Y.
    rate: samples per second.
    scale: "linear" for an amplitude, "power" for its square, "db" or "dbm", or "xy".
    frequency: the resonator's, in Hz, which gives Q. Without it the mode's `frequency_hz` and `q`
        are NaN. It is never measured, so `frequency_sd_hz` always is.

    Raises FitError if the record holds no free decay.
    """
    if rate is None:
        raise FitError("The sample rate is needed, in Hz.")
    checks.check_frequency("sample rate", rate)
    checks.check_frequency("frequency", frequency)
    values = readings(samples, scale)
    pair, offset = pair_or_offset(values) if scale == "xy" else (None, np.zeros(1))
    if pair and pair.is_resolved:
        return _result_of_pair(pair, values, rate, frequency)
    powers, peak = powers_of(values - offset, scale)
    free = find_free_decay(powers)
    if _is_noise(powers, free):
        raise FitError(NO_DECAY)
    ringing = powers[free.first : free.last]
    spoilt = spikes(ringing)
    decay = fit_decay(ringing, spoilt, rate, free.floor, offset=bool(offset.any()))

    slow_filter = _has_slow_filter(powers, free, decay, rate)
    mode, fitted = _mode(decay, peak, frequency, slow_filter)
    if pair:
        mode = allowing_for(pair, mode, rate)
    fit = ModeFit(
        rate_hz=float(rate),
        fundamental_hz=None,
        inharmonicity=None,
        modes=(mode,),
        missing=(),
        left_out=_left_out(free, spoilt, len(powers), rate),
        advice=advice_on(free.ring_downs),
    )
    model = np.maximum(fitted * decay.unit + decay.floor_power, 0)
    return EnvelopeResult(
        fit=fit,
        start_s=free.first / rate,
        stop_s=free.last / rate,
        floor=None if free.floor is None else peak * math.sqrt(free.floor.power),
        times_s=np.arange(len(powers)) / rate,
        amplitudes=peak * np.sqrt(powers),
        model_times_s=free.first / rate + decay.segments.t,
        model=peak * np.sqrt(model),
    )


def _result_of_pair(
    pair: Pair, values: Floats, rate: float, frequency: float | None
) -> EnvelopeResult:
    """Return the result for a pair that was resolved in X and Y, the columns of `values`."""
    spans = find_in_envelope(powers_of(values, "xy")[0])
    others = [span for span in spans if span.stop <= pair.first or span.start >= pair.last]
    stretches = (
        Stretch(0.0, pair.first / rate, "before"),
        Stretch(pair.last / rate, len(values) / rate, "after"),
    )
    fit = ModeFit(
        rate_hz=float(rate),
        fundamental_hz=None,
        inharmonicity=None,
        modes=(mode_of(pair, rate, frequency),),
        missing=(),
        left_out=tuple(stretch for stretch in stretches if stretch.stop_s > stretch.start_s),
        advice=advice_on(1 + len(others)),
    )
    amplitudes = np.abs(values @ [1, 1j] - pair.offset)
    fitted = np.arange(pair.first, pair.last, pair.blocks.length)
    ringing = pair.amplitudes_at(fitted)
    noise = math.sqrt(2 * np.mean((amplitudes[fitted] - ringing) ** 2))
    return EnvelopeResult(
        fit=fit,
        start_s=pair.first / rate,
        stop_s=pair.last / rate,
        floor=noise if ringing[-1] < noise else None,
        times_s=np.arange(len(values)) / rate,
        amplitudes=amplitudes,
        model_times_s=fitted / rate,
        model=np.hypot(ringing, noise),
    )


def _is_noise(powers: Floats, free: FreeDecay) -> bool:
    """Return whether the supposed free decay holds no more energy than noise could give it.

    The noise is measured on the floor if that is raw noise, and otherwise on all the rest of
    `powers`. If the rest does not look like noise either, the decay is taken to be real.
    """
    if free.floor is not None and free.floor.is_raw_noise:
        noise = powers[free.floor.samples]
    else:
        noise = np.delete(powers, slice(free.first, free.last))
        if not _looks_like_noise(noise):
            return False
    ringing = powers[free.first : free.last]
    energy_over_noise = (ringing / noise.mean() - 1).sum()
    lag = correlation_lag(noise)
    if len(ringing) > FEWEST_CORRELATION_TIMES * lag and not free.floor:
        return False  # No fluctuation lasts so long, so the rest is a drive that was being tuned.
    return bool(energy_over_noise < LEAST_ENERGY * math.log(len(powers) / lag) * lag)


def _looks_like_noise(powers: Floats) -> bool:
    """Return whether `powers` fluctuate many times, and as deeply as noise. A drive does not."""
    if len(powers) < FEWEST_CORRELATION_TIMES:
        return False
    if len(powers) < FEWEST_CORRELATION_TIMES * correlation_lag(powers):
        return False
    return bool(RAW_NOISE_LOG_VARIANCE < np.var(np.log(powers)) < 4 * RAW_NOISE_LOG_VARIANCE)


def _has_slow_filter(powers: Floats, free: FreeDecay, decay: Decay, rate: float) -> bool:
    """Return whether the instrument's filter is so slow that it may have made the decay.

    The filter shows in how long a floor of raw noise stays correlated. With no such floor, the
    result is False. `rate` is in samples per second.
    """
    decay_per_sample = decay.decays.rate[0] / rate
    if free.floor is None or not free.floor.is_raw_noise:
        return False
    floor = powers[free.floor.samples]
    lag = correlation_lag(floor, KEPT_CORRELATION)
    lifetimes = (lag - 1) * decay_per_sample
    if not ONE_STAGE_LIFETIMES < lifetimes < SEVERAL_STAGES_LIFETIMES:
        return bool(lifetimes > ONE_STAGE_LIFETIMES)
    # The resonator's thermal motion is as slow as noise behind one stage. But the instrument then
    # smooths it or adds noise of its own, so that its steps no longer add up as a random walk's.
    ratio = lag * np.mean(np.diff(floor) ** 2) / np.mean((floor[lag:] - floor[:-lag]) ** 2)
    return bool(1 / ONE_STAGE_TOLERANCE < ratio < ONE_STAGE_TOLERANCE)


def _mode(
    decay: Decay, peak: float, frequency: float | None, slow_filter: bool
) -> tuple[Mode, Floats]:
    """Return a fitted decay as mode number 1, and the energy that its law gives to each segment.

    peak: the linear amplitude that a power of 1 stands for.
    frequency: the resonator's in Hz, or None if it is not known.
    slow_filter: whether to flag the instrument's filter as too slow.
    """
    decays, hz = decay.decays, math.nan if frequency is None else float(frequency)
    measurement = Measurement.of_band(decays, 0, decay.segments.t, math.sqrt(decay.unit) * peak, hz)
    by_norm = replace(Damping.of_band(decays, 0), misfit=decay.misfit)
    # The weights take a law's smooth bend for slow noise. So a law is judged by the fast noise.
    with_fast_noise = replace(measurement, noise=np.full(len(decay.segments.t), decay.fast_noise))
    misfit = with_fast_noise.misfit_of(by_norm.fitted)
    damping = by_norm
    if decays.misfit[0] or misfit > GOOD_MISFIT:
        law = exact_law(measurement, replace(by_norm, misfit=misfit))
        if EXPLAINED_OVER_LEFT * with_fast_noise.misfit_of(law.fitted) ** 2 < misfit**2:
            damping = law

    is_uncertain = by_norm.rate.sd > MISFIT_MATTERS * abs(by_norm.rate.value)
    tests = {
        "step": decays.stepped[0],
        "non_exponential": decays.misfit[0] and is_uncertain,
        "cut_off": decays.largest_step[0] < CUT_OFF or decays.ends_silent[0],
        "slow_filter": slow_filter,
    }
    flags = {name for name, holds in tests.items() if holds}
    flags = flags if damping is by_norm else flags - MISFIT_FLAGS
    mode = build_mode(1, measurement, damping, Frequency(hz=Estimate(hz, math.nan)), flags=flags)
    return mode, damping.fitted


def _left_out(free: FreeDecay, spoilt: Mask, size: int, rate: float) -> tuple[Stretch, ...]:
    """Return the stretches that were not fitted: before the free decay, its spikes, and after it.

    `spoilt` marks the spikes within the free decay. The whole record has `size` samples, taken at
    `rate` per second.
    """
    edges = np.flatnonzero(np.diff(spoilt, prepend=False, append=False))
    bursts = (edges + free.first).reshape(-1, 2).tolist()
    stretches = [
        Stretch(0.0, free.first / rate, "before"),
        *(Stretch(first / rate, last / rate, "burst") for first, last in bursts),
        Stretch(free.last / rate, size / rate, "after"),
    ]
    return tuple(stretch for stretch in stretches if stretch.stop_s > stretch.start_s)
