"""Records whose string, sample rate, length, noise and troubles are all drawn at random.

They are written out from the formula, and not by the simulator. One mode is driven to an amplitude
of 1, and the others ring more weakly.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import interpolate, signal

from analysis import fit_modes
from tests.rough import polarised, shaken

ENVELOPE_POINTS = 2000  # on which the slow motion is computed, before it is interpolated
GAIN_SD = 0.03
FAR_BARS, FAR_SHARE = 5, 0.005  # a wrong rate is off by both so many error bars and this share


@dataclass
class Record:
    rate: float
    seconds: float
    fundamental_hz: float
    frequencies_hz: np.ndarray  # by the mode's number less 1, as are the decay rates
    decay_rates: np.ndarray
    driven: int
    noise: float
    troubles: tuple
    samples: np.ndarray = field(init=False)

    @property
    def t(self):
        return np.arange(len(self.samples)) / self.rate


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def slow_wave(rng, t, cycles):
    """A smooth wander of unit rms, with up to so many cycles in the record."""
    angles = 2 * np.pi * np.outer(t / t[-1], rng.uniform(0.3, 1, 4) * cycles)
    return np.sin(angles + rng.uniform(0, 7, 4)).sum(axis=1) / np.sqrt(2)


def random_record(seed, troubles=None, channels=2):
    """`troubles` are names from TROUBLES. By default, three are drawn."""
    rng = np.random.default_rng(seed)
    drawn = tuple(rng.choice(TROUBLES, 3, replace=False).tolist())
    n = np.arange(1, rng.integers(5, 15))
    fundamental_hz, seconds = log_uniform(rng, 70, 450), log_uniform(rng, 3, 14)
    frequencies_hz = n * fundamental_hz * np.sqrt(1 + log_uniform(rng, 5e-6, 2e-4) * n**2)
    lifetimes = log_uniform(rng, 0.6, 4) * (0.4 + 0.6 * np.sqrt(n)) * rng.uniform(0.9, 1.1, len(n))
    rate = float(np.ceil(frequencies_hz[-1] * rng.uniform(2.6, 5) / 100) * 100)
    record = Record(
        rate=rate,
        seconds=seconds,
        fundamental_hz=fundamental_hz,
        frequencies_hz=frequencies_hz,
        decay_rates=lifetimes / seconds,
        driven=int(rng.integers(1, min(len(n), 8) + 1)),
        noise=log_uniform(rng, 3e-4, 3e-2) * np.sqrt(rate / 4000),
        troubles=drawn if troubles is None else tuple(troubles),
    )
    record.samples = _motion(record, rng)[:, :channels]
    _apply(BEFORE_THE_NOISE, record, rng)
    record.samples += record.noise * rng.standard_normal(record.samples.shape)
    _apply(AFTER_THE_NOISE, record, rng)
    return record


def _apply(troubles, record, rng):
    for name, trouble in troubles.items():
        if name in record.troubles:
            record.samples = trouble(record, rng)


def _motion(record, rng):
    t = np.arange(round(record.seconds * record.rate)) / record.rate
    slow_t = np.linspace(0, t[-1], ENVELOPE_POINTS)
    tilt, split = rng.uniform(0, np.pi), log_uniform(rng, 2e-5, 5e-4)
    axes = np.array([(np.cos(tilt), np.sin(tilt)), (-np.sin(tilt), np.cos(tilt))])
    clock, knock_s = t + _lead(record, rng, t), rng.uniform(0.2, 0.8) * record.seconds
    others, ambient = log_uniform(rng, 0.05, 0.8), log_uniform(rng, 5e-4, 6e-3)
    samples = np.zeros((len(t), 2))
    for n, (hz, gamma) in enumerate(zip(record.frequencies_hz, record.decay_rates, strict=True), 1):
        poles = -gamma + 1j * np.pi * split * hz * np.array([-1, 1])
        size = 1 if n == record.driven else others / abs(n - record.driven)
        motion = size * polarised(rng) * np.exp(np.outer(slow_t, poles))
        if "amplitude" in record.troubles and n == record.driven:
            motion /= np.sqrt(1 - rng.uniform(0.05, 0.2) * np.expm1(-2 * gamma * slow_t))[:, None]
        if "knock" in record.troubles:
            since = slow_t - knock_s
            kick = 0.05 / n * polarised(rng) * (since > 0)[:, None]
            motion += kick * np.exp(np.outer(since, poles))
        if "ambient" in record.troubles:
            motion += shaken(rng, slow_t, poles, ambient)
        motion = interpolate.make_interp_spline(slow_t, motion @ axes, k=1)(t)
        samples += (motion * np.exp(2j * np.pi * hz * clock)[:, None]).real
    return samples


def _lead(record, rng, t):
    """How far the string's own clock runs ahead, as its pitch moves."""
    pitch = np.zeros(len(t))
    if "drift" in record.troubles:
        pitch += rng.choice([-1, 1]) * log_uniform(rng, 1e-6, 1e-5) * t
    if "glide" in record.troubles:
        energy = np.exp(-2 * record.decay_rates[record.driven - 1] * t)
        pitch += log_uniform(rng, 5e-5, 2e-3) * energy
    if "wandering pitch" in record.troubles:
        pitch += log_uniform(rng, 1e-5, 2e-4) * slow_wave(rng, t, 4)
    return np.cumsum(pitch) / record.rate


def _hand(record, rng):
    since = (record.t - rng.uniform(0.5, 0.9) * record.seconds).clip(min=0)
    return record.samples * np.exp(-log_uniform(rng, 8, 80) * since)[:, None]


def _late_strike(record, rng):
    """The attack takes from 1 ms to 50 ms."""
    attack = -np.expm1(-record.t / log_uniform(rng, 1e-3, 0.05))
    lead = np.zeros((round(rng.uniform(0.03, 0.5) * len(attack)), record.samples.shape[1]))
    return np.vstack([lead, record.samples * attack[:, None]])


def _distortion(record, rng):
    square, cube = log_uniform(rng, 0.003, 0.05), log_uniform(rng, 1e-4, 3e-3)
    return record.samples + square * record.samples**2 - cube * record.samples**3


def _flicker(record, rng):
    """The lamp's brightness wanders, and both detectors' gains with it."""
    wander = slow_wave(rng, record.t, log_uniform(rng, 2, 20))
    return record.samples * (1 + log_uniform(rng, 0.002, 0.03) * wander)[:, None]


def _calibration(record, rng):
    channels = record.samples.shape[1]
    return record.samples @ (np.eye(channels) + GAIN_SD * rng.standard_normal((channels, channels)))


def _stranger(record, rng):
    hz = rng.choice(record.frequencies_hz) + rng.choice([-1, 1]) * log_uniform(rng, 3, 35)
    tone = np.exp((2j * np.pi * hz - rng.uniform(0.3, 3)) * record.t)
    direction = polarised(rng)[: record.samples.shape[1]]
    return record.samples + rng.uniform(0.1, 0.7) * np.outer(tone, direction).real


def _mains(record, rng):
    hz, size = rng.choice([50, 60]), log_uniform(rng, 0.005, 0.1)
    phase = 2 * np.pi * np.cumsum(hz + 0.02 * slow_wave(rng, record.t, 1)) / record.rate
    samples = record.samples.copy()
    for k in range(1, min(30, int(record.rate / 2 / hz))):
        phases = rng.uniform(0, 7, samples.shape[1])
        samples += size / np.sqrt(k) * np.cos(k * phase[:, None] + phases)
    return samples


def _spikes(record, rng):
    samples, length = record.samples.copy(), max(round(1e-3 * record.rate), 2)
    for first in rng.integers(0, len(samples) - length, rng.integers(1, 6)):
        samples[first : first + length] += 30 * rng.standard_normal((length, samples.shape[1]))
    return samples


def _thump(record, rng):
    since = record.t - rng.uniform(0.05, 0.9) * record.seconds
    shape = (np.cos(np.pi * since / 0.6) * (since > 0) * (since < 0.3))[:, None]
    broad = 15 * record.noise * rng.standard_normal(record.samples.shape)
    return record.samples + shape * (broad + 2 * np.sin(2 * np.pi * 19 * since)[:, None])


def _rumble(record, rng):
    """Noise below about 10 Hz, as large as the ringing."""
    white = rng.standard_normal(record.samples.shape)
    rumble = signal.sosfilt(signal.butter(2, 10, fs=record.rate, output="sos"), white, axis=0)
    return record.samples + log_uniform(rng, 0.05, 1) * rumble / rumble.std()


def _pump(record, rng):
    """A pump starts, and the noise is higher from then on."""
    running = (record.t > rng.uniform(0.2, 0.8) * record.seconds)[:, None]
    more = rng.uniform(1, 3) * record.noise * rng.standard_normal(record.samples.shape)
    return record.samples + running * more


def _dropout(record, rng):
    """A buffer is filled with zeros."""
    samples, first = record.samples.copy(), round(rng.uniform(0.1, 0.9) * len(record.samples))
    samples[first : first + round(log_uniform(rng, 0.005, 0.1) * record.rate)] = 0
    return samples


def _gap(record, rng):
    first = round(rng.uniform(0.1, 0.9) * len(record.samples))
    return np.delete(record.samples, slice(first, first + rng.integers(5, 41)), axis=0)


def _gain_step(record, rng):
    later = record.t > rng.uniform(0.2, 0.8) * record.seconds
    return record.samples * np.where(later, rng.choice([0.7, 0.9, 1.1, 1.4]), 1)[:, None]


def _fade_out(record, rng):
    left = ((1 - record.t / record.t[-1]) / rng.uniform(0.05, 0.35)).clip(max=1)
    shape = (left, left**2, np.sin(np.pi / 2 * left) ** 2)[rng.integers(3)]
    return record.samples * shape[:, None]


def _gate(record, rng):
    closed = record.t > rng.uniform(0.55, 0.9) * record.t[-1]
    return record.samples * np.where(closed, rng.choice([0, 0.01]), 1)[:, None]


def _coarse_steps(record, rng):
    step = rng.uniform(1, 3) * record.noise
    return step * np.round(record.samples / step)


BEFORE_THE_NOISE = {
    "hand": _hand,
    "late strike": _late_strike,
    "distortion": _distortion,
    "flicker": _flicker,
    "calibration": _calibration,
    "stranger": _stranger,
}
AFTER_THE_NOISE = {
    "mains": _mains,
    "spikes": _spikes,
    "thump": _thump,
    "rumble": _rumble,
    "pump": _pump,
    "dropout": _dropout,
    "gap": _gap,
    "gain step": _gain_step,
    "fade-out": _fade_out,
    "gate": _gate,
    "coarse steps": _coarse_steps,
}
OF_THE_STRING = ("drift", "glide", "wandering pitch", "amplitude", "knock", "ambient")
TROUBLES = (*OF_THE_STRING, *BEFORE_THE_NOISE, *AFTER_THE_NOISE)


@dataclass
class Outcome:
    """Of one record."""

    driven_error: float | None  # as a share of the true rate; None unless the mode is reliable
    bars: list  # how many error bars each reliable mode is off
    wrong: list  # the reliable modes that are far off, or that the string does not have


def outcome(record):
    """The fit is told the fundamental to within 3 %, and whether the gains may be off."""
    gain_sd = GAIN_SD if "calibration" in record.troubles else 0.0
    hint_hz = 1.03 * record.fundamental_hz
    fit = fit_modes(record.samples, record.rate, fundamental=hint_hz, gain_sd=gain_sd)
    found = Outcome(None, [], [])
    for mode in (mode for mode in fit.modes if mode.reliable):
        if mode.mode > len(record.decay_rates):
            found.wrong.append(mode)
            continue
        truth = record.decay_rates[mode.mode - 1]
        error = mode.decay_rate - truth
        found.bars.append(abs(error) / mode.decay_rate_sd)
        if found.bars[-1] > FAR_BARS and abs(error) > FAR_SHARE * truth:
            found.wrong.append(mode)
        if mode.mode == record.driven:
            found.driven_error = error / truth
    return found


def ruler_error(record):
    """The simplest rival, told the frequency: a straight line through the driven mode's level in
    decibels, from its peak until it is 35 dB down, and over no more than 70 % of what is left."""
    length = len(record.samples) // 60
    blocks = record.samples[: 60 * length].reshape(60, length, -1)
    hz, truth = record.frequencies_hz[record.driven - 1], record.decay_rates[record.driven - 1]
    tone = np.hanning(length) * np.exp(-2j * np.pi * hz * np.arange(length) / record.rate)
    norms = np.linalg.norm(tone @ blocks, axis=1) + 1e-12
    levels = 20 * np.log10(norms[signal.medfilt(norms, 3).argmax() :])
    fallen = np.flatnonzero(levels < levels[0] - 35)
    levels = levels[: max(min([*fallen[:1], round(0.7 * len(levels))]), 3)]
    slope = np.polyfit(np.arange(len(levels)) * length / record.rate, levels, 1)[0]
    return -slope * np.log(10) / 20 / truth - 1
