"""What a reader finds in a file, before any choice is made."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from warnings import catch_warnings

from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.subprocess_reader import MAX_VALUES

FINEST = 1e-6  # relative: no rate is held to be known better


@dataclass(frozen=True)
class Rate:
    hz: float
    tolerance: float = FINEST  # relative: how far the file's rounding leaves it open
    doubt: str = ""  # a sentence for the user, if they should look at it


@dataclass(frozen=True)
class Tuning:
    """Of a lock-in or an analyser, as far as a header states it."""

    carrier_hz: float | None = None
    time_constant_s: float | None = None


@dataclass(frozen=True, eq=False)
class Axis:
    """A column of times or of sample numbers."""

    values: NDArray[Any]
    unit_s: float | None = None  # None if the file does not say
    is_time: bool = False  # by its name, if not by its unit
    strange_unit: str = ""  # one that the file states, but that is no known unit of time
    is_clock: bool = False  # times of day, which are often coarse


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    values: NDArray[Any]
    rate: Rate | None = None  # as a header or a property states it
    axis: Axis | None = None
    cut_short: bool = field(default=False, kw_only=True)  # the file ends in mid-write
    from_cells: bool = False  # then NaN at its ends is a lack of samples, and infinity over-range
    unit: str = ""  # in lower case, if the file states it
    record: str = ""  # channels that differ in this may not belong together
    doubts: tuple[str, ...] = ()  # sentences for the user
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def is_timed(self) -> bool:
        return self.axis is not None and self.axis.is_time


class NoRecording(LabError):
    """An undamaged file that holds something else, such as an instrument's settings."""


class InDecibels(LabError):
    """Levels, where samples were asked for."""


def check_size(path: Path, values: int) -> None:
    if values > MAX_VALUES:
        raise LabError(f"{path} holds {values:,} values, past the limit of {MAX_VALUES:,}.")


@contextmanager
def damage_reported(path: Path, kind: str) -> Iterator[None]:
    """Another project's parser can raise anything at all on a damaged file."""
    try:
        with catch_warnings(action="ignore"):
            yield
    except (LabError, PermissionError):
        raise
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        reason = " ".join(str(error).split())[:150].rstrip(".") or type(error).__name__
        raise LabError(f"{path} is truncated, damaged or not {kind}: {reason}.") from None
