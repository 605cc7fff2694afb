"""The Protocols that real and simulated instruments share.

Faults raise InstrumentError. The next call then connects afresh, so an instrument that was
unplugged or switched off comes back by itself.
"""

from collections.abc import Generator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.signedinteger[Any]]  # (samples, channels): x, and y if there is one
Floats = NDArray[np.float64]
Blocks = Generator[Counts, None, None]

BLOCK_S = 0.1  # a DAQ hands over its samples about this often


@dataclass(frozen=True, kw_only=True)
class Timing:
    """What the DAQ really does, which is not always what it was asked."""

    rate_hz: float
    output_rate_hz: float
    skew_s: float  # how long after x the y channel is sampled
    scaling: tuple[tuple[float, ...], ...]  # per channel, counts to volts, lowest order first
    sample_bytes: int = 2
    clip_counts: tuple[int, int] = (-(2**15), 2**15 - 1)  # a sample at or past these is clipped
    output_limit_v: float = 10.0
    latency_s: float = 0.0  # the most by which filters delay the drive as the record shows it

    def volts(self, counts: Counts) -> Floats:
        columns = zip(counts.T.astype(float), self.scaling, strict=True)
        return np.column_stack([np.polynomial.polynomial.polyval(c, s) for c, s in columns])


class Instrument(Protocol):
    @property
    def identity(self) -> str:
        """Maker, model and serial number, for the run file."""

    def close(self) -> None:
        """Leave it safe and let go of it. May be called twice."""


class Daq(Instrument, Protocol):
    """One or two detector inputs and the coil's output, on one clock."""

    @property
    def timing(self) -> Timing: ...

    @property
    def simulated(self) -> bool:
        """Whether its samples are made up, by our simulator or by the maker's."""

    def shot(self, samples: int, drive_v: Floats | None = None) -> Blocks:
        """Play `drive_v` at the output rate from the first sample on, and record `samples`.

        However the generator ends, even by being closed early, it sets the output to 0 V.
        """

    def stream(self) -> Blocks:
        """Record without gaps until the generator is closed."""

    def read_slow(self, channel: str) -> float:
        """The mean voltage on another input. Not during a shot or a stream."""

    def coil_off(self) -> None:
        """Set the output to 0 V. If this raises DaqError, it may hold any voltage."""


class Gauge(Instrument, Protocol):
    def read_pa(self) -> float:
        """The pressure now. A fault raises GaugeError and is never returned as a number."""


class PressureController(Instrument, Protocol):
    def set_pressure(self, pressure_pa: float) -> None:
        """Start regulating. The gauge tells when the pressure has arrived."""

    def close_valves(self) -> None:
        """Stop regulating and seal the chamber."""


class Stage(Protocol):
    def move_to(self, x_m: float, y_m: float) -> None:
        """Set the detector's micrometers."""


class Clock(Protocol):
    @property
    def speed(self) -> float | None:
        """Its seconds in each real one; None if it runs as fast as it can."""

    def seconds(self) -> float:
        """Time that never runs backwards, for intervals."""

    def utc(self) -> datetime: ...

    def sleep(self, seconds: float) -> None: ...


class Laboratory(Protocol):
    """What surrounds the instruments. A simulated one must be told what a real one just does."""

    clock: Clock
    stage: Stage | None  # None where the operator turns the micrometers

    def detector_scan(self) -> tuple[Floats, Floats] | None:
        """Positions in metres and their volts, if the detector comes with a scan of its own."""

    def pressure_wanted(self, pressure_pa: float | None) -> None:
        """The controller or the operator was asked for this pressure; or, for None, to seal."""

    def pressure_measured(self, pressure_pa: float) -> None:
        """The gauge has read this."""

    def continue_from(self, time_utc: datetime, pressure_pa: float | None) -> None:
        """A campaign goes on from a run taken then; a leak-up, from that pressure too."""
