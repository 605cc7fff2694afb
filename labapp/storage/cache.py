"""Fit results, kept apart from the runs. Deleting them costs nothing but time.

One file for each set of settings, with one line for each result. Lines are only ever appended, and
carry a checksum, so neither a kill nor a second program can leave one that misleads.
"""

import hashlib
import json
import os
import zlib
from contextlib import suppress
from pathlib import Path

import platformdirs

FOLDER = ".fits"
HEAD_BYTES = 8192  # holds a run's time and settings, so files that swap names are told apart


def stamp(path: Path) -> str:
    """Changes when the file does, without reading all of it."""
    with path.open("rb", buffering=0) as file:
        status, head = os.fstat(file.fileno()), file.read(HEAD_BYTES)
    return json.dumps([path.name, status.st_size, status.st_mtime_ns, zlib.crc32(head)])


class ResultCache:
    """In the campaign's folder or, if that is read-only, in the user's cache folder."""

    def __init__(self, campaign: Path, settings_key: str) -> None:
        place = hashlib.sha256(os.fsencode(campaign.resolve())).hexdigest()[:16]
        folders = (campaign / FOLDER, platformdirs.user_cache_path("labapp") / place)
        self._paths = [folder / f"{settings_key}.txt" for folder in folders]

    def read(self) -> dict[str, str]:
        """Each result's text, by the stamp of its run."""
        results = {}
        for path in self._paths:
            with suppress(OSError), path.open("rb") as file:
                for line in file:
                    checksum, _, entry = line.rstrip().partition(b"\t")
                    if checksum == b"%08x" % zlib.crc32(entry):
                        run, _, text = entry.decode().partition("\t")
                        results[run] = text
        return results

    def add(self, run_stamp: str, text: str) -> None:
        """`text` is one line. If it cannot be kept anywhere, the run is fitted again next time."""
        entry = f"{run_stamp}\t{text}".encode()
        for path in self._paths:
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("ab", buffering=0) as file:
                    file.write(b"\n%08x\t%s" % (zlib.crc32(entry), entry))
                return
