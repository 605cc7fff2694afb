"""The background: the noise's histogram, and the steady lines."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from calibration import Background
from labapp.acquire.rig import Rig
from labapp.acquire.setup.calibrate import noise_m, take_background
from labapp.gui.context import Context
from labapp.gui.note import Note
from labapp.gui.plots.drawing import drawing
from labapp.gui.plots.plot import Plot
from labapp.gui.plots.series import Dots, Line
from labapp.gui.session import CONNECTING
from labapp.gui.tables import Table
from labapp.gui.widgets import button, column, number, on_enter, row
from labapp.report.charts.histogram import histogram_of
from labapp.report.colours import BLUE, ORANGE


class BackgroundPanel(QWidget):
    def __init__(self, context: Context, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._context, self._folder = context, folder
        self.seconds = number(5, 1, 60, "s", "How long to record")
        tip = "Record the string at rest, and save it. Later shots are fitted with its lines."
        self.start = button("Measure the background", tip, self._measure)
        self.noise = Note(7)
        self.lines = Table(["steady line (Hz)", "amplitude (mV)"])
        self.histogram = Plot(context, "Detector (mV)", "Density (1/mV)", log_y=True)
        self._curves = [
            (
                self.histogram.add(Dots(colour, name, size=4)),
                self.histogram.add(Line(colour, "Gaussian", name, model=True)),
            )
            for colour, name in ((BLUE, "x"), (ORANGE, "y"))
        ]
        layout = row(column(self.start, self.seconds, self.noise, None), self.histogram, self.lines)
        for k, share in enumerate((1, 2, 1)):
            layout.setStretch(k, share)
        self.setLayout(layout)
        on_enter(self.start, self.seconds)
        context.session.changed.connect(self._follow_rig)
        self._follow_rig()

    def _follow_rig(self) -> None:
        session = self._context.session
        self.start.setEnabled(session.ready)
        if session.rig is None or session.doing == CONNECTING:  # its lines went with the last rig
            self.noise.say("Leave the string alone, and record what remains.")
            self.lines.fill([])
            self.histogram.clear()

    def _measure(self) -> None:
        def work(rig: Rig) -> tuple[Background, list[float] | None, list[Any]]:
            rig.chamber.doubt_typed()
            run = rig.background(seconds, folder=folder)
            found, volts = take_background(rig, run), run.volts()
            histograms = list(map(histogram_of, volts.T, run.scaling[:, 1]))
            return found, noise_m(run, found), histograms

        with self._context.messages.reporting():
            seconds, folder = self.seconds.value(), self._folder()
            self._context.session.run("Measuring the background", work, lambda r: self._show(*r))

    def _show(self, found: Background, metres: list[float] | None, histograms: list[Any]) -> None:
        lines = [
            f"Noise on {name}: {found.noise_v[k] * 1e3:.2f} mV rms"
            + (f" = {metres[k] * 1e6:.2f} µm" if metres else "")
            for k, name in enumerate("xy"[: len(found.noise_v)])
        ]
        self.noise.say("\n".join(lines))
        self.lines.fill(
            [(f"{one.frequency_hz:.2f}", f"{one.amplitude_v * 1e3:.2f}") for one in found.lines]
        )
        self._draw(histograms)

    @drawing
    def _draw(self, histograms: list[Any]) -> None:
        for (dots, line), (centres, density, gaussian, _) in zip(
            self._curves, histograms, strict=False
        ):
            dots.set(centres[density > 0] * 1e3, density[density > 0] / 1e3)
            line.set(centres * 1e3, gaussian / 1e3)
