"""Each of the simulator's troubles, against a closed form or a computation of its own."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, signal

import calibration
from analysis.physics import Wire
from drivers.sim import SimDaq, SimGauge, Troubles, World, string
from drivers.sim.detector import Detector
from labapp.acquire.instruments.connect import make_world
from labapp.acquire.setup.calibrate import grid
from labapp.demo import ROUGH, demo_rig
from labapp.settings.rig import RigSettings
from labapp.settings.simulator import SimSettings

RATE = 4000
SHAPES = np.sin(np.pi * np.arange(1, string.MODES + 1) * 0.0645)  # at the detector
TROUBLES = Troubles(**ROUGH.model_dump(include=set(asdict(Troubles()))))


def troubled(**troubles):
    return World(creep_per_hour=0, troubles=Troubles(**troubles))


def record(world, seconds, drive=None, rate=RATE):
    daq = SimDaq(world, rate)
    return daq.timing.volts(np.vstack(list(daq.shot(round(seconds * rate), drive))))


def watch(world, seconds, drive=None, rate=RATE):
    """x and y in metres, (n, 2), as they reach the detector."""
    seen = []

    def volts(channel, x_m, y_m):
        if channel == 0:
            seen.append(np.column_stack([x_m, y_m]))
        return 0.0

    world.detector.volts = volts
    record(world, seconds, drive, rate)
    return np.vstack(seen).astype(float)


def added_volts(seconds, rate=RATE, **troubles):
    """The world, and what its troubles add to the same seed's record."""
    world = troubled(**troubles)
    return world, record(world, seconds, rate=rate) - record(troubled(), seconds, rate=rate)


def pluck(world, mode, first_m, second_m=0.0):
    """Set one mode's polarisations ringing, with these amplitudes at the detector."""
    kicks = np.zeros((string.MODES, 2), complex)
    kicks[mode - 1] = first_m, second_m
    world.string.kick(kicks.ravel())


def phasors(motion, omega, rate=RATE):
    """The times of the stretches' starts, and there each polarisation's amplitude less e^(iωt)."""
    tilt = np.exp(-1j * string.TILT)
    along = (motion[:, 0] + 1j * motion[:, 1]) * tilt
    parts = np.stack([along.real, along.imag]).reshape(2, -1, string.STRETCH)
    t = np.arange(string.STRETCH) / rate
    cosine, sine = np.cos(omega * t), -np.sin(omega * t)
    solver = np.linalg.pinv(np.column_stack([cosine, sine, t * cosine, t * sine]))
    starts = np.arange(parts.shape[1]) * string.STRETCH / rate
    return starts, (parts @ (solver[0] + 1j * solver[1])) * np.exp(-1j * omega * starts)


def times_of(world, kind):
    return [event.time_s for event in world.events if event.kind == kind]


def test_a_steady_drift_bends_the_phase_into_a_parabola():
    world = troubled(pitch_drift_per_s=1e-5)
    omega = world.true_eigenvalues()[2, 0].imag
    pluck(world, 3, 1e-7)
    t, (amplitude, _) = phasors(watch(world, 6), omega)
    assert np.angle(amplitude) == approx(omega * 1e-5 * t**2 / 2, abs=1e-3)  # of 0.57 rad


def test_the_truth_is_that_of_the_switch_off_or_else_of_the_start():
    world = troubled(pitch_drift_per_s=1e-5)
    at_first = world.true_eigenvalues()[0, 0].imag
    record(world, 3, np.append(np.ones(RATE), 0))
    world.clock.sleep(7)
    assert world.true_eigenvalues()[0, 0].imag / at_first - 1 == approx(1e-5, rel=2e-3)
    record(world, 1)
    assert world.true_eigenvalues()[0, 0].imag / at_first - 1 == approx(10e-5, rel=2e-3)


def test_pumping_cools_the_wire_and_venting_warms_it():
    world, kelvins, seen = troubled(pump_cooling_k=2), 0.0, []
    for target_pa, seconds in ((1e4, 20), (800, 100), (9e4, 10), (None, 300)):
        world.chamber.go_to(target_pa) if target_pa else world.chamber.seal()
        for _ in range(seconds * 20):
            before_pa = world.chamber.pressure_pa
            world.clock.sleep(0.05)
            gained = 2 * (world.chamber.pressure_pa - before_pa) / 101325
            kelvins = kelvins * np.exp(-0.05 / 60) + gained * np.exp(-0.025 / 60)
        seen.append(kelvins)
        assert 100 * world.slow_volts("ai3") - 293.15 == approx(kelvins, abs=0.01)
        record(world, 0.05)
        still = world.string.eigenvalues(world.chamber.pressure_pa, Wire().tension_n)
        shift = world.true_eigenvalues()[0, 0].imag / still[0, 0].imag - 1
        assert shift == approx(-1.2e-3 * kelvins, rel=0.01)
    assert seen[0] < -1 < seen[1] < 0 < seen[3] < 0.02 < 1 < seen[2]


def test_the_phase_is_the_integral_of_the_pitch_while_the_pump_runs():
    world = troubled(vacuum_tension_n=0.7)
    omega = world.true_eigenvalues()[0, 0].imag
    pluck(world, 1, 1e-7)
    world.chamber.go_to(800)
    t, (amplitude, _) = phasors(watch(world, 2), omega)
    pressures_pa = 800 + (101325 - 800) * np.exp(-t / 8)
    tensions_n = Wire().tension_n + 0.7 * (1 - pressures_pa / 101325)
    omegas = [
        world.string.eigenvalues(*state)[0, 0].imag
        for state in zip(pressures_pa, tensions_n, strict=True)
    ]
    phase = integrate.cumulative_trapezoid(omegas - omega, t, initial=0)
    assert phase[-1] > 0.6
    assert np.angle(amplitude) == approx(phase, abs=2e-3)


def test_the_transducer_sees_the_tension_of_a_vacuum():
    world = troubled(vacuum_tension_n=0.7)
    at_first_v = world.slow_volts("ai2")
    world.chamber.jump_to(0)
    assert 20 * (world.slow_volts("ai2") - at_first_v) == approx(0.7, abs=0.005)


def test_whirling_obeys_the_equation_of_the_stretched_string():
    wire, start_m, rate = Wire(), np.array([150e-6, 60e-6 + 80e-6j]), 20_000
    values = World().true_eigenvalues()[3]
    omega, k = values.imag.mean(), 4 * np.pi / wire.length_m
    c = omega * wire.youngs_modulus_pa * wire.area_m2 * k**2 / (32 * wire.tension_n)

    def slope(t, u):
        return (values - 1j * omega) * u + 1j * c * (2 * np.vdot(u, u) * u + (u @ u) * u.conj())

    errors = {}
    for whirling in (True, False):
        world = troubled(whirling=whirling)
        pluck(world, 4, *start_m)
        t, seen = phasors(watch(world, 2, rate=rate), omega, rate)
        solution = integrate.solve_ivp(
            slope, (0, 2), start_m / SHAPES[3], t_eval=t, rtol=1e-9, atol=1e-13
        )
        errors[whirling] = np.abs(seen - solution.y * SHAPES[3]).max() / np.linalg.norm(start_m)
    assert errors[True] < 0.01 < 0.03 < errors[False]  # what is left: the glide lags by a block


def test_damping_grows_with_the_square_of_the_amplitude_at_the_detector():
    world = troubled(damping_per_um2=0.003)
    value = world.true_eigenvalues()[1].mean()
    pluck(world, 2, 8e-6, 6e-6j)
    t, seen = phasors(watch(world, 4), value.imag)
    free = np.exp(2 * value.real * t)
    expected_um = 10 * np.sqrt(free / (1 + 0.003 * 10**2 * (1 - free)))
    assert np.linalg.norm(seen, axis=0) * 1e6 == approx(expected_um, rel=2e-3)


def test_the_floor_keeps_every_mode_stirring_in_and_between_shots():
    def new_world():
        return World(support_loss=5, troubles=Troubles(ambient_um=0.05))

    seen = np.minimum(np.abs(SHAPES) / string.FAINTEST_SHAPE, 1)
    expected = 0.05e-6**2 / 2 * (seen @ seen)
    assert (watch(new_world(), 5) ** 2).sum(axis=1).mean() == approx(expected, rel=0.08)
    world, squares = new_world(), []
    for _ in range(20):  # the first stretch of each shot shows what the pause has left
        squares.append((watch(world, 0.01, rate=20_000) ** 2).sum(axis=1).mean())
        world.clock.sleep(100)
    assert np.mean(squares) == approx(expected, rel=0.08)
    assert squares[0] == approx(expected, rel=0.4)


def test_lost_samples_leave_a_record_of_full_length_with_pieces_cut_out():
    world, taken = troubled(gaps_per_minute=120), [0]

    def count_samples(coil_v):
        taken[0] += len(coil_v)
        return np.tile(np.arange(taken[0] - len(coil_v), taken[0])[:, None] / 2**15 * 5, 2)

    world.advance = count_samples
    numbers = np.rint(record(world, 7.01)[:, 0] / 5 * 2**15)
    steps = np.diff(numbers) - 1
    assert len(numbers) == 28_040
    assert 7 < np.count_nonzero(steps) == len(world.events) < 24
    assert 5 <= steps[steps != 0].min() <= steps.max() <= 40
    assert (numbers[:-1][steps > 0] + 1) / RATE == approx(times_of(world, "gap"), abs=40 / RATE)


def test_spikes_come_at_their_rate_with_their_size_and_length():
    world, added = added_volts(10, spikes_per_minute=600, spike_v=0.7)
    starts = np.rint(np.array(times_of(world, "spike")) * RATE).astype(int)
    assert len(starts) == approx(100, abs=30)
    inside = starts[starts < len(added) - 4, None] + np.arange(4)
    assert np.median(np.abs(added[inside]).max(axis=1), axis=0) == approx(0.7, abs=1e-3)
    assert not np.delete(added, inside.ravel(), axis=0)[:-4].any()


def test_a_thump_rattles_and_sways_across_blocks():
    world = troubled(thumps_per_minute=15)
    motion = watch(world, 8)
    start = round(times_of(world, "thump")[0] * RATE)
    assert not motion[:start].any() and not motion[start + 1200 : start + 1300].any()
    spectrum = np.abs(np.fft.rfft(motion[start : start + 1200, 0], RATE))
    assert spectrum.argmax() == approx(19, abs=1)
    assert spectrum.max() / 600 == approx(15e-6 * 2 / np.pi, rel=0.1)
    assert np.mean(spectrum[100:] ** 2) / 1200 == approx(5e-6**2 / 2, rel=0.2, abs=0)


def test_a_knock_gives_mode_n_its_share():
    world, rate = troubled(knocks_per_minute=20), 20_000
    motion = watch(world, 5, rate=rate)
    start = round(times_of(world, "knock")[0] * rate)
    assert not motion[:start].any()
    t, window = np.arange(2000) / rate, np.hanning(2000)
    for n, value in enumerate(world.true_eigenvalues().mean(axis=1)[:10], 1):
        amplitude = 2 * (window * np.exp(-value * t)) @ motion[start : start + 2000] / window.sum()
        assert np.linalg.norm(amplitude) == approx(0.4e-6 / n, rel=0.01)


def test_the_harmonics_of_the_mains_wander_together():
    _, added = added_volts(30, mains_v=0.5)
    t, window = np.arange(len(added)) / RATE, signal.windows.blackmanharris(800)

    def line(k):
        turned = (added[:, 0] * np.exp(-2j * np.pi * 50 * k * t)).reshape(-1, 800)
        return 2 * turned @ window / window.sum()

    phase = np.unwrap(np.angle(line(1)))
    assert np.sqrt(np.mean((np.diff(phase) / (2 * np.pi * 0.2)) ** 2)) == approx(0.03, rel=0.5)
    for k in (1, 2, 7, 39):
        locked = line(k) * np.exp(-1j * k * phase)
        assert abs(locked.mean()) == approx(0.5 / np.sqrt(k), rel=0.05)


def test_the_frame_rings_once_the_coil_lets_go_and_when_knocked():
    def ringing(t):
        return np.where(t > 0, 2e-6 * np.exp(-np.pi * 0.3 * t) * np.sin(2 * np.pi * 300 * t), 0)

    t = np.arange(3 * RATE) / RATE
    drive = np.maximum(np.sin(2 * np.pi * 167 * t), 0) * (t < 0.5)
    world = troubled(knocks_per_minute=60, frame_um=2, frame_hz=300)
    added = watch(world, 3, drive) - watch(troubled(knocks_per_minute=60), 3, drive)
    blows_s = [t[drive > 0][-1] + 0.01, *times_of(world, "knock")]
    assert len(blows_s) > 1
    expected = np.abs(sum(ringing(t - blow_s) for blow_s in blows_s))
    assert np.linalg.norm(added, axis=1) == approx(expected, abs=1e-10)


@pytest.mark.parametrize("residual", [0.01, 0.03, 0.05])
def test_the_detector_leaves_its_residual_and_can_still_be_calibrated(residual):
    detector = Detector(residual)

    def volts(positions_m):
        return np.column_stack([detector.volts(channel, *positions_m.T) for channel in (0, 1)])

    assert calibration.fit(grid(), volts(grid())).relative_residual == approx(residual, rel=0.02)
    assert volts(np.zeros((1, 2))) == approx(0)
    vx, vy = volts(grid(steps=41)).reshape(41, 41, 2).T
    assert (np.diff(vx, axis=0) > 0).all() and (np.diff(vy, axis=1) > 0).all()


def test_a_dead_detector_reads_only_its_noise():
    dead = World(troubles=Troubles(detector_dies_after_s=0))
    alive, drive = World(), np.append(np.ones(400), 0)
    for world in (dead, alive):
        pluck(world, 1, 30e-6, 30e-6)
    volts = record(dead, 0.5, drive)
    assert np.array_equal(volts[:, 0], record(alive, 0.5, drive)[:, 0])
    assert np.array_equal(volts[:, 1], record(World(), 0.5)[:, 1])


def test_troubles_are_seeded_and_leave_the_other_random_numbers_alone():
    rough, same, smooth = World(troubles=TROUBLES), World(troubles=TROUBLES), World()
    assert np.array_equal(record(rough, 1), record(same, 1))
    rough = World(troubles=replace(TROUBLES, gaps_per_minute=0))  # a gap makes a record run longer
    for world in (rough, smooth):
        record(world, 1)
    assert rough.random.random() == smooth.random.random()
    assert SimGauge(rough).read_pa() == SimGauge(smooth).read_pa()


def test_the_rig_file_reaches_every_trouble_and_the_rough_demo_has_them_all():
    defaults = asdict(Troubles())
    assert SimSettings().model_dump(include=set(defaults)) == defaults
    assert [name for name, value in asdict(TROUBLES).items() if not value] == [
        "detector_dies_after_s"
    ]
    settings = RigSettings.model_validate({"daq": {"driver": "sim"}, "sim": ROUGH.model_dump()})
    expected = record(World(troubles=TROUBLES), 0.5)
    assert np.array_equal(record(make_world(settings), 0.5), expected)
    assert np.array_equal(record(demo_rig(rough=True).world, 0.5), expected)
    assert demo_rig().settings.sim == SimSettings()
