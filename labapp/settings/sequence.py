"""The sequence file: what to measure."""

import os
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from labapp.settings.base import (
    Positive,
    Pressure,
    Section,
    as_value_error,
    load,
    plain,
    validate,
)
from labapp.storage.files import user_path
from labapp.units import HIGHEST_MODE, format_pressure, nearest, parse_modes, parse_pressure

HIGHEST_PA = 2e5
MAX_SHOTS = 100_000
MAX_RECORD_S = 200


def _pressure_list(value: Any) -> Any:
    """A list, one pressure, or { from = "1 atm", to = "8 mbar", steps = 5 }, even in logarithm."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else [value]
    keys = ("from", "to", "steps")
    if unknown := [key for key in value if key not in keys]:
        raise ValueError(f'unknown key "{unknown[0]}". {nearest(unknown[0], keys)}')
    if len(value) < 3 or type(value["steps"]) is not int or not 2 <= value["steps"] <= 1000:
        raise ValueError('a range needs "from", "to", and "steps" from 2 to 1000.')
    with as_value_error():
        first, last = parse_pressure(value["from"]), parse_pressure(value["to"])
    if min(first, last) == 0:
        raise ValueError("a logarithmic range cannot reach zero.")
    return [f"{pascals:.6g} Pa" for pascals in np.geomspace(first, last, value["steps"])]


def _mode_list(value: Any) -> Any:
    with as_value_error():
        value = parse_modes(value) if isinstance(value, str) else plain(value)
    return value if isinstance(value, list) else [value]


Modes = Annotated[list[Annotated[int, Field(ge=1, le=HIGHEST_MODE)]], BeforeValidator(_mode_list)]
Seconds = Annotated[float, Field(ge=0.2, le=MAX_RECORD_S, allow_inf_nan=False)]


def _record_length(value: Any) -> Any:
    """One complaint, where pydantic would make one for the number and one for the word."""
    if not isinstance(value, str):
        return TypeAdapter(Seconds).validate_python(value, strict=True)
    if value != "auto":
        raise ValueError(f'write a plain number of seconds or "auto", not "{value}".')
    return value


RecordLength = Annotated[float | Literal["auto"], BeforeValidator(_record_length)]

Amplitude = Annotated[Positive, Field(allow_inf_nan=False)]


def _amplitudes(value: Any) -> Any:
    """Make one complaint, where pydantic would make one for the number and one for the list."""
    value = plain(value)
    if not isinstance(value, list):
        return TypeAdapter(Amplitude).validate_python(value, strict=True)
    amplitudes = TypeAdapter(list[Amplitude]).validate_python(value, strict=True)
    if not amplitudes:
        raise ValueError("the list is empty. Give at least one amplitude.")
    if len({f"{amplitude:g}" for amplitude in amplitudes}) < len(amplitudes):  # as in a file's name
        raise ValueError("one is listed twice. Use repeats instead.")
    return amplitudes


Amplitudes = Annotated[float | list[float], BeforeValidator(_amplitudes)]


class Steadiness(Section):
    tolerance: float = Field(
        default=0.01, gt=0, lt=1, description="the share by which a steady pressure may move"
    )
    hold_s: float = Field(default=10.0, ge=0, description="for how long it must stay within that")
    timeout_s: float = Field(default=1800.0, gt=0, description="skip a pressure that takes longer")
    reach: float = Field(
        default=0.1, gt=0, lt=1, description="the share by which it may miss the target"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.hold_s >= self.timeout_s:
            raise ValueError("timeout_s must be longer than hold_s.")
        return self


class Sequence(Section):
    pressures: Annotated[list[Pressure], BeforeValidator(_pressure_list)] = Field(
        default=[], description='a list, or { from = "1 atm", to = "8 mbar", steps = 5 }'
    )
    modes: Modes = Field(min_length=1, description='a list, or text such as "1-6,10"')
    repeats: int = Field(
        default=1, ge=1, description="shots of each mode at each pressure; with precision, the most"
    )
    precision: float | None = Field(
        default=None, gt=0, lt=1, description="repeat until a decay rate is known to this share"
    )
    record_s: RecordLength = Field(
        default=10.0, description='after the drive ends; "auto" suits it to the mode\'s lifetime'
    )
    max_record_s: Seconds = Field(default=60.0, description='the longest that "auto" records')
    drive_s: float = Field(default=1.0, ge=0.05, description="how long the coil drives")
    amplitude_um: Amplitudes = Field(
        default=8.0, description="the amplitude to aim for, at the detector; or a list of them"
    )
    wait_s: float = Field(default=0.0, ge=0, description="a pause before each shot")
    background: bool = Field(
        default=False, description="also record the string at rest at each pressure"
    )
    retakes: int = Field(
        default=2,
        ge=0,
        le=20,
        description="further tries after a missed, overdriven or unusable shot",
    )
    stepping: Literal["auto", "operator", "controller", "leak"] = Field(
        default="auto",
        description='"operator", "controller", "leak"; "auto" uses a controller if any',
    )
    leak_hours: float = Field(
        default=12.0, gt=0, le=1000, description="the longest a leak-up may last"
    )
    patience_s: float = Field(
        default=1800.0, ge=0, description="how long to wait for an instrument or a file that is out"
    )
    note: str = Field(default="", max_length=10_000, description="stored with every run")
    steady: Steadiness = Steadiness()

    @property
    def lists_amplitudes(self) -> bool:
        return isinstance(self.amplitude_um, list)

    @property
    def amplitudes_um(self) -> list[float]:
        """The amplitudes in rising order, so that no shot begins in the ringing of a larger one."""
        given = self.amplitude_um
        return sorted(given) if isinstance(given, list) else [given]

    @property
    def shots_per_pressure(self) -> int:
        """The number of ring-downs at each pressure, or in each round of a leak-up."""
        return len(self.modes) * len(self.amplitudes_um) * self.repeats

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for pascals in self.pressures:
            if not 0 < pascals <= HIGHEST_PA:
                raise ValueError(
                    f"pressures: {format_pressure(pascals)} is impossible. "
                    "Each must be above zero and at most 2 bar."
                )
        if len(set(self.modes)) < len(self.modes):
            raise ValueError("modes: one is listed twice. Use repeats instead.")
        if self.stepping == "leak" and not (
            len(self.pressures) == 2 and self.pressures[0] < self.pressures[1]
        ):
            raise ValueError("pressures: a leak-up needs two, where it starts and a higher end.")
        if self.stepping == "leak" and self.precision:
            raise ValueError("precision needs repeats at one pressure, which a leak-up never has.")
        if max(len(self.pressures), 1) * self.shots_per_pressure > MAX_SHOTS:
            raise ValueError(f"that is more than the limit of {MAX_SHOTS:,} shots.")
        return self


def load_sequence(path: str | os.PathLike[str]) -> Sequence:
    """Read a sequence file."""
    return load(Sequence, user_path(path))


def make_sequence(**keys: Any) -> Sequence:
    """A sequence from the same keys and values as its file."""
    return validate(Sequence, plain(keys), "The sequence")
