"""What every reader returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from labapp.errors import LabError
from labapp.storage.runfile import MAX_VALUES


@dataclass(frozen=True, eq=False)
class Recording:
    samples: NDArray[Any]  # (n, channels)
    rate_hz: float | None  # None if the file does not say
    channels: tuple[str, ...]


def numbered(count: int) -> tuple[str, ...]:
    """Names for channels that have none."""
    return tuple(str(number) for number in range(1, count + 1))


def check_size(path: Path, values: int) -> None:
    if values > MAX_VALUES:
        raise LabError(f"{path} holds {values:,} values, past the limit of {MAX_VALUES:,}.")
    if values == 0:
        raise LabError(f"{path} is empty: it holds no samples.")
