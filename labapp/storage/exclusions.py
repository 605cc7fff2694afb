"""The runs to leave out of a campaign's figures and models: a list beside them, one to a line.

A line has a file's name, a reason if there is one, and the run's identifier if labapp wrote it.
With an identifier, the line means that run under any name. With a name alone, it means the run
that had the name when the list was last saved. Either way it holds for every copy of the run.
"""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from labapp.errors import LabError
from labapp.storage.campaign import run_files, some_of
from labapp.storage.copies import ID_DIGITS, files_by_run
from labapp.storage.files import read_text, write_whole
from labapp.storage.runfile import load_info

FILE = "excluded.txt"
HEADER = (
    "# Runs to leave out of figures and models: a file's name, and then the reason if you wish.",
    "# labapp adds [run ...] to tell the run from a later one of its name. You need not.",
)
MAX_BYTES = 20_000_000
NAME_AND_REST = re.compile(r'"(.*?\.h5)"(.*)|(.*?\.h5)\b(.*)', re.IGNORECASE)
AROUND_ID = re.compile(rf"(.*)\[run ([0-9a-f]{{{ID_DIGITS}}})\](.*)", re.IGNORECASE)
SEPARATORS = " \t,;:#"
FILE_TIME_STEP_S = 2.0  # a memory stick keeps the times of its files no finer than this


@dataclass(frozen=True)
class Exclusions:
    """The reasons, which may be empty, by file name; and a sentence on each doubtful line."""

    reasons: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Entry:
    """One line of the list."""

    name: str
    reason: str
    run_id: str | None

    def __str__(self) -> str:
        identifier = f"[run {self.run_id}]" if self.run_id else ""
        return "\t".join(part for part in (f'"{self.name}"', self.reason, identifier) if part)


def load_exclusions(campaign: Path) -> dict[str, str]:
    """Return the reason for leaving out each excluded file, by its name."""
    return read_exclusions(campaign).reasons


def read_exclusions(campaign: Path) -> Exclusions:
    """Match the list with the runs that are in the folder now."""
    entries = [line for line in _read_lines(campaign) if isinstance(line, _Entry)]
    if not entries:
        return Exclusions()
    folder = _Folder(campaign)
    reasons: dict[str, str] = {}
    absent, warnings = [], []
    for entry in entries:
        meant = folder.names_meant_by(entry)
        for name in meant:
            reasons[name] = entry.reason or reasons.get(name, "")
        if folder.names.isdisjoint([entry.name, *meant]):
            absent.append(entry.name)
        else:
            warnings += folder.warnings_about(entry, meant)
    if absent:
        warnings.insert(0, f"{FILE} names runs that are not here: {some_of(sorted(set(absent)))}.")
    return Exclusions(reasons, tuple(dict.fromkeys(warnings)))


def set_excluded(
    campaign: Path, names: list[str], exclude: bool, reason: str = ""
) -> dict[str, str]:
    """Add runs to the list or take them off it, and return what `load_exclusions` then gives.

    The user's comments stay, and each line that has only a name gets its run's identifier.
    """
    folder = _Folder(campaign)
    lines = list(HEADER)
    listed: set[str] = set()
    for line in _read_lines(campaign):
        if isinstance(line, str):
            if line not in HEADER:
                lines.append(line)
            continue
        meant = folder.names_meant_by(line)
        if not exclude and any(name in meant for name in names):
            continue
        listed.update(meant)
        if line.run_id:
            lines.append(str(line))
        elif meant:
            lines.append(str(replace(line, run_id=folder.ids.get(line.name))))
        else:  # Saved again as it is, the line would come to mean the later run.
            lines.append(f"# This was for an earlier run of the name: {line}")
    if exclude:
        for name in names:
            if name not in listed:
                lines.append(str(_Entry(name, " ".join(reason.split()), folder.ids.get(name))))
    write_whole(campaign / FILE, "\n".join([*lines, ""]).encode(errors="replace"))
    return load_exclusions(campaign)


class _Folder:
    """The runs that a campaign holds now, for finding those that a line means."""

    def __init__(self, campaign: Path) -> None:
        self._list = campaign / FILE
        self._files = files_by_run(campaign)
        self.names = {path.name for path in run_files(campaign)}
        self.ids = {path.name: key for key, paths in self._files.items() for path in paths}

    def names_meant_by(self, entry: _Entry) -> list[str]:
        """Return the names of the files that a line leaves out, with the original's first."""
        id_now = self.ids.get(entry.name)
        if entry.run_id:
            names = [path.name for path in self._files.get(entry.run_id, [])]
            is_unreadable = entry.name in self.names and id_now is None
            return [*names, entry.name] if is_unreadable else names
        if id_now is None:
            return [entry.name]
        if self._is_later_than_list(self._files[id_now]):
            return []
        return [path.name for path in self._files[id_now]]

    def warnings_about(self, entry: _Entry, meant: list[str]) -> list[str]:
        """Return a sentence for each way in which a line does other than its name suggests."""
        found = []
        if entry.name in self.names and entry.name not in meant:
            cure = "only its [run ...]" if entry.run_id else "save the list again"
            found.append(
                f"{FILE} names an earlier run called {entry.name}. The run that has that name now "
                f"is not left out by it. Delete the line, or {cure} to leave this run out."
            )
        if meant and entry.name not in meant:
            found.append(
                f"The run that {FILE} calls {entry.name} is now {meant[0]}, and is still left out."
            )
        if meant and entry.name != meant[0] and not entry.run_id:
            found.append(
                f"{FILE} names {entry.name}, a copy of {meant[0]}, so that run is left out. If "
                "only the copy was meant, delete the line: a copy never counts."
            )
        return found

    def _is_later_than_list(self, paths: list[Path]) -> bool:
        """Return whether a run was both written and measured after the list was last saved.

        Neither time proves that alone. Copying a folder can renew the times of its files, and the
        rig's clock can be ahead, as the simulator's is.
        """
        try:
            saved_s = self._list.stat().st_mtime + FILE_TIME_STEP_S
            if any(path.stat().st_mtime <= saved_s for path in paths):
                return False
            info = load_info(paths[0])
        except (LabError, OSError):
            return False
        return info.time_known and info.time_utc.timestamp() > saved_s


def _read_lines(campaign: Path) -> list[_Entry | str]:
    """Return the list's entries and, as text, its comments."""
    path = campaign / FILE
    if not path.exists() or not path.stat().st_size:
        return []
    lines: list[_Entry | str] = []
    for number, line in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        text = line.strip()
        if text.startswith("#"):
            lines.append(text)
        elif parts := NAME_AND_REST.fullmatch(text):
            lines.append(_entry(parts[1] or parts[3], parts[2] or parts[4] or ""))
        elif text:
            raise LabError(f"{path}, line {number}: begin with a run's file name, ending in .h5.")
    return lines


def _entry(file: str, rest: str) -> _Entry:
    """Make an entry from a line's file name, which may have folders before it, and the rest."""
    name = re.split(r"[/\\]", file)[-1]
    if parts := AROUND_ID.fullmatch(rest):
        before, identifier, after = parts.groups()
        reason = f"{before.strip(SEPARATORS)} {after.strip(SEPARATORS)}".strip()
        return _Entry(name, reason, identifier.lower())
    return _Entry(name, rest.strip(SEPARATORS), None)
