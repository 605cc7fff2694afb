"""`fit_envelope`: check the input, find the free decay, fit it, and judge it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Mask
from analysis.errors import FitError
from analysis.modes import checks
from analysis.modes.envelope.decay import Decay, fit_decay
from analysis.modes.envelope.doubts import has_slow_filter, is_noise
from analysis.modes.envelope.law import Law, find_law
from analysis.modes.envelope.noise import spikes
from analysis.modes.envelope.pair import Pair
from analysis.modes.envelope.pair_mode import allowing_for, mode_of
from analysis.modes.envelope.scales import Scale, powers_of, readings
from analysis.modes.envelope.stretch import (
    NO_DECAY,
    FreeDecay,
    find_free_decay,
    find_in_envelope,
)
from analysis.modes.envelope.xy import pair_or_offset
from analysis.modes.judge.build import Frequency, build_mode
from analysis.modes.judge.modes import CUT_OFF, MISFIT_MATTERS
from analysis.modes.law.choice import sticks
from analysis.modes.law.measurement import Damping, Estimate, Measurement
from analysis.modes.result import Mode, ModeFit, Stretch
from analysis.modes.ring_downs.find import advice_on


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
    if is_noise(powers, free):
        raise FitError(NO_DECAY)
    ringing = powers[free.first : free.last]
    spoilt = spikes(ringing)
    decay = fit_decay(ringing, spoilt, rate, free.floor, offset=bool(offset.any()))

    hz = float(frequency or math.nan)
    if law := find_law(powers, free, decay, rate):
        free, spoilt = law.free, spikes(powers[law.free.first : law.free.last])
        mode, times_s = _mode_of_law(law, peak, hz), law.measurement.times_s
        model = law.damping.fitted * law.measurement.unit**2 + law.floor_power
    else:
        mode, times_s = _mode_of_decay(decay, peak, hz), decay.segments.t
        model = decay.decays.fitted[0] * decay.unit + decay.floor_power
    if has_slow_filter(powers, free, decay.decays.rate[0] / rate):
        mode = mode.flagged("slow_filter")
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
    return EnvelopeResult(
        fit=fit,
        start_s=free.first / rate,
        stop_s=free.last / rate,
        floor=None if free.floor is None else peak * math.sqrt(free.floor.power),
        times_s=np.arange(len(powers)) / rate,
        amplitudes=peak * np.sqrt(powers),
        model_times_s=free.first / rate + times_s,
        model=peak * np.sqrt(np.maximum(model, 0)),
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


def _mode_of_decay(decay: Decay, peak: float, hz: float) -> Mode:
    """Return a fitted decay as mode number 1, with its flags.

    peak: the linear amplitude that a power of 1 stands for.
    hz: the resonator's frequency, or NaN if it is not known.
    """
    decays = decay.decays
    measurement = Measurement.of_band(decays, 0, decay.segments.t, math.sqrt(decay.unit) * peak, hz)
    damping = replace(Damping.of_band(decays, 0), misfit=decay.misfit)
    is_uncertain = damping.rate.sd > MISFIT_MATTERS * abs(damping.rate.value)
    tests = {
        "step": decays.stepped[0],
        "non_exponential": decays.misfit[0] and is_uncertain,
        "cut_off": decays.largest_step[0] < CUT_OFF or decays.ends_silent[0],
    }
    flags = [name for name, holds in tests.items() if holds]
    return build_mode(1, measurement, damping, Frequency(hz=Estimate(hz, math.nan)), flags=flags)


def _mode_of_law(law: Law, peak: float, hz: float) -> Mode:
    """Return a law as mode number 1. The other arguments are as for `_mode_of_decay`."""
    measurement = replace(law.measurement, unit=law.measurement.unit * peak, centre_hz=hz)
    frequency = Frequency(hz=Estimate(hz, math.nan))
    flags = ["sticks"] if sticks(law.damping) else []
    return build_mode(1, measurement, law.damping, frequency, flags=flags)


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
