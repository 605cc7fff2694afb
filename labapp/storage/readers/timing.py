"""The sample rate in a column of times, which may be rounded or may have a gap."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
JITTER = 0.2  # of a step: how far a time may stray from an even grid, besides its rounding
GLANCE = 10_000  # values, which show at little cost that a long column is no ramp
FEWEST_EVEN = 8  # values, for a short stretch of a signal not to pass for a straight line
MOST_DIGITS = 15  # that double precision holds
NINE_DIGITS = 5e-9  # relative: how far single precision is changed by being printed in full
BLOCKS = 24  # the rounding is judged in this many parts, since it may grow with the time


@dataclass(frozen=True)
class Spacing:
    per_unit: float  # samples
    tolerance: float  # relative
    gap_after: int | None  # the row after which the times are most uneven, if they are


def is_ramp(values: Floats) -> bool:
    """Whether a column with no name rises steadily, as no signal does; perhaps with gaps."""
    values = values[np.isfinite(values)].astype(float)
    if len(values) < 3 or np.mean(np.diff(values) < 0) > 0.01:
        return False
    marks = np.unique(np.linspace(0, len(values) - 1, 9).round().astype(int))
    slopes = np.diff(values[marks]) / np.diff(marks)
    usual = np.median(slopes)
    return bool(usual > 0 and np.mean(np.abs(slopes - usual) < 0.05 * usual) > 0.6)


def is_even_ramp(values: Floats) -> bool:
    """Whether it rises or falls by the same step throughout, but for rounding."""
    steps = np.diff(values[:GLANCE].astype(float))
    if (steps > 0).any() and (steps < 0).any():
        return False
    values = values[np.isfinite(values)].astype(float)
    if len(values) < FEWEST_EVEN:
        return False
    rising = values if values[-1] > values[0] else values[::-1]
    return is_ramp(rising) and spacing(rising).gap_after is None


def are_whole(numbers: Floats) -> bool:
    return bool(np.all(numbers == np.round(numbers)))


def rows_per_time(times: Floats) -> int:
    """How many rows each time stands on, if that is the same from the first row on; otherwise 1."""
    starts = np.flatnonzero(np.diff(times[np.isfinite(times)])) + 1
    if len(starts) < FEWEST_EVEN or np.any(np.diff(starts) != starts[0]):
        return 1
    return int(starts[0])


def roundest(value: float, tolerance: float) -> float:
    """The number with the fewest digits that is within this share of it."""
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return next((one for one in rounded if abs(one / value - 1) <= tolerance), value)


def line_through(times: Floats) -> tuple[float, Floats]:
    """The step of the even grid that fits best, and how far each time is from it."""
    index, elapsed = np.arange(len(times)) - (len(times) - 1) / 2, times - times[0]
    step = float(index @ elapsed / (index @ index))
    return step, elapsed - elapsed.mean() - step * index


def spacing(times: Floats) -> Spacing:
    steps, count = np.diff(times), len(times)
    step, residuals = line_through(times)
    misses = np.abs(residuals)
    even = step > 0 and steps.min() >= 0
    for part in np.array_split(np.arange(count - 1), min(BLOCKS, count // 50 + 1)):
        rounding = _rounding(times[part[0] : part[-1] + 2])
        # Times that step by their last digit: a rare double step is a lost sample, not rounding.
        doubled = np.mean(steps[part] > 1.5 * np.median(steps[part]))
        lost = steps[part].min() > 0 and doubled > 0 and np.mean(steps > 1.4 * step) < 0.05
        even = even and not lost and misses[part].max() <= 0.6 * rounding + JITTER * step
    if not even:
        return Spacing(0.0, 0.0, _where_uneven(times - times[0], step))
    tolerance = float(misses.max()) / (step * count) + 1e-11
    # The roundest rate that the rounding allows, so that the result is that of a clean file.
    return Spacing(roundest(1 / step, tolerance), 4 * tolerance, None)


def _where_uneven(elapsed: Floats, step: float) -> int:
    steps = np.diff(elapsed)
    oddness = np.abs(steps - np.median(steps))
    if np.mean(oddness > 0.45 * oddness.max()) < 0.01 or len(steps) < 500:
        return int(oddness.argmax())
    # Rounding hides it among the single steps, so compare the mean times on either side.
    width = len(steps) // 50
    sums = np.cumsum(np.append(0, elapsed - step * np.arange(len(elapsed))))
    jumps = sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
    return int(np.abs(jumps).argmax()) + width - 1


def _rounding(times: Floats) -> float:
    """The last digit of the largest of these, in decimal or in single precision."""
    largest = float(np.abs(times).max()) or 1.0
    some = times[np.abs(times) >= 10 ** np.floor(np.log10(largest))]
    some = some[np.unique(np.linspace(0, len(some) - 1, 257).astype(int))] if len(some) else times
    if len(np.unique(some)) < 3:  # such as a last time of 10.0, which tells nothing
        some = times[-2000:]
    single = _only_rounded(some, some.astype(np.float32), NINE_DIGITS * largest)
    in_binary = float(np.spacing(np.float32(largest) if single else largest))
    top = int(np.log10(largest)) + 1
    for digit in (10.0**power for power in range(top, top - MOST_DIGITS, -1)):
        if _only_rounded(
            some, np.round(some / digit) * digit, 4 * np.spacing(largest) + digit / 1e3
        ):
            return max(digit, in_binary)
    return in_binary


def _only_rounded(times: Floats, rounded: NDArray[Any], allowed: float) -> bool:
    """Whether rounding leaves them as they are. Times that are close beside their size, such as
    those since 1970, must stay apart too."""
    close = np.abs(rounded - times).max() <= allowed
    return bool(close and rounded.any() and len(np.unique(rounded)) == len(np.unique(times)))
