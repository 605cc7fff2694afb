"""What a user can choose about a fit. This is the only place where an option is declared.

The commands' flags, the window's boxes, the refit file and the words that describe a refit are all
made from these fields. docs/developing.md says how to add one.
"""

# ruff: noqa: RUF009  # `option` makes a field, and not a default that instances would share.

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from analysis.modes.envelope.scales import Scale
from calibration import Calibration
from labapp.settings.option import (
    CALIBRATION,
    MODE_NUMBERS,
    NAMES,
    NOT_NEGATIVE,
    POSITIVE,
    SWITCH,
    Option,
    Use,
    one_of,
)
from labapp.storage.run import Series

FITTING: tuple[Use, ...] = ("fit", "import", "campaign")
READING: tuple[Use, ...] = ("expfit", "info", *FITTING)


def option(**declaration: Any) -> Any:
    """Return a field that is None by default. The arguments are those of `Option`."""
    return field(default=None, metadata={"option": Option(**declaration)})


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The options of a fit. Whatever is None is taken from the file, or found in the record."""

    rate_hz: float | None = option(
        flag="--rate",
        label="Rate",
        unit="Hz",
        help="The sample rate, if the file does not state it.",
        kind=POSITIVE,
        uses=("expfit", "info", "fit", "import"),  # A run always states its own.
    )
    channels: Sequence[str] | None = option(
        flag="--channels",
        label="Channels",
        example="A,B",
        help="By name, or by number from 1, with commas between.",
        kind=NAMES,
        uses=READING,
        words="channels {}",
    )
    start_s: float | None = option(
        flag="--start",
        label="From",
        unit="s",
        help="Leave out what comes before. In a rig's run, time counts from the switch-off.",
        kind=NOT_NEGATIVE,
        uses=READING,
        words="from {} s",
        group="range",
    )
    stop_s: float | None = option(
        flag="--stop",
        label="To",
        unit="s",
        help="Leave out what comes after. An import cuts the record there.",
        kind=POSITIVE,
        uses=READING,
        words="to {} s",
        group="range",
    )
    fundamental_hz: float | None = option(
        flag="--fundamental",
        label="Mode 1",
        unit="Hz",
        help="Roughly, to number a string's modes; or an envelope's frequency.",
        kind=POSITIVE,
        uses=FITTING,
        words="mode 1 near {} Hz",
    )
    modes: Sequence[int] | None = option(
        flag="--modes",
        label="Modes",
        example="1-30",
        help="Report only these, such as 1-6,10.",
        kind=MODE_NUMBERS,
        uses=("fit", "campaign"),
        words="modes {}",
    )
    hum_hz: float | None = option(
        flag="--hum",
        label="Hum",
        unit="Hz",
        help="Steady lines stand at multiples of this; 0 for none, whatever a run says.",
        kind=NOT_NEGATIVE,
        uses=FITTING,
        words="hum at {} Hz",
    )
    calibration: Calibration | None = option(
        flag="--calibration",
        label="Calibration",
        example="FILE",
        help="Use this calibration instead of a run's own.",
        kind=CALIBRATION,
        uses=FITTING,
        words="with another calibration",
    )
    series: Series | None = option(
        flag="--series",
        label="Fit as",
        help="Whether the modes form a string's series. Those of any other resonator form none.",
        kind=one_of(Series),
        choices={"string": "a string", "none": "another resonator"},
        uses=FITTING,
        words="series: {}",
        group="kind of fit",
    )
    envelope: bool | None = option(
        flag="--envelope",
        label="Fit as",
        help="An envelope is a record that is already an amplitude, as from a lock-in.",
        kind=SWITCH,
        choices={True: "an envelope"},
        uses=("info", *FITTING),
        words="as an envelope: {}",
        group="kind of fit",
    )
    scale: Scale | None = option(
        flag="--scale",
        label="Fit as",
        help="An envelope's scale is needed only if its file does not say.",
        kind=one_of(Scale),
        choices={
            "linear": "an envelope, linear",
            "power": "an envelope, in power",
            "db": "an envelope, in dB",
            "dbm": "an envelope, in dBm",
            "xy": "an envelope, X and Y",
        },
        uses=("info", *FITTING),
        words="scale: {}",
        group="kind of fit",
    )
    each: bool | None = option(
        flag="--each",
        label="Each ring-down",
        help="Fit every ring-down of a record, and give the means. An import makes a run of each.",
        kind=SWITCH,
        uses=FITTING,
        words="each ring-down: {}",
    )

    def __post_init__(self) -> None:
        for name, declared in OPTIONS.items():
            declared.check(getattr(self, name))
        if self.scale:
            object.__setattr__(self, "envelope", True)
        if isinstance(self.modes, np.ndarray | np.generic):  # An array has no truth value.
            object.__setattr__(self, "modes", self.modes.tolist())


OPTIONS: dict[str, Option] = {one.name: one.metadata["option"] for one in fields(FitOptions)}


def offered_in(use: Use) -> dict[str, Option]:
    """Return the options that a command or a form offers, by the names of their fields."""
    return {name: declared for name, declared in OPTIONS.items() if use in declared.uses}
