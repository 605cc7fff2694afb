import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis import METHODS, FitError, cross_check, fit_modes
from labapp.report.tables.second_opinion import side_by_side
from tests import records
from tests.rough import rough_record


@pytest.fixture(scope="module")
def hard():
    record = records.ring_down(range(1, 9), rate=5000, noise=0.15, split=1.5, glide=5e-5, hum=0.3)
    return fit_modes(record, 5000, hum=500).modes


@pytest.mark.parametrize(
    "method", ["auto", "hsvd", "matrix-pencil", "osborne", "varpro", "compressed"]
)
def test_good_methods_find_the_truth_through_split_glide_and_hum(hard, method):
    for mode in hard:
        check = cross_check(mode, method)
        assert check.converged and abs(check.difference) < 4
        assert check.decay_rate == approx(records.decay_rate(mode.mode), rel=0.01)
        assert check.frequency_hz == approx(records.frequency(mode.mode), abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_answers_or_says_why_not(hard, method):
    check = cross_check(hard[0], method)
    assert math.isfinite(check.decay_rate) or check.warnings


def test_it_does_not_echo_the_fit(hard):
    assert cross_check(replace(hard[1], decay_rate=0.3), "hsvd").difference < -20
    with pytest.raises(FitError, match="no trace"):
        cross_check(replace(hard[1], trace=None), "hsvd")


@pytest.mark.parametrize(("rate_sd", "differs"), [(0.0093, False), (0.0003, True)])
def test_the_verdict_follows_from_both_printed_error_bars(hard, rate_sd, differs):
    mode = replace(hard[0], decay_rate=hard[0].decay_rate + 0.0014, decay_rate_sd=rate_sd)
    check = cross_check(mode, "hsvd")
    apart = (check.decay_rate - mode.decay_rate) / math.hypot(check.decay_rate_sd, rate_sd)
    assert check.difference == approx(apart)
    assert ("DIFFERS" in side_by_side((mode,), [check], "hsvd").rows[0][-1]) == differs


def test_spoilt_segments_are_left_out_of_it():
    record = rough_record("spike gap", 2)
    mode = fit_modes(record.samples, record.rate, fundamental=166.8).mode(record.driven)
    check = cross_check(mode, "varpro")
    assert check.decay_rate == approx(record.decay_rate(mode.mode), abs=3 * check.decay_rate_sd)
    assert check.decay_rate_sd < 0.1 * check.decay_rate


def test_the_command(labapp, tmp_path):
    np.save(tmp_path / "a.npy", records.ring_down([1, 2], rate=2000, noise=0.1))
    command = ("fit", tmp_path / "a.npy", "--rate", 2000, "--cross-check")
    for mode in labapp(*command, "htls", "--json").json["modes"]:
        assert mode["cross_check"]["decay_rate"] == approx(mode["decay_rate"], rel=0.002)
    assert (
        "DIFFERS" not in labapp(*command, "prony").out
    )  # it is far off, and its error bar says so
    labapp(*command, "hsdv").refused('"hsvd"')
