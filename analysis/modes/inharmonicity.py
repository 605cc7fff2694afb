"""The series that the fitted modes follow: a straight line through (f/n)² against n²."""

import numpy as np

from analysis.modes.result import Mode

STRAY = 3e-3  # of its frequency. Pickups and bridges pull a real string's modes by a third of it


def fit_series(modes: list[Mode], known: float) -> tuple[float | None, float | None, list[int]]:
    """Mode 1's frequency, the inharmonicity, and the numbers of the modes that stray.

    With a single mode, the `known` inharmonicity serves.
    """
    if not modes:
        return None, None, []
    modes = sorted(modes, key=lambda mode: abs(mode.decay_rate) / mode.amplitude**2)
    n, hz, sd = np.array([(m.mode, m.frequency_hz, m.frequency_sd_hz) for m in modes]).T
    x, y = n**2, (hz / n) ** 2
    if len(modes) == 1:
        return float(np.sqrt(y[0] * (1 + known) / (1 + known * x[0]))), None, []

    # Theil and Sen's median slope, through those that ring loudest and longest.
    i, j = np.triu_indices(min(len(modes), 12), 1)
    slope = np.median((y[i] - y[j]) / (x[i] - x[j]))
    misses = np.abs(y - np.median((y - slope * x)[:12]) - slope * x) / (2 * y)
    # Beyond the loud modes the line is extrapolated, and is trusted less. A median hardly hears the
    # highest of them, so that one counts as beyond the rest.
    allowed = STRAY * np.maximum(x / np.sort(x[:12])[-2], 1)
    stray = (misses > allowed) & (len(modes) > 4)
    # No string follows the series better than about 1e-5, however small the error bars are.
    weights = 1 / np.maximum(sd / hz, max(np.median(sd / hz), 1e-5))
    use = misses <= np.maximum(allowed, np.sort(misses)[1])
    use[12:] &= misses[12:] < 5 * np.median(misses[:12]) + 1e-4
    c2, c4 = np.polynomial.polynomial.polyfit(x[use], y[use], 1, w=weights[use])
    return float(np.sqrt(c2 + c4)), float(c4 / c2), n[stray].astype(int).tolist()
