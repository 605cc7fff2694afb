"""Whole sequences on other DAQs, with one detector, with a linear sensor, and with no gauge."""

import json
import re

import h5py
import numpy as np
import pytest
from pytest import approx

import calibration
from drivers.errors import UnfitDaq
from drivers.sim import LinearSensor, World
from labapp import LabError, analyze, fit_run, load_run, make_sequence, open_rig, run_sequence
from labapp.report.figures.gallery import calibration_in_use
from labapp.report.page.provenance import calibration_html
from labapp.settings.rig import load_rig
from tests import fake_gauges

ONE = 'y_channel = "none"\n'
LINEAR = '[detector]\nresponse = "linear"\n'
OPEN_AIR = '[gauge]\ndriver = "none"\npressure = "985 mbar"\n'


def assert_right(folder, world, count, worst_sd):
    runs = analyze(folder).runs.values()
    assert len(runs) == count
    for run in runs:
        (mode,) = run.own_modes
        truth = world.string.eigenvalues(run.info.pressure_pa)[mode.mode - 1].mean()
        assert mode.reliable and not run.warnings, (mode, run.warnings)
        assert mode.decay_rate == approx(-truth.real, abs=4 * mode.decay_rate_sd)
        assert mode.decay_rate_sd < worst_sd * mode.decay_rate
        assert mode.frequency_hz == approx(truth.imag / (2 * np.pi), abs=0.01)
    return list(runs)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["USB-6366", "USB-4431", "cDAQ 9234 9260"])
def test_a_sequence_on_each_family(daqmx, serve, write, labapp, tmp_path, family):
    world = daqmx.world
    gauge = serve(fake_gauges.Inficon(lambda: world.chamber.pressure_pa), "pty")
    controller = serve(fake_gauges.Alicat(lambda: world.chamber.pressure_pa))
    vars(controller.instrument).update(unit="PSIA", on_setpoint=world.chamber.jump_to)
    with open_rig("sim") as twin:  # whose detector is the same
        calibration.save(twin.calibration, tmp_path / "cal.json")
    rig = write(
        "rig.toml",
        f"""{daqmx.become(family)}rate_hz = 20000
        [gauge]
        driver = "inficon-vgc"
        resource = "{gauge.path}"
        [controller]
        driver = "alicat"
        resource = "{controller.resource}"
        unit = "psi"
        [calibration]
        file = "cal.json"
        """,
    )
    plan = 'pressures = ["1 atm", "8 mbar"]\nmodes = [1, 6]\nrecord_s = 5\n[steady]\nhold_s = 0'
    reply = labapp(
        "run", write("s.toml", plan), "--rig", rig, "--out", tmp_path / "c", "--no-report"
    )
    assert reply.status == 0, reply.err
    runs = assert_right(tmp_path / "c", world, 4, worst_sd=0.01)
    assert [run.info.pressure_pa for run in runs] == approx([101325, 101325, 800, 800], rel=1e-3)
    assert all(run.info.skew_s == 0 for run in runs)
    assert daqmx.output_v == 0 and not daqmx.tasks


@pytest.mark.slow
def test_one_linear_sensor_in_open_air_through_the_real_driver(daqmx, write, labapp, tmp_path):
    daqmx.world = world = World(sensor=LinearSensor())
    world.chamber.jump_to(98_500)
    keys = f'rate_hz = 8000\ncoupling = "ac"\n{ONE}{LINEAR}{OPEN_AIR}'
    rig, plan = (
        write("rig.toml", daqmx.become("USB-4431") + keys),
        write("s.toml", "modes = [3, 6]"),
    )
    assert labapp("doctor", "--rig", rig).status == 0
    assert labapp("run", plan, "--rig", rig, "--out", tmp_path / "c").status == 0
    assert {run.unit for run in assert_right(tmp_path / "c", world, 2, worst_sd=0.1)} == {"V"}


@pytest.mark.slow
def test_one_photodetector_through_the_real_driver(daqmx, write, labapp, tmp_path, monkeypatch):
    def turn_the_micrometer(question):
        if x := re.search(r"x = (\S+) µm:", question):
            daqmx.world.detector.move_to(float(x[1]) * 1e-6, 0)
        return ""

    monkeypatch.setattr("builtins.input", turn_the_micrometer)
    daqmx.world.chamber.jump_to(98_500)
    keys = f'rate_hz = 8000\n{ONE}{OPEN_AIR}[calibration]\nfile = "one.json"'
    rig = write("rig.toml", daqmx.become("USB-6251") + keys)
    assert labapp("scan", "--rig", rig, "--out", tmp_path / "one.json").status == 0
    daqmx.world.detector.move_to(0, 0)
    run_sequence(make_sequence(modes=6), rig, tmp_path / "c")
    assert assert_right(tmp_path / "c", daqmx.world, 1, worst_sd=0.1)[0].unit == "m"


@pytest.mark.parametrize(
    ("keys", "unit", "amplitude", "worst_sd", "words"),
    [
        (f"{LINEAR}volts_per_m = 1e5\n", "m", 8e-6, 0.01, "stated 100 mV/µm"),
        (f"{ONE}{LINEAR}volts_per_m_s = 30\n", "m/s", 8e-6 * 2 * np.pi * 1001, 0.05, "30 V/(m/s)"),
        (f"{ONE}{LINEAR}", "V", 0.16, 0.05, "unknown sensitivity"),
        (ONE, "m", 8e-6, 0.05, "one detector"),
    ],
    ids=["two linear", "vibrometer", "pickup", "one photodetector"],
)
def test_simpler_rigs_on_the_simulator(quick_rig, tmp_path, keys, unit, amplitude, worst_sd, words):
    events = []
    with open_rig(quick_rig(keys + OPEN_AIR, rate_hz=5000), on_event=events.append) as rig:
        run_sequence(make_sequence(modes=6), rig, tmp_path / "c")
    told = [event.message for event in events if event.kind in ("prompt", "warning")]
    assert not [message for message in told if "awake" not in message]
    (run,) = assert_right(tmp_path / "c", rig.world, 1, worst_sd)
    assert (run.unit, run.own_modes[0].amplitude) == (unit, approx(amplitude, rel=0.3))
    assert run.info.pressure_pa == 98_500 and "stated" in run.info.gauge
    campaign = analyze(tmp_path / "c")
    assert words in calibration_html(campaign, calibration_in_use(campaign))


@pytest.mark.slow
@pytest.mark.parametrize("keys", [ONE, f"{ONE}{LINEAR}volts_per_m_s = 30\n"])
def test_the_report_of_a_simpler_rig(quick_rig, labapp, tmp_path, keys):
    plan = make_sequence(modes=[1, 2, 3, 6], repeats=2, record_s=20, background=True)
    run_sequence(plan, quick_rig(keys + OPEN_AIR, rate_hz=5000), tmp_path / "c")
    assert labapp("report", tmp_path / "c").status == 0
    (page,) = (tmp_path / "c" / "report").glob("*.html")
    text = page.read_text(encoding="utf-8")
    assert "stated, not measured" in text and "uncalibrated" not in text
    assert float(re.search(r"The tension[^.]* is ([\d.]+)", text)[1]) == approx(119.9, abs=0.2)


def test_one_photodetector_is_scanned_along_its_axis(quick_rig, labapp, monkeypatch, tmp_path):
    monkeypatch.setattr("builtins.input", lambda question: "")
    assert labapp("scan", "--rig", quick_rig(ONE), "--out", tmp_path / "one.json").status == 0
    assert json.loads((tmp_path / "one.json").read_text(encoding="utf-8"))["version"] == 2
    assert calibration.load(tmp_path / "one.json").slopes([0]) == approx(2.3e4, rel=0.01)
    with pytest.raises(LabError, match="of 1 detector, and the rig has 2"):
        open_rig(quick_rig('[calibration]\nfile = "one.json"'))
    labapp("scan", "--rig", quick_rig(LINEAR), "--out", tmp_path / "no.json").refused("linear")


def test_pressures_are_left_out_only_where_there_is_no_gauge(quick_rig, write, labapp, tmp_path):
    def plan(text, rig):
        sequence = write("s.toml", f"modes = 1\n{text}")
        return labapp("run", sequence, "--rig", rig, "--out", tmp_path / "c", "--dry-run")

    plan("", "sim").refused("needs pressures")
    rig = quick_rig(OPEN_AIR)
    assert "985 mbar" in plan("", rig).out and plan('pressures = "1 atm"', rig).status == 0
    plan('pressures = ["1 atm", "8 mbar"]', rig).refused("no gauge", "8 mbar")


@pytest.mark.parametrize("family", ["USB-4431", "cDAQ 9234 9260"])
def test_wide_samples_are_kept_exactly_and_their_clipping_is_seen(daqmx, write, tmp_path, family):
    daqmx.world.sensor = LinearSensor(5e6)
    rig_file = write("rig.toml", f"{daqmx.become(family)}rate_hz = 4000\n{LINEAR}{OPEN_AIR}")
    with open_rig(rig_file, on_event=lambda event: None) as rig:
        with pytest.raises(LabError, match=r"outside the coil's 0 to [34]"):
            rig.shot(166.8, 4.9)
        run = rig.shot(166.8, 1.5, drive_s=0.5, record_s=2, folder=tmp_path / "c")
    (path,) = (tmp_path / "c").glob("*.h5")
    with h5py.File(path) as file:
        assert file["samples"].dtype == np.int32 and file.attrs["format_version"] == 2
        assert np.array_equal(file["samples"], run.samples) and run.samples.max() > 2**22
    assert run.info.clipped_samples and "clipped" in fit_run(load_run(path)).fit.mode(1).flags
    assert run.info.settle_s > 0.02 + (39 + 30) / 4000  # the filters' delay is not fitted


def test_a_daq_that_is_too_slow_or_unfit_stops_before_any_drive(daqmx, write, tmp_path):
    rig = write("rig.toml", daqmx.become("PCI-6024E") + OPEN_AIR)
    with pytest.raises(LabError, match=r"Mode 20 .* 10000 S/s"):
        run_sequence(make_sequence(modes=[1, 20]), rig, tmp_path / "c")
    daqmx.become("USB-6001")
    with pytest.raises(UnfitDaq, match="USB-6001"):
        run_sequence(make_sequence(modes=1), rig, tmp_path / "c")
    assert not daqmx.driven and not (tmp_path / "c").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('y_channel = "ai8"', "ai8 is not free.* minus input of ai0"),
        ('tension = { channel = "ai9", per_volt = 1 }', "minus input of ai1"),
        ('[gauge]\ndriver = "analog"\nchannel = "ai8"\nunit = "atm"\nb = 1', "minus input of ai0"),
        ('x_channel = "ai16"\ny_channel = "ai24"', "minus input of ai16"),
        ('y_channel = "ai00"', "ai0 is used twice"),
        ('coupling = "ac"', "linear"),
        ("[detector]\nvolts_per_m = 1", "only for"),
        (f"{LINEAR}volts_per_m = 1\nvolts_per_m_s = 1", "not both"),
        (f'{LINEAR}[calibration]\nfile = "c.json"', "takes no file"),
        ('[gauge]\ndriver = "none"', "needs pressure"),
        (f'{OPEN_AIR}[controller]\ndriver = "sim"', "needs a"),
    ],
)
def test_a_rig_file_that_cannot_be_wired(write, text, words):
    with pytest.raises(LabError, match=words):
        load_rig(write("rig.toml", f"[daq]\n{text}"))


def test_single_ended_inputs_have_no_minus(write):
    rig = load_rig(write("rig.toml", '[daq]\nterminals = "rse"\ny_channel = "ai8"'))
    assert rig.daq.detectors == {"x": "ai0", "y": "ai8"}
