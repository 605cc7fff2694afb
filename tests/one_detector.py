"""Two polarisations in one channel, from the formula, on a pitch that glides and drifts."""

from unittest import mock

import numpy as np

from analysis import fit_modes
from analysis.modes import string

RATE_HZ, SECONDS, FREQUENCY_HZ = 1000, 10, 167.3


def fitted(random, split, noise):
    """The true decay rate; and the mode as it is fitted with no beat allowed for, and with one."""
    t, rate = np.arange(RATE_HZ * SECONDS) / RATE_HZ, random.uniform(0.1, 0.6)
    glide = random.uniform(0, 1e-5) * -np.expm1(-2 * rate * t) / (2 * rate)
    clock = t + glide + random.normal(0, 3e-7) * t**2 / 2
    partner = random.uniform(-0.8, 0.8) * np.exp(1j * random.normal(0, 0.5))
    pair = np.exp(-0.5j * split * t) + partner * np.exp(0.5j * split * t)
    samples = (pair * np.exp(-rate * t + 2j * np.pi * FREQUENCY_HZ * clock)).real
    samples += random.normal(0, noise, len(t))
    with mock.patch.object(string, "sees_one_direction", return_value=False):
        plain = fit_modes(samples, RATE_HZ, fundamental=167, glide=True)
    return rate, plain.mode(1), fit_modes(samples, RATE_HZ, fundamental=167, glide=True).mode(1)


def misses(rates, modes):
    """In error bars, of those that are reliable."""
    pairs = zip(rates, modes, strict=True)
    return np.array([abs(m.decay_rate - rate) / m.decay_rate_sd for rate, m in pairs if m.reliable])
