"""The resonance curve, from one sweep of the drive.

A mode takes longer to reach a steady state than the coil may stay on, so the amplitude during a
sweep is no resonance curve: it lags and beats. But the string is linear, so its response to any
force gives that curve, as the ratio of their Fourier transforms,

    H(f) = X(f) / F(f),        F ∝ V²,

provided that it starts at rest and is recorded until it has rung down.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # its slow parts load on first use

from drivers.protocols import Floats
from labapp.acquire.instruments.drive import Drive
from labapp.acquire.live.feeds import Block, joined
from labapp.acquire.rig import Rig
from labapp.acquire.shot.record import Acquisition
from labapp.errors import LabError

LONGEST_DRIVE_S = 5.0
LIFETIMES = 4.0  # after which the record's end leaves a ripple of 2 % on the curve
SHORTEST_TAIL_S, LONGEST_TAIL_S = 2.0, 60.0
OVERSAMPLING = 4  # the record is thinned to so many samples a cycle of the highest frequency
PADDING = 4  # frequencies in each that the record resolves, for a smooth curve
CLEAR_PEAK = 5.0  # times the median. Noise reaches half that, and the sweep's ends double it
DRIVEN = 0.1  # of the strongest force. Where there is less, the ratio is only noise


def sweep(rig: Rig, low_hz: float, high_hz: float, volts: float) -> None:
    """Drive from the one frequency to the other, and record. Whoever watches has the curve."""
    if not low_hz < high_hz:
        raise LabError("A sweep must end at a higher frequency than it starts at.")
    seconds = min(LONGEST_DRIVE_S, rig.settings.coil.max_on_s)
    drive = Drive((low_hz + high_hz) / 2, volts, seconds, high_hz - low_hz)
    rig.coil.check(drive)
    (fundamental_hz,) = rig.tracker.expected_hz(range(1, 2))
    lowest_mode = max(round(low_hz / fundamental_hz), 1)

    def record() -> None:
        tail_s = LIFETIMES * rig.prober.lifetime_s(lowest_mode)
        rig.prober.wait_for_quiet(LIFETIMES * min(LONGEST_TAIL_S / tail_s, 1))
        rig.operator.tell("status", f"Sweeping from {low_hz:g} to {high_hz:g} Hz at {volts:g} V")
        rig.recorder.record(
            drive,
            min(max(tail_s, SHORTEST_TAIL_S), LONGEST_TAIL_S),
            purpose="sweep",
            pressure_before_pa=rig.chamber.last_pa,
        )
        rig.coil.require_off()

    rig.attempt(record)


@dataclass(frozen=True, eq=False, kw_only=True)
class ResonanceCurve:
    first_hz: float
    step_hz: float
    response: Floats  # the norm over the channels, per volt² of drive; NaN where it was not driven
    in_metres: bool  # or else in volts
    resolution_hz: float
    is_whole: bool  # or else the record is still arriving, or was stopped
    overdriven: bool

    @property
    def peak_hz(self) -> float | None:
        if np.nanmax(self.response) < CLEAR_PEAK * np.nanmedian(self.response):
            return None
        return self.first_hz + self.step_hz * int(np.nanargmax(self.response))


class SweepFeed:
    def __init__(self, acquisition: Acquisition) -> None:
        self.acquisition = acquisition
        self.blocks: list[Block] = []

    def curve(self) -> ResonanceCurve | None:
        """From what has arrived, if any of the drive has. For any thread but the rig's."""
        blocks, drive, info = tuple(self.blocks), self.acquisition.drive, self.acquisition.info
        if not blocks or drive is None:
            return None
        in_metres = blocks[0].has_metres
        outside = in_metres and any(np.isnan(block.metres).any() for block in blocks)
        in_metres = in_metres and not outside
        values = joined(blocks, in_metres)
        first_hz, step_hz, response = transfer_function(values, info.rate_hz, drive)
        if np.isnan(response).all():
            return None
        return ResonanceCurve(
            first_hz=first_hz,
            step_hz=step_hz,
            response=response,
            in_metres=in_metres,
            resolution_hz=info.rate_hz / (len(values) - info.drive_start_sample + 1),
            is_whole=len(values) >= self.acquisition.samples,
            overdriven=outside or any(any(block.clipping) for block in blocks),
        )


def transfer_function(values: Floats, rate_hz: float, drive: Drive) -> tuple[float, float, Floats]:
    """The first frequency, the step, and |H| over the sweep, from its (n, channels) record."""
    low_hz, high_hz = (drive.frequency_hz + side * drive.sweep_hz / 2 for side in (-1, 1))
    thinning = max(int(rate_hz / (OVERSAMPLING * high_hz)), 1)
    size = scipy.fft.next_fast_len(PADDING * (len(values) // thinning + 1), real=True)
    step_hz = rate_hz / thinning / size
    first = int(np.ceil(low_hz / step_hz))
    band = slice(first, max(int(high_hz / step_hz), first) + 1)

    def transform(signal: Floats) -> Floats:
        return np.abs(scipy.fft.rfft(scipy.signal.resample_poly(signal, 1, thinning), size)[band])

    force = transform(drive.waveform(rate_hz)[: len(values)] ** 2)
    motion = np.linalg.norm([transform(channel - channel.mean()) for channel in values.T], axis=0)
    return first * step_hz, step_hz, motion / np.where(force > DRIVEN * force.max(), force, np.nan)
