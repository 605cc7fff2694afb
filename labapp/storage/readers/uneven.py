"""What is wrong with times that are not even, and which options get round it."""

import numpy as np

from labapp.storage.readers.channel import Rate
from labapp.storage.readers.stretches import FEWEST_TO_FIT, longest_without, options_for, within
from labapp.storage.readers.timing import Floats, line_through, roundest, rows_per_time, spacing
from labapp.storage.subprocess_reader import MAX_VALUES

# A lost sample shifts the later times by a whole step. Times within a narrower band have lost none.
JITTER_BAND = 0.9  # of a step
ODD_STEP = 0.1  # of the mean step: one that differs from it by more is odd
MANY_ODD = 0.25  # of the steps: then the clock is at fault, and not a few gaps
PAUSE = 2.0  # times the step that only one in a hundred exceeds
WIDE = 1.9  # usual steps: a lost sample makes two, and jitter within its band fewer
FEW_WIDE = 0.1  # of the steps. Rounding makes more of them wide, or none
MOST_CUTS = 40  # in the search for even stretches, which bounds its time
OVERRULE = "If only the times are wrong, set --rate HZ."


def usual_step(times: Floats) -> float:
    """Never zero, even if the times are rounded to several steps."""
    steps = np.diff(times)
    moving = steps[steps != 0]
    return float(np.median(moving) * len(moving) / len(steps)) or float(np.abs(steps).max())


def jitter_of(times: Floats) -> Rate | None:
    """The samples per unit of time, if the times only wander about an even grid."""
    step, residuals = line_through(times)
    if not np.ptp(residuals) < JITTER_BAND * step:
        return None
    return Rate(1 / step, float(np.ptp(residuals)) / (step * len(times)))


def diagnose(times: Floats, unit_s: float, samples: Floats) -> tuple[str, str]:
    """The fault, as a sentence that lacks its article and its full stop; and the advice."""
    steps = np.diff(times)
    if (steps <= 0).all():
        return f"times all descend, by {-usual_step(times):.4g} a row", (
            f"If the rows stand as they were recorded, give --rate {_hertz(times[::-1], unit_s)}. "
            "If the newest is first, sort them by time."
        )
    if (rows := rows_per_time(times)) > 1 and spacing(times[::rows]).gap_after is None:
        return f"times each stand on {rows} rows, as with channels on alternate lines", (
            f"Save it with a column for each channel. {OVERRULE}"
        )
    if jitter_of(times):
        step, residuals = line_through(times)
        fault = f"clock jitters, by up to {np.abs(residuals).max() / step:.2g} of a step"
        return fault, _overrule_by_mean(times, unit_s)
    choices = _stretch_options(times, unit_s, samples) if steps.min() >= 0 else []
    if choices:
        return _break(times), f"Fit an unbroken stretch, with {' or '.join(choices)}. {OVERRULE}"
    if _is_ragged(steps):
        return (
            f"steps of time vary throughout, from {steps.min():.4g} to {steps.max():.4g}: the "
            "clock jitters, or many samples were lost"
        ), _overrule_by_mean(times, unit_s)
    if steps.min() < 0:
        return _break(times), f"Save each record as a file of its own. {OVERRULE}"
    return _break(times), f"No unbroken stretch was found that is long enough to fit. {OVERRULE}"


def _break(times: Floats) -> str:
    steps = np.diff(times)
    row = int(steps.argmin()) if steps.min() < 0 else _gap_in(times) or 0
    return (
        f"time {'runs backwards' if steps.min() < 0 else 'has a gap'} after sample {row + 1}, from "
        f"{times[row]:.9g} to {times[row + 1]:.9g} where the usual step is {usual_step(times):.4g}"
    )


def _gap_in(times: Floats) -> int | None:
    """The row before the first plain gap; or else, as where rounding hides it, the likeliest."""
    row, steps = spacing(times).gap_after, np.diff(times)
    wide = steps > WIDE * np.median(steps)
    if row is not None and steps.min() > 0 and 0 < wide.mean() < FEW_WIDE:
        return int(wide.argmax())
    return row


def _is_ragged(steps: Floats) -> bool:
    """Odd steps all along, and no pause that stands out among them."""
    mean, sizes = steps.mean(), np.abs(steps)
    odd = np.mean(np.abs(steps - mean) > ODD_STEP * mean)
    return bool(mean > 0 and odd > MANY_ODD and sizes.max() < PAUSE * np.quantile(sizes, 0.99))


def _overrule_by_mean(times: Floats, unit_s: float) -> str:
    return (
        f"The mean rate is {1 / abs(line_through(times)[0] * unit_s):.6g} Hz. If the samples "
        f"themselves are even, give --rate {_hertz(times, unit_s)}."
    )


def _hertz(times: Floats, unit_s: float) -> str:
    """The roundest rate that rising times allow."""
    rate = jitter_of(times) or Rate(1 / abs(line_through(times)[0]), 1 / len(times))
    return f"{roundest(rate.hz / unit_s, rate.tolerance + 1e-9):.9g}"


def _stretch_options(times: Floats, unit_s: float, samples: Floats) -> list[str]:
    """For the first stretch that is long enough, where a ring-down is strongest, and for the
    longest of the others."""
    elapsed_s, options = (times - times[0]) * unit_s, {}
    for even_first, even_end in _stretches(times):
        over_range = np.count_nonzero(np.isinf(samples[even_first:even_end]), axis=1) > 0
        first, end = (even_first + row for row in longest_without(over_range))
        start_s = float(f"{elapsed_s[first]:.9g}")
        stop_s = float(f"{elapsed_s[end - 1]:.9g}") if end < len(times) else None
        kept = times[within(elapsed_s, start_s, stop_s)]
        padding = start_s / (unit_s * usual_step(times)) * samples.shape[1]
        if len(kept) < FEWEST_TO_FIT or padding > MAX_VALUES / 2:
            continue
        if spacing(kept).gap_after is None:
            options[options_for(start_s, stop_s)] = len(kept)
        elif jitter_of(kept):
            options[f"{options_for(start_s, stop_s)} --rate {_hertz(kept, unit_s)}"] = len(kept)
    earliest, *others = options or [""]
    return [one for one in (earliest, max(others, key=options.__getitem__, default="")) if one]


def _stretches(times: Floats) -> list[tuple[int, int]]:
    """The first row and the end of each, in order. They are cut where time is most uneven."""
    # Where times are rounded to several steps, a gap's place is known no better.
    margin = 2 * round(len(times) / len(np.unique(times)) - 1)
    found, waiting = [], [(0, len(times))]
    for _ in range(MOST_CUTS):
        waiting = sorted((one for one in waiting if one[1] - one[0] >= FEWEST_TO_FIT), reverse=True)
        if not waiting:
            break
        first, end = waiting.pop()
        row = _gap_in(times[first:end])
        if row is None or jitter_of(times[first:end]):
            found.append((first, end))
        else:
            waiting += [(first, first + row + 1 - margin), (first + row + 1 + margin, end)]
    return found
