"""Text as instruments, spreadsheets and people write it gives what a clean file gives."""

import re

import numpy as np
import pytest
from pytest import approx

from labapp import LabError
from labapp.storage.readers import Request, read_recording

RATE, COUNT = 12_800.0, 1500
T = np.arange(COUNT) / RATE
XY = np.round(np.random.default_rng(0).normal(size=(COUNT, 2)), 4)


def rows(pattern, t=T, end="\n"):
    return "".join(
        pattern.format(i=i, j=i + 1, t=s, ms=s * 1e3, us=s * 1e6, x=x, y=y, mv=y * 1e3) + end
        for i, (s, (x, y)) in enumerate(zip(t, XY, strict=True))
    )


def beside(keys, body):
    """A preamble in the first three columns of the data's own rows."""
    keys = keys + [",,"] * COUNT
    return "".join(f"{key},{line}\n" for key, line in zip(keys, body.splitlines(), strict=False))


def lvm(body, x_columns="No", interval="7.812500E-5"):
    return (
        f"LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\t{x_columns}\n***End_of_Header***\t\n"
        + lvm_segment(body, interval=interval)
    )


def lvm_segment(body, x0=0.0, interval="7.812500E-5"):
    return (
        "Channels\t2\t\t\nSamples\t750\t750\t\nTime\t09:00:00.5\t09:00:00.5\t\n"
        f"X_Dimension\tTime\tTime\t\nX0\t{x0}\t{x0}\t\nDelta_X\t{interval}\t{interval}\t\n"
        f"***End_of_Header***\t\t\t\nX_Value\tx\ty\tComment\n{body}"
    )


CLEAN = rows("{t!s},{x},{y}")
LVM_LINES = rows("\t{x}\t{y}").splitlines(keepends=True)
FILES = {
    "clean": "time (s),x,y\n" + CLEAN,
    "milliseconds": "t_ms,x,y\n" + rows("{ms:.6f},{x},{y}"),
    "microseconds": "Zeit [µs]\tx\ty\n" + rows("{us:.3f}\t{x}\t{y}"),
    "unit row": "Time,x,y\n(ms),(V),(mV)\n\n" + rows("{ms:.6f},{x},{mv:.1f}"),
    "rounded time": "time_s,x,y\n" + rows("{t:.5f},{x},{y}"),
    "time coarser than a step": "time_s,x,y\n" + rows("{t:.4f},{x},{y}"),
    "four digits of time": "time_s,x,y\n" + rows("{t:.4g},{x},{y}"),
    "time since 1970": "time_s,x,y\n" + rows("{t:.6f},{x},{y}", T + 1.7e9),
    "time last": "x,y,time_s\n" + rows("{x},{y},{t!s}"),
    "clock": "Date/Time,x,y\n" + rows("2024-03-01 12:00:{t:09.6f},{x},{y}"),
    "decimal commas": "Zeit (s);x;y;\n" + rows("{t!s};{x};{y};").replace(".", ","),
    "quoted commas": '"t (s)","x","y"\n'
    + rows('"{t!s}"|"{x}"|"{y}"').replace(".", ",").replace("|", ","),
    "spaces": "#  time (s)  x (V)  y (V)\n" + rows("  {t:.9e} {x:9.4f} {y:9.4f}"),
    "spaces and commas": "t/s x y\n" + rows("{t!s} {x} {y}").replace(".", ","),
    "an empty channel": "t (s),x,spare,y,none\n" + rows("{t!s},{x},,{y},NaN"),
    "a text column": "t (s),x,y,state\n" + rows("{t!s},{x},{y},ok"),
    "an index and a time": ",t (s),x,y\n" + rows("{i},{t!s},{x},{y}"),
    "a title and a footer": "Wire 3\n2,1500,7\n\nt (s),x,y\n" + CLEAN + "\nEnd of data\n\x1a",
    "a rate in a comment": "# Sample rate: 12.8 kHz\n# x,y\n" + rows("{x},{y}"),
    "a rate in k": "Sample rate: 12.8k\nx,y\n" + rows("{x},{y}"),
    "a rate with its unit first": "Sample Rate (Hz);12800\nx;y\n" + rows("{x};{y}"),
    "an index and an interval": "Time interval  :,78.125uS\n,x,y\n" + rows("{j},{x},{y}"),
    "an interval under its name": "X,x,y,Start,Increment,\nSequence,Volt,Volt,-1e-3,7.8125e-05,\n"
    + rows("{i},{x},{y},"),
    "an interval among the names": "x,y,t0 =-0.0005, tInc = 7.8125e-05,\n" + rows("{x},{y},,"),
    "settings above each channel": '"TraceName","x","y"\n"BlockSize",1500,1500\n'
    '"HResolution",7.8125E-05,7.8125E-05\n"Time","12:00:01","12:00:01"\n' + rows(",{x},{y}"),
    "settings above": "Model,MSO\nSample Interval,7.8125e-05\nRecord Length,1500\n"
    "Vertical Scale,0.5,0.5\nLabel,,\nTIME,x,y\n" + CLEAN,
    "a unit only in the header's interval": "Sample Interval,7.8125e-05\nTime,x,y\n"
    + rows("{ms!s},{x},{y}"),
    "units for names": "Record Length,Analog:1500\nSource,x,y\nSecond,Value,Value\n" + CLEAN,
    "settings beside": beside(
        ["Record Length,1.5e3,", "Sample Interval,7.8125e-05,", "Trigger Point,0,"],
        rows("{t:.6f},{x},{y},"),
    ),
    "ragged ends": "x-axis,x,y\nsecond,Volt,Volt\n"
    + f"{-1 / RATE},,\n"
    + CLEAN
    + f"{COUNT / RATE},1,\n",
    "lvm": lvm("".join(LVM_LINES)),
    "lvm with times": lvm(rows("{t:.6f}\t{x}\t{y}"), "One"),
    "lvm in segments": lvm("".join(LVM_LINES[:750]))
    + lvm_segment("".join(LVM_LINES[750:]), 750 / RATE),
}


def read(tmp_path, text, encoding="utf-8", **request):
    (tmp_path / "data.csv").write_bytes(text.encode(encoding))
    return read_recording(tmp_path / "data.csv", Request(**request))


def assert_clean(recording):
    assert recording.rate_hz == RATE
    assert recording.samples == approx(XY, rel=1e-14)


@pytest.mark.parametrize("name", FILES)
def test_layouts(tmp_path, name):
    recording = read(tmp_path, FILES[name])
    assert_clean(recording)
    assert recording.channels == (("1", "2") if name == "settings beside" else ("x", "y"))
    assert not recording.doubts


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac-roman"]
)
def test_encodings(tmp_path, encoding, end):
    assert_clean(read(tmp_path, FILES["microseconds"].replace("\n", end), encoding))


def test_one_column_of_decimal_commas(tmp_path):
    recording = read(tmp_path, rows("{x}").replace(".", ","), rate_hz=RATE)
    assert recording.samples == approx(XY[:, :1])


def test_two_columns_of_counts(tmp_path):
    text = "".join(f"{x},{y}\n" for x, y in (XY * 100 + 512).astype(int))
    assert read(tmp_path, text, rate_hz=RATE).samples.shape == (COUNT, 2)


def without(text, line):
    lines = text.splitlines(keepends=True)
    return "".join(lines[:line] + lines[line + 1 :])


def with_line(text, line, new):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:line], new + "\n", *lines[line + 1 :]])


REFUSED = {
    "no rate": ("x,y\n" + rows("{x},{y}"), "--rate"),
    "only an index": ("sample,x,y\n" + rows("{i},{x},{y}"), "--rate"),
    "an interval left at 1": (lvm("".join(LVM_LINES), interval="1.000000"), "--rate"),
    **{
        f"a rate of {typed} with {mark}": (
            f"Sample Rate: {typed}\nx{mark}y\n" + rows("{x}" + mark + "{y}"),
            "--rate",
        )
        for typed in ("5,000 Hz", "5.000 Hz", "5 000 Hz", "12,800 Hz", "5 furlongs")
        for mark in ",;"
    },
    "no header": (CLEAN, "--rate 12800 if it is in seconds"),
    "whole times with no unit": ("time,x,y\n" + rows("{i}0,{x},{y}"), "no unit"),
    "a lost sample": (without(FILES["clean"], 701), "gap after sample 700.*--stop"),
    "a lost sample in rounded time": (without(FILES["rounded time"], 1400), "gap"),
    "a lost sample at the last digit": (
        without("t (s),x,y\n" + rows("{t:.3f},{x},{y}", np.arange(COUNT) / 1000), 751),
        "gap",
    ),
    "a lost index": (without(FILES["an interval under its name"], 9), "gap"),
    "two records": (FILES["clean"] * 2, "runs backwards"),
    "segments apart": (
        lvm("".join(LVM_LINES[:750])) + lvm_segment("".join(LVM_LINES[750:]), 3),
        "gap",
    ),
    "a bad cell": (with_line(FILES["clean"], 2, f"{T[1]},#DIV/0!,1"), "line 3.*#DIV/0!"),
    "a bad first time": (with_line(FILES["clean"], 1, "n/a,0.5,0.25"), "line 2"),
    "units in the cells": ("t (s),x,y\n" + rows("{t!s},{x},{y} V"), "line 2.* V"),
    "a bad first cell": (with_line(FILES["clean"], 1300, "#REF!,1,1"), "line 1301"),
    "a thousands mark": (with_line(FILES["decimal commas"], 1400, "0,1;1.234;1;"), "line 1401"),
    "a cell too many": (with_line(FILES["clean"], 1400, f"{T[1399]},1,234.5,1"), "line 1401"),
    "commas for both": ("t (s),x,y\n" + rows("{t:.7f},{x},{y}").replace(".", ","), "semicolons"),
    "a short channel": (
        "t (s),x,y\n"
        + "".join(f"{t},{x},{y if t < 0.05 else ''}\n" for t, (x, y) in zip(T, XY, strict=True)),
        "--channels",
    ),
    "prose": ("Dear all,\nthe data are attached.\n", "no table"),
    "one long row": (",".join(["1.5"] * 100_000), "sample to a row"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_cause(tmp_path, name):
    text, words = REFUSED[name]
    with pytest.raises(LabError, match=words):
        read(tmp_path, text)


def test_the_options_that_are_named_do_settle_it(tmp_path):
    assert_clean(read(tmp_path, CLEAN, rate_hz=RATE))
    assert len(read(tmp_path, REFUSED["a short channel"][0], channels=["x"]).samples) == COUNT
    gapped = REFUSED["a lost sample"][0]
    assert np.array_equal(read(tmp_path, gapped, stop_s=T[699] + 1e-6).samples, XY[:700])
    assert np.array_equal(read(tmp_path, gapped, start_s=T[701]).samples[-799:], XY[701:])
    assert "overruled" in read(tmp_path, gapped, rate_hz=RATE).doubts[0]
    assert read(tmp_path, gapped, uneven=True).uneven_times_s == approx(np.delete(T, 700))


def test_what_is_assumed_is_said(tmp_path):
    assert "taken as seconds" in read(tmp_path, "time,x,y\n" + CLEAN).doubts[0]
    rounded = lvm("".join(LVM_LINES), interval="0.000078")
    assert "--rate" in read(tmp_path, rounded).doubts[0]
    assert_clean(read(tmp_path, rounded, rate_hz=RATE))
    with pytest.raises(LabError, match="Leave out --rate"):
        read(tmp_path, rounded, rate_hz=12_000)


@pytest.mark.parametrize("digits", ["%.6e", "%g", "%.9g"])
def test_a_long_record_whose_times_lose_digits(tmp_path, digits):
    t = (np.arange(60_000) / 51_200 + 9.5).astype(np.float32 if digits == "%.9g" else float)
    np.savetxt(tmp_path / "a.txt", np.c_[t, np.sin(1e3 * t)], digits, header="t_s v")
    assert read_recording(tmp_path / "a.txt").rate_hz == 51_200


@pytest.mark.parametrize("digits", [3, 6])
def test_the_advice_on_a_gap_works(tmp_path, digits):
    t = np.delete(np.arange(15_000), [9000, 9001, 9002]) / 5000
    text = "t (s),v\n" + "".join(f"{s:.{digits}f},{np.sin(999 * s):.3f}\n" for s in t)
    with pytest.raises(LabError, match="gap") as refusal:
        read(tmp_path, text)
    stop, start = map(
        float, re.search(r"--stop (\S+) or --start (\S+)\. ", str(refusal.value)).groups()
    )
    assert 1.79 < stop < 1.8 < start < 1.81
    assert (
        read(tmp_path, text, stop_s=stop).rate_hz
        == read(tmp_path, text, start_s=start).rate_hz
        == 5000
    )
