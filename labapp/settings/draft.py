"""A rig or sequence file being edited key by key, with its comments kept."""

import re
import tomllib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Generic, Literal, get_args, get_origin

import tomlkit
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from labapp.errors import LabError
from labapp.settings.base import MAX_BYTES, S, parse, read_toml, sections_of, validate
from labapp.settings.labels import Keys
from labapp.settings.rig import GAUGE_DRIVERS
from labapp.settings.writing import toml_value
from labapp.storage.files import write_whole
from labapp.units import PASCALS

DECIMAL_COMMA = re.compile(r"\d+,\d+")  # "2,5" may mean 2.5, so it is refused and not made a list


class Draft(Generic[S]):
    def __init__(self, model: type[S], text: str, path: Path | None = None) -> None:
        self.model, self.path = model, path
        try:
            self._document = tomlkit.parse(text)
        except tomlkit.exceptions.TOMLKitError as error:
            parse(model, text, str(path))  # which says more
            raise LabError(f"{path} is not valid TOML: {error}.") from None

    @classmethod
    def load(cls, model: type[S], path: Path) -> "Draft[S]":
        """Its keys and values may be wrong: that is what editing is for."""
        return cls(model, read_toml(path), path)

    @property
    def is_sectioned(self) -> bool:
        """Whether every key stands in a section, whose name is then needed to find it."""
        return all(len(keys) > 1 for keys in self.fields())

    def fields(self) -> dict[Keys, FieldInfo]:
        return _fields(self.model)

    def choices(self, keys: Keys) -> list[str]:
        """The values that a key can have, if they are few."""
        kind = self.fields()[keys].annotation
        if keys == ("gauge", "driver"):
            return list(GAUGE_DRIVERS)
        if keys[-1] == "unit":
            return list(PASCALS)
        if kind is bool:
            return ["true", "false"]
        if float in get_args(kind):  # a number, or else a word
            return []
        kinds = (one for one in (kind, *get_args(kind)) if get_origin(one) is Literal)
        return [choice for one in kinds for choice in get_args(one)]

    def default(self, keys: Keys) -> str:
        """What holds if the key is left out, if anything does."""
        field = self.fields()[keys]
        if keys[-1] == "driver" and not self.get(keys):  # a simulated DAQ changes the others'
            with suppress(LabError):
                return getattr(self.settings(), keys[0]).driver
        return "" if field.is_required() else _as_typed(field.default)

    def get(self, keys: Keys) -> str:
        """As a person would type it. Empty if the file leaves it out."""
        value: Any = self._document.unwrap()
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return _as_typed(value)

    def set(self, keys: Keys, typed: str) -> None:
        tables: list[Any] = [self._document]
        for depth, section in enumerate(keys[:-1]):
            if not isinstance(tables[-1].get(section), dict):
                tables[-1][section] = tomlkit.inline_table() if depth else tomlkit.table()
            tables.append(tables[-1][section])
        if typed.strip():
            tables[-1][keys[-1]] = tomlkit.value(toml_value(self._value(keys, typed.strip())))
            return
        tables[-1].pop(keys[-1], None)
        if len(keys) > 2 and not tables[-1]:  # an empty table would be a channel with no input
            del tables[-2][keys[-2]]

    def settings(self) -> S:
        """Raises LabError if it is not valid as it stands."""
        return validate(self.model, self._document.unwrap(), self.path.name if self.path else "")

    def save(self, path: Path) -> None:
        text = tomlkit.dumps(self._document)
        parse(self.model, text, path.name)
        content = text.encode()
        if len(content) > MAX_BYTES:
            raise LabError(f"That is past the limit of {MAX_BYTES / 1e6:g} MB.")
        write_whole(path, content)
        self.path = path

    def _value(self, keys: Keys, typed: str) -> Any:
        field = self.fields()[keys]
        if isinstance(field.default, str):
            return typed
        lists_numbers = "," in typed and not DECIMAL_COMMA.fullmatch(typed)
        is_list = keys == ("sim", "dampers") or (keys == ("amplitude_um",) and lists_numbers)
        if is_list and not typed.startswith("["):
            typed = f"[{typed}]"
        try:
            return tomllib.loads(f"value = {typed}")["value"]
        except tomllib.TOMLDecodeError:
            if keys == ("alerts", "urls"):  # a URL may hold a comma, but no space
                return re.split(r",?\s+", typed)
            return [part.strip() for part in typed.split(",")] if keys == ("pressures",) else typed


@cache
def _fields(model: type[BaseModel]) -> dict[Keys, FieldInfo]:
    """Every key, down through the sections. A list of tables counts as one key."""
    found: dict[Keys, FieldInfo] = {}
    sections = sections_of(model)
    for name, field in model.model_fields.items():
        if name in sections and not isinstance(field.default, list):
            found |= {(name, *keys): inner for keys, inner in _fields(sections[name]).items()}
        else:
            found[name,] = field
    return found


def _as_typed(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_as_typed, value))
    return "" if value is None else value if isinstance(value, str) else toml_value(value)
