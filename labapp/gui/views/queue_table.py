"""A sequence's shots in their order, with what has become of each."""

from collections.abc import Sequence
from typing import Any

from PyQt6.QtCore import QTimer

from labapp.acquire.sequence.queue import Entry, ShotQueue, State
from labapp.gui.tables import Table
from labapp.pipeline.campaign import CampaignFit
from labapp.report.colours import BLUE, GREY, ORANGE, RED
from labapp.report.numbers import decay_words

HEADINGS = ("shot", "mbar", "mode", "state", "decay rate (1/s), or why")
COLOURS = {State.PENDING: GREY, State.NOT_NEEDED: GREY, State.NOW: BLUE, State.SKIPPED: RED}
COLOURS |= {State.RETAKEN: ORANGE, State.UNUSABLE: RED}
POLL_MS = 200


class _Rows(Sequence[Sequence[str]]):
    """Each is made when it is looked at, since there may be a hundred thousand."""

    def __init__(self, entries: list[Entry], campaign: CampaignFit | None) -> None:
        self._entries, self._campaign = entries, campaign
        amplitudes = {entry.amplitude_um for entry in entries if entry.amplitude_um}
        self._several_amplitudes = len({f"{amplitude:g}" for amplitude in amplitudes}) > 1

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, place: Any) -> Any:
        entry = self._entries[place]
        mbar = f"{entry.pressure_pa / 100:.4g}" if entry.pressure_pa else ""
        outcome = ". ".join(filter(None, [self._result(entry), entry.why]))
        mode = str(entry.mode or "at rest")
        if self._several_amplitudes and entry.amplitude_um:
            mode += f" at {entry.amplitude_um:g} µm"
        return str(place + 1), mbar, mode, entry.state.value, outcome

    def _result(self, entry: Entry) -> str:
        if self._campaign is None or entry.state not in (State.DONE, State.RETAKEN):
            return ""
        if entry.name in self._campaign.failed:
            return "It could not be fitted"
        if entry.mode is None or (run := self._campaign.runs.get(entry.name)) is None:
            return ""
        if not run.own_modes:
            return "No mode was found"
        mode = run.own_modes[0]
        return decay_words(mode) + ("" if mode.reliable else " UNUSABLE")


class QueueTable(Table):
    def __init__(self) -> None:
        super().__init__(HEADINGS)
        self.queue = ShotQueue()
        self.entries: list[Entry] = []  # as they are shown
        self._campaign: CampaignFit | None = None
        self._changes = 0
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(POLL_MS)

    def show_queue(self, queue: ShotQueue) -> None:
        self.queue = queue
        self._refresh()

    def show_results(self, campaign: CampaignFit | None) -> None:
        self._campaign = campaign
        self._refresh()

    def _poll(self) -> None:
        if self.queue.changes != self._changes and self.isVisible():
            self._refresh()

    def _refresh(self) -> None:
        self._changes = self.queue.changes
        self.entries = entries = list(self.queue.entries)
        self.fill(
            _Rows(entries, self._campaign),
            colour=lambda row: COLOURS.get(entries[row].state),
            about=lambda row: entries[row].name,
        )
        now = next((k for k, entry in enumerate(entries) if entry.state == State.NOW), None)
        if now is not None and not self.underMouse():
            self.show_row(now)
