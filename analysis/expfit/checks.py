"""Checks on what is handed to `fit_exponentials`, and its conversion to the methods' units."""

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats
from analysis.errors import FitError
from analysis.expfit.methods import TABLE
from analysis.expfit.prefilter import PREFILTERS
from analysis.expfit.problem import Numbers, Problem
from analysis.expfit.roots import is_single, wrapped

MAX_CHANNELS = 64
ANY_METHOD = ("variant", "noise_sd")
OPTIONS = sorted({*ANY_METHOD, *(name for method in TABLE.values() for name in method.options)})


@dataclass(frozen=True, eq=False)
class Units:
    """A sample is offset + scale · data, and its time is first + step · t."""

    offsets: Numbers
    scale: float
    first: float
    step: float


def choice(what: str, name: object, known: Iterable[str]) -> str:
    names = list(known)
    if not isinstance(name, str) or name not in names:
        close = difflib.get_close_matches(str(name).lower(), names, 1)
        cure = f'Did you mean "{close[0]}"?' if close else f"Choose from {', '.join(names)}."
        raise FitError(f'There is no {what} "{name}". {cure}')
    return name


def samples(y: ArrayLike, constant: bool) -> tuple[Numbers, Numbers, float]:
    """A copy as (channels, n) with a peak of 1, and the offsets and scale taken out of it."""
    try:
        array = np.asarray(y)
    except ValueError:
        raise FitError("The samples must be one array: make the channels equally long.") from None
    if array.dtype.kind not in "iufc":
        raise FitError(f"The samples must be real or complex numbers, not {array.dtype}.")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not 0 < array.shape[1] <= MAX_CHANNELS:
        raise FitError(
            f"The samples must have shape (n,) or (n, channels), not {array.shape}. There can be "
            f"{MAX_CHANNELS} channels; transpose the samples if those come first."
        )
    if len(array) < 2:
        raise FitError(f"The record is too short: {len(array)} samples. Give a longer one.")
    is_complex = array.dtype.kind == "c" and array.imag.any()
    data = np.array(
        array.T if is_complex else array.real.T, complex if is_complex else float, order="C"
    )
    scale = _peak(data)
    if not math.isfinite(scale):
        bad = np.flatnonzero(~np.isfinite(data).all(axis=0))
        raise FitError(
            f"The samples hold NaN or infinity, first at index {bad[0]}. "
            "Fit a stretch without it, or leave those samples out and give the others' times."
        )
    if not scale or (constant and (data == data[:, :1]).all()):
        raise FitError(
            f"The record is silent: every sample is {'the same' if scale else 'zero'}. "
            "Check the channel and the stretch."
        )
    data.view(float)[:] /= scale
    offsets = np.zeros(len(data), data.dtype)
    if constant:
        offsets = data.mean(axis=1)
        data -= offsets[:, None]
        offsets, left = offsets * scale, _peak(data)
        data, scale = data / left, scale * left
    return data, offsets, scale


def clock(dt: float | None, times: ArrayLike | None, n: int) -> tuple[float, float, Floats | None]:
    """The first time, the mean spacing, and the times in those units if they are uneven."""
    if (dt is None) == (times is None):
        raise FitError("Give either dt, the time between samples, or the samples' times.")
    if times is None:
        if np.ndim(dt):  # type: ignore[arg-type]
            raise FitError("dt must be one number. Pass the samples' own times as `times`.")
        return 0.0, _number("The time between samples, dt,", dt, 0, math.inf), None
    t = np.asarray(times)
    if t.dtype.kind not in "iuf" or t.shape != (n,):
        raise FitError(f"The times must be {n} real numbers, one for each sample.")
    t = t.astype(float)
    if not (np.isfinite(t).all() and (np.diff(t) > 0).all()):
        raise FitError("The times must be finite and rise from each sample to the next. Sort them.")
    step = float(t[-1] - t[0]) / (n - 1)
    scaled = (t - t[0]) / step
    rounding = max(1e-9, 4 * np.spacing(np.abs(t).max()) / step)
    return float(t[0]), step, scaled if np.abs(scaled - np.arange(n)).max() > rounding else None


def settings(name: str, given: dict[str, Any], units: Units) -> dict[str, Any]:
    """The options as fields of a `Problem`."""
    method = TABLE[name]
    fields: dict[str, Any] = {"variant": method.variants[0] if method.variants else ""}
    for option, value in given.items():
        choice("option", option, OPTIONS)
        if value is None or value is False:
            continue
        if option not in (*ANY_METHOD, *method.options):
            raise FitError(f"{name} has no {option} option. Leave it out, or use {takers(option)}.")
        match option:
            case "variant" if not method.variants:
                raise FitError(f"{name} has no variants. Leave the variant out.")
            case "variant":
                fields[option] = choice(f"{name} variant", value, method.variants)
            case "prefilter":
                fields[option] = choice(option, value, PREFILTERS)
            case "undamped":
                fields[option] = bool(value)
            case "start":
                fields[option] = _start(value) * units.step
            case "near_hz":
                half = 0.5 / units.step * (1 + 1e-12)
                fields["near"] = 2 * np.pi * units.step * _number(option, value, -half, half)
            case "efficiency":
                fields[option] = _number("The efficiency", value, 0, 1)
            case "max_growth":
                fields[option] = units.step * _number(option, value, -1 / units.step, math.inf)
            case "max_iterations":
                fields[option] = count(option, value)
            case "noise_sd":
                fields[option] = _number(option, value, 0, math.inf) / units.scale
    return fields


def bearable(name: str, problem: Problem) -> None:
    """Refuse what the method cannot do, and name one that can."""
    method, order = TABLE[name], max(problem.order, 1)
    if problem.uneven is not None and ("times" not in method.options or problem.prefilter):
        who = "A prefilter" if problem.prefilter else name
        raise FitError(f"{who} needs evenly spaced samples. Use plain {takers('times')}.")
    if len(problem.data) > 1 and not (method.channels and problem.variant != "compressed"):
        raise FitError(f"{name} fits one channel at a time. Choose one, or use hsvd or auto.")
    if problem.data.size > method.most_samples:
        raise FitError(
            f"The record is too long for {name}: {problem.data.size:,} samples, where it takes "
            f"{method.most_samples:,}. Fit a shorter stretch, or use compressed or hsvd."
        )
    needed = method.samples_per_term * order + method.spare_samples + problem.constant
    needed = max(needed, 2 * order + 1 + problem.constant) if problem.prefilter else needed
    if problem.n < needed:
        raise FitError(
            f"The record is too short for order {order}: {name} needs {needed} samples, and there "
            f"are {problem.n}. Lower the order, or give a longer record."
        )
    if order > method.highest_order:
        cure = "Use hsvd or auto" if order <= TABLE["hsvd"].highest_order else "Lower it"
        raise FitError(f"Order {order} is too high: {name} bears {method.highest_order}. {cure}.")
    if problem.undamped and problem.real and problem.order % 2:
        raise FitError("An undamped real sinusoid is two exponentials. Give an even order.")
    if problem.start is not None and len(problem.start) != problem.order:
        raise FitError(
            f"There are {len(problem.start)} starting exponents for order {problem.order}. Give "
            "one for each term; for real samples, a complex one counts with its conjugate."
        )


def takers(option: str) -> str:
    return " or ".join([name for name, method in TABLE.items() if option in method.options][:3])


def count(what: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise FitError(f"{what} must be a whole number from 1 up, not {value}.")
    return int(value)


def _number(what: str, value: object, low: float, high: float) -> float:
    if not isinstance(value, Real) or not low < float(value) < high:
        limit = f" and below {high:g}" if high < math.inf else ""
        raise FitError(f"{what} must be a finite number above {low:g}{limit}, not {value}.")
    return float(value)


def _start(value: ArrayLike) -> Complexes:
    start = np.atleast_1d(value)
    if start.dtype.kind not in "iufc" or start.ndim != 1 or not start.size:
        raise FitError("The start must be a list of exponents, per unit of time.")
    if not np.isfinite(start).all():
        raise FitError("The starting exponents must be finite.")
    return start.astype(complex)


def paired(start: Complexes, even: bool) -> Complexes:
    """For real samples: each oscillating exponent with its conjugate, whether or not given."""
    start = wrapped(start) if even else start
    single = is_single(start, even)
    upper = np.unique(start[~single].real + 1j * np.abs(start[~single].imag))
    return np.concatenate([start[single], upper, upper.conj()])


def _peak(data: Numbers) -> float:
    parts = data.view(float)
    return float(np.maximum(parts.max(), -parts.min()))
