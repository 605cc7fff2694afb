"""What a header states is obeyed or refused, and no time, index or chunk is taken for a signal."""

import numpy as np
import pytest
from pytest import approx

from labapp import LabError
from labapp.storage.readers import read_columns
from tests.labapp.storage.test_text import (
    COUNT,
    FILES,
    RATE,
    XY,
    T,
    assert_clean,
    beside,
    read,
    rows,
    with_line,
)

X, Y = XY.T


def table(header, *columns, delimiter=","):
    lines = (delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    return f"{header}\n{''.join(lines)}"


def clock(first_s, pattern):
    def one(seconds):
        hours, seconds = divmod(seconds % 86400, 3600)
        face, half = (hours - 1) % 12 + 1, "pm" if hours >= 12 else "am"
        rest = f"{seconds // 60:02.0f}:{seconds % 60:012.9f}"
        return pattern.format(h=f"{hours:.0f}:{rest}", face=f"{face:.0f}:{rest}", half=half)

    return [one(first_s + t) for t in T]


TIME_HEADINGS = {
    1.0: ["Time (s) Run #3", "in s", "Time(Seconds)", "Time [sec.]", "Elapsed time - s", "t {s}"],
    1e-3: [
        *("timeMs", "TimeInMs", "time-ms", "TIME:ms", "Zeit in Millisekunden", "Время [мс]"),
        *("Time since start (msecs)", 'DEF="Zeit" t / ms', "Time (10^-3 s)", "t / 10⁻³ s"),
        *("Time [ms] - Plot 0", "t/ms Run 2", "millis", "Time (milli-seconds)", "时间(毫秒)"),
    ],
    1e-6: ["t (μs)", "time_usec", "Time (x1e-6 s)", "timestamp_microseconds"],
    1e-7: ["Time (100 ns)"],
    60.0: ["Time (minutes)", "t_min"],
    3600.0: ["Time (h)"],
}


@pytest.mark.parametrize(
    ("heading", "unit_s"), [(one, unit) for unit, some in TIME_HEADINGS.items() for one in some]
)
def test_a_time_unit_however_it_is_written(tmp_path, heading, unit_s):
    recording = read(tmp_path, table(f"x,{heading}", X[:50], T[:50] / unit_s))
    assert (recording.rate_hz, recording.channels, recording.doubts) == (approx(RATE), ("x",), ())


@pytest.mark.parametrize("heading", ["v (m/s)", "v in m/s", "T (K)", "Coil (H)", "time trace", "n"])
def test_a_signal_whose_name_only_sounds_like_time(tmp_path, heading):
    assert_clean(read(tmp_path, table(f"t (s),x,{heading}", T, X, Y)))


N = np.arange(COUNT)
STATED = "Sample Rate: 12800 Hz\n"
SAME = {
    "alternate lines": "2 channels\nChannels on alternate lines.\n" + STATED + rows("{x}\n{y}"),
    "interleaved, with times": "# stereo, interleaved\nt (s),v\n" + rows("{t!s},{x}\n{t!s},{y}"),
    "not interleaved": "Interleave,Off\nPeak Detect,Off\nGain,20 dB\n" + FILES["clean"],
    "a unit in the next cell": "Sample Interval,78.125,microsecs\nx,y\n" + rows("{x},{y}"),
    "a bracketed unit in the next cell": "Rate;12,8;[kHz]\nx;y\n" + rows("{x};{y}"),
    "a unit in the cell before": "Sample Interval,us,78.125\nx,y\n" + rows("{x},{y}"),
    "a unit below": "Interval,Points\n78.125,1500\nus,\nx,y\n" + rows("{x},{y}"),
    "a rate's unit on another line": "Sample Rate,12.8\nRate Unit,kHz\nx,y\n" + rows("{x},{y}"),
    "a key in the next cell": "dt,7.8125e-5,Points,1500\nx,y\n" + rows("{x},{y}"),
    "a unit on another line": "Horizontal Units,us\nSample Interval,78.125\n" + rows("{x},{y}"),
    "a time's unit on another line": "Time unit: ms\ntime,x,y\n" + rows("{ms!s},{x},{y}"),
    "a value's unit on another line": table("Vertical Units,mV\nt (s),x,y", T, X * 1e3, Y * 1e3),
    "mV that only fit the screen": table("#voltbase=1000000(uV)\nt (s),x,y", T, X * 1e3, Y * 1e3),
    "volts that fit the screen": "#voltbase=1000000(uV)\n" + FILES["clean"],
    "another rate": "# decay rate: 8\n# gain=2 fs=12800\n" + rows("{x} {y}"),
    "NumPy's header": "# t_s x y\n" + rows("{t!s},{x},{y}"),
    "NumPy's header with commas": "# t (s),x,y\n" + rows("{t!s} {x} {y}"),
    "an index last": table("t (s),x,y,Sample #", T, X, Y, N + 1),
    "an index between": table(STATED + "x,k,y", X, N, Y),
    "an index that begins again": table("t (s),x,y,pos", T, X, Y, N % 256),
    "a chunk": table("x,block,y,t (s)", X, N // 256, Y, T),
    "a second time": table("timestamp,x,y,t (ms)", N * 4687 + 10**12, X, Y, T * 1e3),
    "a time between": table("x,time (s),y", X, T, Y),
    "an unnamed time between": table(STATED, X, T, Y),
    "ticks of a stated clock": table("% clockbase: 64 MHz\ntimestamp,x,y", N * 5000 + 10**13, X, Y),
    "a time for each channel": table("t (s),CH1,t (s),CH2", T, X, T, Y),
    "one o'clock": table("Time,x,y", clock(46_799.95, "3/9/21 {face} {half}"), X, Y),
    "noon": table("Time,x,y", clock(43_199.95, "{face} {half}"), X, Y),
    "one o'clock with no pm": table("Time,x,y", clock(46_799.95, "{face}"), X, Y),
    "midnight": table("Time,x,y", clock(86_399.95, "{h}"), X, Y),
    "coarse times since 1970": table("t (s),x,y", np.round(1.7e9 + T, 4), X, Y),
    "a clock that stands": table(STATED + "Time,x,y", ["10:00:01"] * COUNT, X, Y),
}


@pytest.mark.parametrize("name", SAME)
def test_it_reads_as_the_clean_file_does(tmp_path, name):
    recording = read(tmp_path, SAME[name])
    assert_clean(recording)
    assert not recording.doubts


REFUSED = {
    "alternate lines of how many": ("Interleaved\n" + STATED + rows("{x}\n{y}"), "alternate lines"),
    "one channel after the other": (table(STATED + "2 channels", [*X, *Y]), "in one column"),
    "a column of channels": (
        table("t (s),channel,v", np.repeat(T, 2), [1, 2] * COUNT, XY.ravel()),
        "2 channels on alternate lines",
    ),
    "each time thrice": (table("t (s),v", np.repeat(T[:500], 3), X), "stand on 3 rows"),
    "dB in the header": (STATED + "Sample values on dB scale.\n" + rows("{x}"), "dB scale"),
    "dB as a setting": ("Y Unit;dBm\nt (s);level\n" + rows("{t!s};{x}"), "dB scale"),
    "dB in a name": (table("t (s),x,level_dBV", T, X, Y), "dB scale.*--channels x"),
    "pairs with no times": (
        table("Acquire Mode: Peak Detect\n" + STATED, np.sort(XY).ravel()),
        "min/max pairs",
    ),
    "an unknown unit in the next cell": ("Interval,5,jiffies\nx,y\n" + rows("{x},{y}"), "--rate"),
    "an unknown unit of time": (table("Time (jiffies),x", T, X), "jiffies.*--rate"),
    "clock ticks": (table("chunk,timestamp,x", 0 * N, N * 4687 + 10**12, X), "ticks.*4687"),
    "a gap in times since 1970": (table("t (s),x", 1.7e9 + T + (N > 900) / 99, X), "gap"),
    "a gap in a clock": (table("t,x", np.delete(clock(43_200, "{h}"), 900), X[1:]), "gap"),
    "only times": (table("time (s)", T), "no signal"),
    "runs by name": (table("t (s),Run 1,Run 2", T, X, Y), "not belong together"),
    "runs with equal times": (table("t (s),U,t (s),U", T, X, T, Y), "not belong together"),
    "runs at two rates": (table("t (s),x,t (s),y", T, X, 2 * T, Y), "12800 Hz.*6400 Hz"),
    "runs that start apart": (table("t (s),x,t (s),y", T, X, T + 5, Y), "not belong together"),
    "times stamped in bursts": (table("t (s),x", T[N // 8 * 8] + N % 8 / 1e7, X), "--rate 12800"),
    "many lost samples": (table("t (s),x", T[N % 50 != 9], X[N % 50 != 9]), "gap after sample 9,"),
    "a unit in each time": (table("t,x,y", [f"{t} s" for t in T], X, Y), "line 2"),
    "times that follow": (table("x,t (s),y,t (s)", X, T, Y, 2 * T), "12800 Hz.*6400 Hz"),
    "an error in the first row": (table(STATED + "x", ["#DIV/0!", *X]), "line 3.*DIV"),
    "an error with no header": (table("#NUM!,1.5", T, X), "line 1.*NUM"),
    "an error in the last row": (FILES["clean"] + "#REF!,1,1\n", "line 1502"),
    "an error in Russian": (with_line(FILES["clean"], 9, "#ДЕЛ/0!,1,1"), "line 10"),
    "a column too narrow": (with_line(FILES["clean"], 9, "#####,1,1"), "line 10"),
    "thousands among points": (table("t (s)\tx", T, ["4,800"] * COUNT, delimiter="\t"), "ambig"),
    "thousands among whole numbers": (table("x", [980] * 1300 + ["1.013", 990]), "line 1302"),
    "settings": ("Scale,0.2\nPosition,0\nProbe,10\nDelay,0.01\n", "no recording"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_with_its_cause(tmp_path, name):
    text, words = REFUSED[name]
    with pytest.raises(LabError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize("marks", [",.", ".,", "\xa0,", "'."])
@pytest.mark.parametrize("timed", [True, False])
def test_thousands_marks_that_the_file_settles(tmp_path, marks, timed):
    cells = [f"{1000 * x:,.1f}".removesuffix(".0") for x in X]
    columns = [[f"{t:.9f}" for t in T], cells] if timed else [cells]
    text = table("t (s);x" if timed else "x", *columns, delimiter=";")
    recording = read(tmp_path, text.translate(str.maketrans(",.", marks)), rate_hz=RATE)
    assert recording.samples == approx(1000 * XY[:, :1])


def test_the_whole_file_settles_the_decimal_mark(tmp_path):
    values = np.linspace(3, 0.9, COUNT).round(3) + X.round(2) / 100 * 10
    values[:1300] = np.maximum(values[:1300], 1)
    text = table(
        "a;b", *[[f"{value:.3f}".replace(".", ",") for value in values]] * 2, delimiter=";"
    )
    assert read(tmp_path, text, rate_hz=RATE).samples[:, 1] == approx(values)


@pytest.mark.parametrize(
    "text",
    [
        table("t (s),v", np.repeat(T, 2), np.c_[X - 0.1, X + 0.1].ravel()),
        table(
            "Point Format,ENV\nt (s),v",
            np.arange(2 * COUNT) / RATE / 2,
            np.c_[X + 1, X - 1].ravel(),
        ),
        table("t (s),C1 min (V),C1 max (V)", T, X - 0.1, X + 0.1),
    ],
    ids=["each time twice", "by the header", "in two columns"],
)
def test_min_max_pairs_are_one_sample_each(tmp_path, text):
    recording = read(tmp_path, text)
    assert recording.rate_hz == approx(RATE) and "min/max pairs" in recording.doubts[0]
    assert recording.samples == approx(XY[:, :1], abs=1e-12)


def test_each_run_has_its_own_times_and_length(tmp_path):
    short = [np.where(N < 700, values.astype(str), "") for values in (2 * T, Y)]
    text = table("Time (s) Run #1,U (V) Run #1,Time (s) Run #2,U (V) Run #2", *short, T, X)
    first, second = (read(tmp_path, text, channels=[k]) for k in ("1", "2"))
    assert (first.rate_hz, second.rate_hz) == (RATE / 2, RATE)
    assert np.array_equal(first.samples[:, 0], Y[:700]) and np.array_equal(second.samples[:, 0], X)


def test_units_beside_the_data(tmp_path):
    keys = ["Source,CH1,", "Vertical Units,mV,", "Horizontal Units,ms,"]
    recording = read(tmp_path, beside(keys, rows("{ms!s},{mv:.1f}")))
    assert recording.rate_hz == RATE and recording.samples[:, 0] == approx(Y)


def test_blocks_with_no_times_are_joined_with_a_warning(tmp_path):
    assert "6 blocks" in read(tmp_path, table(STATED + "chunk,x", N // 256, X)).doubts[0]
    assert "line 1503" in read(tmp_path, table(STATED + "x,y", X, Y) + table("x,y", X, Y)).doubts[0]


def test_a_rate_from_coarse_times_comes_with_a_warning(tmp_path):
    text = table("t (s),x", np.round(N / 44_100, 3), X)
    assert "coarse" in read(tmp_path, text).doubts[0]
    assert not read(tmp_path, text, rate_hz=44_100).doubts


def test_levels_are_given_to_whoever_asks_for_them(tmp_path):
    recording = read(tmp_path, table("t (s),P (dBm),y (mV)", T, X, 1e3 * Y), decibels=True)
    assert_clean(recording)
    assert recording.units == ("dbm", "v")


def test_a_file_of_times_serves_as_times(write):
    assert read_columns(write("t.csv", table("time", T)))[:, 0] == approx(T)
