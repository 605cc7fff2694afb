"""The refit file: the settings with which one run is to be fitted. See docs/files.md."""

from typing import Any

from pydantic import AwareDatetime, Field, model_validator

from analysis.modes.envelope.scales import Scale
from labapp.settings.base import NotNegative, Positive, Section
from labapp.settings.sequence import Modes
from labapp.storage.run import Series

VERSION = 1


class RefitSettings(Section):
    version: int = Field(default=VERSION, ge=1)
    run_time_utc: AwareDatetime | None = None  # tells the run from a later one of the same name
    channels: list[str] | None = None
    start_s: NotNegative | None = None
    stop_s: Positive | None = None
    fundamental_hz: Positive | None = None
    modes: Modes | None = None
    hum_hz: NotNegative | None = None
    calibration: str | None = None  # the whole of a calibration file, which may later be moved
    series: Series | None = None
    envelope: bool | None = None
    scale: Scale | None = None

    @model_validator(mode="before")
    @classmethod
    def _not_newer(cls, table: Any) -> Any:
        if isinstance(version := table.get("version"), int) and version > VERSION:
            raise ValueError("it was written by a newer labapp. Update labapp to read it.")
        return table
