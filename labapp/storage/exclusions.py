"""The runs to leave out of a campaign's figures and models: a list beside them, one to a line."""

import re
from pathlib import Path

from labapp.errors import LabError
from labapp.storage.files import read_text, write_whole

FILE = "excluded.txt"
HEADER = (
    "# Runs to leave out of figures and models: a file's name, and then the reason if you wish."
)
MAX_BYTES = 20_000_000


def load_exclusions(campaign: Path) -> dict[str, str]:
    """The reason, which may be empty, by file name."""
    path = campaign / FILE
    if not path.exists() or not path.stat().st_size:
        return {}
    excluded = {}
    for number, line in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        entry = re.fullmatch(r'"(.*?\.h5)"(.*)|(.*?\.h5)\b(.*)', line.strip(), re.IGNORECASE)
        if not entry:
            raise LabError(f"{path}, line {number}: begin with a run's file name, ending in .h5.")
        excluded[re.split(r"[/\\]", entry[1] or entry[3])[-1]] = (entry[2] or entry[4] or "").strip(
            " \t,;:#"
        )
    return excluded


def set_excluded(
    campaign: Path, names: list[str], exclude: bool, reason: str = ""
) -> dict[str, str]:
    """Add runs to the list or take them off it, and return the list."""
    excluded = load_exclusions(campaign)
    if exclude:
        excluded = dict.fromkeys(names, " ".join(reason.split())) | excluded
    else:
        excluded = {name: why for name, why in excluded.items() if name not in names}
    lines = (f'"{name}"\t{why}'.rstrip() for name, why in sorted(excluded.items()))
    write_whole(campaign / FILE, "\n".join([HEADER, *lines, ""]).encode(errors="replace"))
    return excluded
