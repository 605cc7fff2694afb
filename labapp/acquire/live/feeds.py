"""The samples as they arrive, for whoever watches.

The rig's thread only hands over blocks and never waits, so no display can hold it up. A reader pays
for turning them into volts or metres, once for each block.
"""

import math
import time
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from calibration import Calibration
from drivers.protocols import BLOCK_S, Counts, Floats, Timing
from labapp.acquire.shot.record import Acquisition

KEPT_S = 2.0
STALE_S = 1.5  # longer than the gap between two shots


@dataclass(frozen=True, eq=False)
class Block:
    counts: Counts
    timing: Timing
    calibration: Calibration | None
    volts_per_m: float | None = None  # of a linear sensor

    @property
    def has_metres(self) -> bool:
        return bool(self.calibration or self.volts_per_m)

    @property
    def clipping(self) -> list[bool]:
        low, high = self.timing.clip_counts
        return [bool(counts.min() <= low or counts.max() >= high) for counts in self.counts.T]

    @cached_property
    def volts(self) -> Floats:
        return self.timing.volts(self.counts)

    @cached_property
    def metres(self) -> Floats:
        """NaN where there is no trustworthy position."""
        if self.calibration is None:
            return self.volts / (self.volts_per_m or np.nan)
        return self.calibration.to_displacement(self.volts)


def joined(blocks: tuple[Block, ...], in_metres: bool) -> Floats:
    parts = [block.metres if in_metres else block.volts for block in blocks]
    return np.concatenate(parts) if parts else np.zeros((0, 2))


@dataclass(frozen=True)
class Landmarks:
    """Where the spectrum should have its peaks."""

    modes_hz: list[float] = field(default_factory=list)
    found: bool = False  # or else they are where the nominal tension would put them
    lines_hz: list[float] = field(default_factory=list)


class LiveFeed:
    """The last two seconds, from the stream between jobs or from any record."""

    def __init__(self) -> None:
        self.landmarks = Landmarks()
        self.disturbances = 0  # rises with each drive and each gap, after which an average is stale
        self._latest: tuple[tuple[Block, ...], float] = ((), -math.inf)
        self._restarted = False

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() - self._latest[1] < STALE_S

    def restart(self, driven: bool) -> None:
        """The next block does not follow on from the last."""
        self._restarted = True
        if driven or not self.is_fresh:
            self.disturbances += 1

    def add(self, block: Block) -> None:
        earlier = () if self._restarted else self._latest[0][-round(KEPT_S / BLOCK_S) :]
        self._restarted = False
        self._latest = ((*earlier, block), time.monotonic())  # one assignment, so it needs no lock

    def blocks(self, seconds: float) -> tuple[Block, ...]:
        """The newest, and enough of them for that long if there are."""
        return self._latest[0][-math.ceil(seconds / BLOCK_S) - 1 :]

    def window(self, seconds: float, in_metres: bool) -> tuple[Floats, float]:
        """(n, channels) values and their rate. It runs a block behind, so as to move smoothly."""
        blocks, arrived = self.blocks(seconds + BLOCK_S), self._latest[1]
        values, rate_hz = joined(blocks, in_metres), blocks[0].timing.rate_hz if blocks else 1.0
        count, behind_s = round(seconds * rate_hz), max(BLOCK_S - (time.monotonic() - arrived), 0)
        end = max(len(values) - round(behind_s * rate_hz), count)
        return values[end - count : end], rate_hz


class ShotFeed:
    """One record as it arrives: the lowest and highest volts in each half block."""

    def __init__(self, acquisition: Acquisition) -> None:
        self.acquisition = acquisition
        self.samples = 0
        self._rows: list[Floats] = []

    @property
    def is_whole(self) -> bool:
        return self.samples >= self.acquisition.samples

    def time_s(self, sample: float) -> float:
        """From the switch-off."""
        return (sample - self.acquisition.info.drive_end_sample) / self.acquisition.info.rate_hz

    def add(self, block: Block) -> None:
        count = len(block.counts)
        parts = np.array_split(np.ascontiguousarray(block.counts.T), min(2, count), axis=1)
        times = [self.time_s(self.samples + k * count / 2) for k in range(len(parts))]
        lowest = block.timing.volts(np.array([part.min(axis=1) for part in parts]))
        highest = block.timing.volts(np.array([part.max(axis=1) for part in parts]))
        self._rows.append(np.column_stack([times, lowest, highest]))
        self.samples += count

    def outline(self) -> Floats:
        """Rows of seconds from the switch-off, each channel's lowest volts, and the highest."""
        return np.concatenate(
            [np.zeros((0, 1 + 2 * len(self.acquisition.info.channels))), *self._rows]
        )
