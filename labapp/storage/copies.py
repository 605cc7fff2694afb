"""Which files of a campaign hold the same run, whatever their names are.

A run of the rig is identified by its time and the checksum of its samples. Neither will do alone:
simulated runs can share a clock or a seed. An imported run may have no time of its own, so it is
identified by its recording, and by the channels and the stretch that were taken from that.
"""

import functools
import hashlib
import json
import re
from collections import defaultdict
from pathlib import Path, PureWindowsPath

import h5py

from labapp.errors import LabError
from labapp.storage.cache import stamp
from labapp.storage.campaign import run_files
from labapp.storage.checksum import is_intact
from labapp.storage.files import check_readable
from labapp.storage.runfile import MAX_BYTES, load_info

ID_DIGITS = 16  # hexadecimal: too many for any two runs to share by chance
REMEMBERED_FILES = 50_000  # several large campaigns, so that the window reads each file once
SEQUENCE_NAME = re.compile(r"\d{5,6}_.+_(background|mode\d+(_[\d.]+um)?_\d+)")
SINGLE_SHOT_NAME = re.compile(r"\d{8}-\d{6}_.+mbar_.+")


def run_id(path: Path) -> str | None:
    """Return the identifier that a run shares with its copies, or None if it cannot be read."""
    try:
        check_readable(path, MAX_BYTES)
        return _read_id(path, stamp(path))
    except (LabError, OSError):
        return None


def files_by_run(folder: Path) -> dict[str, list[Path]]:
    """Return the readable files of each run by its identifier, with the likeliest original first.

    That is the file that still has a name as labapp gives them, and then the one with the shortest
    name, since a program that makes a copy adds to the name.
    """
    files: dict[str, list[Path]] = defaultdict(list)
    for path in run_files(folder) if folder.is_dir() else []:
        if identifier := run_id(path):
            files[identifier].append(path)
    for paths in files.values():
        if len(paths) > 1:
            paths.sort(key=lambda path: (not _is_named_by_labapp(path), len(path.name)))
    return dict(files)


@functools.lru_cache(REMEMBERED_FILES)
def _read_id(path: Path, file_stamp: str) -> str | None:
    """Read a run's identifier. The stamp is an argument so that a changed file is read again.

    Lists of excluded runs hold these identifiers, so the way they are made must never change.
    """
    with path.open("rb") as raw:
        intact = is_intact(raw)
    try:
        if not intact:
            load_info(path)  # which refuses a file that would crash HDF5
        # Reading only these attributes is several times as fast as `load_info`.
        with h5py.File(path, "r", locking=False) as file:
            attributes = file.attrs
            facts: list[object] = [int(attributes["samples_crc32"])]
            if recording := attributes.get("source_sha256"):
                channels = [str(name) for name in attributes["channels"]]
                facts += [str(recording), channels, float(attributes["settle_s"])]
                if "source_start_s" in attributes:
                    facts.append(float(attributes["source_start_s"]))
            else:
                facts.append(str(attributes["time_utc"]))
    except (LabError, KeyError, ValueError, TypeError, RuntimeError):
        return None
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:ID_DIGITS]


def _is_named_by_labapp(path: Path) -> bool:
    if SEQUENCE_NAME.fullmatch(path.stem) or SINGLE_SHOT_NAME.fullmatch(path.stem):
        return True
    try:
        source = load_info(path).source
    except LabError:
        return False
    return path.stem == PureWindowsPath(source).stem  # which understands either kind of slash
