"""Live: both channels, the orbit, the spectrum and the pressure."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QComboBox, QWidget

from labapp.acquire.live.summary import Summary
from labapp.gui.context import Context
from labapp.gui.note import Note
from labapp.gui.views.background import BackgroundPanel
from labapp.gui.views.pressure_chart import PressureChart
from labapp.gui.views.scope import Scope
from labapp.gui.widgets import button, column, row, split, tabs

SPANS_S = {"20 ms": 0.02, "100 ms": 0.1, "1 s": 1.0}
AVERAGES_S = {"off": 0.0, "4 s": 4.0, "16 s": 16.0, "64 s": 64.0}


class LiveView(QWidget):
    def __init__(self, context: Context, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._session, self.scope = context.session, Scope(context, self)
        self.advice, self.levels = Note(2, bold=True), Note(2, width=30)
        self.span, self.average = QComboBox(), QComboBox()
        self.span.addItems(SPANS_S)
        self.span.setToolTip("How much time the traces show")
        self.average.addItems(AVERAGES_S)
        self.average.setToolTip("Average the spectrum's power. It begins again with each drive")
        self.micrometres = QCheckBox("In µm")
        self.micrometres.setToolTip(
            "Through the calibration or the stated sensitivity, in place of volts"
        )
        self.hold = button("Hold", "Freeze the plots, to look closer", self._hold)
        self.hold.setCheckable(True)

        self.background, self.pressure = BackgroundPanel(context, folder), PressureChart(context)
        self.below = tabs({"Spectrum": self.scope.spectrum, "Background": self.background})
        upper = split("live upper", (self.scope.traces, 7), (self.scope.orbit, 3))
        lower = split("live lower", (self.below, 7), (self.pressure, 3))
        plots = split("live", (upper, 1), (lower, 1), vertical=True)
        controls = ("Show", self.span, "Average", self.average, self.micrometres, self.hold)
        top = row(self.advice, self.levels, *controls)
        top.setStretch(0, 1)
        self.setLayout(column(top, plots, stretch=plots))

        for box in (self.span, self.average):
            box.currentIndexChanged.connect(self._apply)
        self.micrometres.toggled.connect(self._apply)
        self.scope.summarised.connect(self._show_summary)
        self._session.changed.connect(self._enable)
        self._enable()

    def _apply(self) -> None:
        self.scope.span_s = SPANS_S[self.span.currentText()]
        self.scope.average_s = AVERAGES_S[self.average.currentText()]
        self.scope.micrometres = self.micrometres.isChecked()
        self.scope.traces.view.enableAutoRange(axis=0)

    def _enable(self) -> None:
        rig = self._session.rig
        if rig is None:
            self.hold.setChecked(False)
        self.scope.held = held = self.hold.isChecked()
        for control in (self.span, self.average):
            control.setEnabled(not held)
        self.micrometres.setEnabled(not held and rig is not None and rig.recorder.shows_metres)

    def _hold(self) -> None:
        self._enable()
        if self.scope.held:
            self.advice.say(f"HELD since {datetime.now():%H:%M:%S}. This is not live.", "notice")

    def _show_summary(self) -> None:
        summary, session = self.scope.summary, self._session
        self.levels.say(_levels(summary) if summary else "")
        averaged = summary is not None and self.scope.average_s > 0
        self.scope.spectrum.set_title(f"Average of {summary.averaged_s:.0f} s" if averaged else "")
        if summary and session.rig:
            self.advice.explain(*_advice(summary, session.rig.settings.detector.is_linear))
        elif session.worker and not session.worker.streaming:
            text = "The live signal stopped. Leave this view and return to try again."
            self.advice.explain(text, "danger")
        else:
            self.advice.say(f"No signal just now: {session.doing.lower() or 'starting'}.")


def _levels(summary: Summary) -> str:
    lines = []
    for name, mean, rms in zip("xy", summary.mean, summary.rms, strict=False):
        if not summary.in_metres:
            lines.append(f"{name} {mean:+.3f} V, {rms * 1e3:.0f} mV rms")
        elif summary.spectra:
            lines.append(f"{name} {mean * 1e6:+.1f} µm, {rms * 1e6:.2f} µm rms")
    return "\n".join(lines)


def _advice(summary: Summary, is_linear: bool) -> tuple[str, str]:
    if any(summary.clipping):
        names = " and ".join(n for n, on in zip("xy", summary.clipping, strict=False) if on)
        cure = "Lower the sensor's gain." if is_linear else "Centre the detector."
        return f"CLIPPING on {names}. {cure}", "danger"
    if is_linear:
        return "In range", "good"
    if summary.outside:
        return "Outside the calibrated range. Centre the detector.", "danger"
    if not summary.centred:
        what = (
            "micrometers until both read" if len(summary.mean) == 2 else "micrometer until it reads"
        )
        return f"Off centre. Turn the {what} 0 V.", "notice"
    return "Centred", "good"
