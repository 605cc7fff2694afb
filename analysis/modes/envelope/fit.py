"""`fit_envelope`: check the input, find the free decay, fit it, and judge it."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Mask
from analysis.errors import FitError
from analysis.modes import checks
from analysis.modes.envelope.decay import Decay, fit_decay
from analysis.modes.envelope.noise import correlation_lag, spikes
from analysis.modes.envelope.scales import Scale, powers_of, readings
from analysis.modes.envelope.stretch import NO_DECAY, ROUGH_LOG, FreeDecay, find_free_decay
from analysis.modes.judge.misfit import rms_misfit
from analysis.modes.judge.modes import CUT_OFF, rate_bound, rate_tests
from analysis.modes.result import Mode, ModeFit, Stretch

# Lifetimes over which the floor's power stays correlated. One filter that itself made the decay
# gives a half, and several in a row give more.
SLOW_NOISE = 0.2
# The ringing's energy, in that of one independent sample of the floor. Noise's own highest swell
# holds some 20.
LEAST_ENERGY = 60
FEWEST_SWELLS = 20  # correlation times


@dataclass(frozen=True, eq=False, kw_only=True)
class EnvelopeResult:
    """Times count from the record's first sample. Amplitudes are linear, whatever the scale was:
    10^(dB/20) of a reading in dB, and the square root of a power."""

    fit: ModeFit  # with one mode, whose amplitude is that at `start_s`
    start_s: float
    stop_s: float
    floor: float | None  # its rms amplitude; None if the record ends above it
    times_s: Floats = field(repr=False)  # of every sample
    amplitudes: Floats = field(repr=False)
    model_times_s: Floats = field(repr=False)  # within the stretch that was fitted
    model: Floats = field(repr=False)  # with the floor in it, so it runs through `amplitudes`

    @property
    def mode(self) -> Mode:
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
    offset = _offset(values) if scale == "xy" else np.zeros(1)
    powers, peak = powers_of(values - offset, scale)
    free = find_free_decay(powers)
    if _is_noise(powers, free):
        raise FitError(NO_DECAY)
    ringing = powers[free.first : free.last]
    spoilt = spikes(ringing)
    decay = fit_decay(ringing, spoilt, rate, free.floor, offset=bool(offset.any()))

    mode = _mode(decay, peak, frequency, _has_slow_noise(powers, free, decay, rate))
    fit = ModeFit(
        rate_hz=float(rate),
        fundamental_hz=None,
        inharmonicity=None,
        modes=(mode,),
        missing=(),
        left_out=_left_out(free, spoilt, len(powers), rate),
    )
    model = np.maximum(decay.decays.fitted[0] * decay.unit + decay.floor_power, 0)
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


def _offset(values: Floats) -> Floats:
    """Where X and Y come to rest, if they end on a steady leak with only noise around it."""
    floor = find_free_decay(powers_of(values, "xy")[0]).floor
    if floor is None or floor.rough:
        return np.zeros(2)
    moved = values - values[floor.samples].mean(axis=0)
    floor = find_free_decay(powers_of(moved, "xy")[0]).floor
    return values[floor.samples].mean(axis=0) if floor and floor.rough else np.zeros(2)


def _is_noise(powers: Floats, free: FreeDecay) -> bool:
    """Whether the stretch holds no more than a swell of the noise does."""
    ringing, floor = powers[free.first : free.last], np.delete(powers, slice(free.first, free.last))
    if free.floor is not None and free.floor.rough:
        floor = powers[free.floor.samples]
    elif not _looks_like_noise(floor):
        return False
    return bool((ringing / floor.mean() - 1).sum() < LEAST_ENERGY * correlation_lag(floor))


def _looks_like_noise(powers: Floats) -> bool:
    """It swells and fades many times, and as deeply as noise does. A drive does neither."""
    if len(powers) < FEWEST_SWELLS or len(powers) < FEWEST_SWELLS * correlation_lag(powers):
        return False
    return bool(ROUGH_LOG < np.var(np.log(powers)) < 4 * ROUGH_LOG)


def _has_slow_noise(powers: Floats, free: FreeDecay, decay: Decay, rate: float) -> bool:
    if free.floor is None:
        return False
    lag_s = (correlation_lag(powers[free.floor.samples]) - 1) / rate
    return free.floor.rough and bool(lag_s * decay.decays.rate[0] > SLOW_NOISE)


def _mode(decay: Decay, peak: float, frequency: float | None, slow_noise: bool) -> Mode:
    decays = decay.decays
    rate, sd, excess = decays.rate.item(), decays.rate_sd.item(), decays.excess_rate.item()
    amplitude = decays.amplitude.item() * math.sqrt(decay.unit) * peak
    tests = {
        "step": decays.stepped,
        "amplitude_dependent": decays.excess_rate > 0,
        "non_exponential": decays.misfit,
        "cut_off": (decays.largest_step < CUT_OFF) | decays.ends_silent,
        **rate_tests(decays.rate, decays.rate_sd, decay.segments.duration_s),
        "slow_filter": np.array([slow_noise]),
    }
    bent = excess > 0
    misfit = rms_misfit(decays.measured, decays.fitted, decays.noise, decays.valid)
    return Mode(
        mode=1,
        frequency_hz=math.nan if frequency is None else float(frequency),
        frequency_sd_hz=math.nan,
        decay_rate=rate,
        decay_rate_sd=sd,
        amplitude=amplitude,
        efficiency=1.0,
        misfit=float(misfit[0]) if decays.misfit[0] else 0.0,
        flags=tuple(name for name, holds in tests.items() if holds[0]),
        decay_rate_bound=rate_bound(rate, sd) if tests["no_decay"][0] else None,
        nonlinear_damping=excess / amplitude**2 if bent else None,
        nonlinear_damping_sd=decays.excess_rate_sd.item() / amplitude**2 if bent else None,
    )


def _left_out(free: FreeDecay, spoilt: Mask, size: int, rate: float) -> tuple[Stretch, ...]:
    edges = np.flatnonzero(np.diff(spoilt, prepend=False, append=False)).reshape(-1, 2)
    stretches = [
        Stretch(0.0, free.first / rate, "before"),
        *(Stretch(a / rate, b / rate, "burst") for a, b in (edges + free.first).tolist()),
        Stretch(free.last / rate, size / rate, "after"),
    ]
    return tuple(stretch for stretch in stretches if stretch.stop_s > stretch.start_s)
