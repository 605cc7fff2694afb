"""Scans and tables of pressures, as spreadsheets and scripts save them."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from labapp import LabError, load_sequence
from labapp.storage.pressure_table import PressureTable
from labapp.storage.scan import read_scan
from tests.workbooks import write_workbook

POINTS = np.array([(x, y, x / 900, y / 800) for x in (950, 1000, 1250) for y in (-1100, 0, 1100)])


def scan(header, pattern):
    return header + "\n" + "".join(pattern.format(*row, k=k) + "\n" for k, row in enumerate(POINTS))


def assert_points(path):
    positions_m, volts = read_scan(path)
    assert np.c_[positions_m * 1e6, volts] == approx(POINTS)


@pytest.mark.parametrize(
    "text",
    [
        scan("# x_um y_um vx vy", "{} {} {} {}"),
        scan("# x_um y_um vx vy sd", "{} {} {} {} 0.001"),
        scan("# x_um,y_um,vx,vy", "{:e} {:e} {:e} {:e}"),
        scan("# x (um) y (um) vx (V) vy (V)", "{},{},{},{}"),
        scan("#\tx_um\ty_um\tvx\tvy", "{}\t{}\t{}\t{}"),
        scan("# x y vx vy\n# um um V V", "{} {} {} {}"),
        scan("# x_um y_um vx vy", "{k} {} {} {} {}"),
        scan("#,x_um,y_um,vx,vy", "{k},{},{},{},{}"),
        scan("x_um,y_um,vx,vy", '"{:,.1f}","{:,.0f}",{},{}'),
        scan("x_um;y_um;vx;vy", "{:,.0f};{:,.2f};{};{}").translate(str.maketrans(",.", ".,")),
    ],
    ids=range(10),
)
def test_a_scan(write, text):
    assert_points(write("scan.txt", text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (scan("x_um,y_um,vx,vy", '"{:,.0f}","{:,.0f}",{},{}'), 'line 2.*comma in "-1,100"'),
        (scan("x_um;y_um;vx;vy", "{:,.0f};{:.0f};{};{}").translate(str.maketrans(",.", ".,")), "5"),
        (scan("x_um,y_um,vx,vy\n#DIV/0!,0,1,1", "{},{},{},{}"), "line 2.*#DIV/0!"),
        (scan("x_um;y_um;vx;vy\n#WERT!;0;1;1", "{};{};{};{}"), "line 2.*#WERT!"),
        (scan("x_um y_um vx vy sd", "{} {} {} {} 0.1") + "1 2 3 0.1", "line 11.*missing"),
        (scan("# x_um y_um vx vy", "{} {} {} {} 0.1"), "more values"),
    ],
    ids=range(6),
)
def test_a_scan_that_could_be_misread(write, text, words):
    with pytest.raises(LabError, match=words):
        read_scan(write("scan.txt", text))


def test_a_scan_in_a_workbook(tmp_path):
    sheet = [["x (µm)", "y (µm)", "vx", "vy"], *POINTS]
    assert_points(write_workbook(tmp_path / "a.xlsx", Notes=[["Wire 3"]], Scan=sheet))
    with pytest.raises(LabError, match='both "A" and "B"'):
        read_scan(write_workbook(tmp_path / "a.xlsx", A=sheet, B=sheet))
    with pytest.raises(LabError, match=r"line 11.*#REF!"):
        read_scan(write_workbook(tmp_path / "a.xlsx", Scan=[*sheet, ["#REF!"] * 4]))


def column(path, key):
    return [PressureTable(path).details(Path(name)).get(key) for name in ("a.wav", "b.wav")]


def pressures(write, delimiter, a, b):
    text = f"file|pressure (mbar)\na.wav|{a}\nb.wav|{b}\n".replace("|", delimiter)
    return column(write("p.csv", text), "pressure_before_pa")


@pytest.mark.parametrize(
    ("delimiter", "a", "b", "mbar"),
    [
        (",", "1.013", "8", [1.013, 8]),
        (";", "1.013", "8.5", [1.013, 8.5]),
        (";", "1,013", "8,5", [1.013, 8.5]),
        (";", "1.013", "1.020,5", [1013, 1020.5]),
        (";", "1 013,25", "8", [1013.25, 8]),
        ("\t", "1.013 bar", "8", [1013, 8]),
        (",", '"101,325.0 Pa"', "8", [1013.25, 8]),
    ],
)
def test_marks_that_the_table_settles(write, delimiter, a, b, mbar):
    assert pressures(write, delimiter, a, b) == approx(100 * np.array(mbar))


@pytest.mark.parametrize(
    "cells", [(";", "1.013", "8,5"), (";", "1.013", "8"), ("\t", "1.013", "8"), (";", "1,013", "8")]
)
def test_marks_that_stay_ambiguous(write, cells):
    with pytest.raises(LabError, match=r"line 2.*ambiguous"):
        pressures(write, *cells)


def times(write, a, b="2013-02-20 10:40"):
    return column(write("p.csv", f"file;p (Pa);time\na.wav;1;{a}\nb.wav;2;{b}"), "time_utc")


WHEN = datetime(2013, 2, 3, 14, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    "texts",
    [
        *([one] for one in ("2013/2/3 14:05", "03.02.2013 14:05:00", "3.2.13 14.05")),
        *([one] for one in ("3 Feb 2013 2:05 PM", "03-Feb-13 14:05", "February 3, 2013 14:05")),
        *([one] for one in ("2013-02-03 15:05 UTC+1", "2013-02-03T09:05-05:00", "20130203T1405Z")),
        ["03/02/2013 14:05", "19/02/2013 9:00"],
        ["2/3/13 2:05 pm", "2/19/13 9:00 am"],
    ],
)
def test_dates_that_are_unambiguous(write, texts):
    assert times(write, *texts)[0] == WHEN


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["03/02/2013 14:05"], "order"),
        (["19/02/13 14:05"], "order"),
        (["19/02/2013 14:05", "02/20/2013 14:05"], "order"),
        (["41308.587"], "day number"),
        (["2013-02-03 14:05 CST"], "time zone"),
        *(([one], "like 2026") for one in ("14:05", "3 Feb 14:05", "2013-02-30 14:05", "soon")),
    ],
)
def test_dates_that_are_not(write, texts, words):
    with pytest.raises(LabError, match=f"line 2.*{words}"):
        times(write, *texts)


def test_every_column_is_used_or_named(write):
    path = write(
        "p.csv",
        "Name,File,Pressure,Unit,Driven mode,Date,Time,Comments,,Operator,\n"
        'first,a.wav,8,mbar,2,03.02.2013,14:05,"new\nwire",7,Jo,\n'
        "# a remark\nnext,b.wav,1,atm,,04.02.2013,,,,Jo,\n",
    )
    table = PressureTable(path)
    assert table.details(Path("a.wav")) == {
        "pressure_before_pa": 800,
        "driven_mode": 2,
        "note": "new wire",
        "time_utc": WHEN,
        "time_known": True,
    }
    ignored, midnight = table.warnings
    assert '"Name", column 9, "Operator".' in ignored and "midnight" in midnight


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,p (mbar),pressure (Torr)\na.wav,8,6", "Rename one"),
        ("mode,file,pressure\n#N/A,a.wav,1 atm", "line 2.*#N/A"),
        ("pressure,file\n#DIV/0!,a.wav", "line 2.*#DIV/0!"),
        ("file,pressure_mbar,\na.wav,1013,25,", "comma"),
    ],
)
def test_a_table_that_could_be_misread(write, text, words):
    with pytest.raises(LabError, match=words):
        PressureTable(write("p.csv", text))


NOTES = {"cp1251": "новая струна", "cp1253": "νέα χορδή", "cp932": "新しい弦", "cp1252": "Tür zu"}


@pytest.mark.parametrize("encoding", NOTES)
def test_notes_in_a_code_page(tmp_path, encoding):
    path, note = tmp_path / "p.csv", NOTES[encoding]
    path.write_text(f"file,pressure,note\na.wav,1 atm,{note}\nb.wav,1 atm,", encoding)
    assert column(path, "note") == [note, ""]
    assert encoding in PressureTable(path).warnings[0]


def test_one_stray_byte_spoils_no_other_letter(tmp_path):
    text = "file,pressure,note\na.wav,1 atm,première\nb.wav,1 atm,".encode() + b"T\xfcr"
    (tmp_path / "p.csv").write_bytes(text)
    assert column(tmp_path / "p.csv", "note") == ["première", "Tür"]


def test_settings_in_a_code_page_that_must_be_guessed(tmp_path):
    path, text = tmp_path / "s.toml", 'pressures = ["1 atm"]  # воздух\nmodes = [1]\n'
    path.write_text(text, "cp1251")
    assert load_sequence(path).modes == [1]
    path.write_text(text + 'note = "#3 струна"', "cp1251")
    with pytest.raises(LabError, match=r"line 3.*UTF-8"):
        load_sequence(path)


def test_pressures_in_a_workbook(tmp_path):
    sheet = [
        ["file", "pressure\n(mbar)", "time", "note"],
        ["a.wav", 1.013, WHEN.replace(tzinfo=None), '"new"\nwire; 1,5 m'],
        ["b.wav", 8],
    ]
    path = write_workbook(tmp_path / "p.xlsx", Table=sheet)
    assert column(path, "pressure_before_pa") == approx([101.3, 800])
    assert (column(path, "time_utc")[0], column(path, "note")[0]) == (WHEN, '"new" wire; 1,5 m')
    assert not PressureTable(path).warnings
