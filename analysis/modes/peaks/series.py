"""Number the peaks by following the stiff-string series (f/n)² = f₀² (1 + B n²).

Each strong peak, divided by 1, 2, 3 …, is tried as the fundamental. The series is followed upwards,
with f₀ and B refitted at each mode found. The winner explains the most peaks with the fewest gaps.
"""

import math
from bisect import bisect
from dataclasses import dataclass, field
from itertools import accumulate

from analysis.modes.peaks.spectrum import CLEAR_SNR, Peak, dominant, near

HINT_TOLERANCE = 0.12  # how far off a given fundamental may be
MEASURED_TOLERANCE = 0.01  # and how far if the inharmonicity is given too
SCATTER = 1.5e-3  # of a real string's modes about the series, as a fraction of their frequency
INHARMONICITY_SD = 3e-4  # a piano string has about this B; the rig's wire has 1.5e-5
PULLED = (
    0.025  # of its frequency: a lone peak this far off is still taken for the mode, and flagged
)
PULLED_WORTH = 0.6  # of a peak that lies on the series, as evidence for it
SEEDS = 12  # strong peaks from which a series is started; half as many with no hint to narrow them
FEW = 4  # peaks, under which a series is hardly one
WIDEST = 0.2  # of the fundamental: no mode is sought further off than this
MAX_MODE = 200
MAX_GAP = 6  # past this many absent modes, only a strong peak is believed to be one


@dataclass
class Series:
    """A recursive least-squares fit of (f / (n·guess))² = scale + stiffness·n²."""

    guess_hz: float
    scale: float = 1.0
    stiffness: float = 0.0
    covariance: tuple[float, float, float] = (0.01**2, 0.0, INHARMONICITY_SD**2)
    peaks: dict[int, Peak] = field(default_factory=dict)
    pulled: set[int] = field(default_factory=set)

    def frequency_hz(self, n: int) -> float:
        return n * self.guess_hz * math.sqrt(self.scale + max(self.stiffness, 0) * n**2)

    def tolerance_hz(self, n: int) -> float:
        aa, ab, bb = self.covariance
        relative_sd = math.sqrt(max(aa + 2 * ab * n**2 + bb * n**4, 0) / 4 + SCATTER**2)
        return self.guess_hz * min(3 * relative_sd * n, WIDEST)

    def add(self, n: int, peak: Peak) -> None:
        self.peaks[n] = peak
        aa, ab, bb = self.covariance
        gain_a, gain_b = aa + ab * n**2, ab + bb * n**2
        total = gain_a + gain_b * n**2 + (2 * SCATTER) ** 2
        miss = (peak.frequency_hz / (n * self.guess_hz)) ** 2 - self.scale - self.stiffness * n**2
        self.scale += gain_a * miss / total
        self.stiffness += gain_b * miss / total
        self.covariance = (
            aa - gain_a**2 / total,
            ab - gain_a * gain_b / total,
            bb - gain_b**2 / total,
        )


def find_series(
    peaks: list[Peak], fundamental_hz: float | None, inharmonicity: float | None
) -> Series | None:
    """The best series through `peaks` (sorted by frequency), or None if there is none."""
    ringing = dominant([peak for peak in peaks if not peak.steady])
    best = _best_series(ringing, fundamental_hz, inharmonicity)
    # The fit can see a slower decay than the spectrum can. So if few peaks ring, and they belong to
    # a series of steady ones, that is the string's.
    if best is None or (len(best.peaks) < FEW and fundamental_hz is None):
        slow = _best_series(dominant(peaks), fundamental_hz, inharmonicity)
        if best is None or (slow and set(best.peaks.values()) < set(slow.peaks.values())):
            best = slow
    if best is None:
        return None
    # A weak mode, or one under a line, looks steady. It is fitted too, but never steers the series.
    last = max(best.peaks) + MAX_GAP
    for n in range(1, MAX_MODE + 1):
        wanted = n not in best.peaks and (n <= last or n - 1 in best.peaks)
        if wanted and (extra := _strongest_near(best, n, peaks)):
            best.peaks[n] = extra
    pulled = _pulled(best, ringing)
    best.peaks |= pulled
    best.pulled = set(pulled)
    return best


def _best_series(
    peaks: list[Peak], fundamental_hz: float | None, inharmonicity: float | None
) -> Series | None:
    candidates: list[Series] = []
    strongest = sorted(peaks, key=_weight, reverse=True)[: SEEDS if fundamental_hz else SEEDS // 2]
    trials = (
        (p, n) for p in strongest for n in _possible_numbers(p, fundamental_hz, inharmonicity)
    )
    for peak, n in trials:
        if any(earlier.peaks.get(n) is peak for earlier in candidates):
            continue  # it would only find that series again
        stiffness = inharmonicity or 0.0
        guess_hz = peak.frequency_hz / n / math.sqrt(1 + stiffness * n**2)
        series = Series(guess_hz, stiffness=stiffness)
        if inharmonicity is not None:
            series.covariance = (0.01**2, 0.0, (0.3 * inharmonicity + 1e-6) ** 2)
        series.add(n, peak)
        _follow(series, peaks, last=max(n + 8, 24))
        candidates.append(series)
        if fundamental_hz is None and _is_complete(series, peaks):
            break
    if not candidates:
        return None
    best = max(candidates, key=lambda series: _score(series, peaks, fundamental_hz))
    _follow(best, peaks, last=MAX_MODE)
    return best


def _pulled(series: Series, peaks: list[Peak]) -> dict[int, Peak]:
    """A resonance of the frame can pull a mode further off than the series is followed."""
    clear, found = [peak for peak in peaks if peak.snr > CLEAR_SNR], {}
    for n in set(range(1, max(series.peaks) + 2)) - set(series.peaks):
        reach_hz = min(PULLED * series.frequency_hz(n), WIDEST * series.guess_hz)
        if peak := _strongest_near(series, n, clear, reach_hz):
            found[n] = peak
    return found


def _weight(peak: Peak) -> float:
    # Between amplitude, which hears only the loudest mode, and a count, which hears every rattle.
    return math.sqrt(peak.amplitude) * min(1.0, peak.snr / CLEAR_SNR)


def _is_complete(series: Series, peaks: list[Peak]) -> bool:
    """Whether it is long, has no gap and leaves hardly anything over, so that none can beat it."""
    count, explained = len(series.peaks), sum(map(_weight, series.peaks.values()))
    if count < 12 or count != max(series.peaks):
        return False
    among = (peak for peak in peaks if peak.frequency_hz <= series.peaks[count].frequency_hz)
    return explained > max(0.97 * sum(map(_weight, among)), 0.6 * sum(map(_weight, peaks)))


def _possible_numbers(
    peak: Peak, fundamental_hz: float | None, inharmonicity: float | None
) -> list[int]:
    if fundamental_hz is None:
        # A fundamental with under eight cycles in the record could not be fitted.
        return [n for n in range(1, 13) if peak.frequency_hz / n * peak.span_s > 8]
    tolerance = HINT_TOLERANCE if inharmonicity is None else MEASURED_TOLERANCE
    b, ratio = inharmonicity or 0.0, peak.frequency_hz / fundamental_hz
    misses = {
        n: abs(ratio / (n * math.sqrt((1 + b * n**2) / (1 + b))) - 1)
        for n in range(1, min(round(ratio) + 4, MAX_MODE) + 1)
    }
    return sorted((n for n in misses if misses[n] < tolerance), key=misses.__getitem__)[:5]


def _follow(series: Series, peaks: list[Peak], last: int) -> None:
    strong = 0.1 * max(peak.amplitude for peak in series.peaks.values())
    latest = 0
    for n in range(1, last + 1):
        if series.frequency_hz(n - 1) > peaks[-1].frequency_hz:
            break
        peak = None if n in series.peaks else _strongest_near(series, n, peaks)
        if peak and (n - latest <= MAX_GAP or peak.amplitude > strong or peak.snr > 1e3):
            series.add(n, peak)
        latest = n if n in series.peaks else latest


def _strongest_near(series: Series, n: int, peaks: list[Peak], reach: float = 0) -> Peak | None:
    centre, reach = series.frequency_hz(n), reach or series.tolerance_hz(n)
    if not (close := near(peaks, centre, reach)):
        return None
    # The series bends as it is refitted, and must not come to give one peak two numbers.
    taken = [series.peaks[k].frequency_hz for k in range(n - 3, n + 4) if k in series.peaks]
    return max(
        (p for p in close if all(abs(p.frequency_hz - f) > series.guess_hz / 2 for f in taken)),
        key=lambda peak: peak.snr * math.exp(-4 * ((peak.frequency_hz - centre) / reach) ** 2),
        default=None,
    )


def _score(series: Series, peaks: list[Peak], fundamental_hz: float | None) -> float:
    weights = {n: _weight(peak) for n, peak in series.peaks.items()}
    weights |= {n: PULLED_WORTH * _weight(peak) for n, peak in _pulled(series, peaks).items()}
    explained = sum(weights.values())
    if fundamental_hz is not None:
        # Gaps are no evidence here: a driven record may hold a single high mode.
        return explained / (1 + (series.frequency_hz(1) / fundamental_hz - 1) ** 2 / 0.1**2)
    # Half the true fundamental explains the same peaks, but leaves every other place empty.
    # Only the modes that carry most of the weight count, so that a stray high one costs nothing.
    strong = sorted(n for n, weight in weights.items() if weight > 0.1 * max(weights.values()))
    totals = list(accumulate(weights[n] for n in strong))
    count = bisect(totals, 0.75 * totals[-1]) + 1
    # Below the highest of those, a weak mode fills its place too, if it is clear of the noise.
    top = strong[count - 1]
    filled = sum(min(1, p.snr / CLEAR_SNR) for n, p in series.peaks.items() if n <= top)
    return explained * math.sqrt(max(count, filled) / top)
