import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis import METHODS, FitError, cross_check, fit_modes
from tests import records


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


def test_the_command(labapp, tmp_path):
    np.save(tmp_path / "a.npy", records.ring_down([1, 2], rate=2000, noise=0.1))
    command = ("fit", tmp_path / "a.npy", "--rate", 2000, "--cross-check")
    for mode in labapp(*command, "htls", "--json").json["modes"]:
        assert mode["cross_check"]["decay_rate"] == approx(mode["decay_rate"], rel=0.002)
    assert "DIFFERS" in labapp(*command, "prony").out
    labapp(*command, "hsdv").refused('"hsvd"')
