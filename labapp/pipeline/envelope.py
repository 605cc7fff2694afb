"""A record that is already an amplitude: which channels and scale it has, and its fit."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import EnvelopeResult, ModeFit, Stretch, Trace
from analysis.modes.envelope.scales import Scale
from labapp.errors import LabError
from labapp.pipeline.options import FitOptions
from labapp.storage.readers.choice import choose_channels
from labapp.storage.readers.labels import DECIBELS, plain
from labapp.storage.run import Run, RunInfo

QUADRATURES = (r"x|re|real|i|inphase", r"y|im|imag|imaginary|q|quadrature")
MAGNITUDE = r"r|mag|magnitude|amp|amplitude|abs|level|power"
POWER = re.compile(r"\b(?:power|intensity|psd)\b|[(\[/_ ](?:[munpk]?w|watts?|[mun]?v(?:\^?2|²))\b")
NO_UNIT = ("", "a.u.", "-", "value", "counts")
LEAST_FALL = 0.1  # a negative amplitude comes nearer 0 than this share of its peak. Decibels do not
MOST_POINTS = 4000  # of a trace
SLOW_FILTER = 0.2  # of the lifetime. From there, the filter's own decay lasts into the fit
ASSUMED_POWER = (
    "Its heading says that the volts measure a power, so it is taken as an amplitude squared."
)
ASSUMED_LINEAR = "Its unit is not stated, so it is taken as an amplitude, and not a power or dB."


def as_envelope(run: Run, options: FitOptions, name: str) -> tuple[Run, FitOptions]:
    """If the options ask for one: the run with one channel, or with X and Y, and with its scale;
    and the options that still apply. `name` stands for it in messages."""
    info = run.info
    if not options.envelope or info.envelope:
        return run, options
    if info.kind != "imported":
        raise LabError(f"{name} is a rig's run, and so no envelope.")
    chosen = choose_channels(info.channels, options.channels)
    among = tuple(info.channels[k] for k in chosen)
    columns = [chosen[k] for k in _columns(name, among, options.scale)]
    names = tuple(info.channels[k] for k in columns)
    unit = info.units[columns[0]] if info.units else ""
    run = Run(info, run.samples[:, columns], run.scaling[columns], run.calibration)
    scale, doubts = _scale(name, names, unit, run.samples, options.scale)
    return run.changed(
        channels=names,
        units=(unit,) * len(names) if unit else (),
        envelope=scale,
        fundamental_hz=info.carrier_hz,  # a string's fundamental is not this envelope's frequency
        flags=(*info.flags, *doubts),
    ), replace(options, channels=None)


def _scale(
    name: str, channels: tuple[str, ...], unit: str, values: NDArray[Any], asked: Scale | None
) -> tuple[Scale, tuple[str, ...]]:
    """And a sentence, if it had to be assumed. A power taken for an amplitude doubles the rate."""
    in_decibels, has_unit = bool(DECIBELS.fullmatch(unit)), unit not in NO_UNIT
    if asked and has_unit and in_decibels != asked.startswith("db"):
        raise LabError(f'{name} gives its unit as "{unit}", which is not on the scale "{asked}".')
    if asked:
        return asked, ()
    if in_decibels:
        return "db", ()
    if len(channels) == 2:
        return "xy", ()
    if not has_unit and values.max() < LEAST_FALL * values.min() < 0:
        raise LabError(f"{name} states no unit, and looks like decibels. If so, use --scale db.")
    if POWER.search(f"{plain(channels[0])} ({unit})"):
        return "power", (ASSUMED_POWER,) if unit == "v" else ()
    return "linear", () if has_unit else (ASSUMED_LINEAR,)


def _columns(name: str, names: tuple[str, ...], scale: Scale | None) -> list[int]:
    """A lock-in saves X, Y, R and θ. The first two are best, since an offset can be taken out."""
    if len(names) == (2 if scale == "xy" else 1):
        return list(range(len(names)))
    x, y, magnitude = (_named(names, words) for words in (*QUADRATURES, MAGNITUDE))
    if len(x) == len(y) == 1 and x != y and scale in (None, "xy"):
        return x + y
    if scale == "xy":
        raise LabError(f"{name} has no two channels that are X and Y: it has {', '.join(names)}.")
    if len(magnitude) == 1:
        return magnitude
    pair = " If they are X and Y, use --scale xy." if len(names) == 2 and scale is None else ""
    raise LabError(
        f"{name} has {len(names)} channels, and an envelope is one. Choose it, such as "
        f'--channels "{names[0]}".{pair}'
    )


def _named(names: tuple[str, ...], words: str) -> list[int]:
    pattern = re.compile(rf"(?<![a-z])(?:{words})(?![a-z])")
    return [k for k, name in enumerate(names) if pattern.search(name.casefold().replace("-", ""))]


def from_its_stretch(found: EnvelopeResult, info: RunInfo) -> ModeFit:
    """As any other fit: its times count from where it starts, and its mode has a trace."""
    inside = tuple(
        Stretch(one.start_s - found.start_s, one.stop_s - found.start_s, one.cause)
        for one in found.fit.left_out
        if one.cause not in ("before", "after")
    )
    mode = replace(found.mode, mode=info.driven_mode or 1, trace=_trace(found))
    fit = replace(found.fit, modes=(mode,), left_out=inside)
    is_slow = mode.decay_rate * (info.time_constant_s or 0) > SLOW_FILTER
    return fit.flagged("slow_filter") if is_slow else fit


def _trace(found: EnvelopeResult) -> Trace:
    """Through the whole record, so that a plot shows the stretch within it. It has no phase."""
    step, floor = len(found.times_s) // MOST_POINTS + 1, found.floor or 0.0
    t, amplitudes = found.times_s[::step], found.amplitudes[::step]
    model = np.exp(np.interp(t, found.model_times_s, np.log(found.model + math.ulp(0))))
    no_phase = amplitudes[None].astype(complex)
    return Trace(
        times_s=t - found.start_s,
        centre_hz=found.mode.frequency_hz,
        measured=no_phase,
        fitted=model[None].astype(complex),
        steadied=no_phase,
        poles=1,
        envelope=amplitudes,
        noise=floor,
        kept=(t >= found.model_times_s[0]) & (t <= found.model_times_s[-1]),
        fitted_envelope=np.sqrt(np.maximum(model**2 - floor**2, 0)),
    )
