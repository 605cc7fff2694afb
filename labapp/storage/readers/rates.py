"""Settling the sample rate among a header, a column of times and the user."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from labapp.errors import LabError
from labapp.storage.readers.channel import Axis, Rate, check_size
from labapp.storage.readers.recording import Recording, Request
from labapp.storage.readers.timing import spacing


def agreed_rate(path: Path, stated: Rate | None, given: float | None) -> float:
    if stated and given and not abs(given / stated.hz - 1) <= stated.tolerance:
        raise LabError(
            f"{path} was sampled at {stated.hz:.9g} Hz, not {given:.9g} Hz. Leave out --rate."
        )
    if not (stated or given):
        raise LabError(f"{path} does not state its sample rate. Give it with --rate HZ.")
    return given or (stated.hz if stated else 0.0)


def at_rate(
    path: Path, recording: Recording, stated: Rate | None, given: float | None
) -> Recording:
    doubts = (stated.doubt,) if stated and stated.doubt and not given else ()
    return replace(recording, rate_hz=agreed_rate(path, stated, given), doubts=doubts)


def at_times(
    path: Path, recording: Recording, axis: Axis, header: Rate | None, request: Request
) -> Recording:
    times = axis.values.astype(float)
    if not (possible := np.abs(times) < 1e19).all():
        row = np.flatnonzero(~possible)[0] + 1
        raise LabError(f"{path}: sample {row} has no time, or an impossible one. Mend that row.")
    even = spacing(times)
    if even.gap_after is not None:
        return _with_gap(path, recording, axis, header, request, even.gap_after)

    def rate(unit_s: float, doubt: str = "") -> Rate:
        return Rate(float(f"{even.per_unit / unit_s:.14g}"), max(even.tolerance, 1e-6), doubt)

    given, counts = request.rate_hz, bool(np.all(times == np.round(times)))
    units = [axis.unit_s] if axis.unit_s else [1.0, 1e-3, 1e-6, 1e-9]
    close = [rate(u) for u in units if header and abs(rate(u).hz / header.hz - 1) < 0.05]
    if header and close:
        agrees = abs(close[0].hz / header.hz - 1) < close[0].tolerance
        stated: Rate | None = header if agrees else close[0]
    elif axis.unit_s:
        stated = rate(axis.unit_s)
    elif given or (counts and not axis.is_time):
        stated = header if counts else None
    elif axis.is_time and not counts:
        stated = rate(1.0, "The times have no unit, and are taken as seconds. If not, give --rate.")
    else:
        raise LabError(
            f"{path} has a column that looks like time, but no unit for it. Give --rate "
            f"{rate(1.0).hz:.9g} if it is in seconds, or {rate(1e-3).hz:.9g} if in milliseconds."
        )
    return at_rate(path, recording, stated, given)


def _with_gap(
    path: Path, recording: Recording, axis: Axis, header: Rate | None, request: Request, row: int
) -> Recording:
    times, (start_s, stop_s) = axis.values.astype(float), (request.start_s, request.stop_s)
    usual = float(np.median(np.diff(times))) or float(np.ptp(times) / len(times)) or 1.0
    known_hz = request.rate_hz or (header and header.hz)
    unit_s = axis.unit_s or (1 / (known_hz * abs(usual)) if known_hz else 1.0)
    elapsed_s, rising = (times - times[0]) * unit_s, bool((np.diff(times) >= 0).all())
    if request.uneven and rising and times[-1] > times[0] and not request.rate_hz:
        mean_hz = (len(times) - 1) / elapsed_s[-1]
        return replace(recording, rate_hz=mean_hz, uneven_times_s=times * unit_s)
    earliest, latest = (start_s or 0) * (1 - 1e-8), math.inf if stop_s is None else stop_s
    kept = (elapsed_s >= earliest) & (elapsed_s <= latest * (1 + 1e-8))
    if rising and 2 < kept.sum() < len(kept) and spacing(times[kept]).gap_after is None:
        part = replace(recording, samples=recording.samples[kept])
        part = at_times(path, part, replace(axis, values=times[kept]), header, request)
        before = math.floor((start_s or 0) * part.rate_hz)  # so that the start means what it did
        check_size(path, before * len(part.channels))
        return replace(part, samples=np.pad(part.samples, ((before, 0), (0, 0)), mode="edge"))
    problem = (
        f"time {'has a gap' if rising else 'runs backwards'} after sample {row + 1}, from "
        f"{times[row]:.9g} to {times[row + 1]:.9g} where the usual step is {usual:.4g}"
    )
    if request.rate_hz:
        doubt = f"The {problem}. That is overruled by --rate, which is wrong if samples were lost."
        return replace(recording, rate_hz=request.rate_hz, doubts=(doubt,))
    # Where times are rounded to several steps, the gap's place is known no better.
    margin = 2 * round(len(times) / len(np.unique(times)) - 1)
    last_s, next_s = elapsed_s[np.clip([row - margin, row + 1 + margin], 0, len(times) - 1)]
    one_side = f"Fit one side, with --stop {last_s:.9g} or --start {next_s:.9g}. "
    raise LabError(
        f"{path}: {problem}. {one_side * rising}If only the times are wrong, give --rate HZ."
    )
