"""The fit on an untidy bench. benchmarks/accuracy.py runs the same kinds on more records."""

import numpy as np
import pytest
from pytest import approx

from analysis import fit_modes
from tests.records import frequency
from tests.rough import rough_record, run_kind

# The largest rms error of the driven mode's decay rate. None is for honest error bars alone.
LIMITS = dict.fromkeys(["drift", "whirl", "gap", "spike", "thump", "stranger"], 0.003)
LIMITS |= {"knock": 0.01, "amplitude": 0.01, "ambient": None, "mains": None, "calibration": None}


def fitted(kinds, seed):
    record = rough_record(kinds, seed)
    fit = fit_modes(record.samples, record.rate, fundamental=166.8)
    return record, fit, fit.mode(record.driven)


@pytest.mark.parametrize("kind", LIMITS)
def test_each_trouble_leaves_the_decay_rates_right(kind):
    result = run_kind(kind, range(8))
    assert result.reliable == 1
    assert result.error < (LIMITS[kind] or 1.05 * result.plain_error)
    assert result.all_covered > 0.88  # of some 75 intervals: 95 % less two and a half deviations
    assert result.worst < 5


def test_a_drift_is_reported_and_the_frequency_is_that_at_the_start():
    record, _, mode = fitted("drift", 0)
    assert "drift" in mode.flags
    planted = record.planted["drift"] * mode.frequency_hz
    assert mode.drift_hz_per_s == approx(planted, abs=3 * mode.drift_sd_hz_per_s)
    assert mode.drift_sd_hz_per_s < 0.05 * abs(planted)
    assert mode.frequency_hz == approx(frequency(mode.mode), abs=4 * mode.frequency_sd_hz)
    assert mode.decay_from == "norm"


@pytest.mark.parametrize(
    ("kind", "cause"), [("gap", "jump"), ("spike", "burst"), ("thump", "burst")]
)
def test_the_spoilt_stretches_are_reported_and_little_else(kind, cause):
    record, fit, mode = fitted(kind, 2)
    assert fit.leaves_out(np.array(record.planted["spoilt_s"]))
    assert {stretch.cause for stretch in fit.left_out} == {cause}
    lost_s = sum(stretch.stop_s - stretch.start_s for stretch in fit.left_out)
    assert lost_s == approx(10 * np.mean(~mode.trace.kept), rel=0.01)
    assert lost_s < 1


def test_a_spike_in_the_very_first_segment():
    record = rough_record("none", 0)
    record.samples[100:104] += 300
    mode = fit_modes(record.samples, record.rate, fundamental=166.8).mode(record.driven)
    assert mode.decay_rate == approx(record.decay_rate(mode.mode), rel=0.003)


def test_a_knock_is_found_in_time():
    record, fit, _ = fitted("knock", 0)
    assert fit.leaves_out(np.array([record.planted["knock_s"]]))
    assert "step" in fit.mode(1).flags


@pytest.mark.parametrize("seed", [0, 1])
def test_the_dependence_on_amplitude_is_measured(seed):
    record, fit, mode = fitted("amplitude", seed)
    assert [m.mode for m in fit.modes if "amplitude_dependent" in m.flags] == [record.driven]
    assert mode.nonlinear_damping == approx(
        record.planted["beta"], abs=3 * mode.nonlinear_damping_sd
    )
    assert mode.nonlinear_damping_sd < 0.25 * record.planted["beta"]


def test_ambient_drive_is_named():
    assert "ambient_drive" in fitted("ambient", 0)[2].flags


def test_the_mains_beside_a_mode_is_removed_and_listed():
    _, fit, _ = fitted("mains", 0)
    (line,) = (peak for peak in fit.other_peaks if peak.removed_from == 3)
    assert line.frequency_hz == approx(500, abs=0.6)
    assert line.amplitude == approx(np.sqrt(2 / 10), rel=0.1)
    assert line.decay_rate is None
    assert "line_removed" in fit.mode(3).flags


@pytest.mark.parametrize("kinds", ["whirl", "mains"])
def test_a_strong_driven_mode_is_numbered_unaided(kinds):
    for seed in (1000, 1002):
        record = rough_record(kinds, seed)
        modes = fit_modes(record.samples, record.rate).modes
        assert max(modes, key=lambda mode: mode.amplitude).mode == record.driven


def test_troubles_together():
    for seed in range(3):
        record, _, mode = fitted("drift knock amplitude stranger spike gap", seed)
        assert mode.reliable
        assert mode.decay_rate == approx(record.decay_rate(mode.mode), abs=4 * mode.decay_rate_sd)


def test_a_string_that_breaks_is_fitted_up_to_there():
    record = rough_record("none", 1)
    record.samples[24_000:] = 0.14 * np.random.default_rng(0).standard_normal((16_000, 2))
    fit = fit_modes(record.samples, record.rate, fundamental=166.8)
    (after,), mode = fit.left_out, fit.mode(record.driven)
    assert after.cause == "after"
    assert 5.5 < after.start_s <= 6
    assert mode.decay_rate == approx(record.decay_rate(mode.mode), abs=3 * mode.decay_rate_sd)
    assert mode.decay_rate_sd < 0.01 * mode.decay_rate


CASES = {  # the driven mode, its true decay rate, and the error allowed
    "drift": (3, 0.0868, 0.003),
    "whirl": (8, 0.5345, 0.003),
    "spike": (8, 0.5345, 0.003),
    "gap": (1, 0.2140, 0.003),
    "amplitude": (1, 0.2140, 0.01),
    "bump": (5, 0.1020, 0.01),
    "ambient": (6, 0.4659, 0.03),
}


@pytest.mark.parametrize("name", CASES)
def test_records_that_were_made_elsewhere(public_data, name):
    number, truth, allowed = CASES[name]
    samples = np.load(public_data / "cases" / "fits" / f"{name}.npy")
    mode = fit_modes(samples, 4000, fundamental=166.8).mode(number)
    assert mode.reliable
    assert mode.decay_rate == approx(truth, rel=allowed)
    assert mode.decay_rate == approx(truth, abs=3 * mode.decay_rate_sd)
