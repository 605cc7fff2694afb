import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from pytest import approx

import calibration
from labapp import display
from labapp.settings.rig import load_rig
from tests import fake_gauges
from tests.ni_models import FAMILIES, UNFIT

NI = '[daq]\ndriver = "ni"\n[coil]\nmax_duty = 1.0\n'


def checks(reply):
    return {check["name"]: check for check in reply.json["checks"]}


def failures(reply):
    ignored = ("calibration", "Qt libraries", "disk")
    return {k: c["detail"] for k, c in checks(reply).items() if not c["ok"] and k not in ignored}


def test_a_healthy_rig_is_not_driven(labapp, write, daqmx, serve):
    gauge, controller = serve(fake_gauges.Mks()), serve(fake_gauges.Alicat())
    text = f'[gauge]\ndriver = "mks-900"\nresource = "{gauge.resource}"\n[controller]\n'
    text += f'driver = "alicat"\nresource = "{controller.resource}"\nunit = "mbar"'
    reply = labapp("doctor", "--rig", write("rig.toml", NI + text), "--json")
    assert failures(reply) == {}
    assert "USB-6251" in checks(reply)["DAQ"]["detail"]
    assert "labapp scan" in checks(reply)["calibration"]["detail"]
    assert reply.json["pressure_pa"] == approx(800, rel=1e-3)
    assert checks(reply)["triggered shot"]["ok"] and not daqmx.driven
    assert set(controller.instrument.heard) == {"A", "A??D*", "ALSS"}

    wrong_unit = write("rig.toml", NI + text.replace("mbar", "psi"))
    assert "unit" in failures(labapp("doctor", "--rig", wrong_unit, "--json"))["controller"]
    gauge.instrument.status = "M"
    reply = labapp("doctor", "--rig", wrong_unit, "--json")
    assert (reply.status, reply.json["pressure_pa"]) == (1, None)


@pytest.mark.parametrize(
    ("wire", "failing"),
    [
        ((1.0, 0), []),
        ((1.0, 150), ["trigger alignment"]),
        ((0.9, 0), ["gain"]),
        (None, ["loopback"]),
    ],
)
def test_loopback(labapp, write, daqmx, wire, failing):
    daqmx.loopback = wire
    reply = labapp("doctor", "--rig", write("rig.toml", NI), "--loopback", "--json")
    assert list(failures(reply)) == failing
    assert daqmx.output_v == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_passes_and_its_filters_are_allowed_for(labapp, write, daqmx, family):
    rig = write("rig.toml", daqmx.become(family))
    assert failures(labapp("doctor", "--rig", rig, "--json")) == {} and not daqmx.driven
    daqmx.loopback = (1.0, 0)
    assert failures(labapp("doctor", "--rig", rig, "--loopback", "--json")) == {}
    daqmx.loopback = (1.0, 300)
    assert "trigger alignment" in failures(labapp("doctor", "--rig", rig, "--loopback", "--json"))


def test_a_trigger_that_never_arrives(labapp, write, daqmx):
    daqmx.fail("WaitUntilTaskDone", -200560)
    found = failures(labapp("doctor", "--rig", write("rig.toml", NI), "--json"))
    assert list(found) == ["triggered shot"] and "never triggered" in found["triggered shot"]


def test_what_is_plugged_in_is_listed_and_init_fills_it_in(labapp, daqmx, monkeypatch, tmp_path):
    port = SimpleNamespace(device="COM7", description="USB\n[daq]\0 Serial")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    daqmx.become("cDAQ 9234 9260")
    daqmx.devices = daqmx.devices | UNFIT["USB-6001"]
    assert labapp("init", tmp_path).status == 0
    rig = load_rig(tmp_path / "rig.toml")
    assert (rig.daq.device, rig.coil.device, rig.gauge.resource) == (
        "cDAQ1Mod1",
        "cDAQ1Mod2",
        "COM7",
    )
    assert not {"CreateTask", "ResetDevice"} & set(daqmx.calls)
    reply = labapp("doctor", "--rig", tmp_path / "rig.toml", "--json")
    assert failures(reply) == {}
    assert "Dev1 (USB-6001), cDAQ1 (cDAQ-9174)" in checks(reply)["NI devices"]["detail"]
    assert "COM7" in checks(reply)["serial ports"]["detail"]


def test_loopback_catches_an_output_that_stays_high(labapp, write, daqmx, monkeypatch):
    monkeypatch.setattr("drivers.ni.NiDaq.coil_off", lambda self: None)
    daqmx.loopback = (1.0, 0)
    reply = labapp("doctor", "--rig", write("rig.toml", NI), "--loopback", "--json")
    assert list(failures(reply)) == ["return to 0 V"]


def test_a_bad_rig_file_a_bad_channel_and_an_old_calibration(
    labapp, write, daqmx, request, tmp_path
):
    assert (
        "line 2"
        in failures(labapp("doctor", "--rig", write("r.toml", "[daq]\ndevise = 1"), "--json"))[
            "rig file"
        ]
    )
    old = calibration.load(request.config.rootpath / "tests" / "data" / "calibration-v1.json")
    calibration.save(replace(old, created=datetime.now(UTC) - timedelta(45)), tmp_path / "c.json")
    rig = write("r.toml", '[daq]\nx_channel = "ai40"\n[calibration]\nfile = "c.json"')
    found = checks(labapp("doctor", "--rig", rig, "--json"))
    assert "no such channel" in found["DAQ"]["detail"]
    assert "45 days old" in found["calibration"]["detail"]
    assert not found["calibration"]["ok"]


def test_a_full_disk_and_missing_libraries(labapp, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**6))
    monkeypatch.setattr(display.sys, "platform", "linux")
    monkeypatch.setattr(display, "_loads", lambda library: "EGL" not in library)
    reply = labapp("doctor", "--rig", "sim")
    assert reply.status == 1
    assert "FAIL  disk" in reply.out
    assert "apt install libegl1" in reply.out
