"""A few of the nights that benchmarks/nights.py runs by the hundred."""

import shutil
from collections import Counter

import pytest

from tests.nights import judge, night


@pytest.mark.slow
def test_nights_full_of_mishaps_end_well_and_a_spoilt_one_is_seen(tmp_path):
    befell = Counter()
    for seed in (1, 2, 3):
        (folder := tmp_path / str(seed)).mkdir()
        problems, counts = night(folder, seed)
        assert problems == []
        befell.update(counts)
    assert befell["kills"] and befell["outages"] and befell["dropouts with the coil on"]

    first, second, *_, last = sorted(folder.glob("runs/*.h5"))
    shutil.copy(last, first)
    second.unlink()
    found = " ".join(judge(folder, seed)[0])
    for words in ("not taken", "was lost", "twice", "was taken at", "does not hold its mode"):
        assert words in found
