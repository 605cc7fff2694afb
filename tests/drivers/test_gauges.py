"""Each gauge and the controller, through real pyvisa and pyvisa-py, on a pty and on a socket."""

import socket
from contextlib import ExitStack, closing

import pytest
import serial
from pytest import approx

from drivers import GaugeError, InstrumentError
from drivers.gauges import GAUGES
from drivers.gauges.alicat import Alicat
from drivers.link import Link, visa_name
from tests import fake_gauges
from tests.fake_gauges import late

TIMEOUT_S = 0.25
FAKES = {
    "pfeiffer-tpg": fake_gauges.Pfeiffer,
    "inficon-vgc": fake_gauges.Inficon,
    "mks-900": fake_gauges.Mks,
    "convectron": fake_gauges.Convectron,
    "alicat": fake_gauges.Alicat,
}
each = pytest.mark.parametrize("driver", FAKES)


def make(driver, link, address=None):
    if driver == "alicat":
        return Alicat(link, "mbar", gauge_pa=lambda: 800.0)
    return GAUGES[driver](link, address)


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


@pytest.mark.parametrize("model", [m for m in fake_gauges.Mks.READINGS if m != "950"])
def test_each_mks_model_gives_its_combined_reading(serve, model):
    server = serve(fake_gauges.Mks())
    server.instrument.model, server.instrument.without = model, ("T",) if model == "905" else ()
    with closing(GAUGES["mks-900"](Link(server.resource))) as gauge:
        assert gauge.read_pa() == approx(800, rel=1e-3)


def test_an_mks_never_falls_back_on_another_sensor(connect):
    gauge, fake = connect("mks-900")
    fake.model = "905"
    gauge.read_pa()
    fake.model, fake.without = "901P", ("PR4",)  # another one on the same cable
    with pytest.raises(GaugeError, match="refused the query PR4"):
        gauge.read_pa()
    fake.model, fake.without = "950", ()
    with pytest.raises(GaugeError, match=r"950 is not .* 901P"):
        gauge.read_pa()
    assert fake.heard.count("@253PR1?") == 1


@pytest.mark.parametrize(
    ("model", "harmless", "faults"), [("974B", "GR", "MCZ"), ("979", "G", "FW"), ("901P", "", "GR")]
)
def test_mks_status_letters(connect, model, harmless, faults):
    gauge, fake = connect("mks-900")
    fake.model = model
    for fake.status in harmless:
        assert gauge.read_pa() == approx(800, rel=1e-3)
    for fake.status in faults:
        with pytest.raises(GaugeError, match="sensor fault"):
            gauge.read_pa()


@pytest.mark.parametrize("driver", ["inficon-vgc", "pfeiffer-tpg"])
def test_status_7_is_a_fault_and_not_noise(connect, driver):
    gauge, fake = connect(driver)
    fake.status = 7
    with pytest.raises(GaugeError, match="reports an error in the gauge head"):
        gauge.read_pa()


@each
def test_a_serial_port_is_configured_only_before_the_first_write(serve, driver, monkeypatch):
    """Each change of a setting reconfigures it, which can lose a command that is on the wire."""
    steps, server = [], serve(FAKES[driver](), "pty")
    for name in ("_reconfigure_port", "write"):
        real = getattr(serial.Serial, name)

        def spy(*arguments, name=name, real=real, **options):
            steps.append(name)
            return real(*arguments, **options)

        monkeypatch.setattr(serial.Serial, name, spy)
    with closing(make(driver, Link(server.path, timeout_s=TIMEOUT_S))) as instrument:
        server.instrument.mischief = [lambda reply: b""]
        assert [instrument.read_pa() for _ in range(2)] == approx([800, 800], rel=1e-3)
    assert "_reconfigure_port" in steps
    assert set(steps[steps.index("write") :]) == {"write"}


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("COM3", "ASRL3::INSTR"),
        (" com12 ", "ASRL12::INSTR"),
        (r"\\.\COM12", "ASRL12::INSTR"),
        ("/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR"),
        ("ASRL3::INSTR", "ASRL3::INSTR"),
        ("TCPIP::192.0.2.7::8000::SOCKET", "TCPIP::192.0.2.7::8000::SOCKET"),
    ],
)
def test_a_port_by_its_own_name(typed, name):
    assert visa_name(typed) == name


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
