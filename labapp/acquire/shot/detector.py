"""A fresh record as the detector saw it: roughly in metres, and against the edges of its range."""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.arrays import Floats, Mask
from drivers.protocols import Counts
from labapp.storage.run import RAILS_16, Run, RunInfo

NOMINAL_V_PER_M = 2e4  # with no calibration, amplitudes are judged by a typical detector
SHORTEST_BLOCK_S = 0.01  # several times a spike's length
# A vibration reaches its peak in every block, and a spike in two at most.
NEIGHBOURS, LASTING = 5, 4
SPIKE = 2.0  # times the peak of the neighbouring blocks


class DetectorView:
    def __init__(self, run: Run, first: int, fundamental_hz: float, tone_hz: float) -> None:
        """`first` is where the free decay begins. A sensor of velocity is judged at `tone_hz`."""
        self._run, self._channels = run, run.samples.shape[1]
        self._rails = np.repeat(np.reshape(run.rails or RAILS_16, (2, 1)), self._channels, axis=1)
        self._block = round(max(SHORTEST_BLOCK_S, 1 / fundamental_hz) * run.info.rate_hz)
        self._rest_v = run.volts(first, first + round(run.info.rate_hz)).mean(axis=0)
        self._slopes, self.room_m = np.eye(self._channels) * _volts_per_m(run.info, tone_hz), np.inf
        if run.calibration:
            rest = run.calibration.invert([self._rest_v])
            self._rest_m = rest.positions_m[0]
            if rest.outside.any():
                self.room_m = 0.0
            else:
                self._slopes = run.calibration.slopes(self._rest_m)
                self.room_m = np.abs(run.calibration.range_m - rest.positions_m.T).min()
        to_rails_v = np.abs(self._volts(self._rails) - self._rest_v).min(axis=0)
        # From where the string rests to the nearest edge of the calibration or of the DAQ's range.
        self.room_m = float(min(self.room_m, *to_rails_v / np.linalg.norm(self._slopes, axis=1)))
        self._beyond = self._blocks_beyond_range(first)

    @property
    def left_range(self) -> bool:
        """Whether any sample of the decay is clipped, or outside the calibrated range."""
        return bool(self._beyond.any())

    @property
    def overdriven(self) -> bool:
        """Whether that happens cycle after cycle."""
        runs = np.convolve(self._beyond, np.ones(NEIGHBOURS))
        return bool(runs.max() >= LASTING)

    def metres(self, start: int, stop: int) -> Floats:
        """From the rest position, and with spikes cut down to their surroundings."""
        volts = self._run.volts(start, stop)
        values = (volts - self._rest_v) @ np.linalg.inv(self._slopes).T
        if self._run.calibration and self.room_m:  # or mode 1's harmonics could pass for modes
            inversion = self._run.calibration.invert(volts, single=True)
            inside = ~inversion.outside[:, None]
            values = np.where(inside, inversion.positions_m - self._rest_m, values)
        starts = np.arange(0, len(values), self._block)
        peaks = np.maximum.reduceat(np.abs(values).ravel(), self._channels * starts)
        usual = np.median(sliding_window_view(peaks, min(NEIGHBOURS, len(peaks))), axis=1)
        usual = np.pad(usual, NEIGHBOURS // 2, "edge")
        limits = np.repeat(SPIKE * usual, self._block)[: len(values), None]
        return np.clip(values, -limits, limits)

    def _blocks_beyond_range(self, first: int) -> Mask:
        decay = np.ascontiguousarray(self._run.samples[first:].T)
        starts = np.arange(0, decay.shape[1], self._block)
        low, high = (end.reduceat(decay, starts, axis=1).T for end in (np.minimum, np.maximum))
        beyond = ((low <= self._rails[0]) | (high >= self._rails[1])).any(axis=1)
        if self._run.calibration:
            corners = [
                np.column_stack([end[:, k] for k, end in enumerate(ends)])
                for ends in product((low, high), repeat=self._channels)
            ]
            outside = self._run.calibration.invert(self._volts(np.vstack(corners))).outside
            beyond |= outside.reshape(len(corners), -1).any(axis=0)
        return beyond

    def _volts(self, counts: Counts) -> Floats:
        return Run(self._run.info, counts, self._run.scaling).volts()


def _volts_per_m(info: RunInfo, tone_hz: float) -> float:
    if info.sensor_v_per_m_s:
        return info.sensor_v_per_m_s * 2 * np.pi * tone_hz
    return info.sensor_v_per_m or NOMINAL_V_PER_M


def has_a_scale(run: Run) -> bool:
    """Whether the metres of a DetectorView are true ones."""
    return bool(run.calibration or run.info.sensor_v_per_m or run.info.sensor_v_per_m_s)
