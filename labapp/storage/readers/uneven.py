"""What is wrong with times that are not even, and which options get round it."""

import numpy as np

from labapp.storage.readers.channel import Rate
from labapp.storage.readers.stretches import FEWEST_TO_FIT, options_for, within
from labapp.storage.readers.timing import Floats, line_through, roundest, spacing
from labapp.storage.subprocess_reader import MAX_VALUES

# A lost sample shifts the later times by a whole step. Times within a narrower band have lost none.
JITTER_BAND = 0.9  # of a step
ODD_STEP = 0.1  # of the usual step: one that differs from it by more is odd
MANY_ODD = 0.25  # of the steps: then the clock is at fault, and not a few gaps
PAUSE = 4.0  # usual steps, which is more than a clock's jitter makes of one
MOST_CUTS = 40  # in the search for even stretches, which bounds its time
OVERRULE = "If only the times are wrong, give --rate HZ."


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


def fault_of(times: Floats) -> str:
    """A sentence that lacks its article and its full stop."""
    steps, usual = np.diff(times), usual_step(times)
    if (steps <= 0).all():
        return f"times all descend, by {-usual:.4g} a row"
    if jitter_of(times):
        step, residuals = line_through(times)
        return f"clock jitters, by up to {np.abs(residuals).max() / step:.2g} of a step"
    if _is_ragged(times):
        return (
            f"steps of time vary throughout, from {steps.min():.4g} to {steps.max():.4g}: the "
            "clock jitters, or many samples were lost"
        )
    row = int(steps.argmin()) if steps.min() < 0 else spacing(times).gap_after or 0
    return (
        f"time {'runs backwards' if steps.min() < 0 else 'has a gap'} after sample {row + 1}, from "
        f"{times[row]:.9g} to {times[row + 1]:.9g} where the usual step is {usual:.4g}"
    )


def advice(times: Floats, unit_s: float, channels: int) -> str:
    steps = np.diff(times)
    if (steps <= 0).all():
        return (
            f"If the rows stand as they were recorded, give --rate {_hertz(times[::-1], unit_s)}. "
            "If the newest is first, sort them by time."
        )
    if jitter_of(times) or _is_ragged(times):
        mean_hz = 1 / (line_through(times)[0] * unit_s)
        return (
            f"The mean rate is {mean_hz:.6g} Hz. If the samples themselves are even, give --rate "
            f"{_hertz(times, unit_s)}."
        )
    if steps.min() < 0:
        return f"Save each record as a file of its own. {OVERRULE}"
    if choices := _stretch_options(times, unit_s, channels):
        return f"Fit an unbroken stretch, with {' or '.join(choices)}. {OVERRULE}"
    return f"No unbroken stretch was found that is long enough to fit. {OVERRULE}"


def _is_ragged(times: Floats) -> bool:
    """Odd steps all along, which are not a matter of rounding; and no pause."""
    steps, usual = np.diff(times), usual_step(times)
    odd = np.mean(np.abs(steps - usual) > ODD_STEP * usual)
    sizes = len(np.unique(np.round(steps / (ODD_STEP * usual))))
    return bool(usual > 0 and odd > MANY_ODD and sizes > PAUSE and _has_no_pause(steps, usual))


def _has_no_pause(steps: Floats, usual: float) -> bool:
    return bool(np.abs(steps).max() < PAUSE * usual)


def _hertz(times: Floats, unit_s: float) -> str:
    """The roundest rate that rising times allow."""
    rate = jitter_of(times) or Rate(1 / line_through(times)[0], 1 / len(times))
    return f"{roundest(rate.hz / unit_s, rate.tolerance + 1e-9):.9g}"


def _stretch_options(times: Floats, unit_s: float, channels: int) -> list[str]:
    """For the first stretch that is long enough, where a ring-down is strongest, and for the
    longest of the others."""
    elapsed_s, options = (times - times[0]) * unit_s, {}
    for first, end in _stretches(times):
        start_s = float(f"{elapsed_s[first]:.9g}")
        stop_s = float(f"{elapsed_s[end - 1]:.9g}") if end < len(times) else None
        kept = times[within(elapsed_s, start_s, stop_s)]
        padding = start_s / (unit_s * usual_step(times)) * channels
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
        row = spacing(times[first:end]).gap_after
        if row is None or jitter_of(times[first:end]):
            found.append((first, end))
        else:
            waiting += [(first, first + row + 1 - margin), (first + row + 1 + margin, end)]
    return found
