"""Settling the sample rate among a header, a column of times and the user."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.readers.channel import FINEST, Axis, Rate, check_size
from labapp.storage.readers.recording import Recording, Request
from labapp.storage.readers.stretches import within
from labapp.storage.readers.timing import Floats, are_whole, spacing
from labapp.storage.readers.uneven import diagnose, jitter_of, usual_step

LATEST = 1e19  # past what a 64-bit counter holds
LIKELY_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
SAME_RATE = 0.05  # a header and the times that differ by less are in the same unit
COARSE = 4e-3  # of a rate's tolerance, which is four times what its rounding to 0.1 % may do
AS_SECONDS = "The times have no unit, and are taken as seconds. If not, set --rate."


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
    rate_hz = agreed_rate(path, stated, given)
    return replace(recording, rate_hz=rate_hz, doubts=recording.doubts + doubts)


def at_times(
    path: Path, recording: Recording, axis: Axis, header: Rate | None, request: Request
) -> Recording:
    axis = replace(axis, values=axis.values.astype(float))
    if not (possible := np.abs(axis.values) < LATEST).all():
        row = np.flatnonzero(~possible)[0] + 1
        raise LabError(f"{path}: sample {row} has no time, or an impossible one. Mend that row.")
    if not np.ptp(axis.values):  # a clock too coarse to move says nothing
        return at_rate(path, recording, header, request.rate_hz)
    even = spacing(axis.values)
    if even.gap_after is not None:
        return _at_uneven_times(path, recording, axis, header, request)
    per_unit = Rate(even.per_unit, max(even.tolerance, FINEST))
    stated = _stated(path, axis, per_unit, header, request.rate_hz)
    return at_rate(path, recording, stated, request.rate_hz)


def _stated(
    path: Path, axis: Axis, per_unit: Rate, header: Rate | None, given: float | None
) -> Rate | None:
    """The rate that even times and the header give between them."""

    def rate(unit_s: float) -> Rate:
        return replace(per_unit, hz=float(f"{per_unit.hz / unit_s:.14g}"))

    if header and (unit_s := _unit_that_agrees(axis, per_unit.hz, header)):
        agrees = abs(rate(unit_s).hz / header.hz - 1) < per_unit.tolerance
        return header if agrees else rate(unit_s)
    if axis.unit_s:
        return _with_rounding_doubt(rate(axis.unit_s))
    if are_whole(axis.values) and (given or header or not axis.is_time):
        return header
    if given:
        return None
    _check_may_be_seconds(path, axis, per_unit.hz)
    return replace(rate(1.0), doubt=AS_SECONDS)


def _with_rounding_doubt(rate: Rate) -> Rate:
    if rate.tolerance < COARSE:
        return rate
    doubt = (
        f"The times are so coarse that the rate of {rate.hz:.6g} Hz may be {rate.tolerance:.1%} "
        "off. If you know it, set --rate."
    )
    return replace(rate, doubt=doubt)


def _unit_that_agrees(axis: Axis, per_unit: float, header: Rate) -> float | None:
    units = (axis.unit_s,) if axis.unit_s else LIKELY_UNITS_S
    return next((u for u in units if abs(per_unit / u / header.hz - 1) < SAME_RATE), None)


def _check_may_be_seconds(path: Path, axis: Axis, per_unit: float) -> None:
    """Times with no unit are taken as seconds only under the name of time, and with fractions."""
    if are_whole(axis.values):
        raise LabError(
            f"{path} has times in ticks of a clock, {1 / per_unit:.9g} to a sample, but no unit "
            "for them. Set --rate HZ to the clock's ticks per second, divided by that number."
        )
    if axis.strange_unit or not axis.is_time:
        unit = f'the unknown unit "{axis.strange_unit}"' if axis.strange_unit else "no unit"
        raise LabError(
            f"{path} has a column that looks like time, but {unit} for it. Give --rate "
            f"{per_unit:.9g} if it is in seconds, or --rate {1e3 * per_unit:.9g} if in ms."
        )


def _at_uneven_times(
    path: Path, recording: Recording, axis: Axis, header: Rate | None, request: Request
) -> Recording:
    times, given = axis.values, request.rate_hz
    unit_s, doubts = _unit_of_uneven(path, axis, header, given)
    elapsed_s = (times - times[0]) * unit_s
    if (np.diff(times) >= 0).all():
        if request.uneven and not given:
            mean_hz, doubts = (len(times) - 1) / elapsed_s[-1], recording.doubts + doubts
            return replace(recording, rate_hz=mean_hz, uneven_times_s=times * unit_s, doubts=doubts)
        kept = within(elapsed_s, request.start_s, request.stop_s)
        if 2 < kept.sum() < len(kept) and _will_do(times[kept], given):
            return _one_stretch(path, recording, axis, header, request, kept)
    fault, advice = diagnose(times, unit_s, recording.samples)
    if not given:
        raise LabError(f"{path}: the {fault}. {advice}")
    doubt = f"The {fault}. That is overruled by --rate, which is wrong if samples were lost."
    return replace(recording, rate_hz=given, doubts=(*recording.doubts, doubt))


def _unit_of_uneven(
    path: Path, axis: Axis, header: Rate | None, given: float | None
) -> tuple[float, tuple[str, ...]]:
    """In seconds, with any doubt about it."""
    if axis.unit_s:
        return axis.unit_s, ()
    per_unit = 1 / abs(usual_step(axis.values))
    known = Rate(given) if given else header
    if known:
        return _unit_that_agrees(axis, per_unit, known) or per_unit / known.hz, ()
    if are_whole(axis.values) and not axis.is_time:
        agreed_rate(path, None, None)  # an index says nothing of the rate
    _check_may_be_seconds(path, axis, per_unit)
    return 1.0, (AS_SECONDS,)


def _will_do(times: Floats, given: float | None) -> bool:
    return spacing(times).gap_after is None or bool(given and jitter_of(times))


def _one_stretch(
    path: Path,
    recording: Recording,
    axis: Axis,
    header: Rate | None,
    request: Request,
    kept: NDArray[np.bool_],
) -> Recording:
    """It is padded in front, so that the start means what it did."""
    part, times = replace(recording, samples=recording.samples[kept]), axis.values[kept]
    whole = replace(request, start_s=None, stop_s=None)
    part = at_times(path, part, replace(axis, values=times), header, whole)
    before = max((request.start_s or 0) * part.rate_hz, 0)
    check_size(path, math.floor(before) * len(part.channels))
    return replace(part, samples=np.pad(part.samples, ((math.floor(before), 0), (0, 0)), "edge"))
