"""A record that is already an amplitude: which channels and scale it has, and its fit."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis import EnvelopeResult, ModeFit, Stretch, Trace
from analysis.modes.envelope.scales import Scale
from labapp.errors import LabError
from labapp.storage.readers import Recording
from labapp.storage.readers.labels import DECIBELS, plain

QUADRATURES = (r"x|re|real|i|inphase", r"y|im|imag|imaginary|q|quadrature")
MAGNITUDE = r"r|mag|magnitude|amp|amplitude|abs|level|power"
POWER = re.compile(r"\b(?:power|intensity|psd)\b|[(\[/_ ](?:[munpk]?w|watts?|[mun]?v(?:\^?2|²))\b")
NO_UNIT = ("", "a.u.", "-", "value", "counts")
LEAST_FALL = 0.1  # a negative amplitude comes nearer 0 than this share of its peak. Decibels do not
MOST_POINTS = 4000  # of a trace
ASSUMED_LINEAR = "Its unit is not stated, so it is taken as an amplitude, and not a power or dB."


def as_envelope(path: Path, recording: Recording, scale: Scale | None) -> tuple[Recording, Scale]:
    """With one channel, or with X and Y."""
    if np.iscomplexobj(recording.samples) and len(recording.channels) == 1:
        samples = np.hstack([recording.samples.real, recording.samples.imag])
        return replace(recording, samples=samples, channels=("X", "Y")), "xy"
    columns = _columns(path, recording.channels, scale)
    unit = recording.units[columns[0]] if recording.units else ""
    names = tuple(recording.channels[k] for k in columns)
    recording = replace(recording, samples=recording.samples[:, columns], channels=names)
    stated = _stated_scale(unit, names)
    if scale and unit not in NO_UNIT and (stated == "db") != scale.startswith("db"):
        raise LabError(f'{path} gives its unit as "{unit}", which is not on the scale "{scale}".')
    values = recording.samples
    is_in_doubt = scale is None and unit in NO_UNIT and len(names) == 1
    if is_in_doubt and values.max() < LEAST_FALL * values.min() < 0:
        raise LabError(f"{path} states no unit, and looks like decibels. If so, give --scale db.")
    if chosen := scale or stated:
        return recording, chosen
    return replace(recording, doubts=(*recording.doubts, ASSUMED_LINEAR)), "linear"


def _stated_scale(unit: str, names: tuple[str, ...]) -> Scale | None:
    if DECIBELS.fullmatch(unit):
        return "db"
    if len(names) == 2:
        return "xy"
    if unit not in NO_UNIT:
        return "linear"
    return "power" if POWER.search(plain(names[0])) else None


def _columns(path: Path, names: tuple[str, ...], scale: Scale | None) -> list[int]:
    """A lock-in saves X, Y, R and θ. The first two are best, since an offset can be taken out."""
    if len(names) == (2 if scale == "xy" else 1):
        return list(range(len(names)))
    x, y, magnitude = (_named(names, words) for words in (*QUADRATURES, MAGNITUDE))
    if len(x) == len(y) == 1 and x != y and scale in (None, "xy"):
        return x + y
    if scale == "xy":
        raise LabError(f"{path} has no two channels that are X and Y: it has {', '.join(names)}.")
    if len(magnitude) == 1:
        return magnitude
    pair = " If they are X and Y, give --scale xy." if len(names) == 2 and scale is None else ""
    raise LabError(
        f"{path} has {len(names)} channels, and an envelope is one. Choose it, such as "
        f'--channels "{names[0]}".{pair}'
    )


def _named(names: tuple[str, ...], words: str) -> list[int]:
    pattern = re.compile(rf"(?<![a-z])(?:{words})(?![a-z])")
    return [k for k, name in enumerate(names) if pattern.search(name.casefold().replace("-", ""))]


def from_its_stretch(found: EnvelopeResult, number: int) -> ModeFit:
    """As any other fit: its times count from where it starts, and its mode has a trace."""
    inside = tuple(
        Stretch(one.start_s - found.start_s, one.stop_s - found.start_s, one.cause)
        for one in found.fit.left_out
        if one.cause not in ("before", "after")
    )
    return replace(
        found.fit, modes=(replace(found.mode, mode=number, trace=_trace(found)),), left_out=inside
    )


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
