"""What the rig and sequence files share: value types, and errors that name their place."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationError

from labapp.errors import LabError
from labapp.storage.encoding import WESTERN
from labapp.storage.files import read_text_and_encoding
from labapp.units import PASCALS, nearest, parse_pressure

MAX_BYTES = 1_000_000
STRING_OR_COMMENT = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*')|#.*""")
BACKSLASH_HINT = " Write a path with forward slashes, or in 'single quotes'."


class SettingError(LabError):
    """With its parts apart too, so that a form can put it in its own words."""

    keys: tuple[str, ...] = ()
    problem = ""
    kind = ""  # these two are pydantic's
    context: Mapping[str, Any] = MappingProxyType({})


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


@contextmanager
def as_value_error() -> Iterator[None]:
    """pydantic names a mistake's place only for a ValueError."""
    try:
        yield
    except LabError as error:
        raise ValueError(str(error)) from None


def _pascals(value: object) -> float:
    with as_value_error():
        return parse_pressure(str(value))


def _with_unit(pascals: float) -> str:
    return "1 atm" if pascals == PASCALS["atm"] else f"{pascals / 100:.10g} mbar"


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Pressure = Annotated[float, BeforeValidator(_pascals), PlainSerializer(_with_unit)]
S = TypeVar("S", bound=Section)


def plain(value: Any) -> Any:
    """What a script passes, such as NumPy's numbers and arrays, as a TOML file would hold it."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def load(model: type[S], path: Path) -> S:
    return parse(model, read_toml(path), str(path))


def read_toml(path: Path) -> str:
    """Any Unicode, or what Notepad calls ANSI in the West. Other code pages look alike, so a value
    in one is refused."""
    text, encoding = read_text_and_encoding(path, MAX_BYTES)
    if encoding.guessed and encoding.name not in (WESTERN, "utf-8-sig"):
        for number, line in enumerate(text.split("\n"), 1):
            if not STRING_OR_COMMENT.sub(r"\1", line).isascii():
                raise LabError(f"{path}, line {number}: its code page is unsure. Save it as UTF-8.")
    return text


def parse(model: type[S], text: str, name: str) -> S:
    """Settings from TOML text. `name` stands for the file in error messages."""
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise LabError(f"{name} is not valid TOML: {error}.{_syntax_hint(text, error)}") from None
    return validate(model, table, name, text)


def validate(model: type[S], table: dict[str, Any], name: str, text: str = "") -> S:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key is both unknown and missing. The first says more.
        first = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
        keys = [key for key in first["loc"] if isinstance(key, str)]
        line = _line_of(text, keys)
        place = ", ".join(filter(None, [name, f"line {line}" * bool(line), ".".join(keys)]))
        problem = _problem(model, keys, dict(first))
        refusal = SettingError(f"{place}: {problem}" if place else problem)
        refusal.keys, refusal.problem = tuple(keys), problem
        refusal.kind, refusal.context = first["type"], first.get("ctx", {})
        raise refusal from None


def _problem(model: type[BaseModel], keys: list[str], error: dict[str, Any]) -> str:
    value = error["input"]
    if "://" in str(value):  # an alert's URL holds secrets, wherever it was put
        value = "(a URL)"
    match error["type"]:
        case "extra_forbidden":
            section = model
            for key in keys[:-1]:
                section = sections_of(section)[key]
            homes = [name for name, s in sections_of(model).items() if keys[-1] in s.model_fields]
            if homes:
                return f"unknown key here. It belongs under [{homes[0]}]."
            if keys[-1] in model.model_fields:
                return "unknown key here. It belongs above the first [section]."
            return f"unknown key. {nearest(keys[-1], section.model_fields)}"
        case "missing":
            return "this key is needed."
        case "value_error":
            return str(error["ctx"]["error"])
        case "literal_error":
            choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
            return f'"{value}" is not known. {nearest(str(value), choices)}'
        case "float_type" | "int_type" if isinstance(value, str):
            return f'write a plain number, not "{value}". The unit is in the name of the key.'
        case "model_type":
            return f"this must be a section: [{'.'.join(keys)}]."
    return f"{error['msg'].replace('Input should', 'it must')}, not {value!r}."


def sections_of(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {
        name: kind
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, BaseModel)
    }


def _line_of(text: str, keys: list[str]) -> int:
    """The line that sets `keys`, or the nearest table that holds them; 0 if there is none."""
    section: list[str] = []
    best = (0, 0)
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[+\s*([\w.-]+)\s*\]", line):
            here = section = header[1].split(".")
        elif assignment := re.match(r"\s*([\w.-]+)\s*=", line):
            here = section + assignment[1].split(".")
        else:
            continue
        if here == keys[: len(here)]:
            best = max(best, (len(here), number))
    return best[1]


def _syntax_hint(text: str, error: Exception) -> str:
    at = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(at[1]) - 1] if at else ""
    hints = {
        "[“”„‘’]": ' Use straight quotes: ".',
        r'"[^"]*\\': BACKSLASH_HINT,
        r"=\s*-?\d+,\d": " Write numbers with a decimal point.",
        r"[=\[,]\s*[\d.]*\s*[A-Za-z]": ' Text, and a pressure with its unit, goes in "quotes".',
        "\N{NO-BREAK SPACE}": " The line holds a no-break space. Type it again.",
    }
    return next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
