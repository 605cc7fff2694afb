"""The record that is arriving: its outline, and how far along it is."""

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QProgressBar

from labapp.acquire.events import Event
from labapp.acquire.live.feeds import ShotFeed
from labapp.acquire.shot.record import Acquisition
from labapp.gui.context import Context
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.marks import Shade
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Line
from labapp.gui.session import SEQUENCE, Session
from labapp.report.colours import BLUE, GREY, ORANGE
from labapp.units import format_pressure

POLL_MS = 100  # one block
STEPS = 1000  # of the bar


class ShotPlot(Plot):
    def __init__(self, context: Context) -> None:
        super().__init__(context, "Time from the switch-off (s)", "Detector (V)")
        self._session = context.session
        self._feed: ShotFeed | None = None
        self._samples = 0  # that are drawn
        self.view.along_x = True
        self.curves = [self.add(Line(BLUE, "x")), self.add(Line(ORANGE, "y"))]
        self._drive = self.add(Shade(GREY, "drive"))
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(POLL_MS)

    @drawing
    def _poll(self) -> None:
        feed = self._session.worker.shot if self._session.worker else None
        if not self.isVisible():
            return
        if feed is not self._feed:
            self._begin(feed)
        if feed is None:
            return
        cut_short = not (feed.is_whole or self._session.doing)
        self.set_title(title_of(feed.acquisition) + (", CUT SHORT" if cut_short else ""))
        if feed.samples != self._samples:
            self._samples = feed.samples
            # A gap parts the lows from the highs.
            times, *ends = np.pad(feed.outline(), ((0, 1), (0, 0)), constant_values=np.nan).T
            channels = len(ends) // 2
            for k, curve in enumerate(self.curves[:channels]):
                curve.set(np.tile(times, 2), np.concatenate(ends[k::channels]))

    def _begin(self, feed: ShotFeed | None) -> None:
        self._feed, self._samples = feed, 0
        self.clear()
        if feed:
            self.set_range(0, feed.time_s(0), feed.time_s(feed.acquisition.samples))
            if feed.acquisition.drive:
                self._drive.show([(feed.time_s(feed.acquisition.info.drive_start_sample), 0)])


def title_of(acquisition: Acquisition) -> str:
    info = acquisition.info
    if acquisition.purpose != "shot":
        return f"{acquisition.purpose.capitalize()}, not saved"
    what = f"{info.drive_hz:.3f} Hz" if info.drive_hz else "Background"
    what = f"Mode {info.driven_mode}" if info.driven_mode else what
    return f"{what} at {format_pressure(info.pressure_pa)}"


class ShotProgress(QProgressBar):
    """Of the record under way, or of a search through several modes."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._earlier: ShotFeed | None = None  # from before this job
        self._status, self._counted = "", (0, 0)
        self.setRange(0, STEPS)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(POLL_MS)
        session.changed.connect(self._job_changed)
        session.happened.connect(self._note)
        self._poll()

    def _job_changed(self) -> None:
        session = self._session
        self._status, self._counted = session.doing, (0, 0)
        self._earlier = (
            session.worker.shot if session.worker and not session.doing else self._earlier
        )
        self._poll()

    def _note(self, event: Event) -> None:
        if event.kind in ("status", "prompt", "paused") and self._session.doing:
            self._status = event.message
            if event.total and self._session.doing != SEQUENCE:
                self._counted = (event.done, event.total)

    def _poll(self) -> None:
        feed = self._session.worker.shot if self._session.worker else None
        (done, total), text, share = self._counted, self._status, 0.0
        if feed and feed is not self._earlier and not feed.is_whole and self._session.doing:
            share = feed.samples / feed.acquisition.samples
            text = f"{text}: trial" if feed.acquisition.purpose == "trial" else _phase(feed)
        if total:
            text, share = f"{text} ({done} of {total} done)", done / total
        self.setValue(round(STEPS * share))
        self.setFormat(text or "Idle")


def _phase(feed: ShotFeed) -> str:
    now_s, end_s = feed.time_s(feed.samples), feed.time_s(feed.acquisition.samples)
    return "Driving" if now_s < 0 else f"Recording: {now_s:.0f} of {end_s:.0f} s"
