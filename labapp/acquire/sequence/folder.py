"""What a campaign keeps beside its runs: its sequences, its log and its summaries."""

import threading
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from labapp.errors import LabError
from labapp.outbox import Outbox
from labapp.settings.sequence import Sequence
from labapp.settings.writing import to_toml
from labapp.storage.files import write_whole

SEQUENCE_FILE = "campaign.toml"  # the latest
HISTORY_FOLDER = "sequences"
LOG_FILE = "campaign.log"
SUMMARY_FILE = "summary.txt"
FLUSH_S = 2.0
# In the window, one sequence may begin its summary while the last is still adding to its own.
_summary_lock = threading.Lock()


class CampaignFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._outbox = Outbox()
        self._summary = b""  # as this sequence last wrote it

    def keep_sequence(self, sequence: Sequence) -> None:
        latest, text = self.path / SEQUENCE_FILE, (to_toml(sequence) + "\n").encode()
        if latest.exists() and not self._history():  # it began under a release that kept only one
            self._add_to_history(latest.read_bytes())
        self._add_to_history(text)
        write_whole(latest, text)

    def log(self, kind: str, message: str) -> None:
        """A full disk stops the work when a run cannot be saved, and never here."""
        line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {kind:<8} {message}\n"
        self._outbox.put(partial(self._append, line.encode(errors="replace")))

    def keep_summary(self, text: str) -> None:
        """Put it in place of this sequence's last one, or else above those of earlier sequences."""
        path, summary = self.path / SUMMARY_FILE, f"{text}\n".encode(errors="replace")
        with _summary_lock, suppress(OSError, LabError):
            content = path.read_bytes() if path.exists() else b""
            if self._summary and self._summary in content:
                content = content.replace(self._summary, summary, 1)
            else:
                content = summary + b"\n" + content if content else summary
            write_whole(path, content)
            self._summary = summary
        self._outbox.flush(FLUSH_S)

    def _history(self) -> list[Path]:
        return sorted((self.path / HISTORY_FOLDER).glob("[0-9][0-9][0-9].toml"))

    def _add_to_history(self, text: bytes) -> None:
        history = self._history()
        if not history or history[-1].read_bytes() != text:
            number = int(history[-1].stem) + 1 if history else 1
            (self.path / HISTORY_FOLDER).mkdir(exist_ok=True)
            write_whole(self.path / HISTORY_FOLDER / f"{number:03d}.toml", text)

    def _append(self, line: bytes) -> None:
        with (self.path / LOG_FILE).open("ab") as file:
            file.write(line)
