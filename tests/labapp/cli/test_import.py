import hashlib

import numpy as np
import pytest
import soundfile
from pytest import approx

from labapp import fit_file, load_run
from tests import records


@pytest.fixture
def old(tmp_path):
    """Two recordings, with the decay rates of 1 atm and of 8 mbar."""
    (tmp_path / "old").mkdir()
    for name, vacuum in (("air.wav", False), ("vacuum Ø.wav", True)):
        record = records.ring_down(
            range(1, 5), rate=4000, seconds=5, decay=lambda n, v=vacuum: records.decay_rate(n, v)
        )
        soundfile.write(tmp_path / "old" / name, record / 100, 4000, "PCM_24")
    return tmp_path / "old"


TABLES = {
    "units in the cells": "file,pressure\nair.wav,1 atm\nvacuum Ø.wav,8 mbar\n",
    "units in the header": "Run 4\n\nFile name;Pressure (mbar);\nAIR.WAV;1013,25;\nvacuum Ø;8;\n",
    "a unit row": "pressure\tfile\nPa\t\n101325\told\\air.wav\n8e2\told/vacuum Ø.wav\n",
    "no header": "air.wav, 760 Torr\nvacuum Ø.wav, 0.8 kPa\nother.wav, 1 bar",
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", TABLES)
def test_pressures_from_a_table(labapp, old, tmp_path, name, encoding):
    (old / "p.csv").write_text(TABLES[name], encoding=encoding)
    assert labapp("import", old, "--out", tmp_path / "c", "--pressures", old / "p.csv").status == 0
    runs = [load_run(path) for path in sorted((tmp_path / "c").glob("*.h5"))]
    assert [run.info.pressure_pa for run in runs] == approx([101325, 800])


def test_from_recordings_to_eigenvalues(labapp, old, tmp_path, write):
    table = write("p.csv", TABLES["units in the cells"])
    labapp("import", old / "*.wav", "--out", tmp_path / "c", "--pressures", table)
    run = load_run(tmp_path / "c" / "air.h5")
    assert run.info.source == str(old / "air.wav")
    assert run.info.source_sha256 == hashlib.sha256((old / "air.wav").read_bytes()).hexdigest()
    assert np.array_equal(run.samples, soundfile.read(old / "air.wav")[0])
    assert fit_file(tmp_path / "c" / "air.h5").fit == fit_file(old / "air.wav").fit

    found = labapp("analyze", tmp_path / "c", "--json").json
    for entry, vacuum in zip(found["runs"], (False, True), strict=True):
        for mode in entry["modes"]:
            truth = records.decay_rate(mode["mode"], vacuum)
            assert mode["decay_rate"] == approx(truth, abs=4 * mode["decay_rate_sd"])
    assert len(found["physics"]["points"]) == 8
    assert any("times are not known" in note for note in found["physics"]["notes"])


def test_nothing_is_doubled_or_overwritten(labapp, old, tmp_path):
    command = ("import", old / "air.wav", "--out", tmp_path / "c", "--pressure")
    labapp(*command, "1 atm")
    assert "already" in labapp(*command, "1 atm").out
    labapp(*command, "2 mbar").refused("another pressure")
    (old / "vacuum Ø.wav").replace(old / "air.wav")
    labapp(*command, "8 mbar")
    assert sorted(path.name for path in (tmp_path / "c").iterdir()) == ["air-2.h5", "air.h5"]
    assert load_run(tmp_path / "c" / "air.h5").info.pressure_pa == 101325


def test_a_bad_file_stops_nothing(labapp, old, tmp_path):
    (old / "a broken one.wav").write_bytes(b"RIFF....")
    reply = labapp("import", old, "--out", tmp_path / "c", "--pressure", "1 atm")
    assert reply.status == 1 and "a broken one.wav" in reply.err
    assert len(list((tmp_path / "c").glob("*.h5"))) == 2


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("file,pressure\nair.wav,1 atm\n", "no line for vacuum"),
        ("file,pressure\nair.wav,1013\n", "line 2: The pressure 1013 has no unit"),
        ("file,pressure_mbar\nair.wav,1013,25\n", "comma"),
        ("air.wav,1 atm\nair.wav,2 bar\n", "twice"),
        ("file,pressure,time\nair.wav,1 atm,1/2/2024\n", "like 2026"),
    ],
)
def test_a_bad_table_is_refused_before_anything_is_written(
    labapp, old, tmp_path, write, table, words
):
    labapp("import", old, "--out", tmp_path / "c", "--pressures", write("p", table)).refused(words)
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize("present", [[3], [3, 6, 9]])
def test_the_driven_mode_numbers_the_others(labapp, tmp_path, write, present):
    np.savez(tmp_path / "a.npz", fs=5000, v=records.ring_down(present, rate=5000, seconds=3))
    table = write("p.csv", "file,pressure,mode\na.npz,1 atm,3")
    labapp("import", tmp_path / "a.npz", "--out", tmp_path / "c", "--pressures", table)
    assert [mode.mode for mode in fit_file(tmp_path / "c" / "a.h5").fit.modes] == present


def test_what_is_no_recording_is_skipped_and_named(labapp, old, tmp_path, write):
    (old / "air.txt").write_text("Ch 1 Scale 50mV/, Pos 0.0V\n  Probe 10.000 : 1\nPoints 2000\n")
    (old / "voice.m4a").write_bytes(b"\0\0\0 ftypM4A ")
    table = write("p.csv", "file,pressure,who\nair,1 atm,Jo\nvacuum Ø.wav,8 mbar,Jo\n")
    reply = labapp("import", old, "--out", tmp_path / "c", "--pressures", table)
    assert reply.status == 0 and len(list((tmp_path / "c").glob("*.h5"))) == 2
    assert all(words in reply.err for words in ("air.txt is skipped", "to WAV", '"who"'))
    labapp("import", old / "air.txt", "--out", tmp_path / "c").refused("no recording")
