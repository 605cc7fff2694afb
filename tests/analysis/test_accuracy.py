"""A small seeded Monte Carlo. benchmarks/accuracy.py is the full one."""

import pytest

from tests.montecarlo import CASES, run_case


@pytest.mark.parametrize("vacuum", [False, True], ids=["1 atm", "8 mbar"])
@pytest.mark.parametrize("name", CASES)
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
