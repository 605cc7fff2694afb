"""What the detectors read with the string at rest: the noise, and the steady lines in it."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from calibration.errors import CalibrationError
from calibration.quartic import Floats

PARTS = 4  # a line must be as strong in each quarter of the record


@dataclass(frozen=True)
class Line:
    frequency_hz: float
    amplitude_v: float  # the norm over the channels


@dataclass(frozen=True)
class Background:
    mean_v: tuple[float, ...]
    noise_v: tuple[float, ...]  # rms per channel, lines included
    lines: tuple[Line, ...]


def measure_background(volts: ArrayLike, rate_hz: float) -> Background:
    """The noise and steady lines of an (n, channels) record."""
    data = np.asarray(volts, dtype=float)
    if data.ndim != 2 or len(data) < 4096 or not np.isfinite(data).all():
        raise CalibrationError("A background needs at least 4096 finite samples as (n, channels).")
    mean = data.mean(axis=0)
    whole = _amplitudes(data - mean)
    floor = scipy.ndimage.median_filter(whole[::8], 101, mode="mirror").repeat(8)[: len(whole)]
    tops = (whole == scipy.ndimage.maximum_filter1d(whole, 9)) & (whole > 6 * floor)
    tops[:8] = tops[-8:] = False

    parts = [
        _amplitudes(part) for part in np.split((data - mean)[: len(data) // PARTS * PARTS], PARTS)
    ]
    lines = []
    for k in np.flatnonzero(tops):
        left, top, right = whole[k - 1 : k + 2]
        shift = 2 * (right - left) / (left + 2 * top + right)
        levels = [part[round((k + shift) / PARTS)] for part in parts]
        sharp = top > 5 * np.median(whole[max(k - 12, 0) : k + 13])
        # A ringing string fades and a shaken table wavers. Noise may move a line by a few floors.
        if sharp and np.ptp(levels) < 0.1 * top + 4 * floor[k]:
            amplitude = top * (1 - shift**2) / np.sinc(shift)
            lines.append(Line(float((k + shift) * rate_hz / len(data)), float(amplitude)))
    return Background(tuple(mean.tolist()), tuple(data.std(axis=0).tolist()), tuple(lines))


def _amplitudes(data: Floats) -> Floats:
    spectrum = scipy.fft.rfft(data * np.hanning(len(data))[:, None], axis=0)
    return np.linalg.norm(spectrum, axis=1) * 4 / len(data)
