"""Ljung and Box's test for white noise: the sum of squared autocorrelations is a χ²."""

import numpy as np
import scipy

from analysis.expfit.problem import Numbers, energy

FALSE_ALARM = 1e-3  # how often white noise may be taken for coloured
LAGS = 20  # a few lags alone are blind to some frequencies


def is_white(residual: Numbers) -> bool:
    """Of (channels, n) real or complex values."""
    n, rss = residual.shape[1], energy(residual)
    lags = np.arange(1, min(LAGS, n // 4 + 1) + 1)
    sums = np.array([np.vecdot(residual[:, :-lag], residual[:, lag:]).sum() for lag in lags])
    # Channels that are unequal, or alike, count as fewer.
    channels = 1 / energy(residual @ residual.conj().T / rss)
    parts = 2 if np.iscomplexobj(residual) else 1
    variances = (n - lags) / (n * (n + 2) * channels * parts)
    statistic = np.sum(np.abs(sums / rss) ** 2 / variances)
    return bool(scipy.special.chdtrc(parts * len(lags), statistic) > FALSE_ALARM)
