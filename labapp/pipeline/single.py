"""From a file, be it a run or a recording, to its fit."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from analysis import (
    FitError,
    TooShortForSeries,
)
from analysis.modes.checks import TOO_SHORT_ADVICE
from labapp.errors import EXPECTED, LabError, reworded
from labapp.pipeline.envelope import as_envelope
from labapp.pipeline.fitting import fit_run
from labapp.pipeline.no_string import why_no_string
from labapp.pipeline.options import FitOptions
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.signal import Signal, displacement
from labapp.storage.files import user_path
from labapp.storage.readers import Request, is_run_file, read_recording
from labapp.storage.readers.channel import InDecibels, Rate
from labapp.storage.readers.rates import agreed_rate
from labapp.storage.run import Run, RunInfo
from labapp.storage.runfile import load_run

AS_RESONATOR = "A few cycles can be fitted with --series none."
AS_ENVELOPE = "If it is the amplitude of a ring-down, fit it with --envelope."
OTHER_FITS: dict[str, dict[str, Any]] = {
    AS_RESONATOR: {"series": "none"},
    AS_ENVELOPE: {"envelope": True},
}


def fit_file(path: str | os.PathLike[str], options: FitOptions | None = None) -> RunFit:
    """Fit a run file, or a recording in any format that labapp reads."""
    return fit_with_signal(user_path(path), options or FitOptions())[0]


def fit_with_signal(
    path: Path, asked: FitOptions, fit: Callable[[Run, FitOptions], RunFit] = fit_run
) -> tuple[RunFit, Callable[[], Signal]]:
    """Return a file's fit by the function `fit`, and a function that gives its signal for a plot.

    Another kind of fit is proposed only if it has been tried, and works.
    """
    run, options = open_as_run(path, asked)
    try:
        result = fit(run, options)
    except FitError as error:
        problem = error
        if isinstance(error, TooShortForSeries):
            cure = _working_advice(path, asked, (AS_RESONATOR, AS_ENVELOPE))
            problem = TooShortForSeries(str(error).replace(TOO_SHORT_ADVICE, cure).strip())
        # How a recording was read may be why it cannot be fitted.
        doubts = run.info.flags if run.info.kind == "imported" else ()
        raise reworded(problem, after=" ".join(doubts)) from None
    is_spurious = fit is not fit_run and run.samples.min() >= 0 and _suits_no_fit(result)
    may_be_envelope = not (asked.envelope or asked.modes or is_run_file(path))
    is_worth_trying = may_be_envelope and (is_spurious or not result.fit.modes)
    if is_worth_trying and (cure := _working_advice(path, asked, (AS_ENVELOPE,))):
        result = replace(result, fit=replace(result.fit, advice=cure))
    return result, partial(displacement, run, options)


def _suits_no_fit(result: RunFit) -> bool:
    """Return whether the modes are what the fits of an oscillation make of an amplitude's ripples.

    They are unusable, or are those of a string's fit that stands only for want of a better one.
    """
    if result.info.is_string and why_no_string(result, has_every_mode=True):
        return True
    return not any(mode.reliable for mode in result.fit.modes)


def _working_advice(path: Path, options: FitOptions, cures: tuple[str, ...]) -> str:
    for cure in cures:
        with suppress(*EXPECTED):
            fit = fit_run(*open_as_run(path, replace(options, **OTHER_FITS[cure]))).fit
            if any(mode.reliable for mode in fit.modes):
                return cure
    return ""


def open_as_run(path: Path, options: FitOptions) -> tuple[Run, FitOptions]:
    """A run file, or any other recording dressed as a run; and the options that still apply."""
    if is_run_file(path):
        run = load_run(path)
        agreed_rate(path, Rate(run.info.rate_hz), options.rate_hz)
        return as_envelope(run, options, str(path))
    try:
        recording = read_recording(path, request_for(options))
    except InDecibels as error:
        raise reworded(error, after=_working_advice(path, options, (AS_ENVELOPE,))) from None
    if options.envelope and np.iscomplexobj(recording.samples) and len(recording.channels) == 1:
        pair = np.hstack([recording.samples.real, recording.samples.imag])
        recording = replace(recording, samples=pair, channels=("X", "Y"), units=())
    if np.iscomplexobj(recording.samples):
        raise LabError(f"{path} is complex. Save x and y as two real columns.")
    info = RunInfo(
        kind="imported",
        time_utc=datetime.fromtimestamp(max(path.stat().st_mtime, 0), UTC),
        time_known=False,
        rate_hz=recording.rate_hz,
        channels=recording.channels,
        flags=recording.doubts,
        series=options.series or "string",
        series_stated=options.series is not None,
        units=recording.units if any(recording.units) else (),
        carrier_hz=recording.tuning.carrier_hz,
        time_constant_s=recording.tuning.time_constant_s,
    )
    scaling = np.tile([0.0, 1.0], (len(info.channels), 1))
    run = Run(info, recording.samples, scaling)
    return as_envelope(run, replace(options, channels=None), str(path))


def request_for(options: FitOptions) -> Request:
    return Request(
        rate_hz=options.rate_hz,
        channels=options.channels,
        start_s=options.start_s,
        stop_s=options.stop_s,
        decibels=bool(options.envelope),
    )
