"""Ring-downs of resonators that are no strings, and envelopes, written from the formula.

Each kind takes a generator, and returns the samples and the truth.
"""

import numpy as np
from scipy import signal


def tones(rng, modes, rate, seconds, noise, channels=1):
    """`modes` are (Hz, decay rate, amplitude), each with a random phase."""
    t = np.arange(round(rate * seconds))[:, None] / rate
    samples = noise * rng.standard_normal((len(t), channels))
    for hz, decay, size in modes:
        phases = rng.uniform(0, 2 * np.pi, channels)
        samples += size * np.exp(-decay * t) * np.cos(2 * np.pi * hz * t + phases)
    return samples


def _kind(modes, rate, seconds, noise, spoil=None, channels=1):
    def make(rng):
        samples = tones(rng, modes, rate, seconds, noise, channels)
        if spoil:
            samples = spoil(rng, samples, np.arange(len(samples))[:, None] / rate)
        return samples, rate, modes

    return make


def _hum(rng, samples, t):
    return samples + sum(0.2 / k * np.cos(2 * np.pi * 50 * k * t + k) for k in (1, 3, 5))


def _lead(rng, samples, t):
    return np.vstack([0.01 * rng.standard_normal((rng.integers(100, 2000), 1)), samples])


def _red(rng, samples, t):
    return samples + 0.002 * rng.standard_normal(samples.shape).cumsum(axis=0)


BELL = [(262, 0.4, 0.5), (523, 0.9, 0.7), (622, 1.1, 1), (791, 2, 0.3), (1049, 2.5, 0.8)]
RESONATORS = {
    "fork": _kind([(440, 0.15, 1), (2750, 2, 0.3)], 8000, 2, 0.01),
    "bell": _kind(BELL, 4000, 3, 0.01, channels=2),
    "cantilever": _kind([(31, 0.5, 1), (194.3, 9, 0.2), (544, 120, 0.3)], 4000, 4, 0.003),
    "circuit": _kind([(2.3e6, 6e5, 1)], 1e8, 2e-5, 0.02, lambda rng, x, t: x + 5),
    "pendulum": _kind([(0.61, 0.02, 1)], 30, 300, 0.01),
    "five cycles": _kind([(0.5, 0.1, 1)], 20, 10, 0.01, lambda rng, x, t: x + 100),
    "close pair": _kind([(300, 1.5, 1), (301.5, 2.5, 0.7)], 2000, 3, 0.01),
    "hum": _kind([(153, 1, 0.5)], 2000, 4, 0.01, _hum),
    "drifting offset": _kind([(12, 1.5, 1)], 500, 2, 0.01, lambda rng, x, t: x + 3 * np.exp(-t)),
    "wandering offset": _kind([(12, 1.5, 1)], 500, 2, 0.01, _red),
    "before the strike": _kind([(210, 3, 1), (577, 20, 0.5)], 4000, 1.5, 0.01, _lead),
    "weak": _kind([(333, 2, 0.05)], 4000, 2, 0.05),
}

ENVELOPE_RATE, DECAY_RATE = 100.0, 0.5


def lock_in(rng, *, drive=True, seconds=22, noise=2e-3, lag_s=0.03, order=1, leak=0, **more):
    """X + iY at `ENVELOPE_RATE`, through a filter. A drive lasts from 1 s to 4 s, and its
    feed-through with it. `noise` is the rms of each part, beside an amplitude of 1."""
    t = np.arange(-3, seconds, 1 / ENVELOPE_RATE)
    free = np.maximum(t - 4, 0) if drive else t
    decay, excess = more.get("decay", DECAY_RATE), more.get("excess", 0)
    energy = np.exp(-2 * decay * free)
    motion = np.sqrt(energy / (1 + excess * (1 - energy))) + 0j
    motion *= np.exp(2j * np.pi * more.get("detuning_hz", 0) * free)
    if drive:
        motion = (motion + more.get("feed_through", 5) * (t < 4)) * (t > 1)
    hiss = rng.standard_normal((len(t), 2)) @ [1, 1j]
    keep = np.exp(-1 / (ENVELOPE_RATE * lag_s))
    for _ in range(order):
        motion, hiss = (signal.lfilter([1 - keep], [1, -keep], x) for x in (motion, hiss))
    return (motion + leak + hiss * noise / hiss.real.std())[t >= 0]


def _db(**settings):
    return lambda rng: (20 * np.log10(np.abs(lock_in(rng, **settings))) - 40, "dbm")


def _xy(**settings):
    return lambda rng: (lock_in(rng, **settings), "xy")


def _averaged(exponent):
    """Sixteen sweeps, averaged as powers (2), amplitudes (1) or dB (0)."""

    def make(rng):
        sweeps = np.abs([lock_in(rng, noise=0.01) for _ in range(16)])
        if exponent == 0:
            return 20 * np.log10(sweeps).mean(axis=0), "db"
        return np.mean(sweeps**exponent, axis=0) ** (1 / exponent), "linear"

    return make


def _shaken(rng):
    """Thermal noise drives the resonator itself, so it is as slow as the decay."""
    kicks = 1e-4 * (rng.standard_normal((500, 2)) @ [1, 1j])
    kicks[0] = 1
    return np.abs(signal.lfilter([1], [1, -np.exp(-DECAY_RATE / ENVELOPE_RATE)], kicks)), "linear"


def _jitter(rng):
    levels = 20 * np.log10(np.abs(lock_in(rng, noise=1e-9, seconds=12)))
    return levels + 0.2 * rng.standard_normal(len(levels)), "db"


def _spiky(rng):
    amplitudes = np.abs(lock_in(rng))
    amplitudes[rng.integers(450, 1500, 4)] += 2
    return amplitudes, "linear"


ENVELOPES = {
    "drive, drop and floor": _db(),
    "no feed-through": _db(feed_through=0),
    "opposed feed-through": _db(feed_through=-0.8),
    "no drive": _db(drive=False),
    "no floor": _db(seconds=8),
    "neither": _db(drive=False, seconds=3),
    "high floor": _db(noise=0.1),
    "long floor": _db(seconds=300),
    "slow filter": _db(lag_s=0.05, order=4),
    "detuned X and Y": _xy(detuning_hz=1.3),
    "X and Y with a leak": _xy(leak=0.02 + 0.01j),
    "steady leak": _db(leak=0.02 + 0.01j, seconds=30),
    "power averaged": _averaged(2),
    "amplitude averaged": _averaged(1),
    "log averaged": _averaged(0),
    "noise in dB": _jitter,
    "thermal motion": _shaken,
    "spikes": _spiky,
    "amplitude dependent": _db(excess=0.3),
}
