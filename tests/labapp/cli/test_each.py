"""--each: a record of many ring-downs, fitted and imported. Truth is the formula."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis import BackbonePoint, FitError, Mode
from labapp import FitOptions, analyze, fit_file, import_files, load_run
from labapp.pipeline import each
from labapp.pipeline.means import mean_mode, mean_with_error
from labapp.pipeline.refits import keep_refit

RATE = 4000
DECAYS = (5.0, 5.5, 6.0)  # one for each ring-down, which lasts a second
STRING = {211: 1, 422: 0.5}  # the amplitude at each frequency


def strikes(tones=(STRING,) * 3, decays=DECAYS):
    t = np.arange(RATE) / RATE
    parts = [
        sum(size * np.exp(-decay * t) * np.sin(2 * np.pi * hz * t) for hz, size in one.items())
        for one, decay in zip(tones, decays, strict=True)
    ]
    record = np.concatenate([np.zeros(RATE // 4), *parts])
    return record + np.random.default_rng(0).normal(0, 1e-3, len(record))


@pytest.fixture
def save(tmp_path):
    def save(samples):
        np.save(tmp_path / "a.npy", samples)
        return tmp_path / "a.npy"

    return save


def test_each_is_fitted_and_the_scatter_sets_the_error(labapp, save, tmp_path):
    path, table = save(strikes()), tmp_path / "a.csv"
    found = labapp("fit", path, "--rate", RATE, "--each", "--json", "--csv", table).json
    assert [one["start_s"] for one in found["ring_downs"]] == approx([0.25, 1.25, 2.25], abs=0.05)
    assert [one["modes"][0]["decay_rate"] for one in found["ring_downs"]] == approx(DECAYS, 0.01)
    mean = found["modes"][0]
    assert (mean["decay_rate"], mean["averaged"]) == (approx(5.5, rel=0.01), 3)
    assert mean["decay_rate_sd"] == approx(0.5 / np.sqrt(3), rel=0.05) and not found["warnings"]
    with table.open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["mode"] == "1"]
    assert [row["ring_down"] for row in rows] == ["1", "2", "3", "mean"]
    assert float(rows[-1]["decay_rate_per_s"]) == mean["decay_rate"]


def test_without_it_one_is_fitted_and_the_option_is_named(labapp, save):
    reply = labapp("fit", save(strikes()), "--rate", RATE, "--json")
    assert "--each" in reply.err and reply.json["series"] == "string"
    assert "ring_downs" not in reply.json


def test_one_ring_down_is_a_list_of_one(save):
    path, options = save(strikes([STRING], [5])), FitOptions(rate_hz=RATE)
    result = fit_file(path, replace(options, each=True))
    assert len(result.ring_downs) == 1 and result.fit.modes == fit_file(path, options).fit.modes


def test_another_note_and_a_failure_are_left_out_and_lose_nothing(labapp, save, monkeypatch):
    def fail_at_first(info, signal, options, fit=each.fit_signal):
        if signal.start_s < 1:
            raise FitError("It is spoilt.")
        return fit(info, signal, options)

    monkeypatch.setattr(each, "fit_signal", fail_at_first)
    path = save(strikes([STRING, {250: 1, 500: 0.5}, STRING, STRING], [5, 9, 5, 5]))
    reply = labapp("fit", path, "--rate", RATE, "--each")
    assert "ring-down 1 of 4" in reply.err and "spoilt" in reply.err
    assert "ring-down 2 of 4" in reply.err and "211 Hz" in reply.err
    assert reply.out.count("LEFT OUT") == 2 and reply.out.count("2 of 4") == 2


def test_a_resonators_modes_are_matched_by_frequency(labapp, save):
    bell = {523: 1, 1447: 0.5}
    path = save(strikes([bell, bell | {211: 0.3}], [9, 9]))
    found = labapp("fit", path, "--rate", RATE, "--each", "--json").json
    assert found["series"] == "none"
    means = [(m["mode"], round(m["frequency_hz"]), m["averaged"]) for m in found["modes"]]
    assert means == [(1, 211, 1), (2, 523, 2), (3, 1447, 2)]
    assert [mode["mode"] for mode in found["ring_downs"][0]["modes"]] == [2, 3]


def test_an_envelope_under_a_gated_drive(labapp, save, tmp_path):
    t = np.arange(400) / 50
    record = np.concatenate([np.exp(-rate * np.maximum(t - 2, 0)) for rate in (0.5, 0.6)])
    path = save(record + np.random.default_rng(0).normal(0, 5e-4, len(record)))
    options = ("--rate", 50, "--scale", "linear", "--fundamental", 1e5, "--each", "--json")
    found = labapp("fit", path, *options).json
    assert [one["start_s"] for one in found["ring_downs"]] == approx([2, 10], abs=0.2)
    (mean,) = found["modes"]
    assert (mean["decay_rate"], mean["decay_rate_sd"]) == approx((0.55, 0.05), rel=0.03)
    assert (mean["frequency_hz"], mean["frequency_sd_hz"]) == (1e5, None)


def test_an_import_makes_a_run_of_each_and_only_once(save, tmp_path):
    path, folder = save(strikes()), tmp_path / "c"
    options = FitOptions(rate_hz=RATE, start_s=0.1, each=True)
    runs = import_files([path], folder, options).new_runs[path]
    assert [run.name for run in runs] == ["a_001.h5", "a_002.h5", "a_003.h5"]
    campaign, alone = analyze(folder), fit_file(path, options).ring_downs
    assert [run.fit.modes for run in campaign.runs.values()] == [one.fit.modes for one in alone]
    assert not campaign.warnings

    assert import_files([path], folder, options).already == {path: runs[0]}
    runs[1].unlink()
    assert import_files([path], folder, options).new_runs == {path: [runs[1]]}
    whole = import_files([path], folder, replace(options, each=None))
    assert "a run for each ring-down" in whole.failed[path]
    assert sorted(folder.glob("*.h5")) == runs


def test_a_refit_keeps_the_option_and_the_cache_keeps_the_ring_downs(save, tmp_path):
    path = save(strikes([STRING] * 2, [5, 6]))
    run = import_files([path], tmp_path / "c", FitOptions(rate_hz=RATE)).saved[path]
    keep_refit(run, load_run(run).info, FitOptions(each=True))
    result = analyze(run.parent).runs[run.name]
    assert [mode.decay_rate for mode in result.averaged(1)] == approx([5, 6], rel=0.01)


@pytest.mark.slow
def test_the_plot_and_the_report(labapp, save, tmp_path):
    path = save(strikes())
    assert labapp("fit", path, "--rate", RATE, "--each", "--plot", tmp_path / "a.png").status == 0
    labapp("import", path, "--rate", RATE, "--out", tmp_path / "c", "--pressure", "1 atm")
    assert labapp("report", tmp_path / "c", "--each").status == 0


def test_the_error_is_the_larger_of_the_stated_one_and_the_scatters():
    values = [1.0, 1.1, 1.2, 1.3]
    assert mean_with_error(values, [0.01] * 4) == approx((1.15, np.std(values, ddof=1) / 2))
    assert mean_with_error(values, [0.5] * 4) == approx((1.15, 0.25))
    assert mean_with_error([1.0, 1.1], [0.001, 0.2]) == approx((1, 0.001), rel=0.001)


def test_only_reliable_values_and_common_terms_are_averaged():
    def take(rate, amplitudes=(), **more):
        known = {"frequency_hz": 100, "frequency_sd_hz": 0.1, "decay_rate_sd": 0.01}
        backbone = tuple(
            BackbonePoint(amplitude=one, decay_rate=rate + one, **known) for one in amplitudes
        )
        fixed = {"mode": 1, "amplitude": 4, "efficiency": 1, "backbone": backbone}
        return Mode(decay_rate=rate, **known, **fixed, **more)

    spoilt = take(9, flags=("clipped",))
    mean = mean_mode(
        [
            take(1.0, (4, 2, 1), dry_friction=0.2, dry_friction_sd=0.01),
            take(1.2, (3, 1), dry_friction=0.4, dry_friction_sd=0.01),
            take(1.1, quadratic_damping=1, quadratic_damping_sd=0.1),
            spoilt,
        ]
    )
    assert mean.reliable and mean.decay_rate == approx(1.1) and mean.quadratic_damping is None
    assert (mean.dry_friction, mean.dry_friction_sd) == approx((0.3, 0.1))
    assert [point.decay_rate for point in mean.backbone] == approx([5, 3.1, 2.1])
    assert not mean_mode([spoilt, spoilt]).reliable
    assert not mean_mode([take(1), take(2)]).reliable  # They scatter too much.
