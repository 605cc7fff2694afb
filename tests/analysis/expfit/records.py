"""Records whose true order is known, for the tests and the benchmark of the order's rules."""

import numpy as np
import scipy

from tests.analysis.expfit.papers import complex_noise, eleven_peaks


class Records:
    """Each lasts 1 s. `pitch` is in Hz, and well below the Nyquist frequency."""

    def __init__(self, n, seed=0):
        self.n, self.t, self.pitch = n, np.arange(n) / n, 0.0317 * n
        self.rng = np.random.default_rng(seed)

    def ring(self, ratio=1.0, rate=3.0, amplitude=1.0, glide_hz=0.0):
        """A damped sinusoid at `ratio` times the pitch, which rises by `glide_hz` as it goes."""
        cycles = ratio * self.pitch * self.t + glide_hz / 2 * self.t**2
        return (
            amplitude * np.exp(-rate * self.t) * np.cos(2 * np.pi * (cycles + self.rng.uniform()))
        )

    def decays(self, *rates):
        return np.exp(-np.outer(self.t, rates)).sum(axis=1)

    def white(self, sd):
        return sd * self.rng.standard_normal(self.n)

    def red(self, sd, memory=0.9):
        noise = scipy.signal.lfilter([1], [1, -memory], self.white(1))
        return sd * noise / noise.std()

    def pink(self, sd):
        spectrum = np.fft.rfft(self.white(1))
        spectrum[0] = 0
        spectrum[1:] /= np.sqrt(np.arange(1, len(spectrum)))
        noise = np.fft.irfft(spectrum, self.n)
        return sd * noise / noise.std()

    def low_passed(self, sd):
        return scipy.signal.lfilter(*scipy.signal.butter(6, 0.2), self.white(sd))

    def weak(self, sd):
        """A sinusoid that takes 130 variances of this noise: 3.5 times what 1e4 samples ask."""
        return self.ring(7.7, 1, 24.5 * sd / np.sqrt(self.n))

    def partials(self, count):
        return sum(self.ring(0.7 * k, 2 + k / 3, 1 / k) for k in range(1, count + 1))

    def hum(self):
        return sum(self.ring(k / 5.3, 0, 0.05 / k) for k in (1, 3))

    def doublet(self, split_hz):
        return self.ring() + self.ring(1 + split_hz / self.pitch, 2, 0.5)

    def complex_glide(self):
        cycles = self.pitch * self.t + self.t**2
        return np.exp(-3 * self.t - 2j * np.pi * cycles) + 1e-3 * complex_noise(self.rng, self.n)


# name: (the true order, with one term for a line that is no exponential; the samples)
SUMS = {
    "white noise alone": (0, lambda r: r.white(1)),
    "a weak term": (4, lambda r: r.ring() + r.weak(0.01) + r.white(0.01)),
    "hum and an offset": (6, lambda r: r.ring() + r.hum() + 2 + r.white(0.01)),
    "an unresolved doublet": (4, lambda r: r.doublet(0.5) + r.white(1e-3)),
    "three decays": (3, lambda r: r.decays(2, 10, 60) + r.white(1e-3)),
    "four decays without noise": (4, lambda r: r.decays(1, 3, 9, 27)),
    "eleven peaks": (11, lambda r: eleven_peaks(r.n, 10, r.rng.integers(1000))[0]),
    "twenty partials": (40, lambda r: r.partials(20) + r.white(3e-3)),
}
COLOURED = {
    "red noise": (2, lambda r: r.ring() + r.red(0.05)),
    "pink noise": (2, lambda r: r.ring() + r.pink(0.05)),
    "low-passed noise": (2, lambda r: r.ring() + r.low_passed(0.1)),
    "a decay in red noise": (1, lambda r: r.decays(5) + r.red(0.02)),
    "a weak term in red noise": (4, lambda r: r.ring() + r.weak(0.01) + r.red(0.02)),
    "counting noise": (1, lambda r: r.rng.poisson(1e4 * r.decays(20))),
}
MISFITS = {
    "a glide": (2, lambda r: r.ring(glide_hz=1) + r.white(1e-3)),
    "a glide without noise": (2, lambda r: r.ring(glide_hz=1)),
    "a glide and a weak term": (
        4,
        lambda r: r.ring(glide_hz=1) + r.ring(2.7, 1, 0.01) + r.white(1e-3),
    ),
    "a complex glide": (1, lambda r: r.complex_glide()),
    "quadratic damping": (2, lambda r: r.ring(rate=0) / (1 + 8 * r.t) + r.white(1e-3)),
    "a Gaussian envelope": (2, lambda r: r.ring(rate=0) * np.exp(-8 * r.t**2) + r.white(1e-3)),
}
