"""A sequence has finished only if its runs are usable, and resuming makes up for the rest."""

import shutil

import pytest

from labapp import analyze, fit_file, load_run, save_run
from labapp.storage.exclusions import set_excluded
from tests.waiting import wait_until


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.h*5")}


def detector_dies(night, after_runs, **when):
    faults = night.rig.world.faults
    return {after_runs: lambda: faults.inject("detector-dead", **when)}


def test_a_dead_detector_is_retaken_listed_alerted_and_made_up_for(night, hook):
    night.set_up(alerts={"urls": hook.url})
    keys = {"modes": [1, 2], "repeats": 2, "record_s": 2}
    outcome = night.run(detector_dies(night, 2), **keys, retakes=1)
    assert outcome.gaps and [path.name for path in outcome.saved] == night.names
    assert list(outcome.unusable) == night.names[2:]
    assert len(list(night.folder.glob("retakes/*"))) == 2
    assert outcome.summary.startswith("Finished with gaps")
    assert f"Kept although bad: 2.\n  {night.names[2]} and 1 more: " in outcome.summary
    wait_until(lambda: len(hook.got) == 2)
    assert [alert["title"][11:] for alert in hook.got] == ["unusable runs", "finished with gaps"]
    assert all("A channel shows no motion" in alert["message"] for alert in hook.got)

    before = contents(night.folder)
    night.set_up()
    mended = night.run(**keys, resume=True)
    assert [path.name[6:] for path in mended.saved] == [name[6:] for name in outcome.unusable]
    assert not mended.gaps and before.items() < contents(night.folder).items()
    assert night.run(**keys, resume=True).saved == []


def test_the_commands_status_and_dry_run(labapp, quick_rig, write, night):
    plan = write("s.toml", 'pressures = "1 atm"\nmodes = 1\nrecord_s = 2\nretakes = 0')
    rig = quick_rig("[sim]\ndetector_dies_after_s = 0", rate_hz=4000)
    command = ["run", plan, "--rig", rig, "--out", night.folder, "--no-report"]
    assert labapp(*command).status == 3
    assert not (night.folder / "retakes").exists() and not (night.folder / "report").exists()
    assert "00002_1013mbar_mode01_1.h5" in labapp(*command, "--resume", "--dry-run").out


def test_a_retake_mends_a_passing_fault(night):
    night.set_up()
    outcome = night.run(detector_dies(night, 1, for_s=3), modes=1, repeats=2, record_s=2)
    assert not outcome.gaps and "Retaken: 1." in outcome.summary
    assert "Kept although bad: none" in outcome.summary
    assert all(fit_file(path).own_modes[0].reliable for path in outcome.saved)
    (rejected,) = night.folder.glob("retakes/*")
    assert not fit_file(rejected).own_modes[0].reliable


def test_a_lasting_fault_does_not_triple_the_night(night):
    night.set_up(sim={"detector_dies_after_s": 0})
    outcome = night.run(modes=1, repeats=7, retakes=1)
    assert len(outcome.unusable) == 7 and "Retaken: 5." in outcome.summary


def test_a_run_stays_listed_if_its_pressure_is_lost_before_the_retake(night):
    faults = night.set_up(sim={"detector_dies_after_s": 0}).world.faults
    vent = {1: lambda: faults.inject("chamber-vented")}
    outcome = night.run(vent, pressures="500 mbar", modes=1, steady={"timeout_s": 100})
    assert list(outcome.unusable) == night.names != [] and not outcome.skipped


def test_a_leak_up_lists_its_unusable_runs_also_when_it_is_resumed(night):
    night.set_up(sim={"leak_pa_s": 200, "detector_dies_after_s": 0})
    keys = {"pressures": ["500 mbar", "510 mbar"], "stepping": "leak", "modes": 1}
    for resume in (False, True):
        outcome = night.run(**keys, resume=resume)
        assert outcome.gaps and list(outcome.unusable) == night.names != []


def test_the_lack_of_a_calibration_is_told_but_is_no_gap(night):
    with night.set_up() as rig:
        rig.calibration = None
        outcome = night.run(modes=1)
        assert night.run(modes=1, resume=True).saved == []
    assert "uncalibrated" in fit_file(outcome.saved[0]).own_modes[0].flags
    assert not outcome.gaps and "There is no calibration" in outcome.summary


def test_an_excluded_run_is_made_up_for_and_stays(night):
    first, _ = night.run().saved
    set_excluded(night.folder, [first.name], True, "somebody slammed the door")
    (added,) = night.run(resume=True).saved
    assert added.name == "00003_1013mbar_mode01_1.h5" and first.exists()
    assert list(analyze(night.folder).excluded) == [first.name]
    assert night.run(resume=True).saved == []


@pytest.mark.parametrize(
    "copy", ["00001_1013mbar_mode01_1 (conflicted copy).h5", "00007_1013mbar_mode01_2.h5"]
)
def test_a_copy_of_a_run_fills_no_second_place(night, copy):
    (first,) = night.run(modes=1).saved
    shutil.copy(first, night.folder / copy)
    (second,) = night.run(modes=1, repeats=2, resume=True).saved
    assert second.name.endswith("mode01_2.h5")


def test_a_copy_stands_in_for_its_run_unless_it_is_damaged(night):
    first, second = night.run().saved
    first.rename(first.with_stem(f"Copy of {first.stem}"))
    second.with_stem(f"{second.stem}-LABPC").write_bytes(b"half synced")
    assert night.run(resume=True).saved == []


def test_a_run_that_cannot_be_fitted_is_made_up_for(night):
    (path,) = night.run(modes=1).saved
    without_a_decay = load_run(path).changed(settle_s=99)
    path.unlink()
    save_run(without_a_decay, path)
    assert len(night.run(modes=1, resume=True).saved) == 1 and path.exists()
