"""The last second of the live signal: its levels, and its spectrum with or without averaging."""

import time
from dataclasses import dataclass

import numpy as np
from scipy import fft

from drivers.protocols import Floats
from labapp.acquire.live.feeds import Block, LiveFeed, joined
from labapp.pipeline.outline import Outline

SPECTRUM_S = 1.0
CENTRED_V = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary:
    mean_v: Floats
    clipping: tuple[bool, ...]
    outside: bool  # of the calibrated range
    in_metres: bool  # the next three are, or else in volts
    mean: Floats
    rms: Floats
    spectra: list[Outline]  # a steady tone's amplitude against Hz; none while `outside` in metres
    averaged_s: float

    @property
    def centred(self) -> bool:
        return bool(np.abs(self.mean_v).max() < CENTRED_V)


class Analyser:
    """It averages power, evenly at first, and then forgetting with the time that is asked for."""

    def __init__(self) -> None:
        self._power: Floats | None = None
        self._conditions: object = None  # if they change, the average begins again
        self._averaged_s, self._last_at = 0.0, 0.0

    def summarise(self, feed: LiveFeed, in_metres: bool, average_s: float) -> Summary | None:
        conditions = (feed, feed.disturbances, in_metres, average_s)
        if not (blocks := feed.blocks(SPECTRUM_S)):
            return None
        if conditions != self._conditions:
            self._conditions, self._power = conditions, None
        rate_hz = blocks[0].timing.rate_hz
        size = fft.prev_fast_len(round(SPECTRUM_S * rate_hz), real=True)
        volts = np.ascontiguousarray(joined(blocks, False)[-size:].T)
        values = np.ascontiguousarray(joined(blocks, True)[-size:].T) if in_metres else volts
        spectra = []
        if np.isfinite(values).all():
            power = self._averaged(_power(values, size), values.shape[1] == size, average_s)
            step_hz = rate_hz / size
            spectra = [Outline(np.sqrt(row[1:]), step_hz, step_hz) for row in power]
        return Summary(
            mean_v=volts.mean(axis=1),
            clipping=tuple(np.any([block.clipping for block in blocks], axis=0).tolist()),
            outside=_is_outside(blocks[-1], volts),
            in_metres=in_metres,
            mean=values.mean(axis=1),
            rms=values.std(axis=1),
            spectra=spectra,
            averaged_s=self._averaged_s,
        )

    def _averaged(self, power: Floats, is_whole: bool, average_s: float) -> Floats:
        """Less than a whole second has wider peaks, and is shown only until there is better."""
        now = time.monotonic()
        if not average_s or self._power is None:
            self._power, self._averaged_s = power if is_whole else None, SPECTRUM_S
        elif is_whole:
            new_s = min(now - self._last_at, SPECTRUM_S)
            self._averaged_s = min(self._averaged_s + new_s, average_s)
            self._power = self._power + (power - self._power) * new_s / self._averaged_s
        self._last_at = now
        return power if self._power is None else self._power


def _power(values: Floats, size: int) -> Floats:
    """Through a Hann window, which keeps a strong mode from burying the peaks beside it."""
    window = np.hanning(values.shape[1] + 2)[1:-1]
    centred = values - values.mean(axis=1, keepdims=True)
    return np.abs(fft.rfft(centred * window, size) * 2 / window.sum()) ** 2


def _is_outside(block: Block, volts: Floats) -> bool:
    if block.calibration is None:
        return False
    extremes = volts.T[[*volts.argmin(axis=1), *volts.argmax(axis=1)]]
    return bool(block.calibration.invert(np.vstack([volts.mean(axis=1), extremes])).outside.any())
