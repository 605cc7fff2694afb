"""One shot, in memory."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from analysis.modes.envelope.scales import Scale
from analysis.physics import GasName, Uncertainty, Wire
from calibration import Calibration
from labapp.version import __version__

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Series = Literal["string", "none"]
RAILS_16 = (-(2**15), 2**15 - 1)


class RunInfo(BaseModel):
    """Everything about a run but its samples. Each field is an attribute of the run file."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    kind: Literal["ring-down", "background", "imported"] = "ring-down"
    time_utc: datetime
    time_known: bool = True  # False if that is only when an imported file was last changed
    rate_hz: Positive
    skew_s: float = 0.0
    channels: tuple[str, ...] = ("x", "y")
    units: tuple[str, ...] = ()  # of an imported file's channels, if it stated any
    carrier_hz: Positive | None = None  # these two, if its header had a lock-in's or analyser's
    time_constant_s: Positive | None = None
    clip_counts: tuple[int, int] | None = None  # the converter's rails, if not those of 16 bits
    linear_sensor: bool = False  # it needs no calibration, and may have one of these sensitivities
    sensor_v_per_m: Positive | None = None
    sensor_v_per_m_s: Positive | None = None

    drive_start_sample: int = Field(default=0, ge=0)
    drive_end_sample: int = Field(default=0, ge=0)
    settle_s: NotNegative = 0.0  # how long the switch-off transient lasts
    driven_mode: int | None = None
    drive_hz: float | None = None
    drive_v: float | None = None
    amplitude_set_m: Positive | None = None  # what the drive was asked to reach
    fundamental_hz: Positive | None = None  # the series, as known when the shot was taken
    inharmonicity: NotNegative | None = None
    series: Series = "string"
    series_stated: bool = False  # True if a recording was imported with the series given
    # If the samples are an amplitude. `fundamental_hz` is then its frequency.
    envelope: Scale | None = None
    hum_hz: Positive | None = None
    lines_hz: tuple[float, ...] = ()

    pressure_before_pa: NotNegative | None = None
    pressure_after_pa: NotNegative | None = None
    pressure_set_pa: NotNegative | None = None
    tension_n: float | None = None  # the force transducer's reading
    temperature_k: float | None = None  # the thermometer's reading, or else as it was stated
    gas: GasName | None = None  # if none is named, the thesis's air
    wire: Wire = Wire()  # with its nominal tension
    known_wire: bool = True  # False if a recording was imported without one
    uncertainty: Uncertainty = Uncertainty()

    clipped_samples: int = 0
    flags: tuple[str, ...] = ()
    note: str = ""
    simulated: bool = False
    daq: str = ""
    gauge: str = ""
    controller: str = ""
    source: str = ""  # the file that an imported run came from
    source_sha256: str = ""
    source_start_s: NotNegative | None = None  # where in that file, if it is one of its ring-downs
    software: str = f"labapp {__version__}"

    @property
    def is_string(self) -> bool:
        """Whether the string's series and models apply."""
        return self.series == "string" and self.envelope is None

    @property
    def pressure_pa(self) -> float | None:
        """The mean of the readings before and after, or the one that there is."""
        readings = [p for p in (self.pressure_before_pa, self.pressure_after_pa) if p is not None]
        return sum(readings) / len(readings) if readings else None


@dataclass(frozen=True, eq=False)
class Run:
    info: RunInfo
    samples: NDArray[Any]  # (n, channels), as the converter gave them
    scaling: NDArray[np.float64]  # (channels, terms): samples to volts, lowest order first
    calibration: Calibration | None = None

    def volts(self, start: int = 0, stop: int | None = None, single: bool = False) -> NDArray[Any]:
        """Samples `start` to `stop` as (n, channels) volts, in double or in single precision."""
        part, kind = self.samples[start:stop], np.float32 if single else np.float64
        result = np.empty(part.shape[::-1], kind)
        for row, column, terms in zip(result, part.T, self.scaling.astype(kind), strict=True):
            counts, row[:] = column.astype(kind), terms[-1]
            for term in terms[-2::-1]:
                row *= counts
                row += term
        return result.T

    @property
    def rails(self) -> tuple[int, int] | None:
        """A sample at or past these is clipped. Unknown for a recording's own numbers."""
        return self.info.clip_counts or (RAILS_16 if self.samples.dtype == np.int16 else None)

    def changed(self, **fields: object) -> "Run":
        """The same samples with some of the information replaced."""
        info = RunInfo.model_validate(dict(self.info) | fields)
        return Run(info, self.samples, self.scaling, self.calibration)


def clipped_rows(samples: NDArray[Any], rails: tuple[int, int] | None) -> NDArray[np.intp]:
    """The rows of converter counts that touch either end of the range."""
    if rails is None or not samples.size or rails[0] < samples.min() <= samples.max() < rails[1]:
        return np.zeros(0, np.intp)
    return np.flatnonzero(((samples <= rails[0]) | (samples >= rails[1])).any(axis=1))
