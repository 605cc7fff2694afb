"""A unit that a file states anywhere is obeyed; and one that it contradicts is refused."""

import h5py
import numpy as np
import pytest
import scipy.io
from pytest import approx

from labapp import LabError
from labapp.storage.pressure_table import PressureTable
from labapp.storage.readers import Request, read_recording
from labapp.storage.scan import read_scan

Y = np.sin(np.arange(600) * 0.7)


def saved(folder, kind, variables):
    path = folder / f"a.{kind.split()[0]}"
    if kind == "npz":
        np.savez(path, y=Y, **variables)
    elif kind == "mat":
        scipy.io.savemat(path, {"y": Y} | variables)
    else:
        with h5py.File(path, "w", userblock_size=512 * (kind == "mat 7.3")) as file:
            file["y"] = Y
            for name, value in variables.items():
                if kind == "mat 7.3" and isinstance(value, str):
                    file[name] = np.array([[ord(letter)] for letter in value], np.uint16)
                    file[name].attrs["MATLAB_class"] = "char"
                else:
                    (file.attrs if kind == "h5 attributes" else file)[name] = value
    return path


@pytest.mark.parametrize("kind", ["npz", "mat", "mat 7.3", "h5 attributes", "h5 datasets"])
@pytest.mark.parametrize(
    "variables",
    [{"dt": 0.25, "dt_units": "ms"}, {"dt": 250, "time_unit": "us"}, {"fs": 4, "fsUnit": "kHz"}],
    ids=str,
)
def test_a_unit_in_a_variable_of_its_own(tmp_path, kind, variables):
    recording = read_recording(saved(tmp_path, kind, variables))
    assert (recording.rate_hz, recording.channels) == (approx(4000), ("y",))


@pytest.mark.parametrize(("words", "hertz"), [("500 mHz", 0.5), ("500mHz", 0.5), ("2 MHz", 2e6)])
def test_millihertz(write, words, hertz):
    text = f"Sample rate: {words}\nV\n" + "\n".join(map(str, Y))
    assert read_recording(write("a.csv", text)).rate_hz == hertz


def test_a_magnitude_is_no_channel_unless_it_is_asked_for(write):
    parts = np.array([Y, 0.3 * np.roll(Y, 1), 9.81 + 0.1 * Y])
    rows = np.vstack([np.arange(600) / 100, parts, np.linalg.norm(parts, axis=0)]).T
    path = write(
        "a.csv", "t (s),x,y,z,all\n" + "\n".join(",".join(f"{v:.4f}" for v in r) for r in rows)
    )
    recording = read_recording(path)
    assert recording.channels == ("x", "y", "z") and "magnitude" in recording.doubts[0]
    assert read_recording(path, Request(channels=["all"])).channels == ("all",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,pressure (mbar),unit\na,100,Torr", "Torr.*heading says mbar"),
        ("file,p [MPa]\na,0.1", '"MPa" is not a unit'),
        ("file,Pressure (psig),time\na,0.1,2024-02-19 10:00", '"psig" is not a unit'),
    ],
)
def test_a_table_of_pressures_in_doubt(write, text, words):
    with pytest.raises(LabError, match=words):
        PressureTable(write("p.csv", text))


def test_a_heading_with_a_remark_leaves_the_unit_to_the_cells(write, tmp_path):
    table = PressureTable(write("p.csv", "file,pressure (absolute)\na,8 mbar"))
    assert table.details(tmp_path / "a.wav")["pressure_before_pa"] == 800


def test_a_scan_with_two_units_for_a_column(write):
    with pytest.raises(LabError, match='line 2: the unit "mm"'):
        read_scan(write("s.csv", "x_um,y_um,vx,vy\nmm,mm,mV,mV\n1,2,3,4"))


def test_a_unit_in_wide_brackets(tmp_path):
    path = tmp_path / "a.csv"
    rows = (f"{k / 4},{1000 * y:.6f}" for k, y in enumerate(Y))
    path.write_text("\n".join(["时间（ms）,电压【mV】", *rows]), encoding="utf-8")
    recording = read_recording(path)
    assert recording.rate_hz == approx(4000) and recording.samples[:, 0] == approx(Y, abs=1e-8)
