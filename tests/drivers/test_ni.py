"""The NI driver, through the real nidaqmx package over a stand-in for NI's C library."""

import ctypes.util

import numpy as np
import pytest
from pytest import approx

from drivers import DaqError
from drivers.ni import NiDaq
from drivers.ni.messages import ADVICE

DRIVE = np.append(np.full(25_000, 1.5), np.zeros(16))


def test_the_read_back_timing_and_scaling_are_kept(daqmx):
    timing = NiDaq().timing
    assert (timing.rate_hz, timing.skew_s) == (100_000, 5e-6)
    assert timing.scaling[1] == (2e-3, 1.05 * 5 / 32768, 2e-13, -1e-17)
    odd = NiDaq(rate_hz=30_000, range_v=1.5).timing
    assert (odd.rate_hz, odd.output_rate_hz) == (20e6 / 666, 20e6 / 667)
    assert odd.scaling[0][1] == 1.05 * 2 / 32768


def test_the_drive_starts_with_the_first_sample(daqmx):
    daq, daqmx.loopback = NiDaq(), (1.0, 0)
    heard = daq.timing.volts(np.vstack(list(daq.shot(1_100_000, DRIVE))))[:, 0]
    assert heard[: len(DRIVE)] == approx(DRIVE, abs=2e-4)
    assert daqmx.calls.count("ReadBinaryI16") == 110


@pytest.mark.parametrize(
    "function",
    [
        "CreateAIVoltageChan",
        "CfgDigEdgeStartTrig",
        "WriteAnalogF64",
        "StartTask",
        "ReadBinaryI16",
        "WaitUntilTaskDone",
    ],
)
@pytest.mark.parametrize("code", [code for codes in ADVICE for code in codes] + [-1234])
def test_any_error_anywhere_ends_in_advice_and_0_v(daqmx, function, code):
    daq, daqmx.loopback = NiDaq(rate_hz=10_000), (1.0, 0)
    daqmx.fail(function, code, after=function in ("StartTask", "ReadBinaryI16"))
    with pytest.raises(DaqError, match=f"DAQmx {code}") as caught:
        list(daq.shot(4000, np.full(2500, 1.5)))
    assert "\n" not in str(caught.value)
    assert ("The DAQ failed" in str(caught.value)) == (code == -1234)
    assert daqmx.output_v == 0
    assert not daqmx.tasks


def test_a_short_read_fails_the_shot(daqmx):
    daq, daqmx.short_read = NiDaq(), True
    with pytest.raises(DaqError, match="gap"):
        list(daq.shot(50_000, DRIVE))
    assert daqmx.output_v == 0


def test_the_device_is_reset_if_0_v_cannot_be_written(daqmx):
    blocks = NiDaq().shot(50_000, DRIVE)
    next(blocks)
    daqmx.fail("WriteAnalogF64", -50103)
    blocks.close()
    assert "ResetDevice" in daqmx.calls
    assert daqmx.output_v == 0


def test_unplugging_says_that_the_coil_may_be_on_and_replugging_mends_it(daqmx):
    daq = NiDaq()
    blocks = daq.shot(50_000, DRIVE)
    next(blocks)
    daqmx.present = False
    with pytest.raises(DaqError, match="switch off its amplifier"):
        next(blocks)
    daqmx.present = True
    daq.close()
    assert daqmx.output_v == 0


def test_connecting_says_what_is_wrong(daqmx):
    with pytest.raises(DaqError, match="No DAQ has that name"):
        NiDaq("Dev2")
    with pytest.raises(DaqError, match="no such channel"):
        NiDaq(inputs=("ai0", "ai16"))
    daqmx.reserved_elsewhere = True
    with pytest.raises(DaqError, match="in use by another"):
        NiDaq()
    assert "ResetDevice" not in daqmx.calls  # that would wreck the other program's measurement


@pytest.mark.skipif(
    any(map(ctypes.util.find_library, ["nidaqmx", "nicaiu"])), reason="NI's driver is installed"
)
def test_with_no_ni_driver_doctor_and_run_say_just_that(labapp, write, tmp_path):
    rig = write("rig.toml", '[daq]\ndriver = "ni"\n[gauge]\ndriver = "sim"')
    sequence = write("s.toml", 'pressures = ["1 atm"]\nmodes = [1]')
    labapp("run", sequence, "--rig", rig, "--out", tmp_path / "c").refused("not installed")
    assert not (tmp_path / "c").exists()
    assert labapp("run", sequence, "--rig", rig, "--out", tmp_path / "c", "--dry-run").status == 0
    report = labapp("doctor", "--rig", rig, "--json").json
    checks = {check["name"]: check for check in report["checks"]}
    assert not checks["NI driver"]["ok"]
    assert "not installed" in checks["NI driver"]["detail"]
    assert report["pressure_pa"] == approx(101325, rel=0.01)
