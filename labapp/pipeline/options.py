"""What a user can choose about a fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from analysis.modes.envelope.scales import Scale
from calibration import Calibration
from labapp.errors import LabError
from labapp.storage.run import Series
from labapp.units import nearest


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """Whatever is None is taken from the file, or found in the record."""

    rate_hz: float | None = None  # for a file that does not state it
    channels: Sequence[str] | None = None  # names, or numbers from 1
    start_s: float | None = None  # in a run, from the moment the drive was switched off
    stop_s: float | None = None
    fundamental_hz: float | None = None
    modes: Sequence[int] | None = None
    hum_hz: float | None = None  # 0 for none, whatever the run says
    calibration: Calibration | None = None
    series: Series | None = None  # "none" for a resonator that is no string
    envelope: bool | None = None  # whether the record is already an amplitude
    scale: Scale | None = None  # of an envelope whose file does not say

    def __post_init__(self) -> None:
        for name, choices in (("series", get_args(Series)), ("scale", get_args(Scale))):
            if (value := getattr(self, name)) not in (None, *choices):
                raise LabError(f'There is no {name} "{value}". {nearest(str(value), choices)}')
        if self.scale:
            object.__setattr__(self, "envelope", True)
        if isinstance(self.modes, np.ndarray | np.generic):  # an array has no truth value
            object.__setattr__(self, "modes", self.modes.tolist())
