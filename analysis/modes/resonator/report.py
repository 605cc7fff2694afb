"""From a pole to a mode: by the string's stages if it rings long enough, or else as it is."""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.modes.judge.misfit import rms_misfit
from analysis.modes.judge.modes import rate_bound, rate_tests
from analysis.modes.peaks.spectrum import Peak, Spectrum
from analysis.modes.resonator.cluster import Measured
from analysis.modes.resonator.transform import Pole
from analysis.modes.result import Mode, Trace
from analysis.modes.segments.compress import (
    FEW_SEGMENTS,
    FEWEST_PERIODS,
    ODD_FRACTION,
    SEGMENTS,
    SEGMENTS_PER_PEAK,
)
from analysis.modes.segments.extract import Record
from analysis.modes.segments.neighbours import WIDEST_SPLIT
from analysis.modes.stages import Findings, Targets, extract, fit_bands

TURN = 2 * math.pi
LIFETIMES = 16  # that are fitted. By then any mode is lost in the noise, or in rounding
FEWEST_SAMPLES = 512  # from which the stages can measure the noise


def rings_long(pole: Pole, size: int) -> bool:
    """Whether the record and the mode's lifetime both hold enough segments for the stages."""
    segment = (FEWEST_PERIODS + ODD_FRACTION) * TURN / max(_room(pole), 1e-100)
    long_record = size >= max(FEW_SEGMENTS * segment, FEWEST_SAMPLES)
    return long_record and abs(pole.decay) * segment * SEGMENTS_PER_PEAK < 1


def by_stages(
    pole: Pole,
    misfitted: list[Pole],
    residual: Floats,
    rate: float,
    scale: float,
    *,
    glide: bool,
    gain_sd: float,
) -> Findings:
    """Refit one pole with the others taken out. The `misfitted` ones have left something."""
    size = max(_lasts(pole, residual.shape[1]), FEWEST_SAMPLES)
    own = pole.amplitudes[:, None] * np.exp(pole.exponent * np.arange(size))
    samples = (residual[:, :size] + own.real).astype(np.float32)
    peak = _as_peak(pole, size, rate)
    others = [_as_peak(other, size, rate) for other in misfitted]
    targets = Targets(
        peaks={1: peak},
        expected_hz={1: peak.frequency_hz},
        scatter=WIDEST_SPLIT,
        spacing_hz=_room(pole) * rate / TURN,
        other_peaks=others,
        lines_hz=np.zeros(0),
    )
    record = Record(samples, rate, scale, Spectrum(samples, rate))
    if (extraction := extract(record, targets)) is None:
        return Findings()
    return fit_bands(extraction, targets, glide=glide, gain_sd=gain_sd)


def as_mode(one: Measured, residual: Floats, rate: float, scale: float) -> Mode:
    pole, duration_s = one.pole, residual.shape[1] / rate
    decay_rate, sd = pole.decay * rate, one.decay_sd * rate
    tests = rate_tests(np.array(decay_rate), np.array(sd), duration_s)
    flags = tuple(name for name, holds in tests.items() if holds)
    trace = _trace(one, residual, rate, scale)
    assert trace.fitted_envelope is not None and trace.kept is not None
    energies = trace.envelope**2 - trace.noise**2, trace.fitted_envelope**2
    misfit = rms_misfit(*energies, trace.noise**2 / 2, trace.kept) if one.misfit else 0
    mode = Mode(
        mode=1,
        frequency_hz=pole.angle * rate / TURN,
        frequency_sd_hz=one.angle_sd * rate / TURN,
        decay_rate=decay_rate,
        decay_rate_sd=sd,
        amplitude=pole.amplitude * scale,
        efficiency=one.efficiency,
        flags=("non_exponential", *flags) if one.misfit else flags,
        trace=trace,
        misfit=float(misfit),
        decay_from="poles",
    )
    if tests["no_decay"]:
        return replace(mode, decay_rate_bound=rate_bound(decay_rate, sd))
    return mode


def _room(pole: Pole) -> float:
    """The angle to the offset or to half the sample rate. It stands for a string's spacing."""
    return min(pole.angle, math.pi - pole.angle)


def _lasts(pole: Pole, size: int) -> int:
    return size if pole.decay * size < LIFETIMES else math.ceil(LIFETIMES / pole.decay)


def _as_peak(pole: Pole, size: int, rate: float) -> Peak:
    return Peak(
        frequency_hz=pole.angle * rate / TURN,
        amplitude=pole.amplitude,
        snr=pole.amplitude**2,  # only to rank them
        span_s=size / max(abs(pole.decay) * size, 1) / rate,
        steady=False,
        eigenvalue=pole.exponent * rate,
        start_amplitude=pole.amplitude,
    )


def _trace(one: Measured, residual: Floats, rate: float, scale: float) -> Trace:
    """The pole, plus what the residual holds at its frequency in each half period or more."""
    pole, size = one.pole, _lasts(one.pole, residual.shape[1])
    length = max(min(round(math.pi / pole.angle), size // 4), size // SEGMENTS, 1)
    j = np.arange(size // length * length).reshape(-1, length)
    middles = j.mean(axis=1)
    fitted = scale * pole.amplitudes[:, None] * np.exp(-pole.decay * middles)
    measured = fitted + 2 * scale * (residual[:, j] * np.exp(-1j * pole.angle * j)).mean(axis=2)
    hz = pole.angle * rate / TURN
    return Trace(
        times_s=middles / rate,
        centre_hz=hz,
        measured=measured,
        fitted=fitted,
        steadied=measured,
        poles=1,
        envelope=np.linalg.norm(measured, axis=0),
        noise=2 * scale * math.sqrt(one.noise.sum() / residual.shape[1] / length),
        kept=np.ones(len(middles), bool),
        fitted_envelope=np.linalg.norm(fitted, axis=0),
        pitch_hz=np.full(len(middles), hz),
    )
