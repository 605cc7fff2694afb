"""The whole chain, from the simulated detector's scan to the table."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import labapp
from labapp import demo
from labapp.cli import demo as command
from labapp.cli import run as run_command


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    """The folder, and for each run the simulator's true eigenvalues."""
    folder, rig, truth = tmp_path_factory.mktemp("demo") / "campaign", demo.demo_rig(), {}

    def measure(rig, folder, listener):
        def note_truth(event):
            if event.kind == "saved":
                truth[event.path.name] = rig.world.true_eigenvalues().mean(axis=1)

        demo.measure(rig, folder, note_truth)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(command, "demo_rig", lambda: rig)
        patch.setattr(command, "measure", measure)
        assert run_command(["demo", "--out", str(folder), "--no-gui"]) == 0
    return folder, truth


def assert_within_error_bars(errors):
    """Errors in units of their error bars."""
    assert np.abs(errors).max() < 4
    assert np.sqrt(np.mean(np.square(errors))) < 1.4


@pytest.mark.slow
def test_the_table_matches_the_truth(campaign):
    folder, truth = campaign
    with (folder / "report" / "eigenvalues.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["driven"] == "True"]
    assert [int(row["mode"]) for row in rows] == [1, 2, 3, 4, 5, 6] * 5
    pressures = [float(row["pressure_pa"]) for row in rows[::6]]
    assert pressures == approx([101325, 30_000, 10_000, 3000, 800], rel=0.01)
    assert all(row["reliable"] == row["simulated"] == "True" for row in rows)

    true = np.array([truth[row["file"]][int(row["mode"]) - 1] for row in rows])
    keys = ("decay_rate_per_s", "decay_rate_sd_per_s", "frequency_hz", "frequency_sd_hz")
    rate, rate_sd, hz, hz_sd = np.array([[float(row[key]) for key in keys] for row in rows]).T
    assert_within_error_bars((rate + true.real) / rate_sd)
    assert_within_error_bars((hz - true.imag / (2 * np.pi)) / hz_sd)
    assert (rate_sd < 2e-3 * rate).all()
    assert (hz_sd < 1e-3).all()


@pytest.mark.slow
def test_that_check_fails_if_the_calibration_is_skipped(campaign):
    folder, truth = campaign
    errors = []
    for name in list(truth)[::2]:
        run = labapp.load_run(folder / name)
        mode = labapp.fit_run(replace(run, calibration=None)).fit.mode(run.info.driven_mode)
        errors.append((mode.decay_rate + truth[name][mode.mode - 1].real) / mode.decay_rate_sd)
        assert "uncalibrated" in mode.flags
        assert not mode.reliable
    with pytest.raises(AssertionError):
        assert_within_error_bars(errors)


@pytest.mark.slow
def test_the_records_are_full_and_the_figures_are_drawn(campaign):
    folder, truth = campaign
    result = labapp.fit_file(folder / next(iter(truth)))
    assert (result.stop_s - result.start_s, result.info.rate_hz) == (approx(10), 100_000)
    for name in ("decay_vs_pressure", "decay_vs_mode", "frequency_vs_mode", "frequency_shift"):
        assert (folder / "report" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_rough_bench_matches_the_truth_too(tmp_path):
    """The same troubles as `--rough`, in fewer shots and at a quarter of the sample rate."""
    settings = demo.demo_rig(rough=True).settings
    daq = settings.daq.model_copy(update={"rate_hz": 25_000})
    rig, errors, flags = labapp.Rig(settings.model_copy(update={"daq": daq})), [], set()

    def compare(event):
        if event.kind == "saved":
            (mode,) = labapp.fit_file(event.path).own_modes
            true = rig.world.true_eigenvalues()[mode.mode - 1].mean()
            errors.append((mode.decay_rate + true.real) / mode.decay_rate_sd)
            errors.append((mode.frequency_hz - true.imag / (2 * np.pi)) / mode.frequency_sd_hz)
            flags.update(mode.flags)
            assert mode.reliable

    sequence = labapp.make_sequence(pressures=["1 atm", "8 mbar"], modes=[2, 3, 5], record_s=10)
    labapp.run_sequence(sequence, rig, tmp_path, on_event=compare)
    assert len(errors) == 12
    assert_within_error_bars(errors)
    assert "drift" in flags


@pytest.mark.slow
def test_it_never_overwrites(campaign, labapp, tmp_path, monkeypatch):
    labapp("demo", "--out", campaign[0], "--no-gui").refused("never overwrites")
    monkeypatch.chdir(tmp_path)
    assert [demo.new_folder(None).name for _ in range(2)] == ["labapp-demo", "labapp-demo-2"]
