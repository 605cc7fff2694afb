"""`labapp expfit`: a sum of exponentials through a whole file, by any of the papers' methods."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from numpy.typing import NDArray

from analysis import METHODS, ExponentialFit, FitError, Term, fit_exponentials
from labapp.cli.common import Json, Rate, print_json, print_table, tell
from labapp.cli.files import Channels, File, channel_list
from labapp.errors import LabError
from labapp.pipeline.options import FitOptions
from labapp.pipeline.signal import displacement
from labapp.pipeline.single import open_as_run, request_for
from labapp.report.numbers import with_error
from labapp.storage.readers import is_run_file, read_columns, read_recording


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def expfit(
    file: File,
    rate: Rate = None,
    method: Annotated[str, _option("NAME", f"One of {', '.join(METHODS)}.")] = "auto",
    order: Annotated[
        str | None,
        _option("P", "How many; a real sinusoid is 2. Or a rule: strict, aicc or hankel."),
    ] = None,
    constant: Annotated[bool, typer.Option("--constant", help="Fit an offset too.")] = False,
    channels: Channels = None,
    start: Annotated[float | None, _option("S", "Fit from here, which becomes time 0.")] = None,
    stop: Annotated[float | None, _option("S", "Fit up to here.")] = None,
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
    """Fit a sum of exponentials."""
    stretch = FitOptions(rate_hz=rate, channels=channel_list(channels), start_s=start, stop_s=stop)
    samples, dt, each_time = _read(file, stretch, times)
    try:
        fit = fit_exponentials(
            samples,
            dt,
            method=method,
            order=order if order is None or order.isalpha() else _whole_number(order),
            constant=constant,
            times=each_time,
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
    for warning in fit.warnings:
        tell(f"Warning: {warning}")
    if as_json:
        print_json(_document(fit))
    else:
        _print(fit)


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
    if times:
        samples = read_columns(path, options.channels)
        return samples, None, read_columns(times).squeeze()
    request = replace(request_for(options), uneven=True)
    recording = read_recording(path, request)
    for doubt in recording.doubts:
        tell(f"Warning: {doubt}")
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


def _document(fit: ExponentialFit) -> dict[str, Any]:
    """Scripts rely on these keys. A complex number is [re, im]; a real record's constant is not."""

    def plain(value: complex | None) -> Any:
        return [value.real, value.imag] if isinstance(value, complex) else value

    return {
        "method": fit.method,
        "terms": [
            {
                "exponent": plain(term.exponent),
                "exponent_sd": plain(term.exponent_sd),
                "amplitude": plain(term.amplitude),
                "amplitude_sd": plain(term.amplitude_sd),
                "amplitudes": [plain(amplitude) for amplitude in term.amplitudes],
            }
            for term in fit.terms
        ],
        "constant": plain(fit.constant),
        "constant_sd": plain(fit.constant_sd),
        "constants": [plain(value) for value in fit.constants],
        "rss": fit.rss,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "efficiency": fit.efficiency,
        "columns": fit.columns,
        "warnings": list(fit.warnings),
    }


def _print(fit: ExponentialFit) -> None:
    state = "converged" if fit.converged else "NOT CONVERGED"
    print(
        f"{fit.method}, order {len(fit.terms)}, {state}. Residual sum of squares {fit.rss:.6g}.\n"
    )
    if fit.terms:
        numbers = [""] if fit.channels == 1 else [f" {k + 1}" for k in range(fit.channels)]
        headings = [f"{name}{k}" for k in numbers for name in ("amplitude", "phase (rad)")]
        rows = (_row(fit, term) for term in fit.terms if not _is_paired(fit, term, sign=-1))
        print_table(["frequency (Hz)", "decay rate (1/s)", *headings], rows, text=0)
    if fit.constants:
        values = map(_constant, fit.constants, fit.constant_sds)
        print(f"\nConstant: {', '.join(values)}")
    if fit.efficiency is not None:
        print(f"\n{fit.columns} columns kept {fit.efficiency:.1%} efficiency.")


def _is_paired(fit: ExponentialFit, term: Term, sign: int) -> bool:
    """Whether this is the upper (1) or lower (−1) half of a real sinusoid."""
    return fit.real and sign * term.exponent.imag > 0 and term.exponent.conjugate() in fit.exponents


def _row(fit: ExponentialFit, term: Term) -> list[str]:
    """A real sinusoid is shown once, at its whole amplitude. A real decay keeps its sign."""
    row = [
        with_error(term.frequency_hz, term.exponent_sd.imag / (2 * math.pi)),
        with_error(term.decay_rate + 0, term.exponent_sd.real),
    ]
    paired = _is_paired(fit, term, sign=1)
    for amplitude, sd in zip(term.amplitudes, term.amplitude_sds, strict=True):
        if fit.real and not paired:
            row += [with_error(amplitude.real, sd.real), ""]
        else:
            phase = math.atan2(amplitude.imag, amplitude.real)
            row += [f"{(1 + paired) * abs(amplitude):.6g}", f"{phase:.4f}"]
    return row


def _constant(value: complex, sd: complex) -> str:
    real = with_error(value.real, sd.real)
    return (
        f"({real}) + ({with_error(value.imag, sd.imag)})i" if isinstance(value, complex) else real
    )
