"""The simulator is a physical model: a mistake that spoils a real measurement spoils it too."""

import time

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

from analysis.physics import Wire
from drivers.sim import SimDaq, SimGauge, World, string
from drivers.sim.world import FORCE_N_V2

RATE = 20_000


def record(daq, seconds, drive=None):
    return daq.timing.volts(np.vstack(list(daq.shot(round(seconds * daq.timing.rate_hz), drive))))


def half_sine(frequency_hz, volts, seconds=1.0):
    t = np.arange(round(seconds * RATE)) / RATE
    return np.append(volts * np.maximum(np.sin(2 * np.pi * frequency_hz * t), 0), 0)


def strength(volts, frequency_hz, rate=RATE):
    window = np.hanning(len(volts))
    tone = window * np.exp(-2j * np.pi * frequency_hz * np.arange(len(volts)) / rate)
    return 2 * tone @ volts / window.sum()


def ring(mode, volts=1.0, detuning_hz=0.0):
    world = World()
    f = world.true_eigenvalues()[mode - 1].imag.mean() / (2 * np.pi)
    after = record(SimDaq(world, RATE), 1.3, half_sine(f + detuning_hz, volts))[RATE + 400 :]
    return np.linalg.norm(strength(after, f))


def test_the_modes_obey_the_driven_oscillators_equation():
    wire, rate = Wire(), 100_000
    model = string.String(wire, 0.02, 4e-6, 0.3, 0.2)
    model.tune(1e5, rate, 5e-6)
    t = np.arange(2000) / rate

    def force(t):
        return 1e-3 * np.exp(-(((t - 0.006) / 0.0012) ** 2))

    readings = np.hstack([model.advance(part) for part in np.split(force(t), 2)])
    values = model.eigenvalues(1e5).ravel()
    n, angles = np.repeat(np.arange(1, 49), 2), np.tile([string.TILT, string.TILT + np.pi / 2], 48)
    pull = np.sin(np.pi * n * 0.3) * np.cos(angles - string.PULL)
    pull /= wire.mass_per_length * wire.length_m / 2

    def slope(t, state):
        q, v = np.split(state, 2)
        return np.r_[v, pull * force(t) + 2 * values.real * v - np.abs(values) ** 2 * q]

    solution = integrate.solve_ivp(
        slope, (0, 0.021), np.zeros(192), "DOP853", dense_output=True, rtol=1e-8, atol=1e-16
    ).sol
    x = (np.sin(np.pi * n * 0.2) * np.cos(angles)) @ solution(t)[:96]
    y_late = (np.sin(np.pi * n * 0.2) * np.sin(angles)) @ solution(t + 5e-6)[:96]
    assert readings[0] == approx(x, abs=2e-3 * np.abs(x).max())
    assert readings[3] == approx(y_late, abs=2e-3 * np.abs(x).max())


def test_a_resonant_drive_gives_the_amplitude_of_the_closed_form():
    wire, n = Wire(), 4
    value = World().true_eigenvalues()[n - 1].mean()
    force = FORCE_N_V2 * 4 / (3 * np.pi)  # the fundamental of a half-wave sin²
    shapes = np.sin(np.pi * n / 17) * np.sin(np.pi * n * 0.0645)
    growth = np.expm1(value.real) / value.real * np.exp(value.real * 0.16)
    metres = force * shapes * growth / (wire.mass_per_length * wire.length_m * value.imag)
    assert ring(n) == approx(metres * 2.15e4, rel=0.1)


def test_force_goes_as_current_squared_and_needs_resonance_and_no_node():
    assert ring(2, volts=1.2) / ring(2, volts=0.6) == approx(4, rel=0.03)
    assert ring(2, detuning_hz=0.045 * 333) < 0.03 * ring(2)
    assert ring(17, volts=5) < 0.03 * ring(16, volts=5)


def test_ringing_carries_into_the_next_shot():
    world = World()
    daq, value = SimDaq(world, RATE), world.true_eigenvalues()[0].mean()
    f = value.imag / (2 * np.pi)
    first = record(daq, 1.3, half_sine(f, 1.5))[-4000:]
    world.clock.sleep(2)
    ratio = np.linalg.norm(strength(record(daq, 0.2), f)) / np.linalg.norm(strength(first, f))
    assert ratio == approx(np.exp(value.real * 2.2), rel=0.03)


def test_the_background():
    volts = record(SimDaq(World()), 4)
    assert (volts.std(axis=0) / [2.3e4, 2.05e4] < 0.98e-6).all()
    lines = [np.linalg.norm(strength(volts, f, 1e5)) for f in (1000, 500, 750)]
    assert lines[0] > 1.5 * lines[1] > 10 * lines[2]
    power = np.abs(np.fft.rfft(volts, axis=0)[:-1]) ** 2
    by_khz = np.median(power[2000:-2000].reshape(-1, 4000, 2), axis=1)
    assert (by_khz.argmax(axis=0) + 1).tolist() == [14, 12]
    assert 17 < power[:800, 0].argmax() / 4 < 23


def test_clipping_and_micrometers():
    world = World()
    world.detector.move_to(100e-6, -20e-6)
    counts = np.vstack(list(SimDaq(world, RATE, range_v=1.0).shot(2000)))
    assert (counts[:, 0] == 32767).all()
    assert counts[:, 1].mean() / 32768 == approx(-0.49, abs=0.02)


def test_the_chamber_takes_time_and_the_tension_creeps():
    world = World(creep_per_hour=0.01)
    gauge = SimGauge(world)
    world.chamber.go_to(800)
    assert gauge.read_pa() > 9e4
    world.clock.sleep(3600)
    assert np.std([gauge.read_pa() for _ in range(200)]) == approx(0.4, rel=0.2)
    world.chamber.seal()
    world.clock.sleep(100)
    assert gauge.read_pa() == approx(850, rel=0.01)
    record(SimDaq(world, RATE), 0.1)
    assert world.string.tension_n == approx(119.9 * 0.99, rel=1e-3)


def test_it_is_seeded():
    one, same, other = (record(SimDaq(World(seed=seed), RATE), 0.1) for seed in (1, 1, 2))
    assert np.array_equal(one, same)
    assert not np.array_equal(one, other)


def test_real_time_is_no_faster_than_the_clock():
    started = time.monotonic()
    record(SimDaq(World(speed=1), RATE), 0.3)
    assert time.monotonic() - started >= 0.29


def test_an_unknown_fault_is_refused():
    with pytest.raises(ValueError, match="No fault"):
        World().faults.inject("gremlins")
