"""The series that a stiff string's modes follow, which is a straight line of (f/n)² against n²."""

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.result import Mode

# A mode strays if it misses the series by this share of its frequency. Pickups and bridges move a
# real string's modes by a third of it.
STRAY = 3e-3
LOUDEST_MODES = 12  # The median line is drawn through this many of the loudest modes.
FEWEST = 5  # It takes this many modes for a median to tell one that strays.
# The relative scatter is at least this, since a peak may be either of two polarisations so far off.
LEAST_SCATTER = 1e-4
# No string follows the series more closely than this share, however small the error bars are.
LEAST_RELATIVE_SD = 1e-5


def on_series(n: Floats, hz: Floats, ignored: Mask | None = None) -> tuple[Floats, float]:
    """Return where Theil and Sen's median line puts each mode, in Hz, and the relative scatter.

    The scatter is three times the median miss. With too few modes, each is put where it was found.

    n, hz: the modes' numbers and frequencies, the loudest first.
    ignored: the modes that count towards neither the line nor the scatter.
    """
    used = np.ones(len(n), bool) if ignored is None else ~ignored
    if used.sum() < FEWEST - 1:
        return hz, STRAY
    x = n[used] ** 2
    y = (hz / n)[used] ** 2
    i, j = np.triu_indices(min(len(x), LOUDEST_MODES), 1)
    slope = np.median((y[i] - y[j]) / (x[i] - x[j]))
    intercept = np.median((y - slope * x)[:LOUDEST_MODES])
    expected_hz = n * np.sqrt(np.abs(intercept + slope * n**2))
    median_miss = float(np.median(np.abs(hz / expected_hz - 1)[used]))
    return expected_hz, max(3 * median_miss, LEAST_SCATTER)


def fit_series(modes: list[Mode], known: float) -> tuple[float | None, float | None, list[int]]:
    """Return mode 1's frequency in Hz, the inharmonicity B, and the numbers of the stray modes.

    A single mode cannot give B. The `known` inharmonicity then leads to mode 1's frequency, and
    None is returned for B. With no modes, both are None.
    """
    if not modes:
        return None, None, []
    # The reliable modes come first, in order of their energy summed over the decay.
    modes = sorted(
        modes, key=lambda mode: (not mode.reliable, -(mode.amplitude**2) / abs(mode.decay_rate))
    )
    n, hz, sd = np.array([(m.mode, m.frequency_hz, m.frequency_sd_hz) for m in modes]).T
    x = n**2
    y = (hz / n) ** 2
    if len(modes) == 1:
        return float(np.sqrt(y[0] * (1 + known) / (1 + known * x[0]))), None, []

    expected_hz, scatter = on_series(n, hz)
    misses = np.abs(hz / expected_hz - 1)
    # Beyond the loud modes the line is extrapolated, and is trusted less. The highest of them
    # hardly moves a median, so that one counts as beyond the rest.
    second_highest = np.sort(x[:LOUDEST_MODES])[-2]
    allowed = STRAY * np.maximum(x / second_highest, 1)
    stray = (misses > allowed) & (len(modes) >= FEWEST)

    relative_sd = sd / hz
    weights = 1 / np.maximum(relative_sd, max(np.median(relative_sd), LEAST_RELATIVE_SD))
    used = misses <= np.maximum(allowed, np.sort(misses)[1])  # A line needs two modes.
    used[LOUDEST_MODES:] &= misses[LOUDEST_MODES:] < 2 * scatter
    intercept, slope = np.polynomial.polynomial.polyfit(x[used], y[used], 1, w=weights[used])
    fundamental_hz = float(np.sqrt(abs(intercept + slope)))
    return fundamental_hz, float(slope / intercept), n[stray].astype(int).tolist()
