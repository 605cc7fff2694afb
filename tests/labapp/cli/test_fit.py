import numpy as np
import pytest
import soundfile
from pytest import approx

from tests.real_strings import ruler
from tests.records import decay_rate, frequency, ring_down
from tests.rough import rough_record

RATE = 8000
RECORD = ring_down(range(1, 5), seconds=4, rate=RATE, noise=0.2) / 100
MODE_KEYS = {"mode", "frequency_hz", "frequency_sd_hz", "decay_rate", "decay_rate_sd", "q"} | {
    "amplitude",
    "split_hz",
    "efficiency",
    "reliable",
    "flags",
}


def save(path, samples=RECORD):
    if path.suffix == ".npy":
        np.save(path, samples)
    else:
        soundfile.write(path, samples, RATE, "FLOAT" if np.isnan(samples).any() else "PCM_24")
    return path


@pytest.mark.parametrize("name", ["a.npy", "é ü.wav", "a.FLAC"])
def test_each_format_gives_the_right_modes(labapp, tmp_path, name):
    result = labapp("fit", save(tmp_path / name), "--rate", RATE, "--modes", "1-5", "--json").json
    assert (result["rate_hz"], result["missing"][0]["mode"]) == (RATE, 5)
    assert result["fundamental_hz"] == approx(frequency(1), rel=1e-5)
    for n, mode in enumerate(result["modes"], 1):
        assert set(mode) >= MODE_KEYS
        assert mode["decay_rate"] == approx(decay_rate(n), abs=4 * mode["decay_rate_sd"])
        assert (mode["mode"], mode["split_hz"], mode["reliable"]) == (n, None, True)
    info = labapp("info", tmp_path / name, "--rate", RATE, "--json").json
    assert (info["samples"], info["channels"]) == (32_000, ["1", "2"])


def test_a_window_a_channel_and_a_plot(labapp, tmp_path):
    arguments = ["--start", 1, "--stop", 3, "--channels", 2, "--plot", tmp_path / "a.png"]
    path = save(tmp_path / "$x^$.wav")
    result = labapp("fit", path, *arguments, "--json").json
    whole = labapp("fit", path, "--channels", 2, "--json").json
    assert (result["start_s"], result["stop_s"]) == (1, 3)
    fallen = result["modes"][0]["amplitude"] / whole["modes"][0]["amplitude"]
    assert fallen == approx(np.exp(-decay_rate(1)), rel=0.01)
    assert (tmp_path / "a.png").stat().st_size > 20_000
    assert "166.801" in labapp("fit", path).out


def test_the_quiet_before_a_pluck_is_skipped(labapp, tmp_path):
    quiet = ring_down([], seconds=1.5, rate=RATE, noise=0.002)
    result = labapp("fit", save(tmp_path / "a.wav", np.vstack([quiet, RECORD])), "--json").json
    assert result["start_s"] == approx(1.5, abs=0.08)
    assert result["modes"][0]["decay_rate"] == approx(decay_rate(1), rel=0.01)


@pytest.mark.parametrize("suffix", [".npy", ".wav", ".flac", ".h5"])
def test_missing_empty_truncated_and_foreign_files(labapp, tmp_path, suffix, request):
    path = tmp_path / f"a{suffix}"
    labapp("fit", path, "--rate", RATE).refused(path.name, "does not exist")
    if suffix == ".h5":
        whole = (request.config.rootpath / "tests" / "data" / "run-v1.h5").read_bytes()
    else:
        whole = save(path).read_bytes()
    for content, word in [
        (b"", "empty"),
        (whole[: len(whole) // 2], "truncated"),
        (whole[:20], "truncated"),
        (b"some text\n" * 50, "not"),
    ]:
        path.write_bytes(content)
        labapp("fit", path, "--rate", RATE, "--json").refused(path.name, word)


@pytest.mark.parametrize("suffix", [".npy", ".wav"])
@pytest.mark.parametrize(
    ("samples", "word"),
    [
        (np.where(np.arange(32_000)[:, None] == 777, np.nan, RECORD), "NaN"),
        (0 * RECORD, "silent"),
        (RECORD[:100], "too short"),
        (RECORD[:600], "too short"),
    ],
    ids=["nan", "silence", "100", "600"],
)
def test_records_that_cannot_be_fitted(labapp, tmp_path, suffix, samples, word):
    path = save(tmp_path / f"a{suffix}", samples)
    labapp("fit", path, "--rate", RATE, "--series", "string").refused(word)


def test_mistaken_options(labapp, tmp_path):
    npy, wav = save(tmp_path / "a.npy"), save(tmp_path / "a.wav")
    labapp("fit", npy).refused("--rate")
    labapp("fit", npy, "--rate", -1).refused("sample rate")
    labapp("fit", npy, "--rate", "fast").refused("--rate")
    labapp("fit", wav, "--rate", 44100).refused("8000 Hz")
    labapp("fit", wav, "--channels", 3).refused('no channel "3"')
    labapp("fit", wav, "--start", 9).refused("Nothing is left")
    labapp("fit", wav, "--start", 2, "--stop", 1).refused("before the stop")
    labapp("fit", wav, "--modes", "0-3").refused("list of modes")
    labapp("fit", wav, "--plot", tmp_path / "a.doc").refused(".png")
    labapp("fit", wav, "--calibration", npy).refused("not a calibration")
    labapp("fit", wav, "--mdoes", "1").refused("--mdoes")
    labapp("fit", tmp_path).refused("folder")


def test_a_pickle_is_never_loaded(labapp, tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], dtype=object), allow_pickle=True)
    labapp("fit", tmp_path / "a.npy", "--rate", RATE).refused("not an array of numbers")


# The spectral peak of each recording's fundamental, and where its artificial fade begins.
STRINGS = {
    "fender_E3_s3_01.flac": (164.86, 8),
    "fender_G3_s4_soft_01.flac": (195.63, 8),
    "fender_E4_s6_soft_01.flac": (329.27, 5),
    "emily_c4_mf_rr1.wav": (261.2, 3.5),
    "headroom_piano_midi60.flac": (262.23, 5),
}


@pytest.mark.parametrize("whole", [False, True], ids=["window", "whole"])
@pytest.mark.parametrize("name", STRINGS)
def test_real_strings_are_numbered_unaided(labapp, public_data, name, whole):
    fundamental_hz, stop_s = STRINGS[name]
    window = [] if whole else ["--start", 0.3, "--stop", stop_s]
    result = labapp("fit", public_data / "strings" / name, *window, "--json").json
    assert result["fundamental_hz"] == approx(fundamental_hz, rel=4e-3)
    for n, mode in enumerate(result["modes"][:8], 1):
        assert mode["mode"] == n
        assert mode["frequency_hz"] == approx(n * fundamental_hz, rel=0.015)
        assert mode["misfit"] > 0.005
        assert mode["verdict"] == ("approximate" if mode["reliable"] else "unusable")
        assert mode["advice"]
    assert len(result["modes"]) >= 8


def test_a_real_strings_decay_rates_match_a_line_through_its_decibels(labapp, public_data):
    path = public_data / "strings" / "fender_E3_s3_01.flac"
    modes = labapp("fit", path, "--start", 0.3, "--stop", 8, "--json").json["modes"][:8]
    expected = ruler(path, 164.86)
    reliable = [mode for mode in modes if mode["reliable"]]
    assert len(reliable) >= 5
    for mode in reliable:
        rate = expected[mode["mode"]][0]
        assert mode["decay_rate"] == approx(rate, rel=0.1)
        assert mode["decay_rate"] == approx(rate, abs=2 * mode["decay_rate_sd"])


def test_what_a_rough_record_holds_is_told_in_words_json_and_a_plot(labapp, tmp_path):
    record = rough_record("drift spike amplitude stranger", 0)
    np.save(tmp_path / "a.npy", record.samples)
    command = ("fit", tmp_path / "a.npy", "--rate", record.rate, "--start", 0.5)
    text = labapp(*command, "--plot", tmp_path / "a.png").out
    assert all(words in text for words in ("Other peaks", "Left out", "drifts by", "β ="))
    assert (tmp_path / "a.png").stat().st_size > 10_000

    result = labapp(*command, "--json").json
    (other,), mode = result["other_peaks"], result["modes"][record.driven - 1]
    assert other["frequency_hz"] == approx(record.planted["hertz"], abs=0.05)
    assert other["decay_rate"] == approx(record.planted["decay"], rel=0.05)
    for at in (at for at in record.planted["spoilt_s"] if at > 0.5):  # on the file's own clock
        assert any(one["start_s"] <= at <= one["stop_s"] for one in result["left_out"])
    assert mode["decay_from"] == "norm"
    assert mode["nonlinear_damping"] == approx(record.planted["beta"], rel=0.3)
    assert mode["drift_hz_per_s"] == approx(record.planted["drift"] * mode["frequency_hz"], rel=0.1)


def test_a_rate_that_has_only_a_bound_is_printed_as_one(labapp, tmp_path):
    t = np.arange(20_000) / RATE
    noise = 0.01 * np.random.default_rng(0).standard_normal(len(t))
    np.save(tmp_path / "a.npy", np.cos(2 * np.pi * 437.3 * t) + noise)
    command = ("fit", tmp_path / "a.npy", "--rate", RATE)
    plain, flagged = labapp(*command).out, labapp(*command, "--flags").out
    assert all(words in plain.splitlines()[3] for words in ("437.", "< 0.0", "> ", "UNUSABLE"))
    assert "Mode 1: No decay shows, so record for longer." in plain
    assert "no_decay" not in plain
    assert "no_decay" in flagged.splitlines()[3]
    assert "no_decay: No decay shows" in flagged


@pytest.mark.parametrize("seconds", [0.001, 0.3], ids=["spike", "thump"])
def test_a_burst_in_a_ring_down_is_not_taken_for_the_strike(labapp, tmp_path, seconds):
    samples, count = rough_record("none", 1).samples, round(4000 * seconds)
    samples[20_000 : 20_000 + count] += 300 * np.random.default_rng(0).standard_normal((count, 2))
    np.save(tmp_path / "a.npy", samples)
    result = labapp("fit", tmp_path / "a.npy", "--rate", 4000, "--json").json
    assert result["start_s"] == 0
    assert len(result["left_out"]) == 1
