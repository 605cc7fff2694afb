"""The oscilloscope: the traces, the orbit and the spectrum of whatever the DAQ is reading."""

import time

import numpy as np
from PyQt6.QtCore import QEvent, QObject, Qt, QTimer
from PyQt6.QtWidgets import QWidget

from labapp.acquire.live.feeds import Landmarks, LiveFeed
from labapp.acquire.live.summary import CENTRED_V, Analyser, Summary
from labapp.gui.context import Context
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.marks import Marks
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Dots, Line, Zoomable
from labapp.gui.threads import Signal
from labapp.pipeline.outline import Outline
from labapp.report.colours import BLUE, GREEN, GREY, ORANGE, PINK, RED

FRAME_MS = 33
SUMMARY_EVERY_S = 0.25
ORBIT_S, ORBIT_POINTS = 0.02, 700
SPECTRUM_HZ = 3000.0  # is shown at first
SPECTRUM_RANGES = {"mV": (0.01, 1000.0), "µm": (0.0005, 50.0)}
LEAST_REACH = {"V": 1.2 * CENTRED_V, "µm": 4.0}
TURN = np.linspace(0, 2 * np.pi, 60)
CHANNELS = ((BLUE, "x"), (ORANGE, "y"))


class Scope(QObject):
    """It runs while `owner` can be seen. The owner lays out whichever of the plots it wants."""

    summarised = Signal()

    def __init__(self, context: Context, owner: QWidget) -> None:
        super().__init__()
        self._session, self._owner, self._worker = context.session, owner, context.new_worker()
        self.span_s, self.average_s = ORBIT_S, 0.0
        self.micrometres = self.held = False
        self.summary: Summary | None = None  # None while there is no signal
        self.frames = 0
        self._analyser, self._summarised_at = Analyser(), 0.0
        self._in_metres, self._reach = False, 0.0  # as they are drawn

        self.traces = Plot(context, "Time (ms)", "Detector (V)")
        self.traces.view.along_x = True
        self._traces = [self.traces.add(Zoomable(*look)) for look in CHANNELS]
        self.orbit = Plot(context, "x (V)", "y (V)")
        self.orbit.view.setAspectLocked()
        self._orbit = self.orbit.add(Line(BLUE, "orbit"))
        self._target = self.orbit.add(Line(GREEN, model=True, width=2))
        self._centre = self.orbit.add(Dots(RED, "centre", size=14, symbol="+"))
        self.spectrum = Plot(context, "Frequency (Hz)", "Amplitude (mV)", log_y=True)
        self.spectrum.view.along_x = True
        self.spectra = [self.spectrum.add(Zoomable(*look, tops=True)) for look in CHANNELS]
        self.found = self.spectrum.add(Marks(GREEN, "modes, by the pitch found", "dotted"))
        self.nominal = self.spectrum.add(Marks(GREY, "modes, by the nominal tension", "dotted"))
        self.hum = self.spectrum.add(Marks(PINK, "hum", "dashed", row=1))
        self.spectrum.set_range(0, 0, SPECTRUM_HZ)
        self.spectrum.set_range(1, *SPECTRUM_RANGES["mV"])

        self._timer = QTimer(owner)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._frame)
        QObject.installEventFilter(owner, self)
        self._session.changed.connect(self._follow)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.Hide):
            self._follow()
        return False

    def _follow(self) -> None:
        seen, rig = self._owner.isVisible(), self._session.rig
        if self.orbit.parent():  # one detector draws no orbit
            self.orbit.setVisible(rig is None or len(rig.settings.daq.detectors) == 2)
        self._session.watch(self, seen)
        if seen:
            self._timer.start(FRAME_MS)
        else:
            self._timer.stop()

    def _frame(self) -> None:
        worker, now = self._session.worker, time.monotonic()
        if self.held:
            return
        if worker is None or not worker.live.is_fresh:
            return self._blank()
        feed, in_metres = worker.live, self.micrometres and worker.rig.recorder.shows_metres
        if not self._worker.pending and now - self._summarised_at > SUMMARY_EVERY_S:
            self._summarised_at, average_s = now, self.average_s
            self._worker.run(
                lambda: self._analyser.summarise(feed, in_metres, average_s),
                lambda summary: self._show_summary(summary, feed.landmarks),
            )
        if self.summary:
            self._draw_frame(feed)

    def _blank(self) -> None:
        """What was drawn last must not pass for what is there now."""
        if self.summary:
            self.summary = None
            self._empty()
        self.summarised.emit()

    def _empty(self) -> None:
        self._reach = 0.0
        for plot in (self.traces, self.orbit, self.spectrum):
            for series in plot.series:
                if series not in plot.cursors:
                    series.clear()

    @drawing
    def _draw_frame(self, feed: LiveFeed) -> None:
        wanted_s = self.span_s if self.traces.isVisible() else ORBIT_S
        values, rate_hz = feed.window(wanted_s, self._in_metres)
        if len(values) < 2:
            return
        factor = 1e6 if self._in_metres else 1.0
        if self.traces.isVisible():
            for trace, channel in zip(self._traces, values.T, strict=False):
                trace.show(Outline(np.ascontiguousarray(channel), 0.0, 1e3 / rate_hz), factor)
        if values.shape[1] == 2:
            count = round(ORBIT_S * rate_hz)
            self._orbit.set(*factor * values[-count :: count // ORBIT_POINTS + 1].T)
        self.frames += 1

    @drawing
    def _show_summary(self, summary: Summary | None, landmarks: Landmarks) -> None:
        if self.held or summary is None:
            return
        self.summary = summary
        if summary.in_metres != self._in_metres:
            self._change_units(summary.in_metres)
        factor, unit = (1e6, "µm") if summary.in_metres else (1.0, "V")
        self._fit_reach(factor * (np.abs(summary.mean) + 3 * summary.rms), unit)
        if len(summary.mean) == 2:
            self._centre.set(*factor * summary.mean[:, None])
        for k, curve in enumerate(self.spectra):
            curve.show(summary.spectra[k] if k < len(summary.spectra) else None, max(factor, 1e3))
        numbers = [str(mode) for mode in range(1, len(landmarks.modes_hz) + 1)]
        self.found.show(landmarks.modes_hz if landmarks.found else [], numbers)
        self.nominal.show([] if landmarks.found else landmarks.modes_hz, numbers)
        self.hum.show(landmarks.lines_hz, ["hum"] * len(landmarks.lines_hz))
        self.summarised.emit()

    def _change_units(self, in_metres: bool) -> None:
        self._in_metres = in_metres
        self._empty()
        unit, fine_unit = ("µm", "µm") if in_metres else ("V", "mV")
        self.traces.name_axes("Time (ms)", "Position (µm)" if in_metres else "Detector (V)")
        self.orbit.name_axes(f"x ({unit})", f"y ({unit})")
        self.spectrum.name_axes("Frequency (Hz)", f"Amplitude ({fine_unit})")
        self.spectrum.set_range(1, *SPECTRUM_RANGES[fine_unit])

    def _fit_reach(self, extents: np.ndarray, unit: str) -> None:
        """In steps, since axes that never rest are slow to draw and hard to read."""
        reach = 2 ** np.ceil(np.log2(np.nanmax([*extents, LEAST_REACH[unit]])))
        if reach != self._reach:
            self._reach = reach
            self.traces.set_range(1, -reach, reach)
            self.orbit.view.setRange(xRange=(-reach, reach), yRange=(-reach, reach))
            circle = CENTRED_V * np.array([np.cos(TURN), np.sin(TURN)])
            self._target.set(*(circle if unit == "V" else ([], [])))
