"""What is asked of a reader, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from labapp.storage.readers.channel import Tuning
from labapp.storage.readers.timing import Floats


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user says, to settle what the file leaves open."""

    rate_hz: float | None = None
    channels: Sequence[str] | None = None
    # These two matter only to get round a gap in time, an over-range mark or a file cut short.
    start_s: float | None = None
    stop_s: float | None = None
    uneven: bool = False  # whether uneven times will do
    decibels: bool = False  # whether levels in dB will do
    over_range: bool = False  # whether infinities for over-range marks will do


@dataclass(frozen=True, eq=False)
class Recording:
    samples: NDArray[Any]  # (n, channels)
    rate_hz: float  # the mean, if the times are uneven
    channels: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    uneven_times_s: Floats | None = None
    units: tuple[str, ...] = ()  # of each channel, in lower case: "v", "dbm"; empty if not stated
    tuning: Tuning = field(default_factory=Tuning)
