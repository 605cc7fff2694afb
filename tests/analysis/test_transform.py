import numpy as np
import pytest

from analysis.modes.transform import real_transform


@pytest.mark.parametrize("size", [1000, 50_000, 3**11, 5**7, 2**16, 2**7 * 3**6, 2 * 5**7, 10**6])
def test_it_is_the_fourier_transform(size):
    samples = np.random.default_rng(0).standard_normal((2, size + 3), np.float32)[:, :size]
    exact = np.fft.rfft(samples.astype(float))
    assert np.abs(real_transform(samples) - exact).max() < 3e-6 * np.sqrt(size)
