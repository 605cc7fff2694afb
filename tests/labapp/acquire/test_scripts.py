"""What a script may pass, and what it is told."""

import re
from pathlib import Path

import numpy as np
import pytest

import analysis
import calibration
import labapp
from labapp import Aborted, FitOptions, LabError, make_sequence, open_rig
from labapp.cli import run as run_command


def test_numpy_numbers_and_arrays(night):
    assert make_sequence(pressures="1 atm", modes=np.int32(3)).modes == [3]
    plan = make_sequence(
        pressures=np.array(["1 atm"]), modes=[*np.arange(1, 3)], repeats=np.int64(2)
    )
    assert (plan.modes, plan.repeats) == ([1, 2], 2)
    assert labapp.Sequence(pressures="1 atm", modes=np.arange(1, 3)).modes == [1, 2]
    with pytest.raises(LabError, match="integer"):
        make_sequence(pressures="1 atm", modes=np.array([1.5]))
    with night.set_up() as rig:
        assert list(rig.find_resonances(np.arange(1, 3))) == [1, 2]
        run = rig.ring_down(np.uint8(2), record_s=np.float32(2), folder=night.folder)
    fit = labapp.fit_run(run, FitOptions(modes=np.array([2, 3]))).fit
    assert fit.mode(np.int64(2)).reliable and night.names[0].endswith("mode02.h5")
    assert labapp.analyze(night.folder, FitOptions(modes=np.arange(1, 4))).runs


def test_a_tilde_means_home(quick_rig, write, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    quick_rig(rate_hz=4000)
    write("s.toml", 'pressures = "1 atm"\nmodes = 1\nrecord_s = 1')
    labapp.run_sequence("~/s.toml", "~/rig.toml", "~/c")
    with open_rig(Path("~/rig.toml")) as rig:
        labapp.save_run(rig.background(1, folder="~/c"), "~/one.h5")
        calibration.save(rig.calibration, "~/cal.json")
    assert labapp.load_run("~/one.h5") and labapp.fit_file("~/one.h5")
    assert calibration.load("~/cal.json") and len(labapp.analyze("~/c").runs) == 2
    np.save(tmp_path / "a.npy", np.zeros(5000))
    labapp.import_files(["~/a.npy"], "~/d", FitOptions(rate_hz=1000))
    assert run_command(["run", "~/s.toml", "--rig=~/rig.toml", "--out=~/e", "--no-report"]) == 0
    assert all(list((tmp_path / name).glob("*.h5")) for name in "de")
    assert not list((tmp_path / "elsewhere").iterdir())


def test_a_rig_can_be_used_again_after_an_abort(night):
    with night.set_up() as rig:
        rig.recorder.on_block = lambda *block: rig.control.abort()
        with pytest.raises(Aborted):
            rig.shot(167, 1)
        rig.recorder.on_block = lambda *block: None
        assert rig.shot(167, 1, record_s=1)
        with pytest.raises(Aborted):
            night.run({1: rig.control.abort})
        assert rig.ring_down(1, record_s=1)
        with pytest.raises(Aborted):
            night.run({2: rig.control.abort}, modes="1-3", resume=True)
        assert len(night.run(modes="1-3", resume=True).saved) == 1
        assert rig.pressure_pa() > 1e5
    with pytest.raises(LabError, match="rig is closed"):
        rig.pressure_pa()


def test_the_errors_after_a_failed_sequence_and_a_second_opening(night, quick_rig):
    with night.set_up() as rig:
        with pytest.raises(ZeroDivisionError):
            night.run({1: lambda: 1 / 0})
        for use in (rig.pressure_pa, rig.background, lambda: rig.find_resonances([1])):
            with pytest.raises(LabError, match=r"sequence failed: ZeroDivision.* rig.open"):
                use()
        assert rig.open().pressure_pa() > 1e5
    with open_rig(quick_rig()), pytest.raises(LabError, match="this very program"):
        open_rig(quick_rig())


def test_the_reference_names_the_whole_api(request):
    page = (request.config.rootpath / "docs" / "api.md").read_text(encoding="utf-8")
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    assert {*labapp.__all__, *analysis.__all__, *calibration.__all__} - words == set()
