"""Made-up records of a lock-in's X and Y: beating pairs, and single poles that look like them.

Each kind is a function of a random generator, which returns X + iY at `RATE`. A pair's two decay
rates are `DECAY_RATE`, unless the kind says otherwise.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

RATE, DECAY_RATE = 50.0, 0.2
FREE_S = 15.0  # The free decay is recorded for three lifetimes, unless the kind says otherwise.


@dataclass(frozen=True, kw_only=True)
class Kind:
    beats: float = 3.0  # in `FREE_S`
    ratio: float = 0.5  # of the second pole's amplitude to the first's; 0 for a single pole
    second_rate: float = DECAY_RATE
    seconds: float = FREE_S
    drift: float = 0.0  # radians that the phase gains in `FREE_S`, as t²
    glide: float = 0.0  # radians that it gains in all, as the integral of the energy
    wander: float = 0.0  # radians rms by which a random walk of the frequency moves it in `FREE_S`
    jitter: float = 0.0  # radians rms by which a random walk of the phase moves it in `FREE_S`
    quadratic: float = 0.0  # each of these three dampings is a share of the viscous, at the start
    cubic: float = 0.0
    dry: float = 0.0
    detuning_hz: float = 0.5  # at the most, either way
    offset: complex = 0.0
    drive_s: float = 0.0  # how long a drive lasts before the free decay
    feed_through: float = 3.0
    driven_again: bool = False
    noise: float = 2e-3  # rms in X and in Y, beside an amplitude of 1
    thermal: float = 0.0  # the rms amplitude to which the resonator itself is shaken
    lag_s: float = 0.005  # of each of the two stages of the lock-in's filter

    @property
    def split_hz(self):
        return self.beats / FREE_S

    def __call__(self, rng):
        t = np.arange(-2 - self.drive_s, self.seconds + 3 * self.driven_again, 1 / RATE)
        driven = (t < 0) * (self.drive_s > 0) | (t >= self.seconds)
        free = np.where(driven, 0, t)
        side = rng.choice([-1, 1])
        second = self.ratio * np.exp(
            (2j * np.pi * side * self.split_hz - self.second_rate) * free
            + 2j * np.pi * rng.random()
        )
        phase = 2 * np.pi * self.detuning_hz * rng.uniform(-1, 1) * free
        phase += self.drift * (free / FREE_S) ** 2 - self.glide * np.expm1(-2 * DECAY_RATE * free)
        walks = _complex_noise(rng, len(t)).cumsum() / np.sqrt(FREE_S * RATE)
        phase += self.jitter * walks.real
        phase += self.wander * np.sqrt(3) * walks.imag.cumsum() / (FREE_S * RATE)
        motion = (self._amplitude(free) + second) * np.exp(1j * phase) + self.feed_through * driven
        keep = np.exp(-DECAY_RATE / RATE)
        kicks = self.thermal * np.sqrt((1 - keep**2) / 2) * _complex_noise(rng, len(t))
        motion += signal.lfilter([1], [1, -keep], kicks) * np.exp(1j * phase)

        hiss, keep = _complex_noise(rng, len(t)), np.exp(-1 / (RATE * self.lag_s))
        for _ in range(2):
            motion, hiss = (signal.lfilter([1 - keep], [1, -keep], x) for x in (motion, hiss))
        return (motion + self.offset + hiss * self.noise / hiss.real.std())[t >= -self.drive_s]

    def _amplitude(self, t):
        """Return the first pole's amplitude, which is exact for one damping beside the viscous."""
        plain = np.exp(-DECAY_RATE * t)
        plain = np.minimum(plain, 1) if self.quadratic or self.cubic else plain
        slowed = (1 + self.quadratic * (1 - plain)) * np.sqrt(1 + self.cubic * (1 - plain**2))
        return np.maximum((1 + self.dry) * plain / slowed - self.dry, 0)


def _complex_noise(rng, size):
    return rng.standard_normal((size, 2)) @ [1, 1j]


PAIRS = {
    "three beats": Kind(),
    "a third of a beat": Kind(beats=1 / 3, noise=2e-4),
    "half a beat": Kind(beats=0.5),
    "one beat": Kind(beats=1),
    "forty beats": Kind(beats=40),
    "equal amplitudes": Kind(ratio=1),
    "a weak second pole": Kind(ratio=0.05),
    "unequal rates": Kind(second_rate=1.5 * DECAY_RATE),
    "no detuning": Kind(detuning_hz=0),
    "a drifting pitch": Kind(drift=60),
    "a gliding pitch": Kind(glide=10),
    "a wandering pitch": Kind(wander=10),
    "a jittering phase": Kind(jitter=0.2),
    "a drive before": Kind(drive_s=4, ratio=0.8),
    "a drive before and after": Kind(drive_s=4, driven_again=True, feed_through=0),
    "an offset": Kind(offset=0.3 - 0.2j),
    "a long floor": Kind(seconds=200, beats=10, ratio=0.9),
    "half a lifetime": Kind(seconds=2.5, beats=20),
    "filtered noise": Kind(lag_s=0.08, drive_s=4),
    "strong noise": Kind(noise=0.05),
    "thermal motion": Kind(thermal=0.01),
}
SINGLES = {
    "one pole": Kind(ratio=0),
    "a drifting pitch": Kind(ratio=0, drift=3),
    "a gliding pitch": Kind(ratio=0, glide=2),
    "a wandering pitch": Kind(ratio=0, wander=10),
    "a jittering phase": Kind(ratio=0, jitter=0.5),
    "quadratic damping": Kind(ratio=0, quadratic=3),
    "cubic damping and a glide": Kind(ratio=0, cubic=1, glide=1),
    "dry friction": Kind(ratio=0, dry=0.2),
    "dry and quadratic damping": Kind(ratio=0, dry=0.03, quadratic=0.5),
    "an offset": Kind(ratio=0, offset=0.1j),
    "an opposing offset": Kind(ratio=0, offset=-0.4, detuning_hz=0, seconds=50),
    "a noisy tail": Kind(ratio=0, detuning_hz=0, seconds=12, noise=0.05),
    "a drive before and after": Kind(ratio=0, drive_s=4, driven_again=True, lag_s=0.08),
    "thermal motion": Kind(ratio=0, thermal=0.05),
}
