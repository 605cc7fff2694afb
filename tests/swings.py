"""Swings whose damping follows a known law, for the tests and benchmarks/resonators.py.

The amplitude obeys dA/dt = −(d + γA + qA² + βA³). A record is written either from that equation,
or from the equation of motion, x″ + ω²x = −f(x′), which also gives the harmonics and the sticking.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate

TERMS = {"dry": "dry_friction", "quadratic": "quadratic_damping", "cubic": "nonlinear_damping"}


@dataclass(frozen=True)
class Law:
    viscous: float
    dry: float = 0.0
    quadratic: float = 0.0
    cubic: float = 0.0

    def rate(self, amplitude):
        """The local decay rate."""
        slowing = self.quadratic * amplitude + self.cubic * amplitude**2
        return self.dry / amplitude + self.viscous + slowing

    def amplitudes(self, t):
        """From an amplitude of 1."""

        def change(_, amplitude):
            a = np.maximum(amplitude, 0)
            return -(self.dry + self.viscous * a + self.quadratic * a**2 + self.cubic * a**3)

        solution = integrate.solve_ivp(change, t[[0, -1]], [1.0], t_eval=t, rtol=1e-9, atol=1e-12)
        return solution.y[0].clip(min=0)

    def terms(self):
        """The terms beside the viscous one, by the names that a mode gives them."""
        return {name: getattr(self, term) for term, name in TERMS.items() if getattr(self, term)}


LAWS = {
    "viscous": Law(0.03),
    "dry": Law(0.01, dry=0.005),
    "dry, until it sticks": Law(0.01, dry=0.01),
    "quadratic": Law(0.01, quadratic=0.05),
    "weak quadratic": Law(0.03, quadratic=0.01),
    "cubic": Law(0.02, cubic=0.08),
    "weak cubic": Law(0.03, cubic=0.01),
    "dry and quadratic": Law(0.01, dry=0.002, quadratic=0.03),
}


def swing(law, rng, *, hz=1.0, rate=20.0, seconds=100.0, noise=0.002, glide=0.0):
    """The pitch is `hz`·(1 + `glide`·A²)."""
    t = np.arange(round(seconds * rate)) / rate
    amplitude = law.amplitudes(t)
    cycles = hz * (t + glide * integrate.cumulative_trapezoid(amplitude**2, t, initial=0))
    phase = math.tau * (cycles + rng.uniform())
    return amplitude * np.cos(phase) + noise * rng.standard_normal(len(t))


def pendulum(law, *, start=1.0, hz=1.0, rate=50.0, seconds=60.0):
    """The angle of a pendulum that is let go at `start` radians, solved by half swings."""
    omega = math.tau * hz
    friction, drag = law.dry * math.pi * omega / 2, law.quadratic * 3 * math.pi / (4 * omega)
    t = np.arange(round(seconds * rate)) / rate
    angles, now, angle = np.empty(len(t)), 0.0, start
    while now < t[-1] and omega**2 * abs(math.sin(angle)) > friction:
        way = -math.copysign(1, angle)

        def motion(_, y, way=way):
            damping = 2 * law.viscous * y[1] + way * (friction + drag * y[1] ** 2)
            return y[1], -(omega**2) * math.sin(y[0]) - damping

        def turns(_, y):
            return y[1]

        turns.terminal, turns.direction = True, -way
        half = integrate.solve_ivp(
            motion, (now, now + 2 / hz), [angle, 0], "DOP853", None, True, turns, rtol=1e-8
        )
        during = (t >= now) & (t < half.t[-1])
        angles[during] = half.sol(t[during])[0] if during.any() else []
        now, angle = half.t[-1], half.y[0, -1]
    angles[t >= now] = angle
    return angles
