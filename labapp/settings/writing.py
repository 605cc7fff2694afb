"""Settings as commented TOML."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomlkit

from labapp.errors import LabError
from labapp.settings.base import Section
from labapp.settings.rig import RigSettings
from labapp.settings.sequence import make_sequence
from labapp.storage.files import write_whole

RIG_HEADER = """\
# The rig. A key that is commented out has the value shown.
# To try it with no hardware, set the DAQ's driver to "sim". Check it with `labapp doctor`.
"""
SEQUENCE_HEADER = """\
# What to measure. Preview it with:
#     labapp run sequence.toml --rig rig.toml --out campaign --dry-run
"""
EXAMPLES: dict[str, Any] = {
    "tension": {"channel": "ai2", "per_volt": 20.0},
    "temperature": {"channel": "ai3", "per_volt": 100.0},
    "volts_per_m": 20000.0,
    "volts_per_m_s": 200.0,
    "pressure": "1 atm",
    "name": "air",
    "baud_rate": 9600,
    "address": 1,
    "channel": "ai4",
    "unit": "mbar",
    "b": 101.325,
    "c": 6.143,
    "d": 1.286,
    "detector_dies_after_s": 600.0,
    "fault": "gauge-silent",
    "fault_for_s": 15.0,
    "precision": 0.001,
}


def to_toml(settings: Section, name: str = "") -> str:
    """Every key with its description. Those that were not set are commented out."""
    lines, sections = [f"\n[{name}]"] * bool(name), []
    values = settings.model_dump(exclude_none=True)
    fields = type(settings).model_fields
    for key in sorted(fields, key=lambda key: key != "driver"):
        if isinstance(fields[key].default, Section):
            sections.append(to_toml(getattr(settings, key), key))
            continue
        is_set = key in settings.model_fields_set and key in values
        line = f"{'' if is_set else '# '}{key} = {toml_value(values.get(key, EXAMPLES.get(key)))}"
        lines.append(f"{line:<36}  # {fields[key].description}")
    return "\n".join(lines + sections)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float) and abs(value) >= 1e7:
        return f"{value:.12g}"
    return tomlkit.item(value).as_string()


def rig_template(
    driver: str = "ni", keys: dict[str, dict[str, str]] | None = None, remarks: Iterable[str] = ()
) -> str:
    """With these `keys` set, by section, and a comment for each of the `remarks`."""
    table = {"gas": {"name": "air"}} | (keys or {})
    table["daq"] = {"driver": driver} | table.get("daq", {})
    printable = ("".join(c if c.isprintable() else " " for c in remark) for remark in remarks)
    comments = "".join(f"# {remark}\n" for remark in printable)
    return RIG_HEADER + comments + to_toml(RigSettings.model_validate(table)) + "\n"


def sequence_template() -> str:
    sequence = make_sequence(
        pressures=["1 atm", "100 mbar", "8 mbar"], modes=[1, 2, 3], repeats=2, record_s=10
    )
    return f"{SEQUENCE_HEADER}\n{to_toml(sequence)}\n"


def write_templates(folder: Path, rig_text: str) -> list[Path]:
    """Write rig.toml and sequence.toml, unless either is there already."""
    texts = {folder / "rig.toml": rig_text, folder / "sequence.toml": sequence_template()}
    for path in texts:
        if path.exists():
            raise LabError(f"{path} already exists. Move it away, or name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_whole(path, text.encode())
    return list(texts)
