"""The Alicat's unit, its setpoint's source, and the forms that its replies take."""

from contextlib import ExitStack
from itertools import cycle

import pytest
from pytest import approx

from drivers import InstrumentError
from drivers.errors import WrongSetup
from drivers.gauges.alicat import Alicat
from drivers.link import Link
from labapp import make_sequence, open_rig, run_sequence
from tests import fake_gauges

ATM = 101325.0
any_firmware = pytest.mark.parametrize("old", [False, True])


@pytest.fixture
def connect(serve, monkeypatch):
    monkeypatch.setattr("drivers.gauges.alicat.controller.WATCH_STEP_S", 0.01)
    with ExitStack() as stack:

        def connect(pascals, stated="mbar", **traits):
            fake = fake_gauges.Alicat(lambda: pascals)
            vars(fake).update(traits)
            link = Link(serve(fake).resource, timeout_s=0.3)
            stack.callback(link.close)
            return Alicat(link, stated, gauge_pa=lambda: fake.pressure()), fake

        yield connect


def test_commands_and_flags(connect):
    controller, fake = connect(800)
    controller.close_valves()
    assert fake.held
    controller.set_pressure(1250)
    controller.set_pressure(10_000)
    assert fake.setpoints == ["AS12.5", "AS100"] and not fake.held
    for fake.flags in (" ADC", " LCK OPL", " HLD"):
        with pytest.raises(InstrumentError, match=r"reports|held"):
            controller.set_pressure(1250)


@any_firmware
@pytest.mark.parametrize(
    ("unit", "pascals", "words"),
    [
        ("PSIA", ATM, 'unit = "psi"'),
        ("PSIA", 2500, 'unit = "psi"'),
        ("torrA", ATM, 'unit = "Torr"'),
        ("torrA", 300, 'unit = "Torr"'),
        ("kPaA", 5e4, 'unit = "kPa"'),
        ("PSIG", ATM, "gauge pressure"),
        ("PSIG", 800, "gauge pressure"),
    ],
)
def test_a_wrong_unit_is_named_and_nothing_is_set(connect, old, unit, pascals, words):
    controller, fake = connect(pascals, unit=unit, old=old)
    with pytest.raises(WrongSetup, match=words):
        controller.set_pressure(2500)
    assert fake.setpoints == []


def test_the_right_unit_sets_the_right_pressure(connect):
    asked = []
    controller, _ = connect(ATM, "psi", unit="PSIA", old=True, on_setpoint=asked.append)
    controller.set_pressure(2500)
    assert asked == approx([2500], rel=1e-4)


@pytest.mark.parametrize("unit", ["mbarA", "PSIA"])
def test_near_zero_every_unit_reads_alike_so_that_proves_none(connect, unit):
    controller, fake = connect(1.0, unit=unit, old=True)
    with pytest.raises(WrongSetup, match="too low"):
        controller.set_pressure(2500)
    assert fake.setpoints == []


def test_a_unit_that_it_lists_allows_for_its_zero_but_not_for_another_chamber(connect):
    controller, fake = connect(1.0, zero_pa=150)
    controller.set_pressure(2500)
    controller, fake = connect(20_000, zero_pa=50_000)
    with pytest.raises(WrongSetup, match="same chamber"):
        controller.set_pressure(2500)
    assert fake.setpoints == []


@any_firmware
def test_over_its_range_it_is_still_told_to_pump_down(connect, old):
    controller, fake = connect(ATM, range_pa=13_000, old=old)
    controller.set_pressure(ATM)  # which it cannot regulate, and the chamber has
    assert fake.held and fake.setpoints == []
    controller.set_pressure(2500)
    assert fake.setpoints == ["AS25"] and not fake.held


def test_a_wrong_unit_that_hid_over_the_range_is_found_within_it(connect):
    controller, fake = connect(ATM, unit="torrA", range_pa=13_000, old=True)
    controller.set_pressure(2500)
    fake.pressure = lambda: 25 * fake_gauges.TORR
    with pytest.raises(WrongSetup, match="Torr"):
        controller.set_pressure(2500)
    controller, fake = connect(ATM, unit="torrA", range_pa=13_000)
    with pytest.raises(WrongSetup, match="Torr"):
        controller.set_pressure(2500)
    assert fake.setpoints == []


@any_firmware
@pytest.mark.parametrize("levels", [[500.0], [500.0, 500.3, 499.8, 500.1]])
def test_an_ignored_setpoint_is_noticed_at_once(connect, old, levels):
    controller, fake = connect(ATM, old=old, analog=cycle(levels).__next__, held=True)
    with pytest.raises(WrongSetup, match="setpoint source"):
        controller.set_pressure(2500)
    assert fake.held


@any_firmware
@pytest.mark.parametrize(
    "traits",
    [
        {"ramp": 0.05},
        {"streaming": True},
        {"bare_setpoint": True},
        {"columns": ("Abs Press", "Abs Press Setpt", "Valve Drive", "Gas")},
        {"columns": ("Abs Press", "Flow Temp", "Abs Press Setpt")},
    ],
    ids=str,
)
def test_other_habits(connect, old, traits):
    controller, fake = connect(ATM, old=old, **traits)
    controller.set_pressure(2500)
    assert (fake.setpoint, controller.read_pa()) == (25, approx(ATM, rel=1e-4))


def test_the_listed_columns_say_which_is_the_pressure(connect):
    controller, _ = connect(800, columns=("Flow Temp", "Abs Press Setpt", "Abs Press"))
    assert controller.read_pa() == approx(800)


def test_a_sequence_stops_at_once_on_a_wrong_unit(quick_rig, serve, tmp_path):
    fake = fake_gauges.Alicat(lambda: ATM)
    fake.unit = "PSIA"
    text = f'[controller]\ndriver = "alicat"\nresource = "{serve(fake).resource}"\nunit = "mbar"'
    events, plan = [], make_sequence(pressures="25 mbar", modes=1)
    with open_rig(quick_rig(text)) as rig, pytest.raises(WrongSetup, match='"psi"'):
        run_sequence(plan, rig, tmp_path / "c", on_event=events.append)
    assert fake.setpoints == []
    assert not any("Trying again" in event.message for event in events)


def test_over_its_range_with_an_unproved_unit_it_does_not_wait_in_silence(connect):
    controller, fake = connect(ATM, unit="PSIA", range_pa=30_000, old=True)
    with pytest.raises(WrongSetup, match=r"POV.* unit"):
        controller.set_pressure(2500)
    assert fake.setpoints == [] and not controller.unit_is_proved
