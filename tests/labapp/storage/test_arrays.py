"""Named arrays, workbooks and audio: what belongs together, and what is too large."""

import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
import scipy.io
import soundfile
from pytest import approx

from labapp import LabError
from labapp.gui.dropping import kind_of
from labapp.storage.readers import Request, is_run_file, read_recording, workbook
from tests.labapp.storage.test_readers import RATE, WAVE, XY, T, X, Y, mat73, tdms
from tests.workbooks import write_workbook

N = np.arange(len(T))


def hdf5(path, attributes=(), **datasets):
    """A double underscore parts a group's name from its member's."""
    with h5py.File(path, "w") as file:
        for name, values in datasets.items():
            file[name.replace("__", "/")] = values
        for owner, key, value in attributes:
            file[owner].attrs[key] = value


def references73(path, kind):
    """A struct array with the field v, or a cell array, as MATLAB 7.3 stores them."""
    mat73(path, fs=RATE)
    with h5py.File(path, "r+") as file:
        parts = [file.create_dataset(f"#refs#/{k}", data=[v]).ref for k, v in enumerate((X, Y))]
        name = "rec/v" if kind == "struct" else "rec"
        file.create_dataset(name, data=np.reshape(parts, (2, 1)), dtype=h5py.ref_dtype)
        file["rec"].attrs["MATLAB_class"] = np.bytes_(kind)


SHEET = [["t (ms)", "x", "y"], *np.c_[T * 1e3, XY]]
SAME = {
    "times first.npy": lambda p: np.save(p, np.c_[T, XY]),
    "times between.npy": lambda p: np.save(p, np.c_[X, T, Y, N]),
    "times last.mat": lambda p: scipy.io.savemat(p, {"data": np.c_[XY, T]}),
    "counters.mat": lambda p: scipy.io.savemat(p, {"k": N, "chunk": N // 64, "vx": X, "vy": Y}),
    "counters.tdms": lambda p: tdms(p, ("Index", N, {}), ("x", X, WAVE), ("y", Y, WAVE)),
}
SAME_WITH_RATE = {
    "struct.mat": lambda p: references73(p, "struct"),
    "cell.mat": lambda p: references73(p, "cell"),
    "ticks.mat": lambda p: scipy.io.savemat(
        p, {"timestamp": (N * 12_000 + 10**14).astype("u8"), "clockbase": 6e7, "x": X, "y": Y}
    ),
    "root.h5": lambda p: hdf5(p, [("/", "sample_rate", RATE)], data=XY),
    "each.hdf5": lambda p: hdf5(p, [(n, "XInc", 1 / RATE) for n in "xy"], x=X, y=Y),
    "units.h5": lambda p: hdf5(p, [("g/t", "units", "ms")], g__t=T * 1e3, g__ch0=X, g__ch1=Y),
    "interval.h5": lambda p: hdf5(p, [("dt", "unit", np.bytes_("us"))], dt=1e6 / RATE, v=XY.T),
    "table.h5": lambda p: hdf5(p, log=np.rec.fromarrays([T, X, Y], names="time_s,x,y")),
    "a.aiff": lambda p: soundfile.write(p, XY, int(RATE)),
    "plain.xlsx": lambda p: write_workbook(p, Data=SHEET),
    "notes.xlsx": lambda p: write_workbook(
        p,
        hidden=["Old"],
        Notes=[["Gain", 2], ["Wire", 3], ["Tension", 131]],
        Old=SHEET,
        Data=[["Wire 3"], [], *([None, *row] for row in SHEET)],
    ),
}


@pytest.mark.parametrize("name", SAME | SAME_WITH_RATE)
def test_it_reads_as_two_channels(tmp_path, name):
    (SAME | SAME_WITH_RATE)[name](tmp_path / name)
    recording = read_recording(tmp_path / name, Request(rate_hz=RATE if name in SAME else None))
    assert recording.rate_hz == approx(RATE, rel=1e-10) and not recording.doubts
    assert np.array_equal(recording.samples, XY)


APART = {
    "a.mat": lambda p: scipy.io.savemat(p, {"signal": X, "drive": Y, "fs": RATE}),
    "runs.mat": lambda p: scipy.io.savemat(p, {"run1": {"x": X}, "run2": {"x": Y}, "fs": RATE}),
    "a.npz": lambda p: np.savez(p, raw=X, filtered=XY, fs=RATE),
    "a.h5": lambda p: hdf5(p, air__v=X, air__fs=RATE, vacuum__v=Y, vacuum__fs=RATE),
    "a.xlsx": lambda p: write_workbook(p, Air=[row[:2] for row in SHEET], Vacuum=SHEET),
}


@pytest.mark.parametrize("name", APART)
def test_what_may_be_unrelated_is_not_fitted_together_unasked(tmp_path, name):
    APART[name](path := tmp_path / name)
    with pytest.raises(LabError, match=r"not belong together.*--channels"):
        read_recording(path)
    assert np.array_equal(read_recording(path, Request(channels=["1"])).samples[:, 0], X)
    assert read_recording(path, Request(channels=["1", "2"])).samples.shape[1] == 2


def test_each_array_has_its_own_times(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"t1": T, "t2": 2 * T, "v1": X, "v2": Y, "w": Y})
    rates = [read_recording(path, Request(channels=[name])).rate_hz for name in ("v1", "v2")]
    assert rates == [RATE, RATE / 2]
    with pytest.raises(LabError, match="--rate"):
        read_recording(path, Request(channels=["w"]))


def test_a_run_is_told_from_plain_hdf5_even_if_edited(tmp_path, labapp):
    SAME_WITH_RATE["root.h5"](plain := tmp_path / "a.h5")
    assert labapp("import", tmp_path, "--out", tmp_path / "c", "--pressure", "1 atm").status == 0
    with h5py.File(run := tmp_path / "c" / "a.h5", "r+") as file:
        file.attrs["note"] = "edited"
    assert is_run_file(run) and not is_run_file(plain)
    assert (kind_of([tmp_path]), kind_of([run.parent])) == ("recordings", "campaign")


@pytest.mark.parametrize("name", ["a.ogg", "a.mp3", "a.wav"])
def test_lossy_audio_opens_with_a_warning(tmp_path, name):
    tone = 0.3 * np.sin(0.2 * np.arange(16_000))
    soundfile.write(tmp_path / name, tone, 8000, "ULAW" if name == "a.wav" else None)
    recording = read_recording(tmp_path / name)
    assert recording.rate_hz == 8000 and "lossy" in recording.doubts[0]
    assert recording.samples[:, 0] == approx(tone, abs=0.1)


@pytest.mark.parametrize("name", ["a.ogg", "a.mp3", "a.aiff"])
def test_audio_that_was_cut_short_is_refused(tmp_path, name):
    soundfile.write(path := tmp_path / name, np.tile(X, 150), 8000)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(LabError, match="truncated"):
        read_recording(path)


@pytest.mark.parametrize(
    ("name", "cure"), [("a.m4a", "to WAV"), ("a.xls", ".xlsx"), ("a.wfm", "CSV"), ("a.q", "to CSV")]
)
def test_an_unknown_type_says_what_to_convert_it_to(labapp, write, name, cure):
    labapp("info", write(name, "?")).refused(cure)


def test_a_workbooks_clock_and_numbers_that_look_like_thousands(tmp_path):
    start = datetime(2024, 3, 1, 23, 59, 59)
    sheet = [[start + timedelta(milliseconds=20 * k), 1.013 if k % 2 else 980] for k in range(99)]
    recording = read_recording(write_workbook(tmp_path / "a.xlsx", Data=sheet))
    assert recording.rate_hz == 50 and recording.samples[:2, 0].tolist() == [980, 1.013]


def test_an_error_in_a_workbook_is_no_empty_row(tmp_path):
    write_workbook(path := tmp_path / "a.xlsx", Data=[[x] for x in [*X[:9], "#DIV/0!", *X[9:]]])
    with pytest.raises(LabError, match=r'"Data", row 10.*#DIV/0!'):
        read_recording(path, Request(rate_hz=RATE))


def test_what_would_unpack_past_the_limit_is_refused_unread(tmp_path):
    write_workbook(tmp_path / "far.xlsx", Data={"A1": 1, "XFD1048576": 2})
    write_workbook(tmp_path / "texts.xlsx", Data=[["a" * 10**6]] * 500)
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", " ")
        archive.filelist[0].file_size = workbook.MAX_UNPACKED_BYTES + 1
    with h5py.File(tmp_path / "many.h5", "w") as file:
        for k in range(30):
            file.create_dataset(f"ch{k}", (10**7,), "f8", chunks=True)
    with h5py.File(tmp_path / "wide.h5", "w") as file:
        file.create_dataset("x", (10**7,), [("v", "f8"), ("note", "S10000")], chunks=(8,))
    for path in tmp_path.iterdir():
        with pytest.raises(LabError, match="past the limit"):
            read_recording(path)
