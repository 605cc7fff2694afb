"""A campaign is a folder of run files."""

from itertools import count
from pathlib import Path

from labapp.errors import LabError


def run_files(folder: Path, at_least_one: bool = False) -> list[Path]:
    """The folder's runs, by name. Hidden files, such as those macOS leaves on a stick, are not."""
    if not folder.is_dir():
        problem = "is a file, not a campaign's folder" if folder.exists() else "does not exist"
        raise LabError(f"{folder} {problem}.")
    paths = sorted(
        path for path in folder.iterdir() if path.suffix.lower() == ".h5" and path.name[0] != "."
    )
    if at_least_one and not paths:
        raise LabError(
            f"{folder} holds no run files (.h5). Make them of recordings with `labapp import`."
        )
    return paths


def some_of(names: list[str]) -> str:
    """Return the first few names for a message, and how many more there are."""
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)


def unused_path(path: Path) -> Path:
    """`path`, or the first of name-2, name-3 … that does not exist."""
    others = (path.with_name(f"{path.stem}-{n}{path.suffix}") for n in count(2))
    return next(other for other in others if not other.exists()) if path.exists() else path
