"""Importing a recording again changes no run, and passes over no option in silence."""

import os
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from labapp import FitOptions, analyze, import_files, load_run
from labapp.pipeline.refits import keep_refit
from labapp.storage.exclusions import load_exclusions, set_excluded
from tests import records

DATA = Path(__file__).parents[2] / "data"
OPTIONS = partial(FitOptions, rate_hz=2000)


@pytest.fixture
def recording(tmp_path):
    np.save(tmp_path / "a.npy", records.ring_down([1, 2], rate=2000, seconds=3))
    return tmp_path / "a.npy"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "c"


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--pressure", "2 mbar", "pressure (8 mbar, not 2 mbar)"),
        ("--rate", 2001, "sample rate (2000 Hz, not 2001 Hz)"),
        ("--gas", "argon", "gas (none, not argon)"),
        ("--temperature", 300, "temperature"),
        ("--start", 1, "start"),
        ("--stop", 2, "stop (after 6000 samples, not 4000)"),
        ("--hum", 50, "hum"),
        ("--fundamental", 167, "fundamental"),
        ("--series", "none", "series"),
        ("--rig", DATA / "rig-v1.toml", "wire"),
        ("--calibration", DATA / "calibration-v1.json", "no calibration"),
    ],
)
def test_another_option_is_named_and_its_cure_works(
    labapp, recording, folder, option, value, words
):
    command = ("import", recording, "--out", folder, "--rate", 2000, "--pressure", "8 mbar")
    labapp(*command)
    before = (folder / "a.h5").read_bytes()
    labapp(*command, option, value).refused(words, "move a.h5 out")
    assert [path.read_bytes() for path in folder.iterdir()] == [before]
    (folder / "a.h5").rename(recording.with_name("wrong.h5"))
    assert labapp(*command, option, value).status == 0
    assert "there already" in labapp(*command, option, value).out


def test_a_tables_new_time_and_note_are_named(recording, folder, write):
    import_files([recording], folder, OPTIONS(), pressure="8 mbar")
    table = write("p.csv", "file,pressure,time,note\na.npy,8 mbar,2013-02-19 09:51,first")
    result = import_files([recording], folder, OPTIONS(), pressures=table)
    assert not (result.saved or result.already)
    assert "another time" in result.failed[recording] and '"first"' in result.failed[recording]


def test_a_recording_that_was_only_moved_is_there_already(recording, folder):
    import_files([recording], folder, OPTIONS())
    shutil.copy(folder / "a.h5", folder / "0.h5")
    moved = recording.rename(recording.with_name("b.npy"))
    os.utime(moved, (1e9, 1e9))
    assert import_files([moved], folder, OPTIONS()).already == {moved: folder / "a.h5"}


def test_other_channels_make_a_run_that_is_told_until_one_is_excluded(recording, folder):
    import_files([recording], folder, OPTIONS())
    result = import_files([recording], folder, OPTIONS(channels=["1"]))
    assert result.saved and "also there as a.h5" in result.warnings[0]
    campaign = analyze(folder)
    assert len(campaign.runs) == 2 and "counts twice: a-2.h5 with a.h5" in campaign.warnings[0]
    assert set_excluded(folder, ["a.h5"], True) == {"a.h5": ""}
    assert not analyze(folder).warnings


def test_other_stretches_and_other_recordings_of_one_time_are_no_copies(recording, tmp_path):
    twin = tmp_path / "b.npy"
    np.save(twin, 2 * np.load(recording))
    for path in (recording, twin):
        os.utime(path, (1e9, 1e9))
    import_files([recording, twin], tmp_path / "c", OPTIONS(stop_s=1.5))
    for name, start_s in (("late", 1.5), ("later", 2.0)):
        import_files([recording], tmp_path / name, OPTIONS(start_s=start_s))
        (tmp_path / name / "a.h5").rename(tmp_path / "c" / f"{name}.h5")
    campaign = analyze(tmp_path / "c")
    (warning,) = campaign.warnings
    assert len(campaign.runs) == 4 and "twice: late.h5 with later.h5." in warning


def test_one_recording_imported_on_two_computers_is_one_run(recording, folder, tmp_path):
    import_files([recording], folder, OPTIONS())
    os.utime(recording, (1e9, 1e9))
    import_files([recording], tmp_path / "other", OPTIONS())
    copy = (tmp_path / "other" / "a.h5").rename(folder / "a (1).h5")
    keep_refit(copy, load_run(copy).info, FitOptions(start_s=0.5))
    campaign = analyze(folder)
    assert campaign.copies == {"a (1).h5": "a.h5"} and campaign.runs["a.h5"].start_s == 0.5


def test_a_damaged_run_is_not_there_already(recording, folder):
    import_files([recording], folder, OPTIONS())
    content = bytearray((folder / "a.h5").read_bytes())
    content[len(content) // 2] ^= 1
    (folder / "a.h5").write_bytes(content)
    result = import_files([recording], folder, OPTIONS())
    assert result.saved == {recording: folder / "a-2.h5"} and "checksum" in result.warnings[0]
    assert list(analyze(folder).runs) == ["a-2.h5"]


def test_an_exclusion_stays_with_its_recording(recording, folder):
    import_files([recording], folder, OPTIONS())
    set_excluded(folder, ["a.h5"], True)
    (folder / "a.h5").unlink()
    result = import_files([recording], folder, OPTIONS(), pressure="8 mbar")
    assert "leaves out these new runs: a.h5" in result.warnings[0]
    (folder / "a.h5").unlink()
    np.save(recording, 2 * np.load(recording))
    assert import_files([recording], folder, OPTIONS()).saved == {recording: folder / "a.h5"}
    assert load_exclusions(folder) == {}
