"""--series none and --envelope: one file, a campaign and its report. Truth is the formula."""

import csv
import re

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from labapp import FitOptions, LabError, analyze, fit_file, fit_models, import_files
from labapp.pipeline.refits import keep_refit
from labapp.storage.runfile import load_info

RATE = 50  # of an envelope


def quadratures(decay_rate=0.3, seed=0):
    """X + iY: the drive until 8 s, a drop as its feed-through ends, the decay, and a floor."""
    t = np.arange(50 * RATE) / RATE
    noise = np.random.default_rng(seed).normal(0, 2e-4, (len(t), 2)) @ [1, 1j]
    ringing = np.where(t < 8, 5, np.exp(-decay_rate * (t - 8)))
    return t, 0.1 * ringing * np.exp(0.7j) + signal.lfilter([0.4], [1, -0.6], noise)


def table(head, *columns):
    rows = (",".join(f"{value:.7g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([head, *rows])


def in_dbm(head="Center Frequency,1.25,MHz\nSpan,0,Hz\n", **keys):
    t, z = quadratures(**keys)
    return table(f"{head}Time (s),Level (dBm)", t, 20 * np.log10(np.abs(z)))


def bell(amplitudes=(0.2, 1, 0.5), rate=2.0):
    t = np.arange(8000) / 4000
    tones = zip(amplitudes, (211, 523, 1307), strict=True)
    y = sum(size * np.exp(-rate * t) * np.cos(2 * np.pi * hz * t) for size, hz in tones)
    return table("t (s),y", t, 3 + y + np.random.default_rng(1).normal(0, 1e-3, len(t)))


T, Z = quadratures()
ENVELOPES = {
    "dbm": (in_dbm(), 1.25e6),
    "a title": (in_dbm("Ring-down,,\n,,\nCenter\N{NO-BREAK SPACE}Frequency,1.25,MHz\n"), 1.25e6),
    "millihertz": (in_dbm("Reference frequency: 900 mHz\nTime constant: 30 ms\n"), 0.9),
    "a row of units": (table("Time,Trace\ns,mW", T, abs(Z) ** 2), None),
    "volts": (table("# Reference frequency: 32.768 kHz\nt (s),R (mV)", T, 1e3 * abs(Z)), 32768),
    "watts": (table("time [s],P [W]", T, abs(Z) ** 2), None),
    "power": (table("time [s],Power (a.u.)", T, abs(Z) ** 2), None),
    "microwatts": (table("time_s,p_µW", T, abs(Z) ** 2), None),
    "lock-in": (
        table("Time (s),X (V),Y (V),R (V),Theta (deg)", T, Z.real, Z.imag, abs(Z), T * 0 + 40),
        None,
    ),
    "R and phase": (table("Time (s),Phase (deg),Magnitude (V)", T, np.angle(Z), abs(Z)), None),
    "two frequencies": (in_dbm("Drive frequency: 100 Hz\nCenter frequency: 5 kHz\n"), None),
    "a sampling frequency": (in_dbm("Sampling frequency: 50 Hz\nStart frequency: 1 Hz\n"), None),
}


@pytest.mark.parametrize("kind", ENVELOPES)
def test_an_envelope_as_instruments_save_it(labapp, write, tmp_path, kind):
    text, frequency_hz = ENVELOPES[kind]
    found = labapp("fit", write("a.csv", text), "--envelope", "--json").json
    (mode,) = found["modes"]
    assert mode["decay_rate"] == approx(0.3, rel=0.01) and mode["reliable"]
    assert found["start_s"] == approx(8, abs=0.3) and 25 < found["stop_s"] < 40
    assert mode["frequency_hz"] == frequency_hz and not found["warnings"]
    import_files([path := tmp_path / "a.csv"], tmp_path / "c", FitOptions(envelope="dB" in text))
    later = fit_file(tmp_path / "c" / f"{path.stem}.h5", FitOptions(envelope=True)).fit.modes[0]
    assert later.decay_rate == approx(mode["decay_rate"]) and np.isnan(later.q) == (
        not frequency_hz
    )
    assert mode["q"] == (frequency_hz and approx(np.pi * frequency_hz / 0.3, rel=0.01))


def test_a_scale_that_is_not_stated_is_said_or_asked_for(labapp, tmp_path, write):
    def fit(values, *options):
        np.save(tmp_path / "a.npy", values)
        return labapp("fit", tmp_path / "a.npy", "--rate", RATE, "--envelope", "--json", *options)

    assert "taken as an amplitude" in fit(abs(Z)).err
    levels, pair = 20 * np.log10(abs(Z)) - 30, np.column_stack([Z.real, Z.imag])
    fit(levels).refused("--scale db")
    fit(pair).refused("--scale xy", "--channels")
    for reply in (fit(levels, "--scale", "db"), fit(pair, "--scale", "xy"), fit(Z)):
        assert reply.json["modes"][0]["decay_rate"] == approx(0.3, rel=0.01)
    labapp("fit", write("a.csv", in_dbm()), "--scale", "linear").refused("dbm")
    labapp("fit", tmp_path / "a.csv", "--series", "non").refused('"none"')


@pytest.mark.parametrize(
    ("text", "option", "decay_rate"),
    [
        (in_dbm(), "--envelope", 0.3),
        (table("t (s),R (V)", T, abs(Z)), "--envelope", 0.3),
        (table("t (s),R (V)", T[::8], abs(Z)[::8]), "--envelope", 0.3),
        (
            table("t (s),v", T[:300], 2 + np.exp(-0.4 * T[:300]) * np.cos(6 * T[:300])),
            "--series none",
            0.4,
        ),
        (bell(), "--series none", 2),
    ],
    ids=["dB", "linear", "short linear", "six cycles", "bell"],
)
def test_the_strings_fit_proposes_only_the_kind_that_works(labapp, write, text, option, decay_rate):
    path = write("a.csv", text)
    asked = ("--series", "string") if option == "--series none" else ()
    assert re.findall("--envelope|--series none", labapp("fit", path, *asked).err) == [option]
    modes = labapp("fit", path, *option.split(), "--json").json["modes"]
    assert modes and all(mode["decay_rate"] == approx(decay_rate, rel=0.02) for mode in modes)


def test_where_no_kind_works_none_is_proposed(labapp, write):
    noise = np.random.default_rng(0).normal(size=200)
    for head in ("t (s),v", "t (s),level (dB)"):
        reply = labapp("fit", write("a.csv", table(head, T[:200], noise)))
        assert reply.status == 1 and "--" not in reply.err


def test_a_resonance_has_one_number_throughout_a_campaign(write, tmp_path):
    files = [write("a.csv", bell((0, 1, 0.5))), write("b.csv", bell(rate=3))]
    import_files(files, tmp_path / "c", FitOptions(series="none"), pressure="1 atm")
    assert [mode.mode for mode in fit_file(tmp_path / "c" / "a.h5").fit.modes] == [1, 2]
    campaign = analyze(tmp_path / "c")
    found = [{m.mode: round(m.frequency_hz) for m in r.fit.modes} for r in campaign.runs.values()]
    assert found == [{2: 523, 3: 1307}, {1: 211, 2: 523, 3: 1307}]
    with pytest.raises(LabError, match="string's models are left out"):
        fit_models(campaign)


def test_a_run_that_was_imported_as_a_string_can_be_refitted(labapp, write, tmp_path):
    import_files([write("a.csv", bell())], tmp_path / "c", pressure="1 atm")
    (run,) = labapp("analyze", tmp_path / "c", "--series", "none", "--json").json["runs"]
    assert (run["series"], len(run["modes"])) == ("none", 3)
    keep_refit(path := tmp_path / "c" / "a.h5", load_info(path), FitOptions(series="none"))
    assert len(analyze(tmp_path / "c").runs["a.h5"].fit.modes) == 3


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bell", "envelope", "envelope of no frequency"])
def test_from_import_to_the_report(labapp, write, tmp_path, kind):
    rates = {"10 mbar": 0.2, "100 mbar": 0.3, "1 atm": 0.6}
    for k, rate in enumerate(rates.values()):
        head = {"head": ""} if "no" in kind.split() else {}
        write(f"{k}.csv", bell(rate=rate) if kind == "bell" else in_dbm(decay_rate=rate, **head))
    listing = write("p.txt", "file,pressure\n" + "".join(f"{k},{p}\n" for k, p in enumerate(rates)))
    options = ["--series", "none"] if kind == "bell" else ["--envelope"]
    files, folder = sorted(tmp_path.glob("*.csv")), tmp_path / "c"
    assert labapp("import", *files, "--out", folder, "--pressures", listing, *options).status == 0
    assert labapp("fit", folder / "0.h5", "--plot", tmp_path / "a.png").status == 0
    assert labapp("analyze", folder, "--json").json["physics"] is None
    assert labapp("report", folder).status == 0
    with (folder / "report" / "by_mode_and_pressure.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["mode"] == "1"]
    assert [float(row["decay_rate_per_s"]) for row in rows] == approx([0.6, 0.3, 0.2], rel=0.01)
    (page,) = (folder / "report").glob("*.html")
    text = re.sub("base64,[^>]*", "", page.read_text(encoding="utf-8"))
    assert "decay_vs_pressure" in text and not re.search(r"Lin|tension|\bnan\b", text)


def test_an_envelope_keeps_its_mode_and_borrows_no_strings_frequency(write, tmp_path):
    path, listing = (
        write("a.csv", table("t (s),R (V)", T, abs(Z))),
        write("p.txt", "file,p,mode\na,8 mbar,3"),
    )
    import_files([path], tmp_path / "c", FitOptions(fundamental_hz=20), pressures=listing)
    (mode,) = analyze(tmp_path / "c", FitOptions(envelope=True)).runs["a.h5"].own_modes
    assert (mode.mode, mode.decay_rate) == (3, approx(0.3, rel=0.01)) and np.isnan(mode.q)


def test_what_a_header_says_against_an_envelope(write):
    def fit(text):
        return fit_file(write("a.csv", text), FitOptions(envelope=True))

    assert "slow_filter" in fit(in_dbm("Time constant: 3 s\n")).fit.modes[0].flags
    result = fit(table("t (s),Power (V)", T, abs(Z) ** 2))
    assert (
        result.fit.modes[0].decay_rate == approx(0.3, rel=0.01) and "squared" in result.warnings[0]
    )


def test_an_envelope_of_no_frequency_joins_no_other(write, tmp_path):
    files = [write("a.csv", in_dbm()), write("b.csv", in_dbm(head=""))]
    import_files(files, tmp_path / "c", FitOptions(envelope=True), pressure="1 atm")
    assert [run.fit.modes[0].mode for run in analyze(tmp_path / "c").runs.values()] == [1, 2]
