"""What is asked of a reader, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from labapp.storage.readers.timing import Floats


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user says, to settle what the file leaves open."""

    rate_hz: float | None = None
    channels: Sequence[str] | None = None
    start_s: float | None = (
        None  # these two matter only if time has a gap, or the file is cut short
    )
    stop_s: float | None = None
    uneven: bool = False  # whether uneven times will do


@dataclass(frozen=True, eq=False)
class Recording:
    samples: NDArray[Any]  # (n, channels)
    rate_hz: float  # the mean, if the times are uneven
    channels: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    uneven_times_s: Floats | None = None
