"""`labapp expfit`: a sum of exponentials through a whole file, by any of the papers' methods."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from numpy.typing import NDArray

from analysis import METHODS, FitError, fit_exponentials
from labapp.cli.common import Json, print_json, tell
from labapp.cli.expfit_output import document, print_fit, progress_lines
from labapp.cli.files import File
from labapp.cli.fit_options import with_fit_options
from labapp.errors import LabError
from labapp.pipeline.options import FitOptions
from labapp.pipeline.signal import displacement
from labapp.pipeline.single import open_as_run, request_for
from labapp.storage.readers import is_run_file, read_recording, read_timeless, read_times


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


@with_fit_options("expfit")
def expfit(
    file: File,
    options: FitOptions,
    method: Annotated[str, _option("NAME", f"One of {', '.join(METHODS)}.")] = "auto",
    order: Annotated[
        str | None,
        _option(
            "P", "How many; a real sinusoid is 2. Or a rule: distinct, strict, aicc or hankel."
        ),
    ] = None,
    constant: Annotated[
        bool | None,
        typer.Option(
            "--constant/--no-constant", help="Fit an offset. By default, if one is found."
        ),
    ] = None,
    times: Annotated[Path | None, _option("FILE", "Each sample's time, instead of a rate.")] = None,
    variant: Annotated[str | None, _option("NAME", "Another form of the method.")] = None,
    guess: Annotated[str | None, _option("-2,-1+30j", "Exponents to start from.")] = None,
    max_iterations: Annotated[int | None, _option("N", "By default 100.")] = None,
    undamped: Annotated[bool, typer.Option("--undamped", help="Steady tones only.")] = False,
    max_growth: Annotated[float | None, _option("1/S", "0 forbids growth.")] = None,
    prefilter: Annotated[str | None, _option("NAME", "blocks, stride or moving.")] = None,
    near_hz: Annotated[float | None, _option("HZ", "Where the two local pencils look.")] = None,
    efficiency: Annotated[float | None, _option("0.95", "For compressed.")] = None,
    noise_sd: Annotated[float | None, _option("SD", "For the hankel rule.")] = None,
    as_json: Json = False,
) -> None:
    """Fit a sum of exponentials. Its time 0 is at --start."""
    samples, dt, each_time = _read(file, options, times)
    try:
        fit = fit_exponentials(
            samples,
            dt,
            method=method,
            order=order if order is None or order.isalpha() else _whole_number(order),
            constant=constant,
            times=each_time,
            progress=progress_lines(),
            variant=variant,
            start=None if guess is None else _exponents(guess),
            max_iterations=max_iterations,
            undamped=undamped,
            max_growth=max_growth,
            prefilter=prefilter,
            near_hz=near_hz,
            efficiency=efficiency,
            noise_sd=noise_sd,
        )
    except FitError as error:
        raise FitError(f"{file}: {error}") from None
    fit = replace(fit, warnings=tuple(dict.fromkeys(fit.warnings + fit.doubts)))
    for warning in fit.warnings:
        tell(f"Warning: {warning}")
    if as_json:
        print_json(document(fit))
    else:
        print_fit(fit)


def _read(
    path: Path, options: FitOptions, times: Path | None
) -> tuple[NDArray[Any], float | None, NDArray[Any] | None]:
    """The samples to fit, (n, channels); and either the time between them or each one's time."""
    clocked = (options.rate_hz, options.start_s, options.stop_s) != (None, None, None)
    if times and (clocked or is_run_file(path)):
        raise LabError("--times cannot go with --rate, --start, --stop or a run file. Drop one.")
    if is_run_file(path):
        signal = displacement(*open_as_run(path, options))
        return signal.samples, 1 / signal.rate_hz, None
    request = replace(request_for(options), uneven=True)
    recording = read_timeless(path, options.channels) if times else read_recording(path, request)
    for doubt in recording.doubts:
        tell(f"Warning: {doubt}")
    if times:
        return recording.samples, None, read_times(times)
    samples, rate_hz, uneven = recording.samples, recording.rate_hz, recording.uneven_times_s
    start_s, stop_s = options.start_s or 0, math.inf if options.stop_s is None else options.stop_s
    end_s = min(stop_s, len(samples) / rate_hz)
    if not (0 <= start_s < end_s):
        raise LabError(f"The start, {start_s:g} s, must be from 0 s and before {end_s:g} s.")
    if uneven is None:
        return samples[round(start_s * rate_hz) : round(end_s * rate_hz)], 1 / rate_hz, None
    elapsed = uneven - uneven[0]
    kept = (start_s <= elapsed) & (elapsed < stop_s)
    return samples[kept], None, elapsed[kept] - start_s


def _whole_number(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise LabError(f'--order takes a whole number or a rule, not "{text}".') from None


def _exponents(text: str) -> list[complex]:
    try:
        return [complex(part.replace(" ", "").replace("i", "j")) for part in text.split(",")]
    except ValueError:
        raise LabError(f'Cannot read "{text}" as exponents. Write --guess=-2,-1+30j.') from None
