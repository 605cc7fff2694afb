"""What is declared of one option of a fit, and the kinds of value that an option can take."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import calibration
from labapp.errors import LabError
from labapp.settings.base import NotNegative, Positive, plain
from labapp.settings.sequence import Modes
from labapp.storage.files import user_path
from labapp.units import nearest, parse_modes

# Where an option is offered. "fit" is that command and the window's viewer. "import" is that
# command and its dialog. "campaign" is `analyze`, `report`, Fit settings and the refit file.
Use = Literal["expfit", "info", "fit", "import", "campaign"]


def typed_number(text: str) -> float:
    """Return the finite number that a user has typed, or raise LabError."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise LabError(f'"{text}" is not a number like 2.5.')


def _number_text(number: float) -> str:
    return f"{number:.12g}"


def _list_text(items: Any) -> str:
    return ", ".join(map(str, items))


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _unchanged(value: Any) -> Any:
    return value


@dataclass(frozen=True, kw_only=True)
class ValueKind:
    """How a value is typed by a user, shown to one, and kept in a refit file."""

    typed_as: type = str  # on the command line. A bool is a flag with no value
    parse: Callable[[str], Any] = _unchanged  # from the text that was typed. It may raise LabError
    show: Callable[[Any], str] = str  # as text that `parse` takes
    stored_as: Any  # the type, with its limits, against which a refit file is checked
    store: Callable[[Any], Any] = plain
    restore: Callable[[Any], Any] = _unchanged


POSITIVE = ValueKind(typed_as=float, parse=typed_number, show=_number_text, stored_as=Positive)
NOT_NEGATIVE = ValueKind(
    typed_as=float, parse=typed_number, show=_number_text, stored_as=NotNegative
)
NAMES = ValueKind(parse=_names, show=_list_text, stored_as=list[str])
MODE_NUMBERS = ValueKind(parse=parse_modes, show=_list_text, stored_as=Modes)
SWITCH = ValueKind(typed_as=bool, stored_as=bool)
CALIBRATION = ValueKind(
    typed_as=Path,
    parse=lambda name: calibration.load(user_path(name)),
    show=lambda _: "(the one given)",  # A calibration does not know its file.
    stored_as=str,  # The whole of its file is kept, since that may later be moved.
    store=calibration.dumps,
    restore=lambda text: calibration.loads(text) if text else None,
)


def one_of(literal: Any) -> ValueKind:
    """Return the kind of value that is one of the words of a Literal type."""
    return ValueKind(stored_as=literal)


@dataclass(frozen=True, kw_only=True)
class Option:
    """All that the commands, the window and the refit file need to know of an option."""

    flag: str  # on the command line, and in any message that means this option
    label: str  # in the window. Options with choices and one label share a menu
    help: str  # for --help, and for the tooltip
    kind: ValueKind
    uses: tuple[Use, ...]
    words: str = ""  # describes a refit, with {} for the value
    unit: str = ""
    example: str = ""  # stands for the value in --help, where the unit or the choices will not do
    choices: Mapping[Any, str] = field(default_factory=dict)  # each value, with its name in a menu
    group: str = ""  # A refit that sets one option of a group replaces the campaign's whole group.

    def check(self, value: Any) -> None:
        """Raise LabError if the option takes one of a few words, and this value is none of them."""
        if self.choices and self.kind is not SWITCH and value not in (None, *self.choices):
            name, hint = self.flag.removeprefix("--"), nearest(str(value), self.choices)
            raise LabError(f'There is no {name} "{value}". {hint}')
