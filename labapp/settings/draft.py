"""A rig or sequence file being edited key by key, with its comments kept."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, Literal, get_args, get_origin

import tomlkit
from pydantic.fields import FieldInfo

from labapp.errors import LabError
from labapp.settings.base import MAX_BYTES, S, Section, parse, read_toml, validate
from labapp.settings.rig import GAUGE_DRIVERS
from labapp.settings.writing import EXAMPLES, toml_value
from labapp.storage.files import write_whole

Keys = tuple[str, ...]  # a key, after its section if it has one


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

    def fields(self) -> dict[Keys, FieldInfo]:
        found: dict[Keys, FieldInfo] = {}
        for name, field in self.model.model_fields.items():
            if isinstance(field.default, Section):
                inner = type(field.default).model_fields
                found |= {(name, key): inner[key] for key in sorted(inner, key="driver".__ne__)}
            else:
                found[name,] = field
        return found

    def choices(self, keys: Keys) -> list[str]:
        """The values that a key can have, if they are few."""
        kind = self.fields()[keys].annotation
        if keys == ("gauge", "driver"):
            return list(GAUGE_DRIVERS)
        if kind is bool:
            return ["true", "false"]
        kinds = (one for one in (kind, *get_args(kind)) if get_origin(one) is Literal)
        return [choice for one in kinds for choice in get_args(one)]

    def default(self, keys: Keys) -> str:
        """What holds if the key is left out; or an example, if nothing does."""
        field = self.fields()[keys]
        if keys[-1] == "driver" and not self.get(keys):  # a simulated DAQ changes the others'
            with suppress(LabError):
                return getattr(self.settings(), keys[0]).driver
        if field.default is None and isinstance(EXAMPLES.get(keys[-1]), dict):
            return f"none, or {toml_value(EXAMPLES[keys[-1]])}"
        return "" if field.is_required() else _as_typed(field.default)

    def get(self, keys: Keys) -> str:
        """As a person would type it. Empty if the file leaves it out."""
        value: Any = self._document.unwrap()
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return _as_typed(value)

    def set(self, keys: Keys, typed: str) -> None:
        table: Any = self._document
        for section in keys[:-1]:
            if not isinstance(table.get(section), dict):
                table[section] = tomlkit.table()
            table = table[section]
        if typed.strip():
            table[keys[-1]] = tomlkit.value(toml_value(self._value(keys, typed.strip())))
        else:
            table.pop(keys[-1], None)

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
        if keys == ("sim", "dampers") and not typed.startswith("["):
            typed = f"[{typed}]"
        try:
            return tomllib.loads(f"value = {typed}")["value"]
        except tomllib.TOMLDecodeError:
            if keys == ("alerts", "urls"):  # a URL may hold a comma, but no space
                return re.split(r",?\s+", typed)
            return [part.strip() for part in typed.split(",")] if keys == ("pressures",) else typed


def _as_typed(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_as_typed, value))
    return "" if value is None else value if isinstance(value, str) else toml_value(value)
