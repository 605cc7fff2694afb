"""Turning a pole into a mode.

A pole that rings long enough is refitted by the stages that fit a string's modes, which allow for
an amplitude dependence, a split and a moving pitch. Any other is reported as it is.
"""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.modes.checks import MIN_SAMPLES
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

# So many lifetimes of a mode are fitted. By then it is lost in the noise, or in rounding.
FITTED_LIFETIMES = 16


def rings_long(pole: Pole, size: int) -> bool:
    """Return whether a pole rings long enough for the string's stages to fit it.

    Both its lifetime and the record, which has `size` samples, must hold enough segments.
    """
    segment_length = (FEWEST_PERIODS + ODD_FRACTION) * math.tau / max(_spacing(pole), 1e-100)
    long_record = size >= max(FEW_SEGMENTS * segment_length, MIN_SAMPLES)
    long_lifetime = abs(pole.decay) * segment_length * SEGMENTS_PER_PEAK < 1
    return long_record and long_lifetime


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
    """Refit one pole by the string's stages, and return their findings, which may hold no mode.

    misfitted: the other poles that have left a misfit, which may leak into this pole's band.
    residual: (channels, n), the record with every pole subtracted. `pole` is added back to it.
    rate: samples per second.
    scale: what an amplitude of 1 stands for, in the unit of the original samples.
    glide, gain_sd: as for `fit_modes`.
    """
    size = max(_fitted_size(pole, residual.shape[1]), MIN_SAMPLES)
    ringing = pole.amplitudes[:, None] * np.exp(pole.exponent * np.arange(size))
    samples = (residual[:, :size] + ringing.real).astype(np.float32)
    peak = _as_peak(pole, size, rate)
    others = [_as_peak(other, size, rate) for other in misfitted]
    targets = Targets(
        peaks={1: peak},
        expected_hz={1: peak.frequency_hz},
        scatter=WIDEST_SPLIT,
        spacing_hz=_spacing(pole) * rate / math.tau,
        other_peaks=others,
        lines_hz=np.zeros(0),
    )
    record = Record(samples, rate, scale, Spectrum(samples, rate))
    if (extraction := extract(record, targets)) is None:
        return Findings()
    return fit_bands(extraction, targets, glide=glide, gain_sd=gain_sd)


def as_mode(one: Measured, residual: Floats, rate: float, scale: float) -> Mode:
    """Return a measured pole as mode number 1, in physical units and with its flags.

    `residual`, `rate` and `scale` are as for `by_stages`.
    """
    pole = one.pole
    duration_s = residual.shape[1] / rate
    decay_rate = pole.decay * rate
    decay_rate_sd = one.decay_sd * rate
    tests = rate_tests(np.array(decay_rate), np.array(decay_rate_sd), duration_s)
    flags = tuple(name for name, holds in tests.items() if holds)

    trace = _trace(one, residual, rate, scale)
    assert trace.fitted_envelope is not None and trace.kept is not None
    measured_energy = trace.envelope**2 - trace.noise**2
    fitted_energy = trace.fitted_envelope**2
    variance = trace.noise**2 / 2
    misfit = rms_misfit(measured_energy, fitted_energy, variance, trace.kept) if one.misfit else 0
    mode = Mode(
        mode=1,
        frequency_hz=pole.angle * rate / math.tau,
        frequency_sd_hz=one.angle_sd * rate / math.tau,
        decay_rate=decay_rate,
        decay_rate_sd=decay_rate_sd,
        amplitude=pole.amplitude * scale,
        efficiency=one.efficiency,
        flags=("non_exponential", *flags) if one.misfit else flags,
        trace=trace,
        misfit=float(misfit),
        decay_from="poles",
    )
    if tests["no_decay"]:
        return replace(mode, decay_rate_bound=rate_bound(decay_rate, decay_rate_sd))
    return mode


def _spacing(pole: Pole) -> float:
    """Return the angle from a pole to zero frequency or to half the sample rate, if that is nearer.

    It is in radians per sample, and takes the place of the spacing of a string's modes.
    """
    return min(pole.angle, math.pi - pole.angle)


def _fitted_size(pole: Pole, size: int) -> int:
    """Return how many of the record's `size` samples lie within the pole's fitted lifetimes."""
    if pole.decay * size < FITTED_LIFETIMES:
        return size
    return math.ceil(FITTED_LIFETIMES / pole.decay)


def _as_peak(pole: Pole, size: int, rate: float) -> Peak:
    """Return a pole as a peak in the spectrum of `size` samples, taken at `rate` per second."""
    lifetimes = abs(pole.decay) * size
    return Peak(
        frequency_hz=pole.angle * rate / math.tau,
        amplitude=pole.amplitude,
        snr=pole.amplitude**2,  # This serves only to rank the peaks.
        span_s=size / max(lifetimes, 1) / rate,
        steady=False,
        eigenvalue=pole.exponent * rate,
        start_amplitude=pole.amplitude,
    )


def _trace(one: Measured, residual: Floats, rate: float, scale: float) -> Trace:
    """Return a pole's fitted and measured amplitude in each segment of the record.

    The measured amplitude is the fitted one, plus what the residual holds at the pole's frequency.
    A segment is half a period or longer, unless that would leave fewer than four. `residual`,
    `rate` and `scale` are as for `by_stages`.
    """
    pole = one.pole
    size = _fitted_size(pole, residual.shape[1])
    half_period = round(math.pi / pole.angle)
    length = max(min(half_period, size // 4), size // SEGMENTS, 1)
    indices = np.arange(size // length * length).reshape(-1, length)
    middles = indices.mean(axis=1)

    fitted = scale * pole.amplitudes[:, None] * np.exp(-pole.decay * middles)
    demodulated = residual[:, indices] * np.exp(-1j * pole.angle * indices)
    measured = fitted + 2 * scale * demodulated.mean(axis=2)
    sample_variance = one.noise.sum() / residual.shape[1]
    frequency_hz = pole.angle * rate / math.tau
    return Trace(
        times_s=middles / rate,
        centre_hz=frequency_hz,
        measured=measured,
        fitted=fitted,
        steadied=measured,
        poles=1,
        envelope=np.linalg.norm(measured, axis=0),
        noise=2 * scale * math.sqrt(sample_variance / length),
        kept=np.ones(len(middles), bool),
        fitted_envelope=np.linalg.norm(fitted, axis=0),
        pitch_hz=np.full(len(middles), frequency_hz),
    )
