import numpy as np
import pytest
from pytest import approx

from analysis.expfit.sums import geometric_sum, index_variance


@pytest.mark.parametrize("w", [0, 1e-18j, 1e-9j, -1e-7, -0.01 + 1j, 2j * np.pi, 6j * np.pi + 1e-11])
def test_geometric_sum_where_the_plain_formula_cancels(w):
    assert geometric_sum(w, 5000) == approx(np.exp(w * np.arange(5000)).sum(), rel=1e-10)


@pytest.mark.parametrize("decay", [0, 1e-9, 9e-7, 2e-6, 1e-3, -1e-3, 0.3])
def test_index_variance(decay):
    j = np.arange(1000)
    expected = np.cov(j, aweights=np.exp(-2 * decay * j), ddof=0)
    assert index_variance(decay, 1000) == approx(expected, rel=1e-8)
