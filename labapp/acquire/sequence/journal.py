"""Where a sequence's news goes: to the log, to the summary, to whoever listens or is away."""

from collections import deque
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from labapp.acquire.alerts import Alerts, is_understood
from labapp.acquire.events import Event, Listener
from labapp.acquire.instruments.locks import hold_campaign
from labapp.acquire.sequence.folder import SUMMARY_FILE, CampaignFolder
from labapp.acquire.sequence.progress import Progress
from labapp.errors import LabError
from labapp.storage.campaign import run_files

LAST_ALERT_S = 2.0  # time for the last alert to go out, or to be logged as failed


class Journal:
    """If `owes_report` is set when the sequence is over, its caller must call `write_report`."""

    def __init__(self, folder: Path, urls: list[str], wants_report: bool) -> None:
        self.campaign, self.wants_report = CampaignFolder(folder), wants_report
        self.owes_report = False
        self.summary = ""
        self._urls, self._alerts = urls, Alerts(urls, self._alert_failed)
        self._failures: deque[str] = deque()  # for the listener, who expects only one thread
        self._held_subject = ""  # of the last alert, while that waits for the findings

    def listener(self, progress: Progress, earlier: Listener) -> Listener:
        """Return one that logs and alerts, and passes each event on with the progress."""

        def listen(event: Event) -> None:
            if event.kind != "pressure":
                self.campaign.log("COIL" if event.urgent else event.kind, event.message)
            if event.urgent:
                self.alert("the coil", event.message)
            elif event.kind == "prompt":
                self.alert("waiting for you", event.message)
            if self._failures and event.kind != "finished":
                earlier(progress.stamped(Event("warning", self._failures.popleft())))
            earlier(progress.stamped(event))

        return listen

    def alert(self, subject: str, body: str) -> None:
        self._alerts.send(f"labapp, {self.campaign.path.resolve().name}: {subject}", body)

    def begin(self, began_utc: datetime) -> None:
        """Write the summary that stays if the program is killed."""
        self._keep(
            f"Unfinished: the sequence that began at {began_utc:%Y-%m-%d %H:%M} UTC is still "
            "running, or was cut off by a kill or a power cut. campaign.log has its last step."
        )

    def could_not_begin(self, summary: str) -> None:
        """It makes no folder, and leaves alone a campaign that another program is measuring."""
        for url in self._urls:
            is_understood(url)  # which must come before the first alert
        self.alert("could not begin", summary)
        with suppress(OSError, LabError):
            if self.summary:  # so the campaign is in our hands already
                self._keep(summary)
            elif (self.campaign.path / SUMMARY_FILE).exists():
                with hold_campaign(self.campaign.path):
                    self._keep(summary)
        self._alerts.wait(LAST_ALERT_S)

    def end(self, subject: str, summary: str, is_urgent: bool) -> None:
        """An urgent alert goes at once. Any other waits for the findings, if they are to come."""
        if is_urgent:
            self.alert(subject, summary)
        self._keep(summary)
        with suppress(OSError, LabError):
            self.owes_report = self.wants_report and bool(run_files(self.campaign.path))
        if not is_urgent and self.owes_report:
            self._held_subject = subject
        elif not is_urgent:
            self.alert(subject, summary)
        self._alerts.wait(LAST_ALERT_S)

    def add_report(self, text: str, is_written: bool) -> None:
        """Add the findings, or why there are none, to the summary and to the last alert."""
        self.owes_report = False
        if self._held_subject:
            self.alert(self._held_subject, f"{self.summary}\n{text}")
        elif is_written:
            self.alert("the findings up to the stop", text)
        self.campaign.log("report", " ".join(text.split()))
        self._keep(f"{self.summary}\n{text}")
        self._alerts.wait(LAST_ALERT_S)

    def _keep(self, summary: str) -> None:
        self.summary = summary
        self.campaign.keep_summary(summary)

    def _alert_failed(self, message: str) -> None:
        self.campaign.log("warning", message)
        self._failures.append(message)
