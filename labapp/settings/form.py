"""A draft as a form shows it: in a physicist's words and units, and its mistakes in those too."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Generic

from labapp.errors import LabError
from labapp.settings.base import S, SettingError
from labapp.settings.draft import Draft
from labapp.settings.labels import CHOICES, LABELS, SECTIONS, Keys

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")
RANGE_TYPED = re.compile(r'([^"\\]+?)\s+to\s+([^"\\]+?),?\s+in\s+(\d+)(?:\s+steps?)?')
RANGE_IN_FILE = re.compile(r'\{ from = "(.+)", to = "(.+)", steps = (\d+) \}')
BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
MOST_DIGITS = 8  # of a default, such as 1/17


class Form(Generic[S]):
    def __init__(self, draft: Draft[S]) -> None:
        self.draft = draft
        self.edits: dict[Keys, str] = {}  # as typed
        self._fields = draft.fields()

    def listed(self) -> list[Keys]:
        return [keys for keys in LABELS if keys in self._fields]

    def hint(self, keys: Keys) -> str:
        return LABELS[keys].hint or self._fields[keys].description or ""

    def get(self, keys: Keys) -> str:
        return _shown(keys, self.draft.get(keys))

    def default(self, keys: Keys) -> str:
        text = _shown(keys, self.draft.default(keys))
        return f"{float(text):.{MOST_DIGITS}g}" if NUMBER.fullmatch(text) else text

    def applies(self, keys: Keys) -> bool:
        """Whether its section's driver has any use for it."""
        drivers, driver = LABELS[keys].drivers, (keys[0], "driver")
        return not drivers or (self.get(driver) or self.default(driver)) in drivers

    def set(self, keys: Keys, typed: str) -> None:
        self.edits[keys], text = typed, typed.strip()
        if keys == ("pressures",) and (parts := RANGE_TYPED.fullmatch(text)):
            text = f'{{ from = "{parts[1]}", to = "{parts[2]}", steps = {int(parts[3])} }}'
        self.draft.set(keys, _scaled(text, -LABELS[keys].power) if LABELS[keys].unit else text)

    def save(self, path: Path) -> None:
        """In its own file only the edits are made, so whatever else has changed there stays."""
        form = self
        if path == self.draft.path and path.exists():
            form = Form(Draft.load(self.draft.model, path))
            for keys, typed in self.edits.items():
                form.set(keys, typed)
        form.settings()
        form.draft.save(path)

    def settings(self) -> S:
        """Raises LabError if it is not valid as it stands."""
        try:
            return self.draft.settings()
        except SettingError as error:
            raise LabError(_in_words(error, self.draft.is_sectioned)) from None


def differences(old: Draft[S], new: Draft[S]) -> list[str]:
    """Each setting that differs between two valid drafts, from the old value to the new."""
    forms, values = (Form(old), Form(new)), (old.settings(), new.settings())
    lines = []
    for keys in forms[0].listed():
        if _value(values[0], keys) != _value(values[1], keys):
            texts = (form.get(keys) or form.default(keys) or "none" for form in forms)
            before, after = (f"{CHOICES.get(t, t)[:80]} {LABELS[keys].unit}".strip() for t in texts)
            lines.append(f"{LABELS[keys].name}: {before} → {after}")
    return lines


def _value(settings: object, keys: Keys) -> object:
    for key in keys:
        settings = getattr(settings, key, None)
    return settings


def _shown(keys: Keys, text: str) -> str:
    if keys == ("pressures",) and (parts := RANGE_IN_FILE.fullmatch(text)):
        return f"{parts[1]} to {parts[2]} in {parts[3]} steps"
    return _scaled(text, LABELS[keys].power) if LABELS[keys].unit else text


def _scaled(text: str, power: int) -> str:
    """In decimal, so that 381 µm is 0.000381 m and nothing longer. Other text stays as it is."""
    if not NUMBER.fullmatch(text):
        return text
    number = Decimal(text).scaleb(power).normalize()
    return f"{number:f}" if -7 < number.adjusted() < 7 else f"{number:e}"


def _in_words(error: SettingError, sectioned: bool) -> str:
    keys = error.keys
    if not keys or (keys not in LABELS and len(keys) > 1) or error.kind == "extra_forbidden":
        return _with_names(str(error), ()) if not keys else str(error)
    section = f"{SECTIONS.get(keys[0], keys[0])}: "
    if keys not in LABELS:
        return section + _with_names(error.problem, keys)
    label = LABELS[keys]
    name = f"{section if sectioned else ''}{label.name}"
    for bound, words in BOUNDS.items():
        if bound in error.context:
            limit = _scaled(str(error.context[bound]), label.power)
            return f"{name} must be {words} {limit} {label.unit}".strip() + "."
    if error.kind in ("float_type", "int_type"):
        number = "a whole number" if error.kind == "int_type" else "a number like 2.5"
        return f"{name} must be {number}{f', in {label.unit}' if label.unit else ''}."
    return f"{name} is needed." if error.kind == "missing" else f"{name}: {error.problem}"


def _with_names(problem: str, section: Keys) -> str:
    """A complaint about several keys of a section, with their labels in place of their names."""

    def named(word: re.Match[str]) -> str:
        label = LABELS.get((*section, word[0]))
        return f"“{label.name}”" if label else word[0]

    start, needs, missing = problem.partition("also needs")
    return re.sub(r"^\w+|\w+_\w+", named, start) + needs + re.sub(r"\w+", named, missing)
