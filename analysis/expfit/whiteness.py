"""Whether a residual is white noise, and how much of it is left if its colour is taken out."""

import numpy as np
import scipy

from analysis.expfit.problem import Numbers, energy

FALSE_ALARM = 1e-3  # how often white noise may be taken for coloured
LAGS = 20  # a few lags alone are blind to some frequencies
MEMORY = 2  # samples; enough for noise that is low-passed or has one resonance


def is_white(residual: Numbers) -> bool:
    """Ljung and Box's test of (channels, n) values: their squared autocorrelations sum to a χ²."""
    n, rss = residual.shape[1], energy(residual)
    lags = np.arange(1, min(LAGS, n // 4 + 1) + 1)
    sums = np.array([np.vecdot(residual[:, :-lag], residual[:, lag:]).sum() for lag in lags])
    # Channels that are unequal, or alike, count as fewer.
    channels = 1 / energy(residual @ residual.conj().T / rss)
    parts = 2 if np.iscomplexobj(residual) else 1
    variances = (n - lags) / (n * (n + 2) * channels * parts)
    statistic = np.sum(np.abs(sums / rss) ** 2 / variances)
    return bool(scipy.special.chdtrc(parts * len(lags), statistic) > FALSE_ALARM)


def unpredictable(residual: Numbers) -> float:
    """The energy that is left when each value is predicted from those just before it."""
    n, padded = residual.shape[1], np.pad(residual, ((0, 0), (MEMORY, 0)))
    earlier = np.column_stack([padded[:, first : first + n].ravel() for first in range(MEMORY)])
    values = residual.ravel()
    return energy(values - earlier @ np.linalg.lstsq(earlier, values)[0])
