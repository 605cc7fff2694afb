"""Test records with known answers, written out from the formula and not from the simulator."""

import numpy as np

RATE = 100_000.0
NOISE = 0.7


def frequency(n, f0=166.8, inharmonicity=1.49e-5):
    return n * f0 * np.sqrt(1 + inharmonicity * n**2)


def decay_rate(n, vacuum=False):
    return 0.045 + 0.015 * np.sqrt(n) if vacuum else 0.06 + 0.15 * np.sqrt(n)


def ring_down(
    numbers=range(1, 31),
    *,
    seconds=10.0,
    rate=RATE,
    seed=0,
    noise=NOISE,
    amplitude=lambda n: 20 / n**0.8,
    decay=decay_rate,
    split=0.0,
    glide=0.0,
    hum=0.0,
    tones=None,
):
    """Two channels. `split` is in rad/s, `glide` a fraction of the pitch, `hum` an amplitude.

    `tones` is a dictionary in which to keep each mode's oscillation, for the next seed.
    """
    rng = np.random.default_rng(seed)
    t = np.arange(round(seconds * rate)) / rate
    warped = t + glide * 2.0 * (1 - np.exp(-t / 2.0))
    record = noise * rng.standard_normal((len(t), 2))
    beats = np.exp(0.5j * split * np.outer(warped, [-1, 1]))
    for n in numbers:
        tilt, mix = rng.uniform(0, np.pi), rng.uniform(0.4, 1.1)
        axes = np.array([(np.cos(tilt), np.sin(tilt)), (-np.sin(tilt), np.cos(tilt))])
        shares = np.array([np.cos(mix), np.sin(mix)]) * np.exp(1j * rng.uniform(0, 7, 2))
        pair = None if tones is None else tones.get(n)
        if pair is None:
            pair = beats * np.exp(-decay(n) * t + 2j * np.pi * frequency(n) * warped)[:, None]
        if tones is not None:
            tones[n] = pair
        # The real part of pair · shares · axes, as one real product.
        mixing = (amplitude(n) * shares.conj()).view(float)[:, None] * axes.repeat(2, axis=0)
        record += pair.view(float) @ mixing
    if hum:
        for line in np.arange(500, min(rate / 2, 6000), 500):
            record += hum * np.cos(2 * np.pi * line * t[:, None] + rng.uniform(0, 7, 2))
    return record


def cramer_rao(amplitude, decay, seconds=10.0, rate=RATE, noise=NOISE):
    """The least standard deviation of a decay rate, and of a frequency in rad/s."""
    t = np.arange(round(seconds * rate)) / rate
    weights = np.exp(-2 * decay * t)
    spread = weights @ (t - weights @ t / weights.sum()) ** 2
    return noise / amplitude * np.sqrt(2 / spread)
