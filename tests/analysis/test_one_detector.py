import numpy as np
import pytest

from tests.one_detector import fitted, misses


@pytest.mark.parametrize("noise", [0.1, 0.003])
def test_a_slow_beat_stays_within_the_error_bars(noise):
    random = np.random.default_rng(5)
    rates, plain, allowed = zip(
        *(fitted(random, split, noise) for split in np.geomspace(0.03, 0.4, 20)), strict=True
    )
    assert np.median(misses(rates, plain)) > 1.2  # so these records do deceive
    found = misses(rates, allowed)
    assert len(found) >= 14 and found.max() < 3.5


def test_a_record_of_several_beats_loses_little():
    random = np.random.default_rng(6)
    rates, _, allowed = zip(*(fitted(random, 2.0, 0.003) for _ in range(8)), strict=True)
    assert np.median([mode.decay_rate_sd / mode.decay_rate for mode in allowed]) < 0.002
    assert misses(rates, allowed).max() < 3.5
