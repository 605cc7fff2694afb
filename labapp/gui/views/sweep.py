"""A frequency sweep, and the resonance curve that it draws."""

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from labapp.acquire.live.sweep import ResonanceCurve, SweepFeed, sweep
from labapp.gui.context import Context
from labapp.gui.note import Note
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.marks import Marks
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Zoomable
from labapp.gui.session import SWEEPING
from labapp.gui.widgets import button, column, number, on_enter, panel, row, rows
from labapp.pipeline.outline import Outline
from labapp.report.colours import BLUE, PINK
from labapp.units import format_pressure

REDRAW_MS = 500
BESIDE_HZ = 1.0  # to each side of a resonance that is known: several of its widths
HINT = "The curve sharpens as the string rings down. It is not saved, but its plot can save it."


class SweepPanel(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._session, self._worker = context.session, context.new_worker()
        self._drawn: tuple[SweepFeed | None, int] = (None, 0)  # with so many blocks
        self.curve: ResonanceCurve | None = None
        self.low = number(162, 1, 125e3, "Hz", "Where the sweep starts", 2)
        self.high = number(172, 1, 125e3, "Hz", "Where it ends", 2)
        self.volts = number(1, 0.01, 10, "V", "The drive's peak, within the rig's limit", 2)
        self.start = button("Sweep", "Drive across this range, and draw the response", self._start)
        self.verdict = Note(7)
        form = rows({"From": self.low, "To": self.high, "Voltage": self.volts}, name_width=0)
        self.plot = Plot(context, "Drive frequency (Hz)", "Response (µm/V²)")
        self.plot.view.along_x = True
        self._response = self.plot.add(Zoomable(BLUE, "response", tops=True))
        self._hum = self.plot.add(Marks(PINK, "hum", "dashed"))
        controls = panel(column(form, self.start, self.verdict, None))
        controls.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 30)
        self.setLayout(row(controls, self.plot))
        on_enter(self.start, self.low, self.high, self.volts)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(REDRAW_MS)
        self._session.changed.connect(self._follow_rig)
        self._follow_rig()

    def centre_on(self, frequency_hz: float) -> None:
        self.low.setValue(frequency_hz - BESIDE_HZ)
        self.high.setValue(frequency_hz + BESIDE_HZ)

    def _start(self) -> None:
        low_hz, high_hz, volts = self.low.value(), self.high.value(), self.volts.value()
        self._session.run(
            SWEEPING,
            lambda rig: sweep(rig, low_hz, high_hz, volts),
            lambda _: self._session.tell("The sweep is done"),
        )

    def _follow_rig(self) -> None:
        self.start.setEnabled(self._session.ready)
        self._say()

    def _poll(self) -> None:
        feed = self._session.worker.sweep if self._session.worker else None
        state = (feed, len(feed.blocks) if feed else 0)
        if state == self._drawn or self._worker.pending:
            return
        if feed is not self._drawn[0]:
            self.curve = None
            self.plot.clear()
            self._say()
        self._drawn = state
        if feed:
            self._worker.run(feed.curve, lambda curve: self._show(feed, curve))

    @drawing
    def _show(self, feed: SweepFeed, curve: ResonanceCurve | None) -> None:
        self.curve, info, worker = curve, feed.acquisition.info, self._session.worker
        if curve and worker:
            factor, unit = (1e6, "µm") if curve.in_metres else (1.0, "V")
            self.plot.name_axes("Drive frequency (Hz)", f"Response ({unit}/V²)")
            when = f"{info.time_utc.astimezone():%H:%M}"
            self.plot.set_title(
                f"{info.drive_v:g} V at {format_pressure(info.pressure_pa)}, {when}"
            )
            self._response.show(Outline(curve.response, curve.first_hz, curve.step_hz), factor)
            lines_hz = np.array(worker.live.landmarks.lines_hz)
            last_hz = curve.first_hz + curve.step_hz * len(curve.response)
            lines_hz = lines_hz[(lines_hz > curve.first_hz) & (lines_hz < last_hz)]
            self._hum.show(lines_hz, ["hum"] * len(lines_hz))
        self._say()

    def _say(self) -> None:
        curve = self.curve
        if curve is None:
            self.verdict.say(HINT)
        elif curve.overdriven:
            self.verdict.say("The detector left its range. Sweep at a lower voltage.", "danger")
        else:
            peak = f"Highest at {curve.peak_hz:.2f} Hz" if curve.peak_hz else "No peak stands out"
            text = f"{peak}. Resolution: {curve.resolution_hz:.2g} Hz."
            if curve.is_whole or self._session.doing == SWEEPING:
                self.verdict.say(text)
            else:
                self.verdict.say(f"CUT SHORT, so a line may look too wide. {text}", "notice")
