"""What a file or a folder that is dropped on the window is taken for."""

import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from labapp.errors import LabError
from labapp.settings.base import read_toml
from labapp.settings.sequence import Sequence as SequenceSettings
from labapp.storage.campaign import run_files
from labapp.storage.readers import is_run_file

Kind = Literal["campaign", "recordings", "record", "calibration", "sequence", "rig"]


def kind_of(paths: Sequence[Path]) -> Kind:
    first = paths[0]
    if len(paths) > 1:
        if all(is_run_file(path) and path.parent == first.parent for path in paths):
            return "campaign"
        if any(is_run_file(path) or path.suffix.lower() in (".toml", ".json") for path in paths):
            raise LabError("Drop one file or folder, or several recordings to import.")
        return "recordings"
    if first.is_dir():
        return "campaign" if any(map(is_run_file, run_files(first))) else "recordings"
    if first.suffix.lower() == ".toml":
        return "sequence" if _is_a_sequence(first) else "rig"
    return "calibration" if first.suffix.lower() == ".json" else "record"


def _is_a_sequence(path: Path) -> bool:
    """One that is no TOML at all is left to the rig's reader, which says where the mistake is."""
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        return not tomllib.loads(read_toml(path)).keys().isdisjoint(SequenceSettings.model_fields)
    return False
