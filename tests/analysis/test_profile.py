"""`fit_profile` on eigenvalues from finite differences."""

import numpy as np
import pytest
from pytest import approx

from analysis import FitError
from analysis.physics import fit_profile
from drivers.sim.dampers import Damper, added_decay_rates
from tests.dampers import SHAPES, bump, cosine_series, decay_rates, symmetric_part

MODES, SD = np.arange(1, 25), 4e-4


def measured(delta, missing=(), seed=0):
    kept = ~np.isin(MODES, missing)
    return MODES[kept], np.random.default_rng(seed).normal(decay_rates(delta, 24), SD)[kept]


def test_the_solver_and_the_simulator_give_the_reference_values():
    expected = approx([0.08110, 0.10428, 0.03015, 0.05387], abs=1e-5)
    assert decay_rates(bump(), 4) == expected
    assert added_decay_rates([Damper(position=0.3, width=0.05, peak=0.5)], MODES[:4]) == expected


@pytest.mark.parametrize("missing", [(), (17,), (3, 8, 15, 16, 17)])
@pytest.mark.parametrize("name", list(SHAPES)[:5])
def test_24_modes_recover_a_bump_within_a_tenth_of_its_peak(name, missing):
    modes, added = measured(SHAPES[name], missing)
    found = fit_profile(modes, added, SD)
    truth = symmetric_part(SHAPES[name], found.position)
    errors = np.abs(found.damping - truth)
    assert found.differs and found.explained and found.resolution == 1 / (2 * len(modes))
    assert np.mean(errors < 3 * found.damping_sd + 1e-6) > 0.95
    if len(missing) < 2 or name == "a bump of width 0.05":  # else a missing mode may hide more
        assert errors.max() < 0.1 * truth.max() and found.damping_sd.max() < 0.1 * truth.max()


def test_a_spot_is_found_better_than_by_the_cosine_series():
    delta = SHAPES["a spot of width 0.005"]
    modes, added = measured(delta, [17])
    found = fit_profile(modes, added, SD)
    truth, rival = (
        symmetric_part(delta, found.position),
        cosine_series(modes, added, found.position),
    )
    assert np.abs(found.damping - truth).max() < np.abs(rival - truth).max() / 2


def test_noise_is_no_difference_and_a_gain_is_no_damping():
    nothing = fit_profile(*measured(lambda x: 0 * x), SD)
    assert not nothing.differs and not nothing.damping.any()
    assert 0 < nothing.damping_sd.max() < 10 * SD
    modes, added = measured(bump())
    swapped = fit_profile(modes, -added, SD)
    assert swapped.differs and not swapped.explained


@pytest.mark.parametrize(
    "columns", [([], [], 1), ([1, 1], [1, 1], 1), ([0], [1], 1), ([1], [np.nan], 1), ([1], [1], 0)]
)
def test_bad_columns(columns):
    with pytest.raises(FitError):
        fit_profile(*columns)


def test_one_mode_does_not_claim_to_know_where():
    found = fit_profile([1], decay_rates(bump(), 1), SD)
    assert found.damping_sd.min() > 0.3 * found.damping.max()
