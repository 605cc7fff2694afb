"""What every instrument promises, simulated or real."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from drivers import DaqError, GaugeError
from drivers.gauges import GAUGES
from drivers.gauges.alicat import Alicat
from drivers.gauges.analog import AnalogGauge
from drivers.gauges.manual import ManualGauge
from drivers.link import Link
from drivers.ni import NiDaq
from drivers.sim import SimController, SimDaq, SimGauge, World
from tests import fake_gauges
from tests.ni_models import FAMILIES

FAKES = {
    "pfeiffer-tpg": fake_gauges.Pfeiffer,
    "inficon-vgc": fake_gauges.Inficon,
    "mks-900": fake_gauges.Mks,
    "convectron": fake_gauges.Convectron,
}
HELD = np.full(9001, 2.0)  # a careless waveform, of odd length, which does not end in zeros


@pytest.fixture(params=["sim", *FAMILIES])
def bench(request):
    """A DAQ, its world, a probe on its output, and a way to make it overflow."""
    if request.param == "sim":
        world = World()
        world.coil_v = 3.0
        parts = SimDaq(world, 20_000), world, lambda: world.coil_v
        yield *parts, lambda: world.faults.inject("daq-overflow", after_s=0.25, times=1)
    else:
        fake = request.getfixturevalue("daqmx")
        fake.become(request.param)
        fake.output_v = 3.0
        daq = NiDaq(fake.input_device, rate_hz=20_000, output_device=fake.output_device)
        read = f"ReadBinaryI{8 * daq.timing.sample_bytes}"
        yield daq, fake.world, lambda: fake.output_v, lambda: fake.fail(read, -200279, after=2)
        assert not fake.tasks


def test_connecting_zeroes_the_output(bench):
    daq, _, output, _ = bench
    assert output() == 0
    assert daq.identity


def test_a_shot_has_exactly_its_samples_in_true_volts(bench):
    daq, world, output, _ = bench
    world.detector.move_to(50e-6, 0)
    counts = np.vstack(list(daq.shot(np.int64(12_345))))
    assert counts.shape == (12_345, 2)
    assert counts.dtype == f"i{daq.timing.sample_bytes}"
    assert daq.timing.volts(counts).mean(axis=0) == approx([1.1875, -0.04], abs=2e-3)
    assert 0 <= daq.timing.skew_s < 1 / daq.timing.rate_hz
    list(daq.shot(10_000, HELD))
    assert output() == 0


def test_a_shot_that_is_abandoned_zeroes_the_output(bench):
    daq, _, output, _ = bench
    with closing(daq.shot(20_000, HELD)) as blocks:
        next(blocks)
        assert output() == 2.0
    assert output() == 0


def test_an_overflow_fails_the_shot_and_the_next_one_works(bench):
    daq, _, output, overflow = bench
    overflow()
    with pytest.raises(DaqError, match="overflowed"):
        list(daq.shot(20_000, HELD))
    assert output() == 0
    assert sum(map(len, daq.shot(3000))) == 3000


def test_a_drive_past_the_outputs_range(bench):
    daq, _, output, _ = bench
    with pytest.raises(DaqError, match="outside"):
        list(daq.shot(20_000, 6 * HELD))
    assert output() == 0


def test_stream_and_slow_channels(bench):
    daq, *_ = bench
    with closing(daq.stream()) as blocks:
        assert [next(blocks).shape for _ in range(30)] == [
            (round(0.1 * daq.timing.rate_hz), 2)
        ] * 30
    assert daq.read_slow("ai3") == approx(2.9315, abs=1e-3)


def test_clipping_reaches_the_stated_rails_and_nothing_else_does(bench):
    daq, world, *_ = bench
    low, high = daq.timing.clip_counts
    world.sensor = SimpleNamespace(volts=lambda channel, x, y: x + (50, -50)[channel])
    x, y = np.vstack(list(daq.shot(1000))).T
    assert (x >= high).all() and (y <= low).all()
    world.sensor = SimpleNamespace(volts=lambda channel, x, y: x + (4.8, -4.8)[channel])
    counts = np.vstack(list(daq.shot(1000)))
    assert low < counts.min() and counts.max() < high


def test_a_closed_daq(bench):
    daq, *_ = bench
    daq.close()
    daq.close()
    with pytest.raises(DaqError, match="closed"):
        list(daq.shot(100, HELD))


@pytest.mark.parametrize("driver", [*GAUGES, "analog", "manual", "sim"])
def test_a_gauge_gives_pascals_or_an_error(driver, serve):
    world = World()
    world.chamber.jump_to(800)
    if driver in GAUGES:
        server = serve(FAKES[driver](lambda: world.chamber.pressure_pa))
        gauge = GAUGES[driver](Link(server.resource, timeout_s=0.3))
    elif driver == "analog":
        gauge = AnalogGauge(SimDaq(world), "ai4", lambda volts: 10132.5 * volts, (0.01, 10.2))
    elif driver == "manual":
        gauge = ManualGauge(lambda: world.chamber.pressure_pa)
    else:
        gauge = SimGauge(world)
    with closing(gauge):
        assert gauge.identity
        assert gauge.read_pa() == approx(800, rel=3e-3)
        gauge.close()
        world.chamber.jump_to(0)  # as a dead sensor reads
        world.faults.inject("gauge-silent")
        with pytest.raises(GaugeError):
            gauge.read_pa()


@pytest.mark.parametrize("driver", ["alicat", "sim"])
def test_a_controller_brings_the_pressure_after_being_sealed_too(driver, serve):
    world = World()
    fake = fake_gauges.Alicat(lambda: world.chamber.pressure_pa)
    fake.on_setpoint = world.chamber.go_to
    real = Alicat(Link(serve(fake).resource), "mbar", gauge_pa=SimGauge(world).read_pa)
    with closing(real if driver == "alicat" else SimController(world)) as controller:
        assert controller.identity
        for target in (5000, 1250):
            controller.set_pressure(target)
            world.clock.sleep(200)
            assert world.chamber.pressure_pa == approx(target, rel=1e-3)
            assert not fake.held
            controller.close_valves()
