"""A small seeded Monte Carlo. benchmarks/accuracy.py is the full one."""

from functools import partial

import pytest

from analysis import fit_modes
from tests import records
from tests.montecarlo import CASES, HARD, run_case


@pytest.mark.parametrize("vacuum", [False, True], ids=["1 atm", "8 mbar"])
@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_errors_are_at_the_bound_and_error_bars_are_honest(name, vacuum):
    result = run_case(name, vacuum, range(8), rate=12_500)
    assert result.found > 0.97
    assert result.invented == 0
    assert result.rate_error < CASES[name].limit
    # With 240 intervals, 93 to 97 % widens by two standard errors of 1.4 %.
    assert 0.90 < result.rate_coverage < 0.995
    assert result.frequency_coverage > 0.90
    if name == "ideal":
        assert result.frequency_error < 1.15
        assert result.efficiency >= 0.95
    assert result.worst < 5


@pytest.mark.parametrize("vacuum", [False, True], ids=["1 atm", "8 mbar"])
def test_in_one_channel_a_beat_under_a_glide_is_right_or_flagged(vacuum):
    truth, tones, errors = partial(records.decay_rate, vacuum=vacuum), {}, []
    for seed in (0, 2, 4):
        record = records.ring_down(
            rate=12_500, noise=0.25, seed=seed, decay=truth, tones=tones, **HARD
        )
        modes = [mode for mode in fit_modes(record[:, 0], 12_500).modes if mode.reliable]
        errors += [abs(mode.decay_rate - truth(mode.mode)) / mode.decay_rate_sd for mode in modes]
    assert len(errors) > (60 if vacuum else 20)
    assert max(errors) < 5
