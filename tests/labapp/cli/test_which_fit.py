"""A recording that is no string gets the resonator's fit; and the fit's table as JSON and CSV."""

import csv
import math

import numpy as np
import pytest
from pytest import approx

from labapp import FitOptions, analyze, fit_file
from labapp.pipeline.no_string import why_no_string
from labapp.pipeline.record import inspect, open_record
from tests.swings import LAWS, swing

RATE, DECAY = 4000, 4.0
BELL, STRING = (211, 523, 1307), (211, 422, 633)


@pytest.fixture
def save(tmp_path):
    def save(name, frequencies_hz, seed=0):
        t = np.arange(RATE) / RATE
        tones = sum(np.exp(-DECAY * t) * np.cos(2 * np.pi * hz * t) for hz in frequencies_hz)
        np.save(tmp_path / name, tones + np.random.default_rng(seed).normal(0, 1e-3, len(t)))
        return tmp_path / name

    return save


def test_the_command_and_the_viewer_change_the_fit_and_say_so(labapp, save):
    path, options = save("bell.npy", BELL), FitOptions(rate_hz=RATE)
    reply = labapp("fit", path, "--rate", RATE, "--json")
    assert reply.json["series"] == "none" and "no string" in reply.err
    assert "--series none" not in reply.err
    assert [mode["frequency_hz"] for mode in reply.json["modes"]] == approx(BELL, abs=0.01)
    assert inspect(open_record(path, options), options).result.warnings == reply.json["warnings"]

    assert fit_file(path, options).info.series == "string"
    for said in (("--series", "string"), ("--fundamental", 211)):
        assert labapp("fit", path, "--rate", RATE, *said, "--json").json["series"] == "string"


@pytest.mark.parametrize(
    ("frequencies_hz", "rate", "series"),
    [
        (STRING, RATE, "string"),
        ((211,), RATE, "string"),
        ((50,), RATE, "none"),  # a circuit, with a Q of 39
        ((211, 417, 633), RATE, "none"),  # a drum
        ((211,), RATE / 100, "none"),  # a pendulum, at 2.11 Hz
        ([211 * n for n in range(1, 7)], RATE / 100, "string"),  # a cable
    ],
)
def test_what_counts_as_a_string(labapp, save, frequencies_hz, rate, series):
    reply = labapp("fit", save("a.npy", frequencies_hz), "--rate", rate, "--json")
    assert reply.json["series"] == series


def test_a_lone_peak_with_dry_friction_gets_its_law(labapp, tmp_path):
    samples = swing(LAWS["dry"], np.random.default_rng(0), hz=2)
    np.save(tmp_path / "a.npy", samples)
    document = labapp("fit", tmp_path / "a.npy", "--rate", RATE, "--json").json
    (mode,) = document["modes"]
    assert (document["series"], mode["main_damping"]) == ("none", "dry friction")
    assert (mode["amplitude"], mode["dry_friction"]) == approx((1, 1), rel=0.02)


def test_a_campaign_gets_the_fit_that_suits_most_of_its_runs(labapp, save, tmp_path):
    def series_of(folder, files, *options):
        labapp("import", *files, "--rate", RATE, "--out", tmp_path / folder, *options)
        found = labapp("analyze", tmp_path / folder, "--json").json
        return {run["series"] for run in found["runs"]}, "no string" in str(found["warnings"])

    bells = [save(f"bell{k}.npy", BELL, k) for k in range(2)]
    string = save("string.npy", STRING)
    assert series_of("a", [*bells, string]) == ({"none"}, True)
    assert all(run.info.is_string for run in analyze(tmp_path / "a").runs.values())
    assert series_of("b", [bells[0], string]) == ({"string"}, False)
    assert series_of("c", bells[:1], "--series", "string") == ({"string"}, False)


@pytest.mark.parametrize(
    ("name", "is_string"),
    [("strings/C2_s1_soft_1", True), ("struck/glass_C6_3", False), ("struck/hang_D4_1", False)],
)
def test_the_real_recordings_that_are_hardest_to_tell(public_data, name, is_string):
    fit = fit_file(public_data / "real" / f"{name}.flac")
    assert (why_no_string(fit, has_every_mode=True) is None) == is_string


def test_an_unusable_swing_is_not_taken_for_an_envelope(labapp, tmp_path):
    t = np.arange(4000) / 50
    noise = np.random.default_rng(0).normal(0, 1e-3, len(t))
    np.save(tmp_path / "a.npy", np.clip(np.exp(-0.05 * t) * np.cos(6 * t) + noise, -0.5, 0.5))
    reply = labapp("fit", tmp_path / "a.npy", "--rate", 50)
    assert "no string" in reply.err and "--envelope" not in reply.err


def test_the_table_as_json_and_csv(labapp, save, tmp_path):
    path, table = save("=a.npy", STRING), tmp_path / "new" / "modes.csv"
    modes = labapp("fit", path, "--rate", RATE, "--json", "--csv", table).json["modes"]
    assert modes[0]["lifetime_s"] == approx(1 / DECAY, rel=0.01)
    assert modes[0]["damping_ratio"] == approx(DECAY / (2 * math.pi * 211), rel=0.01)
    assert modes[0]["dry_friction"] is modes[0]["quadratic_damping_sd"] is None
    with table.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["lifetime_s"]) for row in rows] == [mode["lifetime_s"] for mode in modes]
    assert (rows[0]["file"], rows[0]["dry_friction"]) == ("'=a.npy", "")

    content = path.read_bytes()
    labapp("fit", path, "--rate", RATE, "--csv", path).refused("never overwritten")
    labapp("fit", path, "--rate", RATE, "--csv", tmp_path).refused("folder")
    assert path.read_bytes() == content
