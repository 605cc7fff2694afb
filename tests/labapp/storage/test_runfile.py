import os
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from labapp import LabError, Run, RunInfo, fit_run, load_run, save_run

VERSION_1 = Path(__file__).parents[2] / "data" / "run-v1.h5"


def small_run(**info):
    samples = np.arange(-100, 100, dtype=np.int16).reshape(-1, 2)
    details = RunInfo(time_utc=datetime(2026, 1, 2, tzinfo=UTC), rate_hz=1e5, **info)
    return Run(details, samples, np.array([[0.5, 0.01, 1e-4]] * 2))


def test_format_version_1_opens_whole_and_saves_the_same(tmp_path):
    run = load_run(VERSION_1)
    assert (run.info.driven_mode, run.info.note, run.info.simulated) == (1, "Ångström ≠ µm", True)
    assert run.info.pressure_pa == approx(101325, rel=2e-3)
    assert fit_run(run).fit.mode(1).decay_rate == approx(0.2258, abs=0.01)
    again = load_run(save_run(run, tmp_path / "a.h5"))
    assert again.info == run.info
    assert np.array_equal(again.volts(), run.volts())
    assert np.array_equal(again.calibration.coefficients, run.calibration.coefficients)


def test_plain_h5py_reads_it(tmp_path):
    with h5py.File(save_run(small_run(note="a\0b"), tmp_path / "a.h5")) as file:
        counts, terms = file["samples"][0, 0], file["scaling"][0]
        assert np.polyval(terms[::-1], counts) == small_run().volts()[0, 0] == approx(0.5)
        assert (file.attrs["format_version"], file.attrs["note"]) == (1, "a␀b")
        assert file.attrs["time_utc"] == "2026-01-02T00:00:00Z"


def test_a_run_is_never_overwritten(tmp_path):
    path = save_run(small_run(note="first"), tmp_path / "a.h5")
    with pytest.raises(LabError, match="never overwritten"):
        save_run(small_run(), path)
    assert load_run(path).info.note == "first"


def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        save_run(small_run(), tmp_path / "a.h5")
    assert list(tmp_path.iterdir()) == []


def test_the_rename_waits_for_a_virus_scanner(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError()] * 2

    def held(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    assert load_run(save_run(small_run(), tmp_path / "a.h5")).info.rate_hz == 1e5


@given(st.integers(0, 399))
def test_a_flipped_bit_in_the_samples_is_noticed(tmp_path_factory, place):
    path = save_run(small_run(), tmp_path_factory.mktemp("run") / "a.h5")
    content = bytearray(path.read_bytes())
    content[content.index(small_run().samples.tobytes()) + place] ^= 4
    path.write_bytes(content)
    with pytest.raises(LabError, match="checksum"):
        load_run(path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": 3}, "newer labapp"),
        ({"format": "x"}, "not a labapp"),
        ({"rate_hz": -1}, "rate_hz"),
    ],
)
def test_files_that_are_not_ours_to_read(tmp_path, change, words):
    with h5py.File(save_run(small_run(), tmp_path / "a.h5"), "r+") as file:
        file.attrs.update(change)
    with pytest.raises(LabError, match=words):
        load_run(tmp_path / "a.h5")


def test_an_edited_or_damaged_setting_is_flagged(tmp_path):
    original = VERSION_1
    edited, damaged = tmp_path / "edited.h5", tmp_path / "damaged.h5"
    edited.write_bytes(original.read_bytes())
    with h5py.File(edited, "r+") as file:
        file.attrs["pressure_before_pa"] = 5.0
    reading = np.float64(load_run(original).info.pressure_before_pa).tobytes()
    damaged.write_bytes(original.read_bytes().replace(reading, np.float64(5).tobytes(), 1))
    assert load_run(original).info.flags == ()
    for path in (edited, damaged):
        assert (load_run(path).info.pressure_before_pa, load_run(path).info.flags) == (
            5,
            ("altered",),
        )


def test_format_version_2_opens(request):
    """24 bits from one linear sensor: 10 µm at 166.8 Hz and 0.9 /s, with one sample clipped."""
    run = load_run(request.config.rootpath / "tests" / "data" / "run-v2.h5")
    assert (run.samples.dtype, run.info.channels, run.info.clipped_samples) == (np.int32, ("x",), 1)
    result = fit_run(run)
    mode = result.fit.mode(1)
    assert (result.unit, result.clipped_samples) == ("m", 1)
    assert (mode.frequency_hz, mode.decay_rate, mode.amplitude) == approx(
        (166.8, 0.9, 1e-5), rel=0.01
    )
