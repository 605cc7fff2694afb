"""Each gauge and the controller, through real pyvisa and pyvisa-py, on a pty and on a socket."""

import socket
from contextlib import ExitStack

import pytest
from pytest import approx

from drivers import GaugeError, InstrumentError
from drivers.gauges import GAUGES
from drivers.gauges.alicat import Alicat
from drivers.link import Link
from tests import fake_gauges
from tests.fake_gauges import late

TIMEOUT_S = 0.25
FAKES = {
    "pfeiffer-tpg": fake_gauges.Pfeiffer,
    "mks-900": fake_gauges.Mks,
    "convectron": fake_gauges.Convectron,
    "alicat": fake_gauges.Alicat,
}
each = pytest.mark.parametrize("driver", FAKES)


def make(driver, link, address=None):
    return Alicat(link, 100) if driver == "alicat" else GAUGES[driver](link, address)


@pytest.fixture(params=["pty", "socket"])
def connect(request, serve):
    with ExitStack() as stack:

        def connect(driver, address=None):
            server = serve(FAKES[driver](), request.param)
            instrument = make(driver, Link(server.resource, timeout_s=TIMEOUT_S), address)
            stack.callback(instrument.close)
            connect.server = server
            return instrument, server.instrument

        yield connect


def test_pfeiffer_units_follow_the_front_panel(connect):
    gauge, fake = connect("pfeiffer-tpg")
    for fake.unit in range(5):
        assert gauge.read_pa() == approx(800, rel=1e-4)
    assert "CMR" in gauge.identity
    fake.unit = 5
    with pytest.raises(GaugeError, match="volts"):
        gauge.read_pa()


def test_pfeiffer_statuses_are_never_pressures(connect):
    gauge, fake = connect("pfeiffer-tpg")
    words = ["under", "over", "sensor error", "switched off", "no sensor", "unidentified"]
    for fake.status, word in enumerate(words, 1):
        with pytest.raises(GaugeError, match=word):
            gauge.read_pa()
    with pytest.raises(GaugeError, match="sensor 2"):
        connect("pfeiffer-tpg", address=2)[0].read_pa()


def test_a_pfeiffer_that_streams_again_after_a_power_cut(connect):
    gauge, fake = connect("pfeiffer-tpg")
    gauge.read_pa()
    fake.mischief = [lambda reply: b"0,+9.9900E+02,5,+2.0000E-02\r\n"]
    assert gauge.read_pa() == approx(800)


def test_mks_units_and_status(connect):
    gauge, fake = connect("mks-900")
    for fake.unit in ("TORR", "MBAR", "PASCAL"):
        assert gauge.read_pa() == approx(800, rel=1e-3)
    assert "901P" in gauge.identity
    for fake.status in "MZ":
        with pytest.raises(GaugeError, match="sensor fault"):
            gauge.read_pa()


@pytest.mark.parametrize("torr", [0, 1.1e3, 9.99e9])
def test_convectron_impossible_values(connect, torr):
    gauge, fake = connect("convectron")
    assert gauge.identity.endswith("05041-00")
    fake.pressure = lambda: torr * fake_gauges.TORR
    with pytest.raises(GaugeError):
        gauge.read_pa()


def test_alicat_commands_ramps_and_flags(connect):
    controller, fake = connect("alicat")
    fake.ramping = True
    controller.close_valves()
    assert fake.held
    controller.set_pressure(1250)
    controller.set_pressure(10_000)
    assert fake.heard == ["AHC", "AS12.5", "AC", "AS100", "AC"]
    for fake.flags in (" POV", " LCK OPL", " HLD"):
        with pytest.raises(InstrumentError, match=r"reports|held"):
            controller.set_pressure(1250)


@each
def test_error_replies_and_silence(connect, driver):
    instrument, fake = connect(driver)
    fake.refusing = True
    with pytest.raises(InstrumentError, match=r"refused|error"):
        instrument.read_pa()
    fake.refusing, fake.silent = False, True
    with pytest.raises(InstrumentError, match="does not answer"):
        instrument.read_pa()
    fake.silent = False
    assert instrument.read_pa() == approx(800, rel=1e-3)


@each
def test_noise_is_asked_again_and_never_read(connect, driver):
    instrument, fake = connect(driver)
    mangles = [lambda reply: b"\xff\x00\xfe" + reply, lambda reply: reply[:5]]
    if driver in GAUGES:  # an Alicat's numbers have no fixed form, and are never stored
        mangles.append(lambda reply: reply.replace(b".", b""))
    for mangle in mangles:
        fake.mischief = [mangle]
        assert instrument.read_pa() == approx(800, rel=1e-3)
    fake.mischief = [lambda reply: b"\xa7" * 400] * 2
    with pytest.raises(InstrumentError, match="garbled"):
        instrument.read_pa()


@each
def test_a_late_reply_never_answers_the_next_question(connect, driver):
    instrument, fake = connect(driver)
    instrument.read_pa()

    def late_and_stale(reply):
        fake.pressure = lambda: 4000.0
        return late(1.4 * TIMEOUT_S)(reply)

    fake.mischief = [late_and_stale]
    assert instrument.read_pa() == approx(4000, rel=1e-3)
    fake.pressure = lambda: 2000.0
    assert instrument.read_pa() == approx(2000, rel=1e-3)


@each
def test_unplugging(connect, driver):
    instrument, _ = connect(driver)
    instrument.read_pa()
    connect.server.unplug()
    with pytest.raises(InstrumentError, match="cable"):
        instrument.read_pa()


@each
def test_an_instrument_that_comes_back_on_its_socket(serve, driver):
    with socket.socket() as reserved:  # ours, but not listening
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        instrument = make(driver, Link(f"TCPIP::127.0.0.1::{port}::SOCKET", timeout_s=TIMEOUT_S))
        with pytest.raises(InstrumentError):
            instrument.read_pa()
    for _ in range(2):
        server = serve(FAKES[driver](), port=port)
        assert instrument.read_pa() == approx(800, rel=1e-3)
        server.unplug()
    instrument.close()


def test_a_resource_that_is_not_one(tmp_path):
    for resource in ("nonsense", f"ASRL{tmp_path / 'absent'}::INSTR"):
        with pytest.raises(GaugeError, match="cannot be reached"):
            GAUGES["mks-900"](Link(resource)).read_pa()
