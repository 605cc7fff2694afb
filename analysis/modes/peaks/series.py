"""Number the peaks by following the stiff-string series (f/n)² = f₀² (1 + B n²).

Each strong peak, divided by 1, 2, 3 …, is tried as the fundamental. The series is followed upwards,
with f₀ and B refitted at each mode found. The best one explains the most peaks with the fewest
gaps. Every list of peaks here is sorted by frequency.
"""

import math
from bisect import bisect
from dataclasses import dataclass, field
from itertools import accumulate

from analysis.modes.peaks.spectrum import CLEAR_SNR, Peak, dominant, near

HINT_TOLERANCE = 0.12  # A given fundamental may be off by this share, which is about two semitones.
MEASURED_TOLERANCE = 0.01  # If the inharmonicity is given too, it may be off by only this share.
SCATTER = 1.5e-3  # A real string's modes scatter about the series by this share of their frequency.
SCALE_SD = 0.01  # This is the prior's width for `Series.scale`, which starts at 1.
# This is the prior's width for B. A piano string has about this B, and the rig's wire has 1.5e-5.
INHARMONICITY_SD = 3e-4
# A resonance of the frame can pull a mode's frequency. Where a mode is absent, a clear peak within
# this share of its frequency is still taken for it, and is flagged.
PULLED = 0.025
PULLED_WEIGHT = 0.6  # As evidence for a series, such a peak counts for this share of one on it.
# A series is started from each of so many strong peaks. With no given fundamental each peak has
# more possible numbers, so half as many are used.
STARTING_PEAKS = 12
FEW_PEAKS = 4  # A series of fewer decaying peaks may be only a part of the string's.
LONG_SERIES = 12  # A series of so many modes with no gap may end the search early.
FEWEST_CYCLES = 8  # A fundamental with no more cycles in the record could not be fitted.
WIDEST = 0.2  # No mode is sought further from its place than this share of the fundamental.
MAX_MODE = 200  # No series is followed beyond this mode.
MAX_GAP = 6  # Only a strong peak is taken for a mode more than so many numbers above the last.
STRONG_SHARE = 0.1  # A peak is strong if it has this share of the largest amplitude in the series.
STRONG_SNR = 1e3  # It is also strong if its power is this many times the noise floor.


@dataclass
class Series:
    """Numbered peaks, with a recursive least-squares fit of the series through them.

    The model is (f / (n·guess_hz))² = scale + stiffness·n².
    """

    guess_hz: float  # f₀, as the first peak gave it
    scale: float = 1.0
    stiffness: float = 0.0
    # The scale's variance, its covariance with the stiffness, and the stiffness's variance.
    covariance: tuple[float, float, float] = (SCALE_SD**2, 0.0, INHARMONICITY_SD**2)
    peaks: dict[int, Peak] = field(default_factory=dict)  # by the mode's number
    pulled: set[int] = field(default_factory=set)  # the numbers of the peaks far off the series

    def frequency_hz(self, n: int) -> float:
        """Return the frequency at which the series puts mode `n`."""
        return n * self.guess_hz * math.sqrt(self.scale + max(self.stiffness, 0) * n**2)

    def tolerance_hz(self, n: int) -> float:
        """Return how far from its place mode `n` is sought: three deviations, up to WIDEST."""
        scale_variance, cross, stiffness_variance = self.covariance
        variance = scale_variance + 2 * cross * n**2 + stiffness_variance * n**4
        relative_sd = math.sqrt(max(variance, 0) / 4 + SCATTER**2)
        return self.guess_hz * min(3 * relative_sd * n, WIDEST)

    def add(self, n: int, peak: Peak) -> None:
        """Take `peak` as mode `n`, and update the fit with its frequency."""
        self.peaks[n] = peak
        scale_variance, cross, stiffness_variance = self.covariance
        # These are the covariances of the value predicted for this mode with each parameter.
        with_scale = scale_variance + cross * n**2
        with_stiffness = cross + stiffness_variance * n**2
        measured = (peak.frequency_hz / (n * self.guess_hz)) ** 2
        miss = measured - self.scale - self.stiffness * n**2
        miss_variance = with_scale + with_stiffness * n**2 + (2 * SCATTER) ** 2

        self.scale += with_scale * miss / miss_variance
        self.stiffness += with_stiffness * miss / miss_variance
        self.covariance = (
            scale_variance - with_scale**2 / miss_variance,
            cross - with_scale * with_stiffness / miss_variance,
            stiffness_variance - with_stiffness**2 / miss_variance,
        )


def find_series(
    peaks: list[Peak], fundamental_hz: float | None, inharmonicity: float | None
) -> Series | None:
    """Return the best series through `peaks`, which are sorted by frequency, or None for none.

    `fundamental_hz` and `inharmonicity` are the caller's hints, and either may be None.
    """
    decaying = dominant([peak for peak in peaks if not peak.steady])
    best = _best_series(decaying, fundamental_hz, inharmonicity)
    # The fit can see a slower decay than the spectrum can. So if few peaks decay, and they belong
    # to a series of steady ones, that is the string's.
    if best is None or (len(best.peaks) < FEW_PEAKS and fundamental_hz is None):
        slow = _best_series(dominant(peaks), fundamental_hz, inharmonicity)
        if best is None or (slow and set(best.peaks.values()) < set(slow.peaks.values())):
            best = slow
    if best is None:
        return None
    # A weak mode, or one under a line, looks steady. It is fitted too, but never moves the series.
    last = max(best.peaks) + MAX_GAP
    for n in range(1, MAX_MODE + 1):
        wanted = n not in best.peaks and (n <= last or n - 1 in best.peaks)
        if wanted and (extra := _strongest_near(best, n, peaks)):
            best.peaks[n] = extra
    pulled = _pulled_peaks(best, decaying)
    best.peaks |= pulled
    best.pulled = set(pulled)
    return best


def _best_series(
    peaks: list[Peak], fundamental_hz: float | None, inharmonicity: float | None
) -> Series | None:
    """Start a series from each strong peak at each possible number, and return the best, if any."""
    candidates: list[Series] = []
    count = STARTING_PEAKS if fundamental_hz else STARTING_PEAKS // 2
    strongest = sorted(peaks, key=_weight, reverse=True)[:count]
    trials = (
        (peak, n)
        for peak in strongest
        for n in _possible_numbers(peak, fundamental_hz, inharmonicity)
    )
    for peak, n in trials:
        if any(earlier.peaks.get(n) is peak for earlier in candidates):
            continue  # It would only find that series again.
        stiffness = inharmonicity or 0.0
        guess_hz = peak.frequency_hz / n / math.sqrt(1 + stiffness * n**2)
        series = Series(guess_hz, stiffness=stiffness)
        if inharmonicity is not None:
            stiffness_sd = 0.3 * inharmonicity + 1e-6
            series.covariance = (SCALE_SD**2, 0.0, stiffness_sd**2)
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


def _pulled_peaks(series: Series, peaks: list[Peak]) -> dict[int, Peak]:
    """Return, by mode number, the clear peaks that could fill the gaps if they had been pulled.

    A resonance of the frame can pull a mode further off than the series' own tolerance.
    """
    clear = [peak for peak in peaks if peak.snr > CLEAR_SNR]
    absent = set(range(1, max(series.peaks) + 2)) - set(series.peaks)
    found = {}
    for n in absent:
        reach_hz = min(PULLED * series.frequency_hz(n), WIDEST * series.guess_hz)
        if peak := _strongest_near(series, n, clear, reach_hz):
            found[n] = peak
    return found


def _weight(peak: Peak) -> float:
    """Return how much a peak counts as evidence for a series.

    The root of its amplitude is a compromise. By amplitude, only the loudest mode would matter. By
    a plain count, every rattle would matter as much as a mode.
    """
    return math.sqrt(peak.amplitude) * min(1.0, peak.snr / CLEAR_SNR)


def _is_complete(series: Series, peaks: list[Peak]) -> bool:
    """Return whether the series is long, has no gap, and explains nearly every peak in its range.

    No other series could then do better.
    """
    count = len(series.peaks)
    if count < LONG_SERIES or count != max(series.peaks):
        return False
    top_hz = series.peaks[count].frequency_hz
    explained = sum(map(_weight, series.peaks.values()))
    in_range = sum(_weight(peak) for peak in peaks if peak.frequency_hz <= top_hz)
    total = sum(map(_weight, peaks))
    return explained > max(0.97 * in_range, 0.6 * total)


def _possible_numbers(
    peak: Peak, fundamental_hz: float | None, inharmonicity: float | None
) -> list[int]:
    """Return the mode numbers to try for a peak.

    They are the five at most that best suit a given fundamental, or else those up to twelve.
    """
    if fundamental_hz is None:
        return [n for n in range(1, 13) if peak.frequency_hz / n * peak.span_s > FEWEST_CYCLES]
    tolerance = HINT_TOLERANCE if inharmonicity is None else MEASURED_TOLERANCE
    b = inharmonicity or 0.0
    ratio = peak.frequency_hz / fundamental_hz
    misses = {}
    for n in range(1, min(round(ratio) + 4, MAX_MODE) + 1):
        expected_ratio = n * math.sqrt((1 + b * n**2) / (1 + b))
        misses[n] = abs(ratio / expected_ratio - 1)
    possible = [n for n in misses if misses[n] < tolerance]
    return sorted(possible, key=lambda n: misses[n])[:5]


def _follow(series: Series, peaks: list[Peak], last: int) -> None:
    """Add to `series` the peak of each mode that it lacks, from mode 1 up to mode `last`."""
    strong = STRONG_SHARE * max(peak.amplitude for peak in series.peaks.values())
    latest = 0
    for n in range(1, last + 1):
        if series.frequency_hz(n - 1) > peaks[-1].frequency_hz:
            break
        peak = None if n in series.peaks else _strongest_near(series, n, peaks)
        if peak and (n - latest <= MAX_GAP or peak.amplitude > strong or peak.snr > STRONG_SNR):
            series.add(n, peak)
        if n in series.peaks:
            latest = n


def _strongest_near(series: Series, n: int, peaks: list[Peak], reach_hz: float = 0) -> Peak | None:
    """Return the peak that best suits mode `n`, by its strength and its nearness, or None.

    reach_hz: how far from the mode's place to look. If it is 0, the series' tolerance is used.
    """
    centre_hz = series.frequency_hz(n)
    reach_hz = reach_hz or series.tolerance_hz(n)
    close = near(peaks, centre_hz, reach_hz)
    if not close:
        return None
    # The series moves as it is refitted, and must not come to give one peak two numbers.
    taken_hz = [series.peaks[k].frequency_hz for k in range(n - 3, n + 4) if k in series.peaks]
    half_spacing_hz = series.guess_hz / 2
    free = (p for p in close if all(abs(p.frequency_hz - hz) > half_spacing_hz for hz in taken_hz))

    def weighted_snr(peak: Peak) -> float:
        miss = (peak.frequency_hz - centre_hz) / reach_hz
        return peak.snr * math.exp(-4 * miss**2)

    return max(free, key=weighted_snr, default=None)


def _score(series: Series, peaks: list[Peak], fundamental_hz: float | None) -> float:
    """Return the weight of the peaks that a series explains, reduced for what speaks against it.

    That is its distance from the given fundamental or, if none is given, its gaps.
    """
    weights = {n: _weight(peak) for n, peak in series.peaks.items()}
    for n, peak in _pulled_peaks(series, peaks).items():
        weights[n] = PULLED_WEIGHT * _weight(peak)
    explained = sum(weights.values())
    if fundamental_hz is not None:
        # Gaps are no evidence here: a driven record may hold a single high mode.
        miss = series.frequency_hz(1) / fundamental_hz - 1
        return explained / (1 + miss**2 / 0.1**2)
    # Half the true fundamental explains the same peaks, but leaves every other place empty. Only
    # the modes that carry most of the weight count, so that a stray high one adds no gaps.
    least_weight = 0.1 * max(weights.values())
    strong = sorted(n for n, weight in weights.items() if weight > least_weight)
    totals = list(accumulate(weights[n] for n in strong))
    count = bisect(totals, 0.75 * totals[-1]) + 1
    # Below the highest of those, a weak mode fills its place too, if it is clear of the noise.
    top = strong[count - 1]
    filled = sum(min(1, peak.snr / CLEAR_SNR) for n, peak in series.peaks.items() if n <= top)
    return explained * math.sqrt(max(count, filled) / top)
