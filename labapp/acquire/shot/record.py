"""Driving the coil, or not, and recording the detectors."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

import calibration
from calibration import Calibration
from drivers import DaqError
from drivers.protocols import Counts, Floats
from labapp.acquire.instruments.coil import Coil
from labapp.acquire.instruments.drive import TAIL, Drive
from labapp.acquire.instruments.instruments import Instruments
from labapp.acquire.operator import Operator
from labapp.errors import LabError
from labapp.settings.rig import SlowChannel
from labapp.settings.sequence import MAX_RECORD_S
from labapp.storage.background import load_lines
from labapp.storage.run import RAILS_16, Run, RunInfo, clipped_rows
from labapp.units import counted

NOTHING_TO_SCAN = 'This rig\'s detector is "linear", so it has no calibration and needs no scan.'
# Only a shot is saved. A trial looks for a resonance, and a check reads the detector at rest.
Purpose = Literal["shot", "trial", "sweep", "check"]


@dataclass(frozen=True)
class Acquisition:
    """A record that is about to begin."""

    purpose: Purpose
    info: RunInfo
    drive: Drive | None
    samples: int


class Recorder:
    def __init__(self, instruments: Instruments, coil: Coil, operator: Operator) -> None:
        self._instruments, self.coil, self.operator = instruments, coil, operator
        self.settings = instruments.settings
        self.calibration: Calibration | None = None  # these two go into every run
        self.lines_hz: tuple[float, ...] = ()
        self.on_start: Callable[[Acquisition], None] = lambda acquisition: None
        self.on_block: Callable[[Counts, int], None] = lambda counts, first_sample: None

    def load_calibration(self) -> None:
        """The files that the rig file names, unless others are in use already."""
        files = self.settings.calibration
        if self.calibration is None:
            if files.file:
                self.use_calibration(calibration.load(files.file))
            elif scan := self._instruments.laboratory.detector_scan():
                self.calibration = calibration.fit(*scan)
        if files.background and not self.lines_hz:
            self.lines_hz = load_lines(files.background)

    def use_calibration(self, detector: Calibration | None) -> None:
        count = len(self.settings.daq.detectors)
        if detector and self.settings.detector.is_linear:
            raise LabError(NOTHING_TO_SCAN)
        if detector and detector.axes != count:
            raise LabError(
                f"That calibration is of {counted(detector.axes, 'detector')}, and the rig has "
                f"{count}. Scan again, or mend y_channel under [daq]."
            )
        self.calibration = detector

    @property
    def shows_metres(self) -> bool:
        return bool(self.calibration or self.settings.detector.volts_per_m)

    def read_slow(self, slow: SlowChannel | None) -> float | None:
        if slow is None:
            return None
        return slow.offset + slow.per_volt * self._instruments.daq.read_slow(slow.channel)

    def record(
        self, drive: Drive | None, record_s: float, *, purpose: Purpose = "check", **info: object
    ) -> Run:
        """`record_s` of what follows the switch-off transient. `info` goes into the run."""
        if not 0 < record_s <= MAX_RECORD_S:
            raise LabError(f"A record must last from 0 to {MAX_RECORD_S} s, not {record_s:g} s.")
        timing, settings = self._instruments.daq.timing, self.settings
        waveform, start, end, settle_s = None, 0, 0, 0.0
        if drive is not None:
            self.coil.prepare(drive)
            waveform = drive.waveform(timing.output_rate_hz)
            start = int(drive.lead_s * timing.rate_hz)
            settle_s = settings.coil.settle_s + timing.latency_s
            end = math.ceil((len(waveform) - TAIL) * timing.rate_hz / timing.output_rate_hz)
        # Made before the record, so that a bad value cannot cost one.
        details = RunInfo.model_validate(
            {
                "kind": "ring-down" if drive else "background",
                "time_utc": self.operator.clock.utc(),
                "rate_hz": timing.rate_hz,
                "skew_s": timing.skew_s,
                "channels": tuple(settings.daq.detectors),
                "clip_counts": None if timing.clip_counts == RAILS_16 else timing.clip_counts,
                "linear_sensor": settings.detector.is_linear,
                "sensor_v_per_m": settings.detector.volts_per_m,
                "sensor_v_per_m_s": settings.detector.volts_per_m_s,
                "drive_start_sample": start,
                "drive_end_sample": end,
                "settle_s": settle_s,
                "drive_hz": drive and drive.frequency_hz,
                "drive_v": drive and drive.volts,
                "hum_hz": settings.daq.hum_hz or None,
                "lines_hz": self.lines_hz,
                "wire": settings.string.wire,
                "gas": settings.gas.name,
                "temperature_k": settings.gas.stated_k,
                "uncertainty": settings.uncertainty.deviations,
                "simulated": self._instruments.simulated,
            }
            | self._instruments.identities
            | info
        )
        after = round(settle_s * timing.rate_hz) + max(round(record_s * timing.rate_hz), 2 * TAIL)
        self.on_start(Acquisition(purpose, details, drive, end + after))
        counts = self._acquire(end + after, drive, waveform, end)
        clipped = len(clipped_rows(counts[end:], timing.clip_counts))
        details = details.model_copy(update={"clipped_samples": clipped})
        return Run(details, counts, np.array(timing.scaling), self.calibration)

    def _acquire(
        self, samples: int, drive: Drive | None, waveform: Floats | None, drive_end: int
    ) -> Counts:
        timing, done, control = self._instruments.daq.timing, 0, self.operator.control
        counts = np.empty((samples, len(timing.scaling)), f"i{timing.sample_bytes}")
        quiet_from = drive_end + round(timing.latency_s * timing.rate_hz) if drive else 0
        control.check()
        blocks = self._instruments.daq.shot(samples, waveform)  # it begins with the first block
        try:
            if drive:
                self.coil.switching_on(drive)
            for block in blocks:
                counts[done : done + len(block)] = block
                self.on_block(block, done - drive_end)
                if done < quiet_from <= done + len(block):
                    self.coil.is_off()
                done += len(block)
                if done < samples:
                    control.check()
        except BaseException as error:
            with suppress(DaqError):  # which must not hide an abort
                blocks.close()
            if drive:
                self.coil.zero()  # the driver does this too, but a second Ctrl-C could cut it short
            if done < samples or not isinstance(error, DaqError):  # a whole record is worth keeping
                raise
        if done != samples:
            raise DaqError(f"The DAQ gave {done} of {samples} samples.")
        return counts
