"""The string: damped modes in two polarisations, driven by the coil's force.

Mode n of each polarisation moves as Re(a)·sin(nπs/L), with  da/dt = λa + F·shape(coil) / (i m ω)
and m half the wire's mass. That is integrated exactly, a short stretch at a time: the free motion
and the response to the force are each one matrix product. What is slow (the glide, a moving
tension, whirling, damping that grows with amplitude) acts once a stretch.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import NDArray

from analysis.physics import ROOM_K, Gas, GasName, Wire, eigenvalues
from drivers.protocols import Floats
from drivers.sim.dampers import Damper, added_decay_rates
from drivers.sim.nonlinear import Complexes, damp, whirl

MODES = 48
SPLIT = 1e-4  # between the polarisations, as a fraction of the frequency
TILT = np.radians(25)  # of the polarisations from the detector's axes
PULL = np.radians(62)  # the direction of the coil's force
STRETCH = 200  # samples
# A kick is sized as the detector sees it. A mode whose shape is less than this there is kicked as
# if it were this, and so seen less: at a node, no kick would be large enough.
FAINTEST_SHAPE = 0.1


class String:
    def __init__(
        self,
        wire: Wire,
        support_loss: float,
        friction_loss: float,
        coil_at: float,
        read_at: float,
        *,
        whirling: bool = False,
        damping_per_m2: float = 0.0,
        gas: GasName | None = None,
        temperature_k: float = ROOM_K,
        dampers: Sequence[Damper] = (),
        reads_velocity: bool = False,
    ) -> None:
        """A mode of amplitude A at the detector decays 1 + `damping_per_m2` A² times as fast."""
        self.wire, self.tension_n = wire, wire.tension_n
        self.reads_velocity = reads_velocity
        self._gas, self.temperature_k = gas, temperature_k
        self._support_loss, self._friction_loss = support_loss, friction_loss
        self._damper_rates = added_decay_rates(dampers, np.arange(1.0, MODES + 1))
        self._numbers = np.repeat(np.arange(1, MODES + 1), 2)
        angles = np.tile([TILT, TILT + np.pi / 2], MODES)
        self._pull = np.sin(np.pi * self._numbers * coil_at) * np.cos(angles - PULL)
        shapes = np.sin(np.pi * self._numbers * read_at)
        self._view = shapes * [np.cos(angles), np.sin(angles)]
        self._per_seen = 1 / np.maximum(np.abs(shapes), FAINTEST_SHAPE)
        self._whirling, self._extra_damping = whirling, damping_per_m2 * shapes[::2] ** 2
        self._nonlinear = whirling or damping_per_m2 > 0
        self._amplitudes = np.zeros(2 * MODES, complex)
        self._exponents = np.zeros(2 * MODES, complex)
        self.broken = False

    @property
    def decay_rates(self) -> Floats:
        """Of each polarisation of each mode, as last tuned."""
        return -self._exponents.real

    def eigenvalues(self, pressure_pa: float, tension_n: float | None = None) -> Complexes:
        """(modes, 2 polarisations), at small amplitude and, by default, the present tension."""
        wire = replace(self.wire, tension_n=tension_n or self.tension_n)
        gas = Gas(pressure_pa, self._gas, self.temperature_k)
        values = eigenvalues(wire, gas, np.arange(1, MODES + 1), damping="rarefied")
        rates = -values.real + self._support_loss + values.imag * self._friction_loss / 2
        rates += self._damper_rates
        return -rates[:, None] + 1j * np.outer(values.imag, [1 - SPLIT / 2, 1 + SPLIT / 2])

    def tune(self, pressure_pa: float, rate_hz: float, skew_s: float) -> None:
        """Prepare for `advance` at this pressure."""
        self._step_s = 1 / rate_hz
        self._exponents = exponents = self.eigenvalues(pressure_pa).ravel()
        mass = self.wire.mass_per_length * self.wire.length_m / 2
        kick = self._pull * self._step_s / (1j * mass * exponents.imag)
        kick[exponents.imag > np.pi * rate_hz] = 0  # a sampled force cannot reach these
        powers = np.exp(np.outer(exponents, np.arange(STRETCH + 1) * self._step_s))
        # Four readings: x and y when the x channel is sampled, and again when y is.
        views = np.concatenate([self._view, self._view * np.exp(exponents * skew_s)])
        if self.reads_velocity:
            views *= exponents
        free = views[:, :, None] * powers[:, :-1]
        self._free = np.concatenate([free.real, -free.imag], axis=1).astype(np.float32)
        self._forced = np.array(
            [
                scipy.linalg.toeplitz(np.zeros(STRETCH), row) + np.eye(STRETCH) * row[0]
                for row in (kick @ free).real
            ],
            dtype=np.float32,
        )
        self._carried = (kick[:, None] * powers[:, :0:-1]).T
        self._beta = self._extra_damping * self.decay_rates[::2]
        wavenumbers = self._numbers[::2] * np.pi / self.wire.length_m
        stiffness_n = self.wire.youngs_modulus_pa * self.wire.area_m2
        omegas = exponents.imag.reshape(MODES, 2).mean(axis=1)
        self._coupling = omegas * stiffness_n * wavenumbers**2 / (32 * self.tension_n)

    def rest(self, seconds: float) -> None:
        """Let it ring with nobody looking."""
        self._amplitudes *= np.exp(self._exponents * seconds)

    def kick(self, kicks_m: Complexes) -> None:
        """Add these amplitudes, given as the detector sees them."""
        self._amplitudes += kicks_m * self._per_seen

    def advance(
        self, force_n: Floats, tensions_n: Floats | None = None, kicks_m: Complexes | None = None
    ) -> NDArray[np.float32]:
        """The four readings, in m or m/s, under this force, a whole number of stretches long.

        Each stretch may have its own tension, near the one tuned for, and begin with a kick.
        """
        if self.broken:
            self._amplitudes[:] = 0
            return np.zeros((4, len(force_n)), np.float32)
        force = force_n.reshape(-1, STRETCH)
        driven = force.any()
        step = np.exp((self._exponents + 1j * self._glide()) * STRETCH * self._step_s)
        turns = None if tensions_n is None else self._turns(tensions_n)
        gained = force @ self._carried if driven else np.zeros(len(force))
        starts = np.empty((len(force), 2 * MODES), complex)
        for k in range(len(force)):
            if kicks_m is not None:
                self.kick(kicks_m[k])
            starts[k] = self._amplitudes
            self._amplitudes = self._amplitudes * step + gained[k]
            if turns is not None:
                self._amplitudes *= turns[k]
            if self._nonlinear:
                self._step_nonlinear()
        self._amplitudes[np.abs(self._amplitudes) < 1e-18] = 0  # denormal numbers are slow
        readings = np.hstack([starts.real, starts.imag]).astype(np.float32) @ self._free
        if driven:
            readings += force.astype(np.float32) @ self._forced
        return readings.reshape(4, -1)

    def _turns(self, tensions_n: Floats) -> Complexes:
        """The phase that each stretch gains by its tension. Stiffness has a share in ω² too."""
        bending = self.wire.inharmonicity * self.wire.tension_n * self._numbers**2
        omega_per_n = self._exponents.imag / (2 * (self.tension_n + bending))
        radians = np.outer(tensions_n - self.tension_n, omega_per_n) * STRETCH * self._step_s
        return np.exp(1j * radians)

    def _step_nonlinear(self) -> None:
        pairs, seconds = self._amplitudes.reshape(MODES, 2), STRETCH * self._step_s
        if self._whirling:
            pairs = whirl(pairs, self._coupling, seconds)
        self._amplitudes = damp(pairs, self._beta, seconds).ravel()

    def _glide(self) -> Floats:
        """Vibration stretches the wire, and the extra mean tension raises every frequency."""
        slopes = np.abs(self._amplitudes) * self._numbers * np.pi / self.wire.length_m
        extra_n = self.wire.youngs_modulus_pa * self.wire.area_m2 * (slopes @ slopes) / 8
        return self._exponents.imag * extra_n / (2 * self.tension_n)
