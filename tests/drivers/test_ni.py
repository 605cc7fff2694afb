"""The NI driver, through the real nidaqmx package over a stand-in for NI's C library."""

import ctypes.util

import numpy as np
import pytest
from pytest import approx

from drivers import DaqError
from drivers.errors import UnfitDaq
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


def mid_drive(daqmx, family="USB-6251"):
    daqmx.become(family)
    blocks = NiDaq().shot(50_000, DRIVE)
    next(blocks)
    return blocks


@pytest.mark.parametrize("family", ["USB-6251", "PCI-6024E"])
def test_if_0_v_cannot_be_written_it_is_reset_and_then_written(daqmx, family):
    blocks = mid_drive(daqmx, family)
    daqmx.fail("WriteAnalogF64", -50405)
    blocks.close()
    assert "ResetDevice" in daqmx.calls
    assert daqmx.output_v == 0


def test_a_reset_alone_is_not_believed(daqmx):
    blocks = mid_drive(daqmx, "PCI-6024E")
    daqmx.fail("WriteAnalogF64", -50405, times=2)
    with pytest.raises(DaqError, match="switch off its amplifier"):
        blocks.close()
    assert "ResetDevice" in daqmx.calls and daqmx.output_v == 1.5


@pytest.mark.parametrize("held", ["reserved_elsewhere", "inputs_reserved_elsewhere"])
def test_a_device_that_another_program_holds_is_never_reset(daqmx, held):
    daq = NiDaq()
    setattr(daqmx, held, True)
    if held == "inputs_reserved_elsewhere":
        daqmx.fail("WriteAnalogF64", -50405)
    with pytest.raises(DaqError, match="switch off its amplifier"):
        daq.close()
    assert "ResetDevice" not in daqmx.calls


def test_one_that_our_own_task_still_holds_is(daqmx):
    blocks = mid_drive(daqmx)
    daqmx.fail("ClearTask", -50405)
    blocks.close()
    assert daqmx.output_v == 0


@pytest.mark.parametrize(
    ("family", "rates", "skew_s", "limit_v", "size"),
    [
        ("USB-6366", (1e5, 1e5), 0, 10, 2),
        ("USB-4431", (1e5, 96_000), 0, 3.5, 4),
        ("cDAQ 9234 9260", (51_200, 51_200), 0, 4.2426, 4),
        ("PCI-6024E", (1e5, 1e4), 5e-6, 10, 2),
    ],
)
def test_each_family_with_nothing_stated(daqmx, family, rates, skew_s, limit_v, size):
    daqmx.become(family)
    timing = NiDaq(daqmx.input_device, output_device=daqmx.output_device).timing
    assert (timing.rate_hz, timing.output_rate_hz) == approx(rates)
    assert (timing.skew_s, timing.sample_bytes) == (skew_s, size)
    assert timing.output_limit_v == approx(limit_v, abs=1e-4)


@pytest.mark.parametrize(
    ("family", "keys", "words"),
    [
        ("USB-6001", {}, "USB-6001.* cannot be started by the inputs' trigger.*PFI0, PFI1"),
        ("USB-6001", {"rate_hz": 1e5}, "trigger"),
        ("USB-6008", {}, "no clock for its output"),
        ("USB-6210", {}, "USB-6210.* no analog output"),
        ("AC only", {}, "no DC coupling"),
        ("USB-6251", {"coupling": "ac"}, "no AC coupling"),
        ("USB-6251", {"inputs": ("ai0", "ai12")}, 'ai12 .* "rse" or "nrse"'),
        ("USB-6366", {"terminals": "rse"}, 'to "differential"'),
        ("USB-4431", {"output": "ao1"}, "it has ao0"),
        ("cDAQ 9234 9260", {"output_device": None}, r"under \[coil\]: cDAQ1Mod2"),
        ("cDAQ 9234 9260", {"device": "cDAQ1"}, r"under \[daq\]: cDAQ1Mod1"),
        ("cDAQ 9234 9260", {"rate_hz": 1e5}, "51200 S/s at most"),
        ("cDAQ 9234 9260", {"range_v": 10}, "at most ±5 V"),
    ],
)
def test_what_cannot_do_the_job_is_refused_on_connecting(daqmx, family, keys, words):
    daqmx.become(family)
    with pytest.raises(UnfitDaq, match=words):
        NiDaq(**{"device": daqmx.input_device, "output_device": daqmx.output_device} | keys)
    assert not (daqmx.tasks or daqmx.driven)


def test_ni_s_own_text_is_kept(daqmx):
    with pytest.raises(DaqError, match=r"Check rate_hz.* Property: DAQmx_SampClk_Rate \(DAQmx"):
        list(NiDaq().shot(1))


def test_a_gauge_past_the_inputs_range_is_no_reading(daqmx):
    daqmx.become("cDAQ 9234 9260")
    daq = NiDaq("cDAQ1Mod1", output_device="cDAQ1Mod2")
    with pytest.raises(DaqError, match="past the ±5 V"):
        daq.read_slow("ai2")  # 6.6 V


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
