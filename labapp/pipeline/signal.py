"""From a run to the stretch of displacement that is fitted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from labapp.errors import LabError
from labapp.pipeline import skew
from labapp.pipeline.options import FitOptions
from labapp.storage.readers.choice import choose_channels
from labapp.storage.run import Run, RunInfo, clipped_rows
from labapp.units import counted

TAPERED = 0.05  # of a spectrum's record, at each end
STATED_GAIN_SD = 0.02  # between two linear sensors: a data sheet's usual tolerance
UNKNOWN_GAIN_SD = 0.2  # and between two pickups, whose gaps are set by eye, or in any recording


@dataclass(frozen=True, eq=False, kw_only=True)
class Signal:
    samples: NDArray[Any]  # (n, channels)
    rate_hz: float
    start_s: float  # of the first sample, from the switch-off or the start of the recording
    unit: str  # "m", "m/s", "V", or "" for a recording in its own units
    clipped: NDArray[np.intp]  # which samples
    outside: NDArray[np.intp]  # of the calibrated range
    gain_sd: float
    slopes: NDArray[np.float64] | None  # volts per metre, if the calibration mixed two channels

    @property
    def clipped_samples(self) -> int:
        return len(self.clipped)

    @property
    def outside_samples(self) -> int:
        return len(self.outside)


def as_fitted(info: RunInfo, options: FitOptions) -> RunInfo:
    """With the kind of fit that the options ask for. An envelope stays one, whatever they say."""
    scale = info.envelope and (options.scale or info.envelope)
    return info.model_copy(update={"series": options.series or info.series, "envelope": scale})


def displacement(run: Run, options: FitOptions | None = None) -> Signal:
    """The free decay: with no drive or transient, de-skewed, and in metres if it can be."""
    options = options or FitOptions()
    info = as_fitted(run.info, options)
    if info.envelope and (options.calibration or run.calibration):
        raise LabError("An envelope is a recording's amplitude, and takes no calibration.")
    calibration = options.calibration or run.calibration
    chosen = choose_channels(info.channels, options.channels)
    first, last = _window(run, info, options)
    margin = min(skew.REACH, first)
    # Single precision is twice as fast, and has 256 steps within each of the converter's.
    values = run.volts(first - margin, last, single=run.samples.dtype == np.int16)
    if info.skew_s:
        # Before the inversion, because cross-talk mixes the channels.
        values[:, 1] = skew.delay(values[:, 1], info.skew_s * info.rate_hz)
    values = values[margin:]

    outside, gain_sd, slopes = np.zeros(0, np.intp), 0.0, None
    unit = "" if info.kind == "imported" else "V"
    # A rig's two channels are inverted together, even if only one is then fitted.
    if info.kind == "imported":
        values, chosen = values[:, chosen], list(range(len(chosen)))
    if calibration is not None and np.isfinite(values.sum()):  # the fit reports NaN samples
        if values.shape[1] != calibration.axes:
            raise LabError(
                f"The calibration is of {counted(calibration.axes, 'detector')}, and the record "
                f"has {counted(values.shape[1], 'channel')}. Is this the right calibration?"
            )
        inversion = calibration.invert(values, single=values.dtype == np.float32)
        values, unit = inversion.positions_m, "m"
        outside = np.flatnonzero(inversion.outside)
        if len(outside) > len(values) / 2:
            raise LabError(
                f"{len(outside) / len(values):.0%} of the samples lie outside the calibrated "
                "range. Is this the right calibration, and was the detector centred?"
            )
        rest_m = values[:: len(values) // 1000 + 1].mean(axis=0)
        gain_sd = calibration.gain_sd(rest_m)
        slopes = calibration.slopes(rest_m)[:, chosen] if len(chosen) == 2 else None
    elif info.linear_sensor:
        values, unit, gain_sd = _by_sensitivity(values, info)
    elif info.kind == "imported":
        gain_sd = UNKNOWN_GAIN_SD
    return Signal(
        samples=values if chosen == list(range(values.shape[1])) else values[:, chosen],
        rate_hz=info.rate_hz,
        start_s=(first - info.drive_end_sample) / info.rate_hz,
        unit=unit,
        clipped=clipped_rows(run.samples[first:last], run.rails),
        outside=outside,
        slopes=slopes,
        gain_sd=gain_sd,
    )


def _by_sensitivity(volts: NDArray[Any], info: RunInfo) -> tuple[NDArray[Any], str, float]:
    """A linear sensor's values, their unit, and by how much two channels' gains may differ."""
    if info.sensor_v_per_m:
        return volts / info.sensor_v_per_m, "m", STATED_GAIN_SD
    if info.sensor_v_per_m_s:
        return volts / info.sensor_v_per_m_s, "m/s", STATED_GAIN_SD
    return volts, "V", UNKNOWN_GAIN_SD


def _window(run: Run, info: RunInfo, options: FitOptions) -> tuple[int, int]:
    zero, duration_s = (
        info.drive_end_sample,
        (len(run.samples) - info.drive_end_sample) / info.rate_hz,
    )
    start_s = options.start_s or 0.0
    stop_s = math.inf if options.stop_s is None else options.stop_s
    if not 0 <= start_s < stop_s:
        raise LabError(f"The start, {start_s:g} s, must be from 0 s and before the stop.")
    start_s = max(start_s, info.settle_s)
    if start_s >= min(duration_s, stop_s):
        end_s = min(duration_s, stop_s)
        raise LabError(
            f"Nothing is left to fit: it starts at {start_s:g} s and ends at {end_s:g} s."
        )
    first = zero + round(start_s * info.rate_hz)
    return first, max(zero + round(min(stop_s, duration_s) * info.rate_hz), first + 1)


def taper(size: int) -> NDArray[np.float64]:
    """A window that is flat but for its ends, since a ring-down has most energy at its start."""
    window, end = np.ones(size), np.arange(math.ceil(TAPERED * size))
    window[end] = window[-1 - end] = np.sin(np.pi / 2 * end / (TAPERED * size)) ** 2
    return window


def amplitude_spectrum(
    samples: NDArray[np.float64], rate_hz: float, top_hz: float = math.inf, points: int = 4000
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Frequencies, and the amplitude's norm over the channels, thinned so that peaks survive."""
    size = fft.prev_fast_len(len(samples), real=True)
    window = taper(size)
    centred = samples[:size].T - samples.mean(axis=0)[:, None]
    heights = np.linalg.norm(fft.rfft(centred * window), axis=0) * 2 / window.sum()
    count = int(min(len(heights) - 1, top_hz * size / rate_hz))
    step = max(count // points, 1)
    groups = heights[1 : 1 + count // step * step].reshape(-1, step)
    places = 1 + np.arange(len(groups)) * step + groups.argmax(axis=1)
    return places * rate_hz / size, np.maximum(heights[places], 1e-300)
